//! The settings of one sensor.

use ferronav_geometry::{Footprint, Point, Pose, Transform, wrap_angle};

use crate::BeamOrder;

/// A measured mount is that of the laser whose stated one is within this of it, m and rad. Any other is a second laser.
const SAME_LASER: (f64, f64) = (0.25, 0.5);

/// How one sensor's readings are interpreted.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SensorParams {
    /// The robot's outline. Returns inside it are the robot itself.
    pub footprint: Footprint,
    /// So are returns nearer to the sensor than this, m.
    pub min_range: f64,
    /// Longer readings count as no return, m.
    pub max_range: f64,
    /// Whether a laser's +inf, or a ranger's longest reading, means free space. Otherwise it is no reading.
    pub inf_is_valid: bool,
    /// A cloud's points lower than this are the floor, m.
    pub min_height: f64,
    /// The robot passes under points higher than this, m.
    pub max_height: f64,
    /// The order in which a laser takes its beams; `None` to learn it.
    pub beam_order: Option<BeamOrder>,
    /// The time from a scan's stamp to its first listed beam, s; `None` to learn it.
    pub stamp_offset: Option<f64>,
    /// Where a laser really is on the base, if that has been measured.
    pub mount: Option<Pose>,
}

impl SensorParams {
    /// The usual settings, for a robot with this outline.
    pub fn new(footprint: Footprint) -> Self {
        Self {
            footprint,
            min_range: 0.0,
            max_range: f64::INFINITY,
            inf_is_valid: false,
            min_height: 0.03,
            max_height: 2.0,
            beam_order: None,
            stamp_offset: None,
            mount: None,
        }
    }

    /// The `stated` mount of a laser, moved on the floor's plane to the measured one, if that is this laser's.
    pub fn measured_mount(&self, stated: &Transform) -> Option<Transform> {
        let (measured, planar) = (self.mount?, Pose::from_transform(stated));
        let is_near =
            measured.distance_to(planar) < SAME_LASER.0 && wrap_angle(measured.yaw - planar.yaw).abs() < SAME_LASER.1;
        is_near.then(|| (measured * planar.inverse()).to_transform() * stated)
    }

    /// Whether a point in the base's frame is within `margin` metres of the body.
    pub(crate) fn is_on_body(&self, point: Point, margin: f64) -> bool {
        point.norm_squared() < (self.footprint.circumscribed_radius() + margin.max(0.0)).powi(2)
            && self.footprint.distance(point) < margin
    }
}
