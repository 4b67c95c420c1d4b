//! The collision monitor: the user's zones, and the stopping envelope, which holds with or without them.

mod zone;

use ferronav_control::{CollisionChecker, ControllerParams, RobotState};
use ferronav_geometry::{Footprint, Point, Pose, Twist, tuning};

use crate::Prediction;
pub use zone::{Shape, VelocityPolygon, Zone, ZoneAction, apply_zones};

tuning! {
    struct EnvelopeParams {
        /// The envelope holds a command for this many periods before it brakes.
        periods_held: f64 = 1.5,
        /// An obstacle must come this much further inside the outline than it is to count as run into, m.
        noise: f64 = 0.01,
    }
}

/// The first of `commands` from which the robot can still stop `gap` metres short of all `obstacles`, which are in the
/// odometry's frame. There is none if the commands under way already lead into one. For a base that slides, this
/// must hold in each way that it may slide.
pub fn stopping_envelope(
    prediction: &Prediction,
    obstacles: &[Point],
    commands: impl IntoIterator<Item = Twist>,
    gap: f64,
    params: &ControllerParams,
) -> Option<Twist> {
    let departures = std::iter::once(None).chain(prediction.scrub.departures().map(Some));
    let period = params.period + prediction.margin / PARAMS.periods_held;
    let cases: Vec<_> = departures
        .map(|departure| {
            let mut params = params.with_timing(period, 0.0);
            params.footprint = params.footprint.with_pivot(departure.map_or(prediction.scrub.pivot(), |it| it.pivot));
            (departure, params)
        })
        .collect();
    let mut envelopes = Vec::new();
    for (departure, params) in &cases {
        let path = departure.map_or_else(|| prediction.path.clone(), |departure| departure.path(&prediction.path));
        if runs_into(&path, obstacles, &params.footprint) {
            return None;
        }
        let pose = path.last().copied().unwrap_or_default();
        let robot = RobotState { pose, measured: prediction.measured, commanded: Twist::ZERO };
        envelopes.push((departure, CollisionChecker::new(&robot, obstacles.iter().copied(), gap, params)));
    }
    commands.into_iter().find(|&command| {
        envelopes.iter().all(|(departure, envelope)| {
            envelope.admits_as(command, departure.map_or(command, |departure| departure.motion(command)))
        })
    })
}

fn runs_into(path: &[Pose], obstacles: &[Point], footprint: &Footprint) -> bool {
    let to_start = path.first().copied().unwrap_or_default().inverse().mapper();
    path.iter().skip(1).any(|pose| {
        let to_base = pose.inverse().mapper();
        let mut near =
            obstacles.iter().filter(|&point| (point - pose.position()).norm() < footprint.circumscribed_radius());
        near.any(|&point| {
            footprint.distance(to_base(point)) < footprint.distance(to_start(point)).min(0.0) - PARAMS.noise
        })
    })
}
