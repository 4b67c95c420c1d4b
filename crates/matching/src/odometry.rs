//! What odometry's steps are worth.

use ferronav_geometry::Pose;

use crate::PoseGaussian;

impl PoseGaussian {
    /// A step of odometry, with the errors of a well-kept base.
    pub fn of_odometry(step: Pose) -> Self {
        let (travel, turn) = (step.position().norm(), step.yaw.abs());
        let position = 1e-6 + 0.0025 * travel * (1.0 + travel) + 0.001 * turn;
        let yaw = 1e-6 + 0.0025 * (travel + turn);
        Self::with_sigmas(step, position.sqrt(), yaw.sqrt())
    }
}

/// Notices odometry that stalls while the scans move on, and then catches up.
#[derive(Clone, Copy, Debug, Default)]
pub struct Stall {
    /// The pose when odometry last moved.
    anchor: Option<Pose>,
}

impl Stall {
    /// Whether the last step was none.
    pub fn is_standing(&self) -> bool {
        self.anchor.is_some()
    }

    /// Takes each `step`, and the estimate at the `last` scan. If the step may be one of catching up,
    /// returns where that would put the robot.
    pub fn caught_up(&mut self, last: Pose, step: Pose) -> Option<Pose> {
        if step.position().norm() < 1e-3 && step.yaw.abs() < 0.01 {
            self.anchor = Some(self.anchor.unwrap_or(last) * step);
            return None;
        }
        self.anchor.take().filter(|anchor| anchor.gap_to(last) > 0.05).map(|anchor| anchor * step)
    }
}
