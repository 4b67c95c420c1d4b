//! The filter proper: predict to a sample's stamp, then correct by it.
//!
//! It takes the inputs and masks of Moore and Stouch, "A Generalized Extended Kalman Filter Implementation for the
//! Robot Operating System", 2014. Their state has 15 values in three dimensions; ours is planar, and has the gyro's
//! bias.

use ferronav_geometry::{Pose, Stamp, tuning, wrap_angle};
use nalgebra::{Matrix3, Vector3};

use crate::gyro_monitor::{Fallback, GyroFault, GyroMonitor};
use crate::kalman::Belief;
use crate::models::*;
use crate::wheels::Wheels;
use crate::witness::Witness;
use crate::{FusionParams, Measurement, Reading, Rejection};

tuning! {
    struct FilterParams {
        /// A sensor counts as running for this long after its last sample, s.
        alive: f64 = 0.5,
        /// Over a longer silence, the last velocity says nothing more, s.
        longest_prediction: f64 = 5.0,
        /// Stops spikes, and passes any real jolt.
        default_rate_gate: f64 = 30.0,
        /// The variance of a typical sensor's x, y and heading, for one that states none, m² and rad².
        pose_variance: [f64; 3] = [1e-3, 1e-3, 1e-3],
        /// Likewise of its velocity, m²/s² and rad²/s².
        twist_variance: [f64; 3] = [4e-4, 4e-4, 1e-2],
        /// Likewise of a gyro, rad²/s².
        gyro_variance: f64 = 1e-4,
        /// Likewise of an accelerometer, m²/s⁴.
        acceleration_variance: f64 = 0.25,
        /// The variance that the acceleration gains each second while it is measured, as it can change at once, m²/s⁵.
        acceleration_noise: f64 = 10.0,
        /// Likewise the gyro's bias, which drifts over minutes, rad²/s³.
        bias_noise: f64 = 1e-9,
        /// Likewise the wheels' calibration, which changes only with the floor and the load, 1/s.
        calibration_noise: f64 = 1e-7,
        /// The variance at the start of the factor by which the wheels overstate a turn.
        turn_scale_variance: f64 = 0.02,
        /// Likewise of the turn that unequal wheels add to each metre, rad²/m².
        veer_variance: f64 = 2e-3,
    }
}

/// The filter's output.
#[derive(Clone, Debug, PartialEq)]
pub struct Estimate {
    /// The stamp of the latest sample.
    pub stamp: Stamp,
    /// The base in the filter's frame.
    pub pose: Pose,
    /// Of x, y and yaw, in the filter's frame.
    pub pose_covariance: Matrix3<f64>,
    /// Forward, sideways and turning velocity.
    pub twist: Vector3<f64>,
    /// Of the twist.
    pub twist_covariance: Matrix3<f64>,
    /// What the gyro reads at rest, rad/s.
    pub gyro_bias: f64,
}

/// All that is known after some samples.
#[derive(Clone, Debug)]
pub(crate) struct Filter {
    pub(crate) stamp: Stamp,
    belief: Belief,
    wheels: Wheels,
    /// Each with its source.
    gyros: Vec<(usize, GyroMonitor)>,
    witness: Witness,
    /// When each velocity was last measured by something other than the wheels.
    measured: [Option<Stamp>; 3],
    last_gyro: Option<Stamp>,
    last_acceleration: Option<Stamp>,
    /// Whether x, y and yaw have been given in the filter's frame.
    placed: [bool; 3],
}

impl Filter {
    pub(crate) fn new(stamp: Stamp, params: &FusionParams, is_in_information_form: bool) -> Self {
        let mut belief = Belief {
            mean: State::zeros(),
            covariance: Square::zeros(),
            method: params.method,
            is_in_information_form,
            is_rolling: false,
        };
        for axis in 0..3 {
            belief.set(ANCHOR + axis, 0.0, params.initial_variance[axis]);
            belief.set(TWIST + axis, 0.0, 1.0);
        }
        let wheels = Wheels::default();
        Self {
            stamp,
            belief,
            wheels,
            gyros: Vec::new(),
            witness: Witness::default(),
            measured: [None; 3],
            last_gyro: None,
            last_acceleration: None,
            placed: [false; 3],
        }
    }

    /// Takes a sample that is no older than the filter.
    pub(crate) fn apply(
        &mut self,
        source: usize,
        stamp: Stamp,
        measurement: &Measurement,
        params: &FusionParams,
    ) -> Result<(), Rejection> {
        self.predict(stamp, params);
        let step = self.witness.step(source, stamp, measurement, &self.wheels);
        let outcome = self.correct(source, measurement, params);
        if let Some(step) = step.filter(|_| !matches!(outcome, Err(Rejection::Jump(_)))) {
            self.judge_gyros(step, params);
        }
        outcome
    }

    pub(crate) fn gyro_fault(&self, source: usize) -> Option<GyroFault> {
        self.gyros.iter().find(|gyro| gyro.0 == source)?.1.fault()
    }

