//! Prefers trajectories that get further down the wavefront.

use ferronav_geometry::Pose;

use crate::ControlParams;
use crate::trajectories::{Place, Window};
use crate::wavefront::{Guidance, Wavefront};

pub(super) struct Progress {
    at_start: f32,
    /// Makes the whole way that the robot could go count as one.
    scale: f32,
}

impl Progress {
    pub(super) fn new(wavefront: &Wavefront, window: &Window, params: &ControlParams) -> Self {
        let Place { x, y, .. } = Place::new(Pose { yaw: 0.0, ..window.pose }, wavefront.frame());
        let speed = (window.velocity.linear.abs() + 0.3).min(window.top_speed).min(params.limits.speed.linear);
        Self { at_start: wavefront.at(x, y).cost_to_go, scale: 1.0 / (speed * window.seconds).max(0.02) as f32 }
    }

    #[inline(always)]
    pub(super) fn cost(&self, guidance: &Guidance) -> f32 {
        (guidance.cost_to_go - self.at_start) * self.scale
    }
}
