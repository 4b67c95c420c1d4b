//! The collision monitor: the user's zones, and the stopping envelope, which holds with or without them.

mod zone;

use ferronav_control::{ControlParams, Envelope, Robot};
use ferronav_geometry::{Point, Velocity};

use crate::Prediction;
pub use zone::{Shape, VelocityPolygon, Zone, ZoneAction, apply_zones};

/// The envelope holds a command for this many periods before it brakes.
const PERIODS_HELD: f64 = 1.5;
/// An obstacle must come this much further inside the outline than it is to count as run into, m.
const NOISE: f64 = 0.01;

/// The first of `commands` from which the robot can still stop `gap` metres short of all `obstacles`, which are in the
/// odometry's frame. There is none if the commands under way already lead into one.
pub fn stopping_envelope(
    prediction: &Prediction,
    obstacles: &[Point],
    commands: impl IntoIterator<Item = Velocity>,
    gap: f64,
    params: &ControlParams,
) -> Option<Velocity> {
    let (footprint, start) = (&params.footprint, prediction.path.first().copied().unwrap_or_default());
    let to_start = start.inverse().mapper();
    let is_run_into = |pose: &ferronav_geometry::Pose| {
        let to_base = pose.inverse().mapper();
        let near =
            obstacles.iter().filter(|&point| (point - pose.position()).norm() < footprint.circumscribed_radius());
        near.into_iter()
            .any(|&point| footprint.distance(to_base(point)) < footprint.distance(to_start(point)).min(0.0) - NOISE)
    };
    if prediction.path.iter().skip(1).any(is_run_into) {
        return None;
    }
    let period = params.period + prediction.margin / PERIODS_HELD;
    let params = ControlParams { period, command_delay: 0.0, ..params.clone() };
    let robot = Robot { pose: prediction.end(), measured: prediction.measured, commanded: Velocity::ZERO };
    let envelope = Envelope::new(&robot, obstacles.iter().copied(), gap, &params);
    let is_safe = |&command: &Velocity| envelope.admits(command) && prediction.scrub.is_safe(command, &envelope);
    commands.into_iter().find(is_safe)
}