    fn correct(&mut self, source: usize, measurement: &Measurement, params: &FusionParams) -> Result<(), Rejection> {
        let stamp = self.stamp;
        match *measurement {
            Measurement::Odometry(reading) => {
                let rivals = self.measured.map(|last| self.is_alive(last));
                let twist = self.wheels.update(&mut self.belief, source, stamp, &reading, rivals, params)?;
                twist.map_or(Ok(()), |twist| self.update_twist(twist))
            }
            Measurement::Pose(reading) => self.update_pose(reading.or_defaults(PARAMS.pose_variance, f64::INFINITY)),
            Measurement::Twist(reading) => self.update_twist(reading),
            Measurement::Gyro(reading) => {
                let monitor = self.monitor_of(source);
                monitor.take_rate(reading.value.z);
                if monitor.is_outvoted() { Err(Rejection::Outvoted) } else { self.update_gyro(reading, params) }
            }
            Measurement::Acceleration(reading) => {
                self.last_acceleration = Some(stamp);
                let reading = Reading { mask: [reading.mask[0], reading.mask[1], false], ..reading };
                self.belief.update(
                    Sensor::Accelerometer,
                    &reading.or_defaults([PARAMS.acceleration_variance; 3], PARAMS.default_rate_gate),
                )
            }
            Measurement::SetPose(reading) => {
                self.place(&reading.or_defaults(params.initial_variance, f64::INFINITY));
                let pose = self.fallback().pose;
                self.gyros.iter_mut().for_each(|(_, monitor)| monitor.fallback.pose = pose);
                Ok(())
            }
        }
    }

    pub(crate) fn estimate(&self) -> Estimate {
        let (pose, twist) = (self.belief.project(&Sensor::Pose), self.belief.project(&Sensor::Twist));
        Estimate {
            stamp: self.stamp,
            pose: Pose { yaw: wrap_angle(pose.mean.z), ..to_pose(pose.mean) },
            pose_covariance: pose.covariance,
            twist: twist.mean,
            twist_covariance: twist.covariance,
            gyro_bias: self.belief.mean[BIAS],
        }
    }

    pub(crate) fn is_finite(&self) -> bool {
        self.belief.is_finite()
    }

    fn predict(&mut self, stamp: Stamp, params: &FusionParams) {
        let dt = stamp.since(self.stamp).min(PARAMS.longest_prediction);
        self.stamp = stamp;
        if dt <= 0.0 {
            return;
        }
        self.belief.transform(&Advance(dt));
        let (gyro, accelerometer) = (self.is_alive(self.last_gyro), self.is_alive(self.last_acceleration));
        let covariance = &mut self.belief.covariance;
        for axis in 0..3 {
            // White acceleration gives a third. Between a gyro's samples the turn rate is taken to
            // change evenly, which gives a quarter, and makes the heading its trapezoid integral.
            let share = if axis == 2 && gyro { 0.25 } else { 1.0 / 3.0 };
            let (step, twist, gained) = (STEP + axis, TWIST + axis, params.twist_noise[axis] * dt);
            covariance[(step, step)] += gained * dt * dt * share + params.pose_noise[axis] * dt;
            covariance[(step, twist)] += gained * dt / 2.0;
            covariance[(twist, step)] += gained * dt / 2.0;
            covariance[(twist, twist)] += gained;
        }
        let drifting = [
            (ACCELERATION, PARAMS.acceleration_noise, accelerometer),
            (ACCELERATION + 1, PARAMS.acceleration_noise, accelerometer),
            (BIAS, PARAMS.bias_noise, gyro && params.gyro_bias_sigma > 0.0),
            (TURN_SCALE, PARAMS.calibration_noise, gyro),
            (VEER, PARAMS.calibration_noise, gyro),
        ];
        for (index, noise, _) in drifting.into_iter().filter(|&(.., running)| running) {
            covariance[(index, index)] += noise * dt;
        }
        if !self.wheels.hold_the_anchor() {
            self.belief.transform(&Reanchor);
        }
    }

    /// The first reading of an axis is taken as it is; later ones are weighed.
    fn update_pose(&mut self, reading: Reading) -> Result<(), Rejection> {
        let split = |placed: bool| [0, 1, 2].map(|axis| reading.mask[axis] && self.placed[axis] == placed);
        let (first, again) = (split(false), split(true));
        self.belief.update(Sensor::Pose, &Reading { mask: again, ..reading })?;
        if first.contains(&true) {
            self.place(&Reading { mask: first, ..reading });
            self.placed = [0, 1, 2].map(|axis| self.placed[axis] || first[axis]);
        }
        Ok(())
    }

