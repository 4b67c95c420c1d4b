//! A Create 3's bumper, which covers the front half of the body in five zones.

use std::f64::consts::PI;

use ferronav_geometry::{Pose, Stamp};
use ferronav_messages::irobot_create_msgs::{HazardDetection, HazardDetectionVector};
use ferronav_messages::std_msgs::Header;

use crate::{RobotModel, World};

pub(super) const TOPIC: &str = "hazard_detection";
/// Above the floor, m.
pub(super) const HEIGHT: f64 = 0.04;
/// Each zone's frame, from right to left.
const ZONES: [&str; 5] = ["bump_right", "bump_front_right", "bump_front_center", "bump_front_left", "bump_left"];
/// The angle that a zone covers, rad.
const ZONE_WIDTH: f64 = PI / ZONES.len() as f64;
/// Anything this near the body presses the bumper, m.
const TRAVEL: f64 = 0.003;

/// Each zone's frame, on the outline in the middle of the zone and facing out.
pub(super) fn mounts(model: &RobotModel) -> impl Iterator<Item = (&'static str, Pose)> {
    zones().map(|(frame, bearing)| (frame, model.rim(bearing)))
}

pub(super) fn read(stamp: Stamp, world_from_base: Pose, model: &RobotModel, world: &World) -> HazardDetectionVector {
    let touching = world.touching(&model.footprint, world_from_base, TRAVEL).map(world_from_base.inverse().mapper());
    let bearings: Vec<f64> = touching.map(|point| point.y.atan2(point.x)).collect();
    let pressed =
        zones().filter(|(_, middle)| bearings.iter().any(|bearing| (bearing - middle).abs() <= ZONE_WIDTH / 2.0));
    let bump = |(frame, _)| HazardDetection { header: Header::new(stamp, frame), kind: HazardDetection::BUMP };
    HazardDetectionVector { header: Header::new(stamp, "base_link"), detections: pressed.map(bump).collect() }
}

/// Each zone's frame and the bearing of its middle.
fn zones() -> impl Iterator<Item = (&'static str, f64)> {
    ZONES.into_iter().zip(-2..).map(|(frame, place)| (frame, f64::from(place) * ZONE_WIDTH))
}
