//! A camera that looks ahead, and the detector that puts the tags in its view on tf.

use std::collections::BTreeMap;
use std::f64::consts::{FRAC_PI_2, PI};
use std::path::Path;

use ferronav_formats::landmarks;
use ferronav_geometry::{Pose, Stamp, Transform, wrap_angle};
use ferronav_messages::geometry_msgs::{TfMessage, TransformStamped};
use ferronav_nodes::{ParamError, Params};
use nalgebra::{Translation3, UnitQuaternion};

use crate::World;
use crate::random::{Random, Stream, normal};

/// The time between pictures, s.
const PERIOD: f64 = 0.1;
/// A tag is found up to this far, m, this far to either side, rad, and turned this far from the camera, rad.
const RANGE: f64 = 5.0;
const HALF_VIEW: f64 = 0.6;
const MOST_ASLANT: f64 = 1.2;
/// A tag on a wall may be given this far inside it, m.
const IN_WALL: f64 = 0.15;
/// The standard deviation of its position for each metre of range, and of the way that it faces, rad.
const NOISE: (f64, f64) = (0.01, 0.04);
/// Above the base, m.
const HEIGHT: f64 = 0.3;

#[derive(Debug)]
pub(super) struct TagCamera {
    tags: BTreeMap<String, Pose>,
    rng: Random,
    last: Option<Stamp>,
}

impl TagCamera {
    pub(super) fn new(params: &mut Params, seed: u64) -> Result<Self, ParamError> {
        let path =
            params.optional_text("landmarks_filepath", "A file of tags, which a camera that looks ahead puts on tf");
        let tags = path
            .map(|path| landmarks::read(Path::new(&path)))
            .transpose()
            .map_err(|error| ParamError(error.to_string()))?;
        Ok(Self { tags: tags.unwrap_or_default(), rng: Stream::Tags.seeded(seed), last: None })
    }

    /// The tags in view as children of the frame `base`, if a picture is due and has any.
    pub(super) fn read(&mut self, stamp: Stamp, base: &str, world_from_base: Pose, world: &World) -> Option<TfMessage> {
        if self.tags.is_empty() || self.last.is_some_and(|last| stamp.since(last).abs() < PERIOD) {
            return None;
        }
        self.last = Some(stamp);
        let detect = |(name, &tag): (&String, &Pose)| {
            let seen = world_from_base.inverse() * tag;
            let (range, bearing) = (seen.position().norm(), seen.y.atan2(seen.x));
            let is_in_view = range < RANGE
                && bearing.abs() < HALF_VIEW
                && wrap_angle(seen.yaw - bearing + PI).abs() < MOST_ASLANT
                && world
                    .cast(world_from_base * Pose::new(0.0, 0.0, bearing), range)
                    .is_none_or(|hit| hit > range - IN_WALL);
            is_in_view.then(|| {
                let [x, y, yaw] =
                    [NOISE.0 * range, NOISE.0 * range, NOISE.1].map(|sigma| sigma * normal(&mut self.rng));
                // Its x runs to the right as one looks at it, its y up, and its z out of the wall.
                let rotation = UnitQuaternion::from_euler_angles(FRAC_PI_2, 0.0, seen.yaw + yaw + FRAC_PI_2);
                TransformStamped::new(
                    stamp,
                    base,
                    name,
                    Transform::from_parts(Translation3::new(seen.x + x, seen.y + y, HEIGHT), rotation),
                )
            })
        };
        let transforms: Vec<_> = self.tags.iter().filter_map(detect).collect();
        (!transforms.is_empty()).then_some(TfMessage { transforms })
    }
}
