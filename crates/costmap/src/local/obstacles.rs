//! The obstacles round the robot, as points.

use ferronav_geometry::{Footprint, Point, Pose, Scan, tuning};
use ferronav_perception::Observation;

use crate::SourceRules;
use crate::obstacle_layer::{ObstacleLayer, Placement};

tuning! {
    struct NearbyObstacleParams {
        /// A point that is hidden behind another is kept this long, s.
        hidden_memory: f64 = 5.0,
        /// No robot is smaller than this, so a nearer hit is the robot itself, m.
        own_body: f64 = 0.07,
    }
}

/// What the sensors have seen nearby, and keep-out points that they do not see.
#[derive(Clone, Debug, Default)]
pub struct Obstacles {
    layer: ObstacleLayer,
    keep_out_points: Vec<Point>,
    /// For each source, its last hits on what is on the move. They leave no marks.
    moving_points: Vec<Vec<Point>>,
    revision: u64,
}

impl Obstacles {
    /// Takes a de-skewed scan of laser number `source`, made with the base at `pose`. Points further than
    /// `horizon` metres are dropped.
    pub fn observe(&mut self, source: usize, scan: &Scan, pose: Pose, horizon: f64) {
        let mut observation = Observation::of_scan(scan.clone(), pose);
        observation.obstacles.retain(|obstacle| obstacle.position.norm() >= PARAMS.own_body);
        self.take(source, &observation, &SourceRules::new(f64::INFINITY, f64::INFINITY), 0.0, horizon);
    }

    /// Replaces the points that no sensor sees, such as the rim of a keep-out zone.
    pub fn set_keep_out_points(&mut self, keep_out_points: Vec<Point>) {
        self.revision += u64::from(keep_out_points != self.keep_out_points);
        self.keep_out_points = keep_out_points;
    }

    /// Forgets what is out of view. What the last scans saw stays, and so does what is within `reach`
    /// metres of the `robot`: it may be about to turn or back into that.
    pub fn forget_unseen(&mut self, robot: Point, reach: f64) {
        self.keep_unseen(|point| (point - robot).norm() < reach);
    }

    /// Forgets what is out of view and more than `depth` metres inside the outline of the robot at
    /// `pose`. Nothing can be there: the robot was carried, or its wheels slipped. No sensor would ever
    /// clear those points, and they would pin the robot down.
    pub fn forget_inside(&mut self, footprint: &Footprint, pose: Pose, depth: f64) {
        let to_base = pose.inverse().mapper();
        self.keep_unseen(|point| footprint.distance(to_base(point)) > -depth);
    }

    /// Every point.
    pub fn points(&self) -> impl Iterator<Item = Point> + '_ {
        self.standing_points().chain(self.moving_points.iter().flatten().copied())
    }

    /// Every point but those on something that is tracked and on the move.
    pub fn standing_points(&self) -> impl Iterator<Item = Point> + '_ {
        self.sensed_points().chain(self.keep_out_points.iter().copied())
    }

    /// Those of them that a sensor has shown.
    pub fn sensed_points(&self) -> impl Iterator<Item = Point> + '_ {
        self.layer.marks().map(|mark| mark.position)
    }

    /// Changes whenever the points do.
    pub fn revision(&self) -> u64 {
        self.revision
    }

    pub(super) fn take(
        &mut self,
        source: usize,
        observation: &Observation,
        rules: &SourceRules,
        near: f64,
        horizon: f64,
    ) {
        let pose = observation.pose;
        let keeps = |point: Point| (point - pose.position()).norm_squared() < horizon * horizon;
        self.layer.observe(
            source,
            observation,
            rules,
            &Placement { pose, depth: 0.0, hidden_memory: PARAMS.hidden_memory, near, keeps },
        );
        self.revision += 1;
    }

    pub(super) fn set_moving_points(&mut self, source: usize, points: Vec<Point>) {
        self.moving_points.resize_with(self.moving_points.len().max(source + 1), Vec::new);
        self.moving_points[source] = points;
        self.revision += 1;
    }

    pub(super) fn layer(&self) -> &ObstacleLayer {
        &self.layer
    }

    pub(super) fn layer_mut(&mut self) -> &mut ObstacleLayer {
        self.revision += 1;
        &mut self.layer
    }

    pub(super) fn keep_unseen(&mut self, is_kept: impl Fn(Point) -> bool) {
        self.layer.retain(|mark| mark.is_in_view || is_kept(mark.position));
        self.revision += 1;
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use ferronav_geometry::{Beam, BeamReturn, Stamp};

    use super::*;

    /// Looks at a thing 20° wide, or at nothing over 40°, and returns the rounded distances of the points then held.
    fn look(obstacles: &mut Obstacles, yaw: f64, range: f64, echo: BeamReturn) -> Vec<i32> {
        let beam = |degrees: i32| Beam {
            end: Pose::new(0.0, 0.0, f64::from(degrees).to_radians()) * Point::new(range, 0.0),
            echo,
            delay: 0.0,
        };
        let half = if echo == BeamReturn::Hit { 10 } else { 20 };
        let scan = Scan {
            stamp: Stamp(0),
            origin: Point::zeros(),
            blind_radius: 0.1,
            beams: (-half..=half).map(beam).collect(),
        };
        obstacles.observe(0, &scan, Pose::new(0.0, 0.0, yaw), 3.0);
        obstacles.points().map(|point| point.norm().round() as i32).collect::<BTreeSet<_>>().into_iter().collect()
    }

    #[test]
    fn what_is_hidden_or_out_of_view_stays_and_what_is_seen_through_goes() {
        let mut obstacles = Obstacles::default();
        assert_eq!(look(&mut obstacles, 0.0, 2.0, BeamReturn::Hit), [2]);
        assert_eq!(look(&mut obstacles, 0.0, 1.0, BeamReturn::Hit), [1, 2]);
        assert_eq!(look(&mut obstacles, 2.0, 9.0, BeamReturn::Beyond), [1, 2]);
        assert_eq!(look(&mut obstacles, 0.0, 9.0, BeamReturn::Beyond), []);
    }

    #[test]
    fn what_the_robot_now_stands_on_is_forgotten_unless_it_is_still_seen() {
        let (mut obstacles, footprint) = (Obstacles::default(), Footprint::round(0.3));
        look(&mut obstacles, 0.0, 0.2, BeamReturn::Hit);
        obstacles.forget_inside(&footprint, Pose::default(), 0.03);
        assert_eq!(look(&mut obstacles, 2.0, 1.0, BeamReturn::Hit), [0, 1]);
        obstacles.forget_inside(&footprint, Pose::default(), 0.03);
        assert_eq!(look(&mut obstacles, 2.0, 1.0, BeamReturn::Hit), [1]);
    }

    #[test]
    fn missing_readings_clear_only_when_they_last() {
        let mut obstacles = Obstacles::default();
        look(&mut obstacles, 0.0, 1.0, BeamReturn::Hit);
        assert_eq!([(); 3].map(|()| look(&mut obstacles, 0.0, 9.0, BeamReturn::Missing).len()), [1, 1, 0]);
    }
}