    /// Moves the anchor so that the step ends at the reading.
    fn place(&mut self, reading: &Reading) {
        let now = self.belief.project(&Sensor::Pose).mean;
        let wanted = Vector3::from_fn(|axis, _| if reading.mask[axis] { reading.value[axis] } else { now[axis] });
        let anchor = to_pose(wanted) * to_pose(self.belief.mean.fixed_rows::<3>(STEP).into()).inverse();
        for (axis, value) in [anchor.x, anchor.y, anchor.yaw].into_iter().enumerate() {
            self.belief.mean[ANCHOR + axis] = value;
            if reading.mask[axis] {
                self.belief.set(ANCHOR + axis, value, reading.covariance[(axis, axis)]);
            }
        }
    }

    fn update_twist(&mut self, reading: Reading) -> Result<(), Rejection> {
        self.belief.update(Sensor::Twist, &reading.or_defaults(PARAMS.twist_variance, PARAMS.default_rate_gate))?;
        for axis in (0..3).filter(|&axis| reading.mask[axis]) {
            self.measured[axis] = Some(self.stamp);
        }
        Ok(())
    }

    fn update_gyro(&mut self, reading: Reading, params: &FusionParams) -> Result<(), Rejection> {
        if self.last_gyro.is_none() {
            // Only a gyro can tell these, so without one they stay fixed.
            let priors = [
                (BIAS, params.gyro_bias_sigma.powi(2)),
                (TURN_SCALE, PARAMS.turn_scale_variance),
                (VEER, PARAMS.veer_variance),
            ];
            for (index, variance) in priors {
                if self.belief.covariance[(index, index)] == 0.0 {
                    self.belief.set(index, self.belief.mean[index], variance);
                }
            }
        }
        let reading = reading.or_defaults([PARAMS.gyro_variance; 3], PARAMS.default_rate_gate);
        let (rate, variance) = (reading.value.z, reading.covariance[(2, 2)]);
        let reading = Reading {
            value: Vector3::new(0.0, 0.0, rate),
            covariance: Matrix3::from_diagonal(&Vector3::new(1.0, 1.0, variance)),
            mask: [false, false, true],
            ..reading
        };
        let change = rate - self.belief.mean[BIAS] - self.belief.mean[TWIST + 2];
        self.belief.update(Sensor::Gyro, &reading)?;
        // The rate may have changed at any time since the last sample. Left out, that error in the
        // angle would be put down to the bias.
        let interval = self.last_gyro.map_or(0.0, |last| self.stamp.since(last).min(PARAMS.alive));
        self.belief.covariance[(STEP + 2, STEP + 2)] += (change * interval).powi(2) / 4.0;
        (self.last_gyro, self.measured[2]) = (Some(self.stamp), Some(self.stamp));
        Ok(())
    }

    fn monitor_of(&mut self, source: usize) -> &mut GyroMonitor {
        let place = self.gyros.iter().position(|gyro| gyro.0 == source).unwrap_or_else(|| {
            self.gyros.push((source, GyroMonitor::new(self.fallback())));
            self.gyros.len() - 1
        });
        &mut self.gyros[place].1
    }

    /// The pose at the wheels' last sample, and their calibration.
    fn fallback(&self) -> Fallback {
        let mean = &self.belief.mean;
        Fallback { pose: to_pose(mean.fixed_rows::<3>(ANCHOR).into()), turn_scale: mean[TURN_SCALE], veer: mean[VEER] }
    }

    /// Shows each gyro's monitor the wheels' step, and undoes what a gyro has done that is now outvoted.
    fn judge_gyros(&mut self, step: Pose, params: &FusionParams) {
        let (stamp, fused) = (self.stamp, self.fallback());
        for place in 0..self.gyros.len() {
            let monitor = &mut self.gyros[place].1;
            let (was_outvoted, was_discredited) = (monitor.is_outvoted(), monitor.is_discredited());
            monitor.take_step(stamp, step, fused);
            let (Fallback { pose, turn_scale, veer }, is_discredited) = (monitor.fallback, monitor.is_discredited());
            if monitor.is_outvoted() && !was_outvoted {
                (self.last_gyro, self.measured[2]) = (None, None);
                self.belief.set(TURN_SCALE, turn_scale, 0.0);
                self.belief.set(VEER, veer, 0.0);
                self.belief.set(TWIST + 2, 0.0, 1.0);
            }
            if is_discredited && !was_discredited {
                // The bias may have been learned from the fault, so it starts afresh if the gyro comes back.
                let bias = Some(self.belief.mean[BIAS]).filter(|bias| bias.abs() <= params.gyro_bias_sigma);
                self.belief.set(BIAS, bias.unwrap_or(0.0), 0.0);
                // This is the one time that the output jumps. Measured poses mend it by themselves.
                if !self.placed.contains(&true) {
                    let covariance = self.estimate().pose_covariance;
                    self.place(&Reading { covariance, ..Reading::new([pose.x, pose.y, pose.yaw]) });
                }
            }
        }
    }

    fn is_alive(&self, last: Option<Stamp>) -> bool {
        last.is_some_and(|last| self.stamp.since(last) <= PARAMS.alive)
    }
}
