//! What the particle filters draw by: a Gaussian, and their weights.

use ferronav_geometry::{Pose, wrap_angle};
use nalgebra::{Matrix3, Vector3};
use rand::{Rng, RngExt};
use rand_distr::StandardNormal;

use crate::PoseGaussian;

/// Draws from one Gaussian.
pub struct Sampler {
    gaussian: PoseGaussian,
    /// The lower Cholesky factor of its covariance.
    root: Matrix3<f64>,
}

impl Sampler {
    /// The sampler for `gaussian`.
    pub fn new(gaussian: &PoseGaussian) -> Self {
        let independent =
            || Matrix3::from_diagonal(&gaussian.covariance.diagonal().map(|variance| variance.abs().sqrt()));
        Self {
            gaussian: *gaussian,
            root: gaussian.covariance.cholesky().map_or_else(independent, |factors| factors.unpack()),
        }
    }

    /// One pose.
    pub fn draw(&self, rng: &mut impl Rng) -> Pose {
        self.draw_about(self.gaussian.mean, rng)
    }

    /// The same with another `mean`.
    pub fn draw_about(&self, mean: Pose, rng: &mut impl Rng) -> Pose {
        let offset = self.root * Vector3::from_fn(|_, _| rng.sample(StandardNormal));
        Pose::new(mean.x + offset.x, mean.y + offset.y, wrap_angle(mean.yaw + offset.z))
    }

    /// The logarithm of the density as a function of the pose, up to a constant that all Gaussians share.
    pub fn log_density(&self) -> impl Fn(Pose) -> f64 + use<> {
        let (gaussian, whitening) = (self.gaussian, self.root.try_inverse().unwrap_or_default());
        let height = -self.root.diagonal().product().max(f64::MIN_POSITIVE).ln();
        move |pose| height - 0.5 * (whitening * gaussian.offset(pose)).norm_squared()
    }
}

/// Low-variance resampling: `count` evenly spaced picks along the summed weights, from `start` in 0..1. It is
/// the sampler of Thrun, Burgard and Fox, *Probabilistic Robotics*, 2005, page 110.
pub fn low_variance(weights: &[f32], count: usize, start: f64) -> Vec<u32> {
    let (mut picks, mut reached) = (Vec::with_capacity(count), 1.0 - start);
    for (index, &weight) in (0..).zip(weights) {
        reached += f64::from(weight) * count as f64;
        picks.resize((reached as usize).min(count), index);
    }
    // The weights may sum to a hair under one.
    picks.resize(count, picks.last().copied().unwrap_or(0));
    picks
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_particle_gets_its_share_of_the_picks() {
        for start in [0.01, 0.5, 0.99] {
            assert_eq!(low_variance(&[0.5, 0.0, 0.25, 0.25], 8, start), [0, 0, 0, 0, 2, 2, 3, 3]);
        }
    }
}
