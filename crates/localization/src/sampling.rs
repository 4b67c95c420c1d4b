//! Drawing poses from a Gaussian, and its density.

use ferronav_geometry::{Pose, wrap_angle};
use ferronav_matching::PoseGaussian;
use nalgebra::{Matrix3, Vector3};
use rand::RngExt;
use rand_distr::StandardNormal;

use crate::Rng;

pub(crate) struct Sampler {
    gaussian: PoseGaussian,
    /// The lower Cholesky factor of its covariance.
    root: Matrix3<f64>,
}

impl Sampler {
    pub(crate) fn new(gaussian: &PoseGaussian) -> Self {
        let independent =
            || Matrix3::from_diagonal(&gaussian.covariance.diagonal().map(|variance| variance.abs().sqrt()));
        Self {
            gaussian: *gaussian,
            root: gaussian.covariance.cholesky().map_or_else(independent, |factors| factors.unpack()),
        }
    }

    pub(crate) fn draw(&self, rng: &mut Rng) -> Pose {
        self.draw_about(self.gaussian.mean, rng)
    }

    /// The same with another `mean`.
    pub(crate) fn draw_about(&self, mean: Pose, rng: &mut Rng) -> Pose {
        let offset = self.root * Vector3::from_fn(|_, _| rng.sample(StandardNormal));
        Pose::new(mean.x + offset.x, mean.y + offset.y, wrap_angle(mean.yaw + offset.z))
    }

    /// The logarithm of the density as a function of the pose, up to a constant that all Gaussians share.
    pub(crate) fn log_density(&self) -> impl Fn(Pose) -> f64 + use<> {
        let (gaussian, whitening) = (self.gaussian, self.root.try_inverse().unwrap_or_default());
        let height = -self.root.diagonal().product().max(f64::MIN_POSITIVE).ln();
        move |pose| height - 0.5 * (whitening * gaussian.offset(pose)).norm_squared()
    }
}
