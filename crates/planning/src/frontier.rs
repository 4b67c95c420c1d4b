//! Where to drive to see more of a map that is being made.
//!
//! The idea is Yamauchi's, "A Frontier-Based Approach for Autonomous Exploration", 1997. Ours picks a place near the
//! frontier that the robot has room to get to, and only where enough unknown floor is open to it.

use std::collections::{BTreeSet, VecDeque};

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
        /// A place that has less than this to spare round the robot, m, counts as up to this much further away, m.
        cramped: (f64, f64) = (0.35, 1.5),
        /// Viewpoints are this far apart, m, and there are up to this many.
        viewpoints: (f64, usize) = (0.8, 4),
        /// The places of one frontier are this close to each other, m.
        one_frontier: f64 = 1.5,
    }
}

const SIDES: [(i32, i32); 4] = [(1, 0), (0, 1), (-1, 0), (0, -1)];

/// The border between the known floor and the unknown.
#[derive(Clone, Debug)]
pub struct Frontiers {
    map: OccupancyGrid,
    /// Squared, in cells, to the nearest known obstacle.
    distances: Grid<u16>,
    /// m.
    clearance: f64,
}

impl Frontiers {
    /// The frontiers of `map` for a robot that needs `clearance` metres round its origin.
    pub fn new(map: &OccupancyGrid, clearance: f64) -> Self {
        let (frame, cells) = (map.frame(), (clearance + PARAMS.cramped.0) / map.frame().resolution);
        let map = map.window(Cell::new(-1, -1), frame.width + 2, frame.height + 2, Occupancy::UNKNOWN);
        let distances = squared_distances(&map, (cells + 2.0).min(255.0) as u8, Occupancy::is_occupied);
        Self { map, distances, clearance }
    }

    /// Whether there is still something to see at a place.
    pub fn is_worth_a_visit(&self, place: Point) -> bool {
        self.is_worth(self.map.frame().cell_at(place))
    }

    /// The place worth a visit that is soonest reached over known floor, among those that `is_allowed`.
    /// It faces the way that the robot will come.
    pub fn nearest(&self, robot: Pose, is_allowed: impl Fn(Point) -> bool) -> Option<Pose> {
        let mut best: Option<(f64, Pose)> = None;
        for (cell, travelled) in self.within_reach(robot) {
            if best.is_some_and(|(cost, _)| travelled >= cost) {
                break;
            }
            if !self.is_border(cell) {
                continue;
            }
            let (place, (comfort, detour)) = (self.map.frame().centre(cell), PARAMS.cramped);
            let bearing = (place.y - robot.y).atan2(place.x - robot.x);
            let cramped = detour * (1.0 - self.spare(cell) / comfort).max(0.0);
            let cost = travelled + cramped + PARAMS.turning * wrap_angle(bearing - robot.yaw).abs();
            if best.is_none_or(|(least, _)| cost < least) && is_allowed(place) && self.is_worth(cell) {
                best = Some((cost, Pose::at(place, bearing)));
            }
        }
        best.map(|(_, place)| place)
    }

    /// The heading from a place towards the unknown floor beside it, if there is enough of that.
    pub fn facing_unknown(&self, place: Point) -> Option<f64> {
        let frame = self.map.frame();
        let way: Point =
            self.unknown_beside(frame.cell_at(place))?.into_iter().map(|it| frame.centre(it) - place).sum();
        Some(way.y.atan2(way.x))
    }

    /// Poses on the way to `place` from which the robot may see some of it, if it cannot get there: the nearest to it
    /// first, and each heading along that way.
    pub fn viewpoints(&self, robot: Pose, place: Point) -> Vec<Pose> {
        let (frame, (spacing, count)) = (self.map.frame(), PARAMS.viewpoints);
        let (mut way_there, end) = (Grid::filled(*frame, f64::INFINITY), frame.cell_at(place));
        for (cell, travelled) in self.within_reach(robot) {
            way_there.get_mut(cell).into_iter().for_each(|known| *known = travelled);
            if cell == end {
                break;
            }
        }
        // Of the steps that lead back, that with the most room keeps to the middle of a passage.
        let back = |&cell: &Cell| {
            let nearer = SIDES
                .map(|(x, y)| cell.offset(x, y))
                .into_iter()
                .filter(|&next| way_there.get(next).zip(way_there.get(cell)).is_some_and(|(next, here)| next < here));
            nearer.max_by(|&a, &b| self.spare(a).total_cmp(&self.spare(b)))
        };
        let stride = ((spacing / frame.resolution) as usize).max(1);
        let way: Vec<Point> =
            std::iter::successors(Some(end), back).step_by(stride).map(|it| frame.centre(it)).collect();
        let along = |pair: &[Point]| Pose::at(pair[1], (pair[0].y - pair[1].y).atan2(pair[0].x - pair[1].x));
        way.windows(2).take(count).map(along).filter(|pose| pose.distance_to(robot) > spacing).collect()
    }

