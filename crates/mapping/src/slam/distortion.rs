//! Holding the scans against the odometry, from one submap to the next.
//!
//! On a rough surface, such as a hedge, every match errs to the same side, and the front end's heading drifts. Scans
//! that strike the ground also shift it. Odometry with a good gyro does neither, and how good it is shows where the
//! scans are clean. The method is a heuristic.

use ferronav_geometry::{Pose, tuning, wrap_angle};
use ferronav_matching::PoseGaussian;

tuning! {
    struct DistortionParams {
        /// A match is biased by this many of its standard deviations, times the share of its hits that lie on no wall.
        yaw_bias: f64 = 20.0,
        /// A scan may shift the pose by this many times its correction, times its difference from the scan before.
        outlier_error: f64 = 8.0,
        /// A turn of 1 rad costs the odometry as much as this travel, m.
        turn_length: f64 = 4.0,
        /// The odometry's error of heading after 1 m, before anything is learnt, and at least, rad.
        yaw_noise: [f64; 2] = [0.04, 0.002],
        /// Its error of position, m.
        position_noise: f64 = 0.05,
        /// Misses are summed over this many submaps, in which errors of timing cancel.
        span: f64 = 15.0,
        /// The noise is learnt from this many clean ones.
        memory: f64 = 40.0,
    }
}

/// How far the scans may have distorted a stretch of the run.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Distortion {
    /// m.
    pub(super) position: f64,
    /// rad.
    pub(super) yaw: f64,
}

/// What the front end made of one scan.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct ScanQuality {
    /// The odometry's step, without its steady errors.
    pub(super) step: Pose,
    /// What the match added to that.
    pub(super) correction: Pose,
    /// How much the scan differed from the one before, from 0 to 1.
    pub(super) discontinuity: f64,
    /// The standard deviation of its match in heading, times the share of its hits that lay on no wall, rad.
    pub(super) roughness: f64,
    /// Whether the odometry stood while the base moved, or made up for that.
    pub(super) has_stalled: bool,
}

#[derive(Clone, Debug)]
pub(super) struct OdometryCheck {
    /// Since the submap began: the odometry's motion, with the heading as it came, and its length with the turns.
    moved: Pose,
    motion: f64,
    /// Since then too: how far the scans may have shifted the pose, and each keyframe's roughness.
    outlier_error: Distortion,
    roughness: Vec<f64>,
    has_stalled: bool,
    /// The miss in heading, the motion and the distortion in heading, summed over the last few submaps.
    recent: [f64; 3],
    /// The variance of the odometry's heading for each metre, and the weight of what it was learnt from.
    noise: f64,
    weight: f64,
}

impl Default for OdometryCheck {
    fn default() -> Self {
        let (moved, motion, outlier_error, roughness, has_stalled, recent) = Default::default();
        Self {
            moved,
            motion,
            outlier_error,
            roughness,
            has_stalled,
            recent,
            noise: PARAMS.yaw_noise[0].powi(2),
            weight: 0.1,
        }
    }
}

impl OdometryCheck {
    /// Takes each scan, with the odometry's `turn` as it came, since its steady errors were learnt from such scans.
    pub(super) fn follow(&mut self, turn: f64, scan: &ScanQuality, is_keyframe: bool) {
        self.moved = self.moved * Pose { yaw: turn, ..scan.step };
        self.motion += scan.step.position().norm() + PARAMS.turn_length * turn.abs();
        self.outlier_error.position += PARAMS.outlier_error * scan.discontinuity * scan.correction.position().norm();
        self.outlier_error.yaw += PARAMS.outlier_error * scan.discontinuity * scan.correction.yaw.abs();
        self.has_stalled |= scan.has_stalled;
        self.roughness.extend(is_keyframe.then_some(scan.roughness));
    }

