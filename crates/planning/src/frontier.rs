//! Where to drive to see more of a map that is being made.
//!
//! The idea is Yamauchi's, "A Frontier-Based Approach for Autonomous Exploration", 1997. Ours picks a place near the
//! frontier where the robot has room to stand, and only where enough unknown floor is open to it.

use std::collections::VecDeque;

use ferronav_geometry::{Cell, Grid, Occupancy, OccupancyGrid, Point, Pose, squared_distances, tuning, wrap_angle};

tuning! {
    struct FrontierParams {
        /// A place is worth a visit if this much unknown floor is open to it, which is more than a gap between beams,
        /// m².
        least_unknown_area: f64 = 0.15,
        /// That floor must lie within this of it, m.
        view_radius: f64 = 0.8,
        /// What turning a radian towards a place counts as, m.
        turning: f64 = 0.8,
    }
}

const SIDES: [(i32, i32); 4] = [(1, 0), (0, 1), (-1, 0), (0, -1)];

/// The border between the known floor and the unknown.
#[derive(Clone, Debug)]
pub struct Frontiers {
    map: OccupancyGrid,
    /// Whether a robot is clear of all known obstacles there.
    has_room: Grid<bool>,
}

impl Frontiers {
    /// The frontiers of `map` for a robot that needs `clearance` metres round its origin.
    pub fn new(map: &OccupancyGrid, clearance: f64) -> Self {
        let (frame, cells) = (map.frame(), clearance / map.frame().resolution);
        let map = map.window(Cell::new(-1, -1), frame.width + 2, frame.height + 2, Occupancy::UNKNOWN);
        let distances = squared_distances(&map, (cells + 2.0).min(255.0) as u8, Occupancy::is_occupied);
        Self { has_room: distances.map(|squared| f64::from(squared) > cells * cells), map }
    }

    /// Whether there is still something to see at a place.
    pub fn is_worth_a_visit(&self, place: Point) -> bool {
        self.is_worth(self.map.frame().cell_at(place))
    }

    /// The place worth a visit that is soonest reached over known floor, among those that `is_allowed`.
    /// It faces the way that the robot will come.
    pub fn nearest(&self, robot: Pose, is_allowed: impl Fn(Point) -> bool) -> Option<Pose> {
        let (frame, start) = (self.map.frame(), self.map.frame().cell_at(robot.position()));
        let (mut is_seen, mut open) = (Grid::filled(*frame, false), VecDeque::from([(start, 0.0)]));
        let mut best: Option<(f64, Pose)> = None;
        while let Some((cell, travelled)) =
            open.pop_front().filter(|&(_, travelled)| best.is_none_or(|(cost, _)| travelled < cost))
        {
            let (place, around) = (frame.centre(cell), SIDES.map(|(x, y)| cell.offset(x, y)));
            let bearing = (place.y - robot.y).atan2(place.x - robot.x);
            let cost = travelled + PARAMS.turning * wrap_angle(bearing - robot.yaw).abs();
            let is_border = around.iter().any(|&next| self.is_unknown(next)) && self.has_room.get(cell) == Some(true);
            if is_border && best.is_none_or(|(least, _)| cost < least) && is_allowed(place) && self.is_worth(cell) {
                best = Some((cost, Pose::at(place, bearing)));
            }
            for next in around {
                // The robot may stand closer to a wall than it would choose to.
                let is_open = self.map.get(next).is_some_and(Occupancy::is_free)
                    && (self.has_room.get(next) == Some(true) || travelled < 0.2);
                if is_open && is_seen.get_mut(next).is_some_and(|is_seen| !std::mem::replace(is_seen, true)) {
                    open.push_back((next, travelled + frame.resolution));
                }
            }
        }
        best.map(|(_, place)| place)
    }

    fn is_unknown(&self, cell: Cell) -> bool {
        self.map.get(cell).is_none_or(|value| value.0 < 0)
    }

    /// Floods the unknown cells beside `cell` where the robot would have room.
    fn is_worth(&self, cell: Cell) -> bool {
        let resolution = self.map.frame().resolution;
        let (needed, reach) = (
            (PARAMS.least_unknown_area / (resolution * resolution)) as usize,
            (PARAMS.view_radius / resolution) as i32,
        );
        let (mut found, mut open) = (std::collections::BTreeSet::new(), VecDeque::from([cell]));
        while let Some(from) = open.pop_front().filter(|_| found.len() <= needed) {
            for next in SIDES.map(|(x, y)| from.offset(x, y)) {
                let is_near = (next.x - cell.x).abs().max((next.y - cell.y).abs()) <= reach;
                if is_near && self.is_unknown(next) && self.has_room.get(next) != Some(false) && found.insert(next) {
                    open.push_back(next);
                }
            }
        }
        found.len() > needed
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_door_into_the_unknown_is_found_and_a_crack_is_not() {
        let room = |opening: usize| {
            let rows = (0..20).map(|row| {
                format!(
                    "#{}{}{} ",
                    ".".repeat(18),
                    if (8..8 + opening).contains(&row) { '.' } else { '#' },
                    "?".repeat(10)
                )
            });
            let wall = format!("{}{} ", "#".repeat(20), "?".repeat(10));
            Frontiers::new(&OccupancyGrid::from_ascii(&format!("{wall}{}{wall}", rows.collect::<String>()), 0.1), 0.2)
        };
        let robot = Pose::new(0.6, 1.0, 3.0);
        let place = room(7).nearest(robot, |_| true).unwrap();
        assert!((place.x - 1.95).abs() < 1e-9 && (0.6..1.4).contains(&place.y), "{place}");
        assert_eq!(room(7).nearest(robot, |_| false), None);
        assert_eq!(room(2).nearest(robot, |_| true), None);
    }
}
