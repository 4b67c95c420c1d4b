//! Prefers trajectories that face downhill. This is what turns a standing robot.

use crate::dwa::navigation_function::NavigationCell;
use crate::dwa::trajectories::TrajectoryPose;

/// For each radian.
const WEIGHT: f32 = 0.9;

pub(super) struct Alignment;

impl Alignment {
    #[inline(always)]
    pub(super) fn cost(&self, place: &TrajectoryPose, sample: &NavigationCell) -> f32 {
        let [x, y] = sample.carrot;
        // Where the carrot is under the robot, every heading is as good as any other.
        let length = (x * x + y * y).sqrt() + 1e-6;
        let (versine, trust) = ((1.0 - (x * place.cos + y * place.sin) / length).max(0.0), length.min(1.0));
        // The angle to within 3%, rounded off near zero so that small errors get small corrections.
        let angle = (2.0 * versine + 0.01).sqrt() * (1.0 + 0.02 * versine + 0.13 * versine * versine);
        WEIGHT * angle * trust
    }
}
