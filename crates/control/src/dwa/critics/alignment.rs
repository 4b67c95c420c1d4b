//! Prefers trajectories that face downhill, or that have the heading which an omnidirectional base is to keep. This is
//! what turns a standing robot.

use crate::dwa::navigation_function::NavigationCell;
use crate::dwa::trajectories::{TrajectoryPose, Window};

/// For each radian.
const WEIGHT: f32 = 0.9;

pub(super) struct Alignment {
    /// The unit vector of a heading to keep.
    heading: Option<[f32; 2]>,
}

impl Alignment {
    pub(super) fn new(window: &Window) -> Self {
        Self { heading: window.heading.map(|yaw| [yaw.cos() as f32, yaw.sin() as f32]) }
    }

    #[inline(always)]
    pub(super) fn cost(&self, place: &TrajectoryPose, sample: &NavigationCell) -> f32 {
        let [x, y] = self.heading.unwrap_or(sample.carrot);
        // Where the carrot is under the robot, every heading is as good as any other.
        let length = (x * x + y * y).sqrt() + 1e-6;
        let (versine, trust) = ((1.0 - (x * place.cos + y * place.sin) / length).max(0.0), length.min(1.0));
        // The angle to within 3%, rounded off near zero so that small errors get small corrections.
        let angle = (2.0 * versine + 0.01).sqrt() * (1.0 + 0.02 * versine + 0.13 * versine * versine);
        WEIGHT * angle * trust
    }
}
