//! What is really there: the occupied cells of a map, and the people.

use ferronav_geometry::{Cell, Footprint, Grid, Occupancy, OccupancyGrid, Point, Pose, squared_distances};

use crate::Mover;

/// Distances to obstacles are known up to this many cells.
const REACH: u8 = 40;
/// Points in two cells are nearer each other than the cells' centres by at most this many cells.
const SLACK: f64 = 1.5;
/// Near an obstacle, a ray is walked cell by cell for this many cells.
const WALK: f64 = 6.0;

/// The world that the simulated robot drives in. Unknown cells, and all beyond the map, are empty.
#[derive(Clone, Debug)]
pub struct World {
    /// Squared, in cells; zero in an obstacle.
    distances: Grid<u16>,
    /// The people in it.
    pub movers: Vec<Mover>,
}

impl World {
    /// The world whose obstacles are the occupied cells of `map`.
    pub fn new(map: &OccupancyGrid) -> Self {
        Self { distances: squared_distances(map, REACH, Occupancy::is_occupied), movers: Vec::new() }
    }

    /// The gap between a body at `pose` and the nearest obstacle or person, m, or `limit` if that is
    /// less. They touch at zero or under.
    pub fn clearance(&self, footprint: &Footprint, pose: Pose, limit: f64) -> f64 {
        let (frame, to_base) = (self.distances.frame(), pose.inverse().mapper());
        let people = self.movers.iter().map(|mover| footprint.distance(to_base(mover.position())) - Mover::RADIUS);
        let mut least = people.fold(limit, f64::min);
        let reach = footprint.circumscribed_radius() + limit;
        if self.open_radius(frame.to_cells(pose.position())).is_some_and(|open| open * frame.resolution > reach) {
            return least;
        }
        // Between a square and a polygon, the shortest line ends at a corner of one of them.
        let (corners, radius) = if footprint.is_round() {
            (vec![Point::zeros()], footprint.inscribed_radius())
        } else {
            (footprint.outline(), 0.0)
        };
        let corners: Vec<Point> = corners.into_iter().map(|corner| frame.to_cells(pose * corner)).collect();
        let (centre, cells) = (frame.cell_at(pose.position()), (reach / frame.resolution).ceil() as i32);
        let around = (-cells..=cells).flat_map(|dy| (-cells..=cells).map(move |dx| centre.offset(dx, dy)));
        for cell in around.filter(|&cell| self.distances.get(cell) == Some(0)) {
            let low = Point::new(cell.x.into(), cell.y.into());
            for corner in &corners {
                let outside = (corner - low).map(|along| (-along).max(along - 1.0).max(0.0));
                least = least.min(outside.norm() * frame.resolution - radius);
            }
            for (dx, dy) in [(0.0, 0.0), (1.0, 0.0), (0.0, 1.0), (1.0, 1.0)] {
                least = least.min(footprint.distance(to_base(frame.to_world(low + Point::new(dx, dy)))));
            }
        }
        least
    }

    /// How far a beam from `laser` along its heading gets, if it meets something within `range`.
    pub fn cast(&self, laser: Pose, range: f64) -> Option<f64> {
        let (from, direction) = (laser.position(), Point::new(laser.yaw.cos(), laser.yaw.sin()));
        let people = self.movers.iter().filter_map(|mover| mover.cast(from, direction));
        people.chain(self.cast_on_cells(from, direction, range)).filter(|&hit| hit < range).reduce(f64::min)
    }

    /// Strides through open space by the distance to the nearest obstacle.
    fn cast_on_cells(&self, from: Point, direction: Point, range: f64) -> Option<f64> {
        let frame = self.distances.frame();
        let start = frame.to_cells(from);
        let cells_per_metre = frame.to_cells(from + direction) - start;
        let mut gone = 0.0;
        while gone < range {
            let walk = match self.open_radius(start + cells_per_metre * gone) {
                Some(open) if open >= 1.0 => {
                    gone += open * frame.resolution;
                    continue;
                }
                Some(_) => WALK * frame.resolution,
                None if gone > 0.0 => return None,
                None => range,
            };
            let near = from + direction * gone;
            if let Some(hit) = self.distances.cast(near, near + direction * walk, |squared| squared == 0) {
                return Some(gone + hit);
            }
            gone += walk;
        }
        None
    }

    /// How many cells round a point in cell units are surely empty; `None` outside the map.
    fn open_radius(&self, point: Point) -> Option<f64> {
        self.distances.get(Cell::containing(point)).map(|squared| f64::from(squared).sqrt() - SLACK)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::RobotModel;

    #[test]
    fn striding_finds_what_walking_finds() {
        let map = OccupancyGrid::from_ascii("#.. ..# .#.", 0.05).window(Cell::new(-50, -40), 90, 90, Occupancy::FREE);
        let (world, from) = (World::new(&map), Point::new(-1.93, -0.71));
        let mut hits = 0;
        for yaw in (0..1000).map(|step| f64::from(step) * 0.001) {
            let walked = map.cast(from, Pose::at(from, yaw) * Point::new(5.0, 0.0), Occupancy::is_occupied);
            let strode = world.cast(Pose::at(from, yaw), 5.0);
            assert!((walked.unwrap_or(9.0) - strode.unwrap_or(9.0)).abs() < 1e-9, "at {yaw}");
            hits += usize::from(walked.is_some());
        }
        assert!(hits > 30);
    }

    #[test]
    fn clearance_is_to_the_edge_of_a_cell_or_person() {
        let mut world = World::new(&OccupancyGrid::from_ascii("#", 0.1));
        let gap = |world: &World, name, pose| world.clearance(&RobotModel::named(name).unwrap().footprint, pose, 1.0);
        assert!((gap(&world, "burger", Pose::new(0.3, 0.05, 0.0)) - 0.095).abs() < 1e-9);
        assert!((gap(&world, "jackal", Pose::new(0.4, 0.05, 0.0)) - 0.09).abs() < 1e-9);
        assert!(gap(&world, "jackal", Pose::new(0.35, 0.05, 0.67)) <= 0.0);
        world.movers.push(Mover::new(Point::new(5.0, 0.0), Point::new(6.0, 0.0), 1.0));
        assert!((gap(&world, "burger", Pose::new(5.0, 0.3, 0.0)) - 0.045).abs() < 1e-9);
    }
}
