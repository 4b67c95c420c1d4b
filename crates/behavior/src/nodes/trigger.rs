//! The decorators that pace replanning. Each runs its child at the start, for a new goal, after a hold, and whenever
//! its own condition says so. In between it counts as running.

use ferronav_geometry::{Pose, Stamp};

use crate::Status;
use crate::context::Context;
use crate::node::{Logic, logic};
use crate::nodes::condition::GoalWatch;
use crate::ports::{POSITIVE, Ports};

/// The range of a rate, Hz.
const RATES: std::ops::RangeInclusive<f64> = 1e-6..=1e6;

/// When and where the child last succeeded.
struct Mark {
    stamp: Stamp,
    pose: Option<Pose>,
}

fn trigger(mut is_due: impl FnMut(&Mark, &Context<'_>) -> Result<bool, String> + Send + 'static) -> Logic {
    let (mut last, mut revision) = (None, 0);
    logic(move |node, context| {
        if node.children[0].status() != Status::Running {
            last.take_if(|_| node.status == Status::Idle || revision != context.revision());
            if !last.as_ref().map_or(Ok(true), |last| is_due(last, context))? {
                return Ok(Status::Running);
            }
            revision = context.revision();
        }
        let status = node.tick_child(context);
        last = (status == Status::Success).then(|| Mark { stamp: context.now, pose: context.navigation.pose() });
        Ok(status)
    })
}

pub(super) fn rate_controller(ports: &mut Ports<'_>) -> Result<Logic, String> {
    let rate = ports.number("hz", 10.0, RATES)?;
    Ok(trigger(move |last, context| Ok(context.now >= last.stamp.after(1.0 / rate.get(context)?))))
}

pub(super) fn distance_controller(ports: &mut Ports<'_>) -> Result<Logic, String> {
    let distance = ports.number("distance", 1.0, POSITIVE)?;
    ports.ignore(&["global_frame", "robot_base_frame"]);
    Ok(trigger(move |last, context| {
        let (distance, pose) = (distance.get(context)?, context.navigation.pose());
        Ok(pose.is_some_and(|pose| last.pose.is_none_or(|last| last.distance_to(pose) >= distance)))
    }))
}

/// The rate rises from `min_rate` to `max_rate` as the speed does from `min_speed` to `max_speed`.
pub(super) fn speed_controller(ports: &mut Ports<'_>) -> Result<Logic, String> {
    let rates = [ports.number("min_rate", 0.1, RATES)?, ports.number("max_rate", 1.0, RATES)?];
    let speeds = [ports.number("min_speed", 0.0, POSITIVE)?, ports.number("max_speed", 0.5, POSITIVE)?];
    let mut goal = GoalWatch::new(ports)?;
    Ok(trigger(move |last, context| {
        let (slow, fast) = (speeds[0].get(context)?, speeds[1].get(context)?);
        let share =
            if fast > slow { ((context.navigation.speed() - slow) / (fast - slow)).clamp(0.0, 1.0) } else { 1.0 };
        let rate = (1.0 - share) * rates[0].get(context)? + share * rates[1].get(context)?;
        Ok(goal.has_changed(context)? || context.now >= last.stamp.after(1.0 / rate))
    }))
}

pub(super) fn goal_updated_controller(ports: &mut Ports<'_>) -> Result<Logic, String> {
    let mut goal = GoalWatch::new(ports)?;
    Ok(trigger(move |_, context| goal.has_changed(context)))
}
