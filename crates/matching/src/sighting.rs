//! A landmark of known identity that has been seen, and the EKF step for it.
//!
//! This is EKF localisation with known correspondences: Thrun, Burgard and Fox, *Probabilistic Robotics*, 2005, section
//! 7.4. Their landmarks give a range and a bearing. A tag also shows which way it faces, so one fixes the whole pose.

use ferronav_geometry::{Pose, tuning, wrap_angle};
use nalgebra::{Matrix3, Rotation2, Vector3};

use crate::PoseGaussian;

tuning! {
    struct SightingParams {
        /// A sighting beyond this squared Mahalanobis distance is refused. One good one in a thousand is.
        gate: f64 = 16.0,
        /// No tag's place in the map is known better than this, m and rad.
        survey_sigmas: (f64, f64) = (0.04, 0.02),
    }
}

/// One look at a landmark.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sighting {
    /// Where the landmark is in the map.
    pub landmark: Pose,
    /// Where it was seen, in the base's frame.
    pub seen: PoseGaussian,
    /// How much of an independent measurement this is, from 0 to 1. Looks in quick succession share their errors.
    pub weight: f64,
}

impl Sighting {
    /// One with these parts.
    pub fn new(landmark: Pose, seen: PoseGaussian, weight: f64) -> Self {
        let survey = PoseGaussian::with_sigmas(Pose::default(), PARAMS.survey_sigmas.0, PARAMS.survey_sigmas.1);
        Self { landmark, seen: PoseGaussian { covariance: seen.covariance + survey.covariance, ..seen }, weight }
    }

    /// Where it alone puts the base.
    pub fn fix(&self) -> PoseGaussian {
        PoseGaussian::with_sigmas(self.landmark, 0.0, 0.0).then(&self.seen.inverse())
    }

    /// The log-odds of `pose` against one that the sighting refutes. They are zero if it does so too.
    pub fn evidence(&self, pose: &PoseGaussian) -> f64 {
        0.5 * self.weight * (PARAMS.gate - self.squared_distance(pose)).max(0.0)
    }

    /// `pose` after the EKF step, unless the gate refuses it.
    pub fn correct(&self, pose: &PoseGaussian) -> Option<PoseGaussian> {
        let (innovation, jacobian) = (self.squared_distance(pose) < PARAMS.gate).then(|| self.linearised(pose.mean))?;
        let noise = self.seen.covariance / self.weight.max(1e-6);
        let gain = pose.covariance
            * jacobian.transpose()
            * (jacobian * pose.covariance * jacobian.transpose() + noise).try_inverse()?;
        let (shift, kept) = (gain * innovation, Matrix3::identity() - gain * jacobian);
        Some(PoseGaussian {
            mean: Pose::new(pose.mean.x + shift.x, pose.mean.y + shift.y, wrap_angle(pose.mean.yaw + shift.z)),
            covariance: kept * pose.covariance * kept.transpose() + gain * noise * gain.transpose(),
        })
    }

    fn squared_distance(&self, pose: &PoseGaussian) -> f64 {
        let (innovation, jacobian) = self.linearised(pose.mean);
        let spread = jacobian * pose.covariance * jacobian.transpose() + self.seen.covariance;
        spread.try_inverse().map_or(f64::INFINITY, |inverse| innovation.dot(&(inverse * innovation)))
    }

    /// What was seen less what would be from `pose`, and the Jacobian of the latter.
    fn linearised(&self, pose: Pose) -> (Vector3<f64>, Matrix3<f64>) {
        let (expected, mut jacobian) = (pose.inverse() * self.landmark, -Rotation2::new(-pose.yaw).to_homogeneous());
        jacobian.set_column(2, &Vector3::new(expected.y, -expected.x, -1.0));
        (-self.seen.offset(expected), jacobian)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_ekf_step_agrees_with_bayes_rule_on_a_grid_and_a_misplaced_tag_is_refused() {
        let (truth, tag) = (Pose::new(1.0, 2.0, 0.7), Pose::new(2.0, 3.5, -2.0));
        let sighting = Sighting::new(tag, PoseGaussian::with_sigmas(truth.inverse() * tag, 0.05, 0.1), 1.0);
        let prior = PoseGaussian::with_sigmas(Pose::new(1.08, 1.95, 0.73), 0.1, 0.04);
        let squared = |gaussian: &PoseGaussian, pose| {
            gaussian.offset(pose).dot(&(gaussian.covariance.try_inverse().unwrap() * gaussian.offset(pose)))
        };
        let (mut total, mut sum) = (0.0, Vector3::zeros());
        for [x, y, yaw] in
            (0..41 * 41 * 41).map(|n| [n % 41, n / 41 % 41, n / 1681].map(|step| f64::from(step - 20) / 5.0))
        {
            let pose = Pose::new(1.08 + 0.1 * x, 1.95 + 0.1 * y, 0.73 + 0.04 * yaw);
            let density = (-0.5 * (squared(&prior, pose) + squared(&sighting.seen, pose.inverse() * tag))).exp();
            (total, sum) = (total + density, sum + Vector3::new(pose.x, pose.y, pose.yaw) * density);
        }
        let (corrected, mean) = (sighting.correct(&prior).unwrap(), sum / total);
        assert!(corrected.offset(Pose::new(mean.x, mean.y, mean.z)).norm() < 0.003, "{} {mean}", corrected.mean);
        assert_eq!(Sighting { landmark: Pose::new(3.0, 3.5, -2.0), ..sighting }.correct(&prior), None);
    }
}
