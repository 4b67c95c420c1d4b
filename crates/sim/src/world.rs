//! What is really there: the occupied cells of a map, the obstacles that the laser misses, and the people.

use ferronav_geometry::{Footprint, OccupancyGrid, Point, Pose};

use crate::Mover;
use crate::obstacles::{Nearest, Obstacles};

/// The world that the simulated robot drives in. Unknown cells, and all beyond the map, are empty.
#[derive(Clone, Debug)]
pub struct World {
    pub(crate) walls: Obstacles,
    pub(crate) hidden: Option<Obstacles>,
    /// The people in it.
    pub movers: Vec<Mover>,
}

impl World {
    /// The world whose obstacles are the occupied cells of `map`.
    pub fn new(map: &OccupancyGrid) -> Self {
        Self { walls: Obstacles::new(map), hidden: None, movers: Vec::new() }
    }

    /// The same world, with the occupied cells of `hidden` as obstacles that the laser does not see.
    /// They block the robot while its wheels spin on, which is a push and no collision.
    #[must_use]
    pub fn with_hidden(self, hidden: &OccupancyGrid) -> Self {
        Self { hidden: Some(Obstacles::new(hidden)), ..self }
    }

    /// The gap between a body at `pose` and the nearest obstacle or person, m, or `limit` if that is
    /// less. They touch at zero or under. Hidden obstacles do not count.
    pub fn clearance(&self, footprint: &Footprint, pose: Pose, limit: f64) -> f64 {
        let near = self.people_near(footprint, pose).chain(self.walls.nearest(footprint, pose, limit));
        near.map(|nearest| nearest.gap).fold(limit, f64::min)
    }

    /// How far a beam from `laser` along its heading gets, if it meets something within `range`.
    /// It passes over hidden obstacles.
    pub fn cast(&self, laser: Pose, range: f64) -> Option<f64> {
        let (from, direction) = (laser.position(), Point::new(laser.yaw.cos(), laser.yaw.sin()));
        let people = self.movers.iter().filter_map(|mover| mover.cast(from, direction));
        people.chain(self.walls.cast(from, direction, range)).filter(|&hit| hit < range).reduce(f64::min)
    }

    /// The same, on the hidden obstacles alone.
    pub(crate) fn cast_on_hidden(&self, ray: Pose, range: f64) -> Option<f64> {
        let hidden = self.hidden.as_ref()?;
        hidden.cast(ray.position(), Point::new(ray.yaw.cos(), ray.yaw.sin()), range).filter(|&hit| hit < range)
    }

    /// Where the people, the nearest wall and the nearest hidden obstacle are, if within `limit` of a body.
    pub(crate) fn touching(&self, footprint: &Footprint, pose: Pose, limit: f64) -> impl Iterator<Item = Point> {
        let fixed = self.hidden.iter().chain([&self.walls]);
        let fixed = fixed.filter_map(move |obstacles| obstacles.nearest(footprint, pose, limit));
        fixed.chain(self.people_near(footprint, pose)).filter(move |near| near.gap < limit).map(|near| near.point)
    }

    fn people_near(&self, footprint: &Footprint, pose: Pose) -> impl Iterator<Item = Nearest> {
        let to_base = pose.inverse().mapper();
        let places = self.movers.iter().map(Mover::position);
        places.map(move |point| Nearest { gap: footprint.distance(to_base(point)) - Mover::RADIUS, point })
    }
}

#[cfg(test)]
mod tests {
    use ferronav_geometry::{Cell, Occupancy};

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
        assert!((gap(&world, "jackal", Pose::new(0.4, 0.05, 0.0)) - 0.071).abs() < 1e-9);
        assert!(gap(&world, "jackal", Pose::new(0.35, 0.05, 0.67)) <= 0.0);
        world.movers.push(Mover::new(Point::new(5.0, 0.0), Point::new(6.0, 0.0), 1.0));
        assert!((gap(&world, "burger", Pose::new(5.0, 0.3, 0.0)) - 0.045).abs() < 1e-9);
    }
}
