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
        let lever = self.lever_to(mean);
        let turn = nalgebra::Rotation2::new(self.mean.yaw).to_homogeneous();
        Self {
            mean,
            covariance: lever * self.covariance * lever.transpose() + turn * step.covariance * turn.transpose(),
        }
    }

    /// How an error of this pose carries over to `other`, which is rigidly joined to it.
    pub(crate) fn lever_to(&self, other: Pose) -> Matrix3<f64> {
        let mut lever = Matrix3::identity();
        lever.set_column(2, &Vector3::new(self.mean.y - other.y, other.x - self.mean.x, 1.0));
        lever
    }

    /// The squared Mahalanobis distance between two independent estimates of one pose.
    pub fn squared_distance(&self, other: &Self) -> f64 {
        let offset = self.offset(other.mean);
        (self.covariance + other.covariance)
            .try_inverse()
            .map_or(f64::INFINITY, |inverse| offset.dot(&(inverse * offset)))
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
