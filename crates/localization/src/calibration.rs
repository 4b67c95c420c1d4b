//! Learning the odometry's steady errors from the tracked pose: wheels of the wrong or of unequal
//! size, and a laser that is not quite where tf says. They matter where the scans say little, as
//! down a corridor or in a crowd.

use ferronav_geometry::{Pose, tuning, wrap_angle};
use nalgebra::{Matrix2, Matrix3x2, Vector2, Vector3};

tuning! {
    struct CalibrationParams {
        /// The error is measured over stretches of this much travel plus turn, in m and rad.
        stretch: f64 = 0.4,
        /// The belief in no error at all weighs as much as this many stretches of unit length.
        prior: f64 = 2.0,
        /// What is left of earlier stretches after each new one.
        memory: f64 = 0.995,
        /// A larger error than this share of a stretch is a slip or a stall, and no steady one is larger.
        largest: f64 = 0.25,
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Calibration {
    /// The error in x, y and yaw for each metre ahead and each radian of turn.
    error: Matrix3x2<f64>,
    /// The sum of the stretches' squares, for recursive least squares.
    evidence: Matrix2<f64>,
    /// The estimate at the start of the stretch, and the corrected motion since.
    stretch: Option<(Pose, Pose)>,
}

impl Calibration {
    /// A step of the odometry without its steady errors.
    pub(crate) fn correct(&mut self, step: Pose) -> Pose {
        let error = self.error * Vector2::new(step.x, step.yaw);
        let step = Pose::new(step.x + error.x, step.y + error.y, wrap_angle(step.yaw + error.z));
        self.stretch = self.stretch.map(|(start, moved)| (start, moved * step));
        step
    }

    /// Takes the estimate after each step, or `None` if it is in doubt.
    pub(crate) fn learn(&mut self, estimate: Option<Pose>) {
        if let Some(((start, moved), estimate)) = self.stretch.zip(estimate) {
            let motion = Vector2::new(moved.x, moved.yaw);
            if motion.lp_norm(1) < PARAMS.stretch {
                return;
            }
            let found = start.inverse() * estimate;
            let miss = Vector3::new(found.x - moved.x, found.y - moved.y, wrap_angle(found.yaw - moved.yaw));
            if miss.amax() < PARAMS.largest * motion.lp_norm(1) {
                self.evidence = PARAMS.memory * self.evidence + motion * motion.transpose();
                let gain =
                    (self.evidence + PARAMS.prior * Matrix2::identity()).try_inverse().unwrap_or_default() * motion;
                self.error =
                    (self.error + miss * gain.transpose()).map(|error| error.clamp(-PARAMS.largest, PARAMS.largest));
            }
        }
        self.stretch = estimate.map(|start| (start, Pose::default()));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wheels_that_veer_and_overstate_are_learnt_and_a_slip_is_not() {
        let (mut calibration, mut truth) = (Calibration::default(), Pose::default());
        let seen = |step: Pose| Pose::new(1.05 * step.x, 0.0, 1.1 * step.yaw + 0.04 * step.x);
        for count in 0..3000 {
            let step = Pose::new(0.05, 0.0, 0.1 * (f64::from(count) / 30.0).sin());
            calibration.correct(if count % 100 == 0 { Pose::new(1.0, 0.0, 0.0) } else { seen(step) });
            truth = truth * step;
            calibration.learn(Some(truth));
        }
        let step = Pose::new(0.5, 0.0, 0.3);
        assert!(calibration.correct(seen(step)).gap_to(step) < 0.1 * seen(step).gap_to(step));
    }
}
