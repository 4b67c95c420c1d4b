//! Sonars near the floor. Each reads the nearest thing in its cone.

use std::f64::consts::TAU;

use ferronav_geometry::{Pose, Stamp};
use ferronav_messages::{sensor_msgs::Range, std_msgs::Header};
use ferronav_nodes::Params;

use crate::model::Span;
use crate::params::rows;
use crate::random::{Random, Stream, normal};
use crate::{RobotModel, World};

/// The time between readings, s.
pub(super) const PERIOD: f64 = 0.1;
/// Above the floor, m.
pub(super) const HEIGHT: f64 = 0.04;
/// Each is a topic and a frame.
const NAMES: [&str; 16] = [
    "range_0", "range_1", "range_2", "range_3", "range_4", "range_5", "range_6", "range_7", "range_8", "range_9",
    "range_10", "range_11", "range_12", "range_13", "range_14", "range_15",
];
/// The cone's whole angle, rad, and the rays that stand for it.
const FIELD_OF_VIEW: f64 = 0.5;
const RAYS: u32 = 11;
const RANGE: Span = Span { min: 0.02, max: 2.0 };
/// The standard deviation of a reading, m.
const NOISE: f64 = 0.005;
/// The limit of a mount's numbers, m or rad.
const LARGEST_MOUNT: f64 = 10.0;
/// `Range`'s code for a sonar.
const ULTRASOUND: u8 = 0;

#[derive(Debug)]
pub(super) struct Rangers {
    /// In the base's frame.
    mounts: Vec<Pose>,
    sees_hidden: bool,
    rng: Random,
}

impl Rangers {
    /// Unless the parameters place them, the `wanted` number is spread round the outline.
    pub(super) fn new(params: &mut Params, model: &RobotModel, wanted: usize, hidden_height: f64, seed: u64) -> Self {
        let rule = format!("x, y and yaw for each sensor, all within ±{LARGEST_MOUNT}");
        let help = "Sonars, on `range_0`, `range_1` and so on: x, y and yaw in the base's frame for each, m or rad";
        let is_valid = |mount: &[f64; 3]| mount.iter().all(|number| number.abs() <= LARGEST_MOUNT);
        let mounts = rows(params, "range_sensors", &rule, help, is_valid);
        params.require("range_sensors", mounts.len() <= NAMES.len(), &format!("at most {} sensors", NAMES.len()));
        let spread = (0..wanted).map(|number| model.rim(TAU * number as f64 / wanted as f64));
        let placed = mounts.into_iter().map(|[x, y, yaw]| Pose::new(x, y, yaw));
        Self {
            mounts: if params.has("range_sensors") { placed.collect() } else { spread.collect() },
            sees_hidden: hidden_height >= HEIGHT,
            rng: Stream::Rangers.seeded(seed),
        }
    }

    /// Each one's name, and its pose in the base's frame.
    pub(super) fn mounts(&self) -> impl Iterator<Item = (&'static str, Pose)> {
        NAMES.into_iter().zip(self.mounts.iter().copied())
    }

    /// Each one's name and reading.
    pub(super) fn read(&mut self, stamp: Stamp, world_from_base: Pose, world: &World) -> Vec<(&'static str, Range)> {
        let read = |(name, &mount): (&'static str, &Pose)| {
            let bearings = (0..RAYS).map(|ray| (f64::from(ray) / f64::from(RAYS - 1) - 0.5) * FIELD_OF_VIEW);
            let rays = bearings.map(|bearing| world_from_base * mount * Pose::new(0.0, 0.0, bearing));
            let hidden = |ray| world.cast_on_hidden(ray, RANGE.max).filter(|_| self.sees_hidden);
            let hit = rays.flat_map(|ray| [world.cast(ray, RANGE.max), hidden(ray)]).flatten().reduce(f64::min);
            let range = hit.map_or(RANGE.max, |hit| (hit + NOISE * normal(&mut self.rng)).clamp(RANGE.min, RANGE.max));
            let reading = Range {
                header: Header::new(stamp, name),
                radiation_type: ULTRASOUND,
                field_of_view: FIELD_OF_VIEW as f32,
                min_range: RANGE.min as f32,
                max_range: RANGE.max as f32,
                range: range as f32,
                ..Range::default()
            };
            (name, reading)
        };
        NAMES.into_iter().zip(&self.mounts).map(read).collect()
    }
}
