//! How far a trajectory is from a reference.

use std::fmt;

use ferronav_geometry::{Pose, Stamp};
use ferronav_replay::Poses;
use serde_json::{Value, json};

use super::round;

/// Absolute error is between the poses at one stamp. Relative error is between their steps from one
/// such stamp to the next.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Accuracy {
    pub(crate) poses: usize,
    pub(crate) absolute: Errors,
    pub(crate) relative: Errors,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Errors {
    /// Of the position, m.
    pub(crate) rmse: f64,
    pub(crate) mean: f64,
    pub(crate) max: f64,
    /// rad.
    pub(crate) yaw_rmse: f64,
}

/// The reference and the estimate at each stamp of whichever has fewer poses.
pub(crate) fn pairs(estimates: &[(Stamp, Pose)], reference: &Poses) -> Vec<(Pose, Pose)> {
    let at_estimates: Vec<_> = estimates.iter().filter_map(|&(stamp, own)| Some((reference.at(stamp)?, own))).collect();
    let estimates = Poses::new(estimates.into());
    let at_reference = reference.rows().iter().filter_map(|&(stamp, truth)| Some((truth, estimates.at(stamp)?)));
    let at_reference: Vec<_> = at_reference.collect();
    if (1..at_estimates.len()).contains(&at_reference.len()) { at_reference } else { at_estimates }
}

impl Accuracy {
    pub(crate) fn of(estimates: &[(Stamp, Pose)], reference: &Poses) -> Option<Self> {
        let pairs = pairs(estimates, reference);
        let steps = pairs.windows(2).map(|two| (two[0].0.inverse() * two[1].0, two[0].1.inverse() * two[1].1));
        (!pairs.is_empty()).then(|| Self {
            poses: pairs.len(),
            absolute: Errors::between(pairs.iter().copied()),
            relative: Errors::between(steps),
        })
    }

    pub(crate) fn to_json(self) -> Value {
        let [absolute, relative] = [self.absolute, self.relative].map(|errors| {
            let [rmse, mean, max, yaw] = [errors.rmse, errors.mean, errors.max, errors.yaw_rmse].map(round);
            json!({"rmse_m": rmse, "mean_m": mean, "max_m": max, "yaw_rmse_rad": yaw})
        });
        json!({"poses": self.poses, "absolute": absolute, "relative": relative})
    }
}

impl Errors {
    fn between(pairs: impl Iterator<Item = (Pose, Pose)>) -> Self {
        let errors: Vec<Pose> = pairs.map(|(truth, estimate)| truth.inverse() * estimate).collect();
        let mean =
            |value: fn(&Pose) -> f64| errors.iter().map(value).fold(0.0, |a, b| a + b) / errors.len().max(1) as f64;
        Self {
            rmse: mean(|error| error.position().norm_squared()).sqrt(),
            mean: mean(|error| error.position().norm()),
            max: errors.iter().map(|error| error.position().norm()).fold(0.0, f64::max),
            yaw_rmse: mean(|error| error.yaw * error.yaw).sqrt(),
        }
    }
}

impl fmt::Display for Accuracy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Errors { rmse, max, yaw_rmse, .. } = self.absolute;
        write!(f, "Error of the estimate: {rmse:.3} m and {:.2}° RMS, {max:.3} m at most; ", yaw_rmse.to_degrees())?;
        write!(f, "from pose to pose {:.3} m RMS ({} poses)", self.relative.rmse, self.poses)
    }
}