    /// A place on each frontier that is worth a visit, with whether the robot has room to get there over known floor.
    pub fn remaining(&self, robot: Pose) -> Vec<(Point, bool)> {
        let frame = self.map.frame();
        let all = (0..frame.cell_count()).filter(|&index| self.map[index].is_free()).map(|index| frame.cell(index));
        let cells = self.within_reach(robot).map(|(cell, _)| (cell, true)).chain(all.map(|cell| (cell, false)));
        let mut found: Vec<(Point, bool)> = Vec::new();
        for (cell, is_within_reach) in cells.filter(|&(cell, _)| self.is_border(cell)) {
            let place = frame.centre(cell);
            if found.iter().all(|(other, _)| (other - place).norm() > PARAMS.one_frontier) && self.is_worth(cell) {
                found.push((place, is_within_reach));
            }
        }
        found
    }

    /// The free cells that the robot has room to get to, nearest first, each with the way there, m.
    fn within_reach(&self, robot: Pose) -> impl Iterator<Item = (Cell, f64)> {
        let frame = self.map.frame();
        let (mut is_seen, mut open) =
            (Grid::filled(*frame, false), VecDeque::from([(frame.cell_at(robot.position()), 0.0)]));
        std::iter::from_fn(move || {
            let (cell, travelled) = open.pop_front()?;
            for next in SIDES.map(|(x, y)| cell.offset(x, y)) {
                // The robot may stand closer to a wall than it would choose to.
                let is_open = self.map.get(next).is_some_and(Occupancy::is_free)
                    && (self.spare(next) > 0.0 || travelled < self.clearance.max(0.2));
                if is_open && is_seen.get_mut(next).is_some_and(|is_seen| !std::mem::replace(is_seen, true)) {
                    open.push_back((next, travelled + frame.resolution));
                }
            }
            Some((cell, travelled))
        })
    }

    /// How much more than its clearance the robot has at a cell, m.
    fn spare(&self, cell: Cell) -> f64 {
        let distance = self.distances.get(cell).map_or(f64::INFINITY, |squared| f64::from(squared).sqrt());
        distance * self.map.frame().resolution - self.clearance
    }

    fn is_unknown(&self, cell: Cell) -> bool {
        self.map.get(cell).is_none_or(|value| value.0 < 0)
    }

    fn is_border(&self, cell: Cell) -> bool {
        SIDES.iter().any(|&(x, y)| self.is_unknown(cell.offset(x, y))) && self.spare(cell) > 0.0
    }

    fn is_worth(&self, cell: Cell) -> bool {
        self.unknown_beside(cell).is_some()
    }

    /// Floods the unknown cells beside `cell` that the robot would have room to cover, until they are enough for a
    /// visit.
    fn unknown_beside(&self, cell: Cell) -> Option<BTreeSet<Cell>> {
        let resolution = self.map.frame().resolution;
        let (needed, reach) = (
            (PARAMS.least_unknown_area / (resolution * resolution)) as usize,
            (PARAMS.view_radius / resolution) as i32,
        );
        // Each cell is held with how much further the body reaches, from the last one where its origin had room.
        let (mut found, mut open) = (BTreeSet::new(), VecDeque::from([(cell, 0.0)]));
        while let Some((from, overhang)) = open.pop_front().filter(|_| found.len() <= needed) {
            for next in SIDES.map(|(x, y)| from.offset(x, y)) {
                let is_near = (next.x - cell.x).abs().max((next.y - cell.y).abs()) <= reach;
                let overhang = if self.spare(next) > 0.0 { self.clearance } else { overhang - resolution };
                if is_near && self.is_unknown(next) && overhang > 0.0 && found.insert(next) {
                    open.push_back((next, overhang));
                }
            }
        }
        (found.len() > needed).then_some(found)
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
        assert!(room(7).facing_unknown(place.position()).unwrap().abs() < 0.5);
        assert!(matches!(room(7).remaining(robot)[..], [(_, true)]));
    }

    #[test]
    fn a_pillar_s_shadow_is_as_much_worth_a_visit_to_a_wide_body_as_to_a_narrow_one() {
        let open = format!("{} ", ".".repeat(30)).repeat(10);
        let shadow = format!("{}###{}{} ", ".".repeat(10), "?".repeat(7), ".".repeat(10)).repeat(3);
        let map = OccupancyGrid::from_ascii(&format!("{open}{shadow}{open}"), 0.1);
        for clearance in [0.15, 0.45] {
            assert!(Frontiers::new(&map, clearance).nearest(Pose::new(0.3, 0.3, 0.0), |_| true).is_some());
        }
    }
}
