//! An uncertain pose.

use ferronav_geometry::{Pose, wrap_angle};
use nalgebra::{Matrix3, Vector3};

/// A pose with its uncertainty.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PoseGaussian {
    /// The pose.
    pub mean: Pose,
    /// Of x, y and yaw, in the frame that the pose is given in.
    pub covariance: Matrix3<f64>,
}

impl PoseGaussian {
    /// A pose with independent errors of these sizes, in m and rad.
    pub fn with_sigmas(mean: Pose, position: f64, yaw: f64) -> Self {
        let variances = Vector3::new(position * position, position * position, yaw * yaw);
        Self { mean, covariance: Matrix3::from_diagonal(&variances) }
    }

    /// The pose after an uncertain `step`, which is given in this pose's own frame.
    #[must_use]
    pub fn then(&self, step: &Self) -> Self {
        let mean = self.mean * step.mean;
        let mut lever = Matrix3::identity();
        lever.set_column(2, &Vector3::new(self.mean.y - mean.y, mean.x - self.mean.x, 1.0));
        let turn = nalgebra::Rotation2::new(self.mean.yaw).to_homogeneous();
        Self {
            mean,
            covariance: lever * self.covariance * lever.transpose() + turn * step.covariance * turn.transpose(),
        }
    }

    /// The step back.
    #[must_use]
    pub fn inverse(&self) -> Self {
        let mean = self.mean.inverse();
        let mut jacobian = -nalgebra::Rotation2::new(mean.yaw).to_homogeneous();
        jacobian.set_column(2, &Vector3::new(mean.y, -mean.x, -1.0));
        Self { mean, covariance: jacobian * self.covariance * jacobian.transpose() }
    }

    /// How far `pose` is from the mean in x, y and yaw.
    pub fn offset(&self, pose: Pose) -> Vector3<f64> {
        Vector3::new(pose.x - self.mean.x, pose.y - self.mean.y, wrap_angle(pose.yaw - self.mean.yaw))
    }

    /// The root of the summed position variances, m.
    pub fn position_sigma(&self) -> f64 {
        (self.covariance[(0, 0)] + self.covariance[(1, 1)]).sqrt()
    }

    /// The standard deviation of the heading, rad.
    pub fn yaw_sigma(&self) -> f64 {
        self.covariance[(2, 2)].sqrt()
    }
}
