//! `sensor_msgs`.

use ferronav_geometry::RawScan;

use crate::check::{Invalid, require};
use crate::geometry_msgs::{Quaternion, Vector3};
use crate::{Covariance, std_msgs::Header};

/// The most beams that a scan may have.
pub const MAX_BEAMS: usize = 100_000;

layouts! {
    /// One sweep of a planar laser.
    LaserScan {
        header: Header,
        angle_min: f32,
        angle_max: f32,
        angle_increment: f32,
        time_increment: f32,
        scan_time: f32,
        range_min: f32,
        range_max: f32,
        ranges: Vec<f32>,
        intensities: Vec<f32>,
    }
    /// One sample of an inertial sensor.
    Imu {
        header: Header,
        orientation: Quaternion,
        orientation_covariance: Covariance<9>,
        angular_velocity: Vector3,
        angular_velocity_covariance: Covariance<9>,
        linear_acceleration: Vector3,
        linear_acceleration_covariance: Covariance<9>,
    }
}

impl LaserScan {
    /// The scan, if its angles and limits make sense. The beam count is that of `ranges`, whatever
    /// `angle_max` implies.
    pub fn checked(&self) -> Result<RawScan<'_>, Invalid> {
        let Self { angle_min, angle_increment, range_min, range_max, .. } = *self;
        let beams = self.ranges.len();
        require((1..=MAX_BEAMS).contains(&beams), || format!("the scan has {beams} beams; it needs 1 to {MAX_BEAMS}"))?;
        require(angle_min.is_finite(), || format!("angle_min is {angle_min}"))?;
        require(angle_increment.is_finite() && angle_increment != 0.0, || {
            format!("angle_increment is {angle_increment}")
        })?;
        require(range_min.is_finite() && range_max > range_min.max(0.0), || {
            format!("range_min {range_min} and range_max {range_max} leave no valid reading")
        })?;
        // Some drivers leave junk here; a sweep of more than a second is taken as unknown.
        let timed = (0.0..=1.0).contains(&(self.time_increment * beams as f32));
        Ok(RawScan {
            stamp: self.header.stamp(),
            angle_min: angle_min.into(),
            angle_increment: angle_increment.into(),
            time_increment: if timed { self.time_increment.into() } else { 0.0 },
            range_min: range_min.into(),
            range_max: range_max.into(),
            ranges: &self.ranges,
        })
    }
}