    /// Ends a submap. Moves the scans' `step` to the next one towards the odometry's, as far as that is the surer.
    /// Returns the distortion that the odometry has thus shown.
    pub(super) fn correct(&mut self, step: &mut PoseGaussian) -> Distortion {
        let (moved, motion) = (std::mem::take(&mut self.moved), std::mem::take(&mut self.motion).max(1e-6));
        let (Distortion { position, yaw }, mut roughness) =
            (std::mem::take(&mut self.outlier_error), std::mem::take(&mut self.roughness));
        if std::mem::take(&mut self.has_stalled) {
            return Distortion::default();
        }
        // The median, as the next match undoes what one bad one did.
        roughness.sort_by(f64::total_cmp);
        let median = roughness.get(roughness.len() / 2).copied().unwrap_or(0.0);
        let yaw = yaw + PARAMS.yaw_bias * median * roughness.len() as f64;
        let miss = wrap_angle(moved.yaw - step.mean.yaw);
        // Rough surfaces go on for more than one submap.
        let yaw_bias = yaw.max(self.recent[2] / PARAMS.span);
        let turned = gain(miss, yaw_bias * yaw_bias, self.noise * motion);
        let gap = moved.distance_to(step.mean);
        let shifted = gain(gap, position * position, PARAMS.position_noise.powi(2) * motion);
        self.learn([miss, motion, yaw]);

        let half = Pose::new(0.0, 0.0, 0.5 * turned * miss);
        let mean = half * step.mean * half;
        let spread = |share: f64, variance: f64| (share * variance * motion).sqrt();
        let added = [spread(shifted, PARAMS.position_noise.powi(2)), spread(turned, self.noise)];
        step.mean = Pose::at(mean.position().lerp(&moved.position(), shifted), mean.yaw);
        step.covariance += PoseGaussian::with_sigmas(mean, added[0], added[1]).covariance;
        Distortion { position: shifted * position, yaw: turned * yaw_bias }
    }

    fn learn(&mut self, latest: [f64; 3]) {
        let fading = 1.0 - 1.0 / PARAMS.span;
        // The motion stands for a variance.
        let kept = [fading, fading * fading, fading];
        self.recent = std::array::from_fn(|index| kept[index] * self.recent[index] + latest[index]);
        let [miss, motion, yaw_bias] = self.recent;
        let weight = (1.0 + yaw_bias * yaw_bias / (PARAMS.span * self.noise * motion)).powi(-2);
        self.weight = (self.weight + weight).min(PARAMS.memory);
        self.noise += weight / self.weight * (miss * miss / motion.max(1.0) - self.noise);
        self.noise = self.noise.max(PARAMS.yaw_noise[1].powi(2));
    }
}

/// The scans' share in a `miss`, given the two variances. What neither explains falls to the less sure, so that a slip
/// does not bend a clean map.
fn gain(miss: f64, scans: f64, odometry: f64) -> f64 {
    let excess = (miss * miss / 4.0 - scans - odometry).max(0.0);
    (scans + if scans > odometry { excess } else { 0.0 }) / (scans + odometry + excess)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The heading that is left of a `turn` by the scans alone, on a submap of 3 m, after many with this `usual` miss.
    fn left_of(turn: f64, roughness: f64, usual: f64) -> f64 {
        let mut check = OdometryCheck::default();
        let mut submap = |turn: f64, roughness: f64| {
            let scan = ScanQuality { step: Pose::new(0.25, 0.0, 0.0), roughness, ..Default::default() };
            (0..12).for_each(|_| check.follow(0.0, &scan, true));
            let mut step = PoseGaussian::with_sigmas(Pose::new(3.0, 0.0, turn), 0.01, 0.005);
            check.correct(&mut step);
            step.mean.yaw / turn
        };
        (0..30).for_each(|_| _ = submap(usual, 1e-5));
        submap(turn, roughness)
    }

    #[test]
    fn odometry_that_has_proved_good_straightens_rough_scans_and_no_others() {
        assert!(left_of(0.02, 3e-4, 0.0001) < 0.1, "a hedge");
        assert!(left_of(0.3, 1e-5, 0.0001) > 0.99, "a slip");
        assert!(left_of(0.02, 3e-4, 0.1) > 0.85, "wheels that veer");
    }
}
