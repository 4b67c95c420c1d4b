//! The messages that a laser's readings come in, each as a plain scan.

use std::f32::consts::{PI, TAU};

use ferronav_geometry::{Stamp, Transform};
use ferronav_messages::Message;
use ferronav_messages::sensor_msgs::{LaserScan, PointCloud2};
use ferronav_perception::internal::level_slice;

use super::Frames;

#[derive(Debug)]
pub(super) struct LaserMessage {
    pub(super) scan: LaserScan,
    /// For a slice of a cloud: `base_from_laser` of the level laser that would give it.
    level_mount: Option<Transform>,
}

impl LaserMessage {
    /// `None` if the message is of a type that no laser sends.
    pub(super) fn read(message: &Message, frames: &Frames) -> Result<Option<Self>, String> {
        let (scan, level_mount) = match message {
            Message::LaserScan(scan) => (scan.clone(), None),
            Message::MultiEchoLaserScan(scan) => (scan.nearest_echoes(), None),
            Message::PointCloud2(cloud) => return Self::slice(cloud, frames).map(Some),
            _ => return Ok(None),
        };
        Ok(Some(Self { scan, level_mount }))
    }

    /// `base_from_laser`.
    pub(super) fn mount(&self, stamp: Stamp, frames: &Frames) -> Result<Transform, String> {
        let on_tf = || frames.mount(self.scan.header.frame(), stamp).map_err(|error| error.to_string());
        self.level_mount.map_or_else(on_tf, Ok)
    }

    fn slice(cloud: &PointCloud2, frames: &Frames) -> Result<Self, String> {
        let mut points = Vec::new();
        cloud.points().map_err(|invalid| invalid.0)?.for_each(|point| points.push(point));
        let mount = frames.mount(cloud.header.frame(), cloud.header.stamp()).map_err(|error| error.to_string())?;
        let ranges = level_slice(&points, &(Transform::translation(0.0, 0.0, frames.base_height()) * mount));
        let scan = LaserScan {
            header: cloud.header.clone(),
            angle_min: -PI,
            angle_increment: TAU / ranges.len() as f32,
            range_max: f32::MAX,
            ranges,
            ..LaserScan::default()
        };
        Ok(Self { scan, level_mount: Some(mount.translation.into()) })
    }
}
