//! Whether a route that was planned for a disc will do for the true outline.

use std::f64::consts::TAU;

use ferronav_geometry::{Footprint, Pose, Twist, tuning, wrap_angle};

use super::motion;
use super::space::Space;

tuning! {
    struct RouteParams {
        /// A body whose corners reach no further than this beyond its half width is compact, m. A controller that
        /// knows only the line of the route can still steer it.
        compact: f64 = 0.2,
        /// The gap that a route must leave a compact body, and any other, m.
        gaps: (f64, f64) = (0.025, 0.08),
        /// The heading of a route is that of the chord over this many poses to either side.
        chord: usize = 4,
        /// A car is on a route if their headings differ by less than this, rad.
        aligned: f64 = 0.1,
    }
}

pub(super) fn is_compact(footprint: &Footprint) -> bool {
    footprint.circumscribed_radius() - footprint.half_width() <= PARAMS.compact
}

/// The route with the headings that the body would have on it, and its turns at either end, if all that is free.
/// Without a `goal_heading` it ends as it arrives.
pub(super) fn drivable(space: &Space<'_>, start: Pose, route: &[Pose], goal_heading: Option<f64>) -> Option<Vec<Pose>> {
    if !space.mobility.kinematics.turns_on_the_spot() {
        return is_steerable(space, start, route).then(|| route.into());
    }
    let last = route.len().checked_sub(1)?;
    let along = |index: usize| {
        let way =
            route[(index + PARAMS.chord).min(last)].position() - route[index.saturating_sub(PARAMS.chord)].position();
        Pose::at(route[index].position(), if way.norm() > 0.02 { way.y.atan2(way.x) } else { start.yaw })
    };
    let line: Vec<Pose> = (0..=last).map(along).collect();
    let end = Pose { yaw: goal_heading.unwrap_or(line[last].yaw), ..line[last] };
    let wanted = if is_compact(space.footprint()) { PARAMS.gaps.0 } else { PARAMS.gaps.1 };
    if line.iter().any(|&pose| space.gap(pose) < wanted) {
        return None;
    }
    // The controllers turn the shorter way at the start, and either way at the goal.
    let turn = |from: Pose, angle: f64| {
        let motion = [Twist::new(0.0, angle)];
        space.cost(from, &motion, f64::INFINITY).map(|_| motion::poses(from, &motion))
    };
    let first = turn(start, wrap_angle(line[0].yaw - start.yaw))?;
    let angle = wrap_angle(end.yaw - line[last].yaw);
    let closing = turn(line[last], angle).or_else(|| turn(line[last], angle - TAU * angle.signum()))?;
    Some([&first, &line[1..], &closing[1..]].concat())
}

/// Whether a car can drive `route` as it is, headings and all, as it may that of another planner.
fn is_steerable(space: &Space<'_>, start: Pose, route: &[Pose]) -> bool {
    let radius = space.mobility.kinematics.turning_radius();
    let is_possible = |pair: &[Pose]| {
        let step = Twist::between(pair[0], pair[1]);
        (space.mobility.may_reverse || step.linear >= 0.0)
            && step.lateral.abs() <= PARAMS.aligned * step.linear.abs() + 1e-6
            && step.angular.abs() * radius <= step.linear.abs() + 1e-6
    };
    route.first().is_some_and(|first| wrap_angle(first.yaw - start.yaw).abs() < PARAMS.aligned)
        && route.windows(2).all(is_possible)
        && route.iter().all(|&pose| space.gap(pose) >= PARAMS.gaps.0)
}
