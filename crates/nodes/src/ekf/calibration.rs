//! An input's steady errors, as `ferronav calibrate` finds them.

use ferronav_fusion::{GyroCalibration, WheelCalibration};
use ferronav_geometry::Pose;
use ferronav_messages::{Kind, nav_msgs::Odometry};

use crate::Params;

const SCALES: std::ops::RangeInclusive<f64> = 0.25..=4.0;

pub(super) struct Calibration {
    wheels: WheelCalibration,
    pub(super) gyro: GyroCalibration,
    /// The last pose, as it was reported and as it was corrected.
    pub(super) last: Option<(Pose, Pose)>,
}

impl Calibration {
    /// That of the input `name`, which has this kind of message.
    pub(super) fn new(params: &mut Params, name: &str, kind: Kind) -> Self {
        let (mut wheels, mut gyro) = (WheelCalibration::NONE, GyroCalibration::NONE);
        let mut read =
            |key, value: &mut f64, range, help| *value = params.number(&format!("{name}_{key}"), *value, range, help);
        if kind == Kind::Odometry {
            read("travel_scale", &mut wheels.travel_scale, SCALES, "The true travel for each metre that it reports");
            read("turn_scale", &mut wheels.turn_scale, SCALES, "The true turn for each radian that it reports");
            read(
                "veer",
                &mut wheels.veer,
                -1.0..=1.0,
                "The true turn for each metre that it reports as straight, rad/m",
            );
        } else if kind == Kind::Imu {
            read(
                "gyro_scale",
                &mut gyro.scale,
                SCALES,
                "The true turn rate for each rad/s that it reads beyond its bias",
            );
            read("gyro_bias", &mut gyro.bias, -1.0..=1.0, "What it reads at rest, rad/s; the filter learns the rest");
        }
        Self { wheels, gyro, last: None }
    }

    /// The message that perfect wheels would have sent, unless these are.
    pub(super) fn correct(&mut self, odometry: &Odometry) -> Option<Odometry> {
        if self.wheels == WheelCalibration::NONE && self.last.is_none() {
            return None;
        }
        let mut corrected = odometry.clone();
        // A driver may fill in only one of the two.
        if let Ok(reported) = odometry.pose.pose.planar() {
            let pose = self.last.map_or(reported, |(before, pose)| pose * self.wheels.step(before, reported));
            (self.last, corrected.pose.pose) = (Some((reported, pose)), pose.into());
        }
        if let Ok(twist) = odometry.twist.twist.in_plane() {
            corrected.twist.twist = self.wheels.twist(twist).into();
        }
        Some(corrected)
    }
}
