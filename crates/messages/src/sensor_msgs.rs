//! `sensor_msgs`.

use ferronav_geometry::RawScan;

use crate::check::{Invalid, require};
use crate::geometry_msgs::{Quaternion, Vector3};
use crate::layout::Layout;
pub use crate::point_cloud::{CloudPoints, MAX_POINTS, PointCloud2, PointField};
use crate::{Covariance, std_msgs::Header};

/// The most beams that a scan may have.
pub const MAX_BEAMS: usize = 100_000;

layouts! {
    /// One sweep of a planar laser.
    LaserScan = "sensor_msgs/LaserScan" {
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
    /// The ranges or the intensities of one beam's returns.
    LaserEcho = "sensor_msgs/LaserEcho" { echoes: Vec<f32> }
    /// One sweep of a planar laser that reports several returns for each beam.
    MultiEchoLaserScan = "sensor_msgs/MultiEchoLaserScan" {
        header: Header,
        angle_min: f32,
        angle_max: f32,
        angle_increment: f32,
        time_increment: f32,
        scan_time: f32,
        range_min: f32,
        range_max: f32,
        ranges: Vec<LaserEcho>,
        intensities: Vec<LaserEcho>,
    }
    /// One reading of a sonar or an infrared ranger, along its frame's x axis.
    Range = "sensor_msgs/Range" {
        header: Header,
        radiation_type: u8,
        field_of_view: f32,
        min_range: f32,
        max_range: f32,
        range: f32,
        variance: Trailing,
    }
    /// One sample of an inertial sensor.
    Imu = "sensor_msgs/Imu" {
        header: Header,
        orientation: Quaternion,
        orientation_covariance: Covariance<9>,
        angular_velocity: Vector3,
        angular_velocity_covariance: Covariance<9>,
        linear_acceleration: Vector3,
        linear_acceleration_covariance: Covariance<9>,
    }
}

/// A last field that older distributions lack. It reads as zero where the message ends before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize)]
#[serde(transparent)]
pub struct Trailing(pub f32);

primitives! { Trailing = "float32" }

impl<'de> serde::Deserialize<'de> for Trailing {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(Self(f32::deserialize(deserializer).unwrap_or_default()))
    }
}

impl Range {
    /// Refuses a reading whose cone or limits make no sense. Equal limits stand for a sensor that
    /// only tells whether something is there.
    pub fn check(&self) -> Result<(), Invalid> {
        let Self { field_of_view, min_range, max_range, .. } = *self;
        require((0.0..=std::f32::consts::PI).contains(&field_of_view), || format!("field_of_view is {field_of_view}"))?;
        require((0.0..=max_range).contains(&min_range) && max_range.is_normal(), || {
            format!("min_range {min_range} and max_range {max_range} leave no valid reading")
        })
    }
}

impl MultiEchoLaserScan {
    /// The scan of each beam's nearest valid return, without intensities. A beam that has none keeps its first
    /// reading, or reads NaN.
    pub fn nearest_echoes(&self) -> LaserScan {
        let Self { angle_min, angle_max, angle_increment, time_increment, scan_time, range_min, range_max, .. } = *self;
        let nearest = |LaserEcho { echoes }: &LaserEcho| {
            let valid = echoes.iter().copied().filter(|&range| range > 0.0 && (range_min..range_max).contains(&range));
            valid.reduce(f32::min).or(echoes.first().copied()).unwrap_or(f32::NAN)
        };
        LaserScan {
            header: self.header.clone(),
            angle_min,
            angle_max,
            angle_increment,
            time_increment,
            scan_time,
            range_min,
            range_max,
            ranges: self.ranges.iter().map(nearest).collect(),
            intensities: Vec::new(),
        }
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
