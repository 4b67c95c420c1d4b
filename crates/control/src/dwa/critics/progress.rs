//! Prefers trajectories that get further down the navigation function.

use ferronav_geometry::Pose;

use crate::ControllerParams;
use crate::dwa::navigation_function::{NavigationCell, NavigationFunction};
use crate::dwa::trajectories::{TrajectoryPose, Window};

pub(super) struct Progress {
    at_start: f32,
    /// Makes the whole way that the robot could go count as one.
    scale: f32,
}

impl Progress {
    pub(super) fn new(navigation_function: &NavigationFunction, window: &Window, params: &ControllerParams) -> Self {
        let TrajectoryPose { x, y, .. } =
            TrajectoryPose::new(Pose { yaw: 0.0, ..window.pose }, navigation_function.frame());
        let speed = (window.velocity.speed() + 0.3).min(window.top_speed).min(params.limits.speed.linear);
        Self {
            at_start: navigation_function.at(x, y).cost_to_go,
            scale: 1.0 / (speed * window.seconds).max(0.02) as f32,
        }
    }

    #[inline(always)]
    pub(super) fn cost(&self, sample: &NavigationCell) -> f32 {
        (sample.cost_to_go - self.at_start) * self.scale
    }
}
