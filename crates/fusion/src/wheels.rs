//! Inputs of which only the changes count: wheel odometry above all.

use ferronav_geometry::{Pose, Stamp, tuning, wrap_angle};
use nalgebra::{Matrix3, Rotation2, Vector3};

use crate::kalman::Belief;
use crate::models::{Reanchor, STEP, Sensor, TWIST, to_pose};
use crate::{FusionParams, Reading, Rejection};

tuning! {
    struct WheelParams {
        /// A longer step is a reset of the odometry, as no catching up of a driver is as long, m.
        longest_step: f64 = 3.0,
        /// Each second between two samples allows this much more, which no indoor robot reaches, m/s.
        top_speed: f64 = 5.0,
        /// A step this many standard deviations from the prediction did not happen in its interval.
        surprise: f64 = 6.0,
        /// Stated velocity variances above this say "unknown", not how large the error is.
        largest_stated_variance: f64 = 1.0,
        /// Wheels that are slower than this do not move, m/s or rad/s.
        creep: f64 = 1e-3,
        /// They stand once that has lasted this long, since coarse encoders repeat a pose for less time, s.
        standstill: f64 = 0.2,
    }
}

const EXACT: f64 = 1e-12;

/// The last sample of each such input. The first to give a position holds the anchor.
#[derive(Clone, Debug, Default)]
pub(crate) struct Wheels {
    last: Vec<Option<(Stamp, Pose)>>,
    anchoring: Option<usize>,
    has_rolled: bool,
    /// For how long the anchoring input has been slower than `creep`, s.
    still_for: f64,
}

impl Wheels {
    pub(crate) fn hold_the_anchor(&self) -> bool {
        self.anchoring.is_some()
    }

    /// The step from the last sample of `source` to `reading`.
    pub(crate) fn step_to(&self, source: usize, reading: &Reading) -> Option<Pose> {
        self.last.get(source)?.map(|(_, before)| before.inverse() * to_pose(reading.value))
    }

    /// Corrects the belief by the anchoring input's step. Any other input's step is returned as a
    /// velocity. `rivals` says on which axes another sensor has a say.
    pub(crate) fn update(
        &mut self,
        belief: &mut Belief,
        source: usize,
        stamp: Stamp,
        reading: &Reading,
        rivals: [bool; 3],
        params: &FusionParams,
    ) -> Result<Option<Reading>, Rejection> {
        self.last.resize(self.last.len().max(source + 1), None);
        let pose = to_pose(reading.value);
        let Some((then, before)) = self.last[source].replace((stamp, pose)) else {
            if self.anchoring.is_none() && reading.mask[0] {
                self.anchoring = Some(source);
                belief.transform(&Reanchor);
            }
            return Ok(None);
        };
        let (step, dt) = (before.inverse() * pose, stamp.since(then).max(1e-6));
        let (value, length) = (Vector3::new(step.x, step.y, step.yaw), step.position().norm());
        let is_anchor = self.anchoring == Some(source);
        if is_anchor {
            self.still_for = if step.gap_to(Pose::default()) < PARAMS.creep * dt { self.still_for + dt } else { 0.0 };
        }
        // Drivers state one variance for all speeds, but wheels that stand do not slip. Only this tells a gyro's bias.
        let stands = is_anchor && self.still_for >= PARAMS.standstill;
        let stated =
            reading.covariance.diagonal().map(|v| if stands || v > PARAMS.largest_stated_variance { 0.0 } else { v });
        let variance = step_variance(step, params).sup(&(stated * dt * dt));
        let jumped = length > PARAMS.longest_step + PARAMS.top_speed * dt;
        if !is_anchor {
            let covariance = Matrix3::from_diagonal(&variance) / (dt * dt);
            let twist = Reading { value: value / dt, covariance, ..*reading };
            return if jumped { Err(Rejection::Jump(length)) } else { Ok(Some(twist)) };
        }
        let was_rolling = std::mem::replace(&mut self.has_rolled, step.gap_to(Pose::default()) > 1e-6);
        belief.is_rolling = !stands && (was_rolling || self.has_rolled);
        let step = Reading { value, covariance: Matrix3::from_diagonal(&variance), ..*reading };
        let outcome = if jumped { Err(Rejection::Jump(length)) } else { correct(belief, step, rivals, dt) };
        belief.transform(&Reanchor);
        outcome.map(|()| None)
    }
}

/// Wheel errors add up like a random walk, so their variance grows with the motion.
fn step_variance(step: Pose, params: &FusionParams) -> Vector3<f64> {
    let length = step.position().norm();
    let position = params.wheel_sigma_per_metre.powi(2) * length;
    let heading = params.wheel_turn_sigma_per_metre.powi(2) * length
        + params.wheel_turn_sigma_per_radian.powi(2) * step.yaw.abs();
    Vector3::new(position, position, heading).add_scalar(EXACT)
}

fn correct(belief: &mut Belief, mut step: Reading, rivals: [bool; 3], dt: f64) -> Result<(), Rejection> {
    let expected = belief.project(&Sensor::Wheels);
    let variance = step.covariance.diagonal();
    let mut miss = step.value - expected.mean;
    miss.z = wrap_angle(miss.z);
    let surprising = [0, 1, 2].map(|axis| {
        step.gate.is_none()
            && miss[axis].powi(2) > PARAMS.surprise.powi(2) * (expected.covariance[(axis, axis)] + variance[axis])
    });
    if surprising[2] && rivals[2] {
        // The wheels slipped, stalled or caught up, and the gyro knows better. Their translation
        // still holds, counted back from the heading at its end.
        step.mask[2] = false;
        let translation = Rotation2::new(-miss.z) * step.value.xy();
        step.value = translation.push(step.value.z);
    }
    for axis in (0..3).filter(|&axis| step.mask[axis]) {
        if surprising[axis] && !rivals[axis] {
            // Stalled odometry catches up: the motion is real, but says nothing of the velocity.
            belief.covariance[(STEP + axis, STEP + axis)] += 1e4 * miss[axis].powi(2);
        }
        // Where nothing else measures the motion, the step is taken whole and its noise added
        // afterwards. Weighing it against the mere prediction would lose distance.
        if !rivals[axis] {
            step.covariance[(axis, axis)] = EXACT;
        }
    }
    belief.update(Sensor::Wheels, &step)?;
    for axis in (0..3).filter(|&axis| step.mask[axis] && !rivals[axis]) {
        belief.covariance[(STEP + axis, STEP + axis)] += variance[axis];
        belief.covariance[(TWIST + axis, TWIST + axis)] += variance[axis] / dt.max(0.01).powi(2);
    }
    Ok(())
}
