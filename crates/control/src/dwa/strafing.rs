//! When an omnidirectional base drives without facing its way. Its sensors and its speed are best ahead, so it does
//! that only over the last stretch, where turning there and back would take longer. The rule is a heuristic.

use ferronav_geometry::{Pose, tuning};

use crate::ControlContext;

tuning! {
    struct StrafingParams {
        /// The last stretch is what the base covers sideways in this long, s.
        time: f64 = 12.0,
        /// It is no longer than this, m.
        distance: f64 = 3.5,
        /// A body with corners needs this gap all along the stretch, m.
        gap: f64 = 0.08,
        /// A base that may not reverse takes a way to be beside it if the goal's heading has this cosine with it.
        beside: f64 = -0.2,
    }
}

/// The path is looked at in every so many of its points.
const STRIDE: usize = 8;

/// The goal's heading, if the base is to take that now and keep it.
pub(crate) fn heading(context: &ControlContext<'_>) -> Option<f64> {
    let (limits, footprint, yaw) = (&context.params.limits, &context.params.footprint, context.goal.yaw);
    let last_stretch = (limits.speed.lateral * PARAMS.time).min(PARAMS.distance);
    if context.path_remaining() >= last_stretch {
        return None;
    }
    let way: Vec<_> = context.path_ahead(last_stretch).into_iter().step_by(STRIDE).collect();
    let along = |pair: &[_]| Pose::new(0.0, 0.0, -yaw) * (pair[1] - pair[0]);
    let leads_back = way.windows(2).map(along).any(|step| step.x < PARAMS.beside * step.norm());
    let has_room =
        |&position| context.collision_checker.gap_at(context.pose.inverse() * Pose::at(position, yaw)) > PARAMS.gap;
    ((limits.reverse > 0.0 || !leads_back) && (footprint.is_round() || way.iter().all(has_room))).then_some(yaw)
}
