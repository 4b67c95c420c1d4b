//! The filter proper: predict to a sample's stamp, then correct by it.
//!
//! It takes the inputs and masks of Moore and Stouch, "A Generalized Extended Kalman Filter Implementation for the
//! Robot Operating System", 2014. Their state has 15 values in three dimensions; ours is planar, and has the gyro's
//! bias.

use ferronav_geometry::{Pose, Stamp, wrap_angle};
use nalgebra::{Matrix3, Vector3};

use crate::kalman::Belief;
use crate::models::*;
use crate::wheels::Wheels;
use crate::{FusionParams, Measurement, Reading, Rejection};

/// A sensor counts as running for this long after its last sample, s.
const ALIVE: f64 = 0.5;
/// Over a longer silence, the last velocity says nothing more, s.
const LONGEST_PREDICTION: f64 = 5.0;
/// Stops spikes, and passes any real jolt.
const DEFAULT_RATE_GATE: f64 = 30.0;

/// Variances of typical sensors, for those that state none.
const POSE_VARIANCE: [f64; 3] = [1e-3, 1e-3, 1e-3];
const TWIST_VARIANCE: [f64; 3] = [4e-4, 4e-4, 1e-2];
const GYRO_VARIANCE: f64 = 1e-4;
const ACCELERATION_VARIANCE: f64 = 0.25;

/// Variances gained per second, by states whose sensor is running.
const ACCELERATION_NOISE: f64 = 10.0;
const BIAS_NOISE: f64 = 1e-9;
const CALIBRATION_NOISE: f64 = 1e-7;
/// The variances of the wheels' calibration at the start.
const TURN_SCALE_VARIANCE: f64 = 0.02;
const VEER_VARIANCE: f64 = 2e-3;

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
    /// When each velocity was last measured by something other than the wheels.
    measured: [Option<Stamp>; 3],
    last_gyro: Option<Stamp>,
    last_acceleration: Option<Stamp>,
    /// Whether x, y and yaw have been given in the filter's frame.
    placed: [bool; 3],
}

impl Filter {
    pub(crate) fn new(stamp: Stamp, params: &FusionParams) -> Self {
        let mut belief =
            Belief { mean: State::zeros(), covariance: Square::zeros(), method: params.method, is_rolling: false };
        for axis in 0..3 {
            belief.set(ANCHOR + axis, 0.0, params.initial_variance[axis]);
            belief.set(TWIST + axis, 0.0, 1.0);
        }
        let wheels = Wheels::default();
        Self {
            stamp,
            belief,
            wheels,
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
        match *measurement {
            Measurement::Odometry(reading) => {
                let rivals = self.measured.map(|last| self.is_alive(last));
                let twist = self.wheels.update(&mut self.belief, source, stamp, &reading, rivals, params)?;
                twist.map_or(Ok(()), |twist| self.update_twist(twist))
            }
            Measurement::Pose(reading) => self.update_pose(reading.or_defaults(POSE_VARIANCE, f64::INFINITY)),
            Measurement::Twist(reading) => self.update_twist(reading),
            Measurement::Gyro(reading) => self.update_gyro(reading, params),
            Measurement::Acceleration(reading) => {
                self.last_acceleration = Some(stamp);
                let reading = Reading { mask: [reading.mask[0], reading.mask[1], false], ..reading };
                self.belief
                    .update(Sensor::Accelerometer, &reading.or_defaults([ACCELERATION_VARIANCE; 3], DEFAULT_RATE_GATE))
            }
            Measurement::SetPose(reading) => {
                self.place(&reading.or_defaults(params.initial_variance, f64::INFINITY));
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
        let dt = stamp.since(self.stamp).min(LONGEST_PREDICTION);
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
            (ACCELERATION, ACCELERATION_NOISE, accelerometer),
            (ACCELERATION + 1, ACCELERATION_NOISE, accelerometer),
            (BIAS, BIAS_NOISE, gyro && params.gyro_bias_sigma > 0.0),
            (TURN_SCALE, CALIBRATION_NOISE, gyro),
            (VEER, CALIBRATION_NOISE, gyro),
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
        self.belief.update(Sensor::Twist, &reading.or_defaults(TWIST_VARIANCE, DEFAULT_RATE_GATE))?;
        for axis in (0..3).filter(|&axis| reading.mask[axis]) {
            self.measured[axis] = Some(self.stamp);
        }
        Ok(())
    }

    fn update_gyro(&mut self, reading: Reading, params: &FusionParams) -> Result<(), Rejection> {
        if self.last_gyro.is_none() {
            // Only a gyro can tell these, so without one they stay fixed at zero.
            self.belief.set(BIAS, 0.0, params.gyro_bias_sigma.powi(2));
            self.belief.set(TURN_SCALE, 0.0, TURN_SCALE_VARIANCE);
            self.belief.set(VEER, 0.0, VEER_VARIANCE);
        }
        let reading = reading.or_defaults([GYRO_VARIANCE; 3], DEFAULT_RATE_GATE);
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
        let interval = self.last_gyro.map_or(0.0, |last| self.stamp.since(last).min(ALIVE));
        self.belief.covariance[(STEP + 2, STEP + 2)] += (change * interval).powi(2) / 4.0;
        (self.last_gyro, self.measured[2]) = (Some(self.stamp), Some(self.stamp));
        Ok(())
    }

    fn is_alive(&self, last: Option<Stamp>) -> bool {
        last.is_some_and(|last| self.stamp.since(last) <= ALIVE)
    }
}
