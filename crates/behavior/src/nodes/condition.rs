//! The leaves that answer a question at once.

use std::sync::Arc;

use ferronav_geometry::Pose;

use crate::Path;
use crate::context::Context;
use crate::node::{Logic, logic};
use crate::ports::{Input, POSITIVE, Ports};

/// Nav2's default `goal_reached_tol`, m.
const GOAL_TOLERANCE: f64 = 0.25;

fn condition(mut holds: impl FnMut(&mut Context<'_>) -> Result<bool, String> + Send + 'static) -> Logic {
    logic(move |_, context| holds(context).map(Into::into))
}

/// Notices changes in the entries that the ports `goal` and `goals` name, if they are given.
pub(super) struct GoalWatch {
    goal: Input<Pose>,
    goals: Input<Vec<Pose>>,
    last: Option<(Option<Pose>, Option<Vec<Pose>>)>,
}

impl GoalWatch {
    pub(super) fn new(ports: &mut Ports<'_>) -> Result<Self, String> {
        Ok(Self { goal: ports.input("goal", None)?, goals: ports.input("goals", None)?, last: None })
    }

    /// Since the last call.
    pub(super) fn has_changed(&mut self, context: &Context<'_>) -> Result<bool, String> {
        let last = self.last.replace((self.goal.optional(context)?, self.goals.optional(context)?));
        Ok(last.is_some() && last != self.last)
    }
}

/// `GoalUpdated` holds if the goal has changed since the tick before, in which it was asked too. `GlobalUpdatedGoal`
/// holds if a new plan is due: the first time, and whenever the goal has changed or a hold has ended since the last.
pub(super) fn goal_updated(ports: &mut Ports<'_>, is_global: bool) -> Result<Logic, String> {
    let (mut watch, mut last) = (GoalWatch::new(ports)?, None);
    Ok(condition(move |context| {
        let revision = if is_global { context.revision() } else { context.run.goal_revision };
        let has_changed = watch.has_changed(context)?;
        Ok(match last.replace((revision, context.run.ticks)) {
            None => is_global,
            Some((before, tick)) => (has_changed || before != revision) && (is_global || tick + 1 == context.run.ticks),
        })
    }))
}

pub(super) fn goal_reached(ports: &mut Ports<'_>) -> Result<Logic, String> {
    let goal = ports.required::<Pose>("goal")?;
    ports.ignore(&["global_frame", "robot_base_frame"]);
    Ok(condition(move |context| {
        let goal = goal.get(context)?;
        Ok(context.navigation.pose().is_some_and(|pose| pose.distance_to(goal) <= GOAL_TOLERANCE))
    }))
}

pub(super) fn are_poses_near(ports: &mut Ports<'_>) -> Result<Logic, String> {
    let (one, other) = (ports.required::<Pose>("ref_pose")?, ports.required::<Pose>("target_pose")?);
    let tolerance = ports.number("tolerance", 0.5, POSITIVE)?;
    ports.ignore(&["global_frame"]);
    Ok(condition(move |context| Ok(one.get(context)?.distance_to(other.get(context)?) <= tolerance.get(context)?)))
}

pub(super) fn is_path_valid(ports: &mut Ports<'_>) -> Result<Logic, String> {
    let path = ports.required::<Arc<Path>>("path")?;
    ports.ignore(&["server_timeout"]);
    Ok(condition(move |context| {
        Ok(path
            .optional(context)?
            .is_some_and(|path| !path.poses.is_empty() && context.navigation.is_path_valid(&path)))
    }))
}

/// Holds once the path has stayed the same for `seconds`.
pub(super) fn path_expiring_timer(ports: &mut Ports<'_>) -> Result<Logic, String> {
    let (seconds, path) = (ports.number("seconds", 1.0, POSITIVE)?, ports.required::<Arc<Path>>("path")?);
    let mut last = None;
    Ok(condition(move |context| {
        let path = path.optional(context)?;
        last.take_if(|(known, _)| *known != path);
        let (_, since) = last.get_or_insert((path, context.now));
        let has_expired = context.now >= since.after(seconds.get(context)?);
        *since = if has_expired { context.now } else { *since };
        Ok(has_expired)
    }))
}

/// Holds once in every `seconds`.
pub(super) fn time_expired(ports: &mut Ports<'_>) -> Result<Logic, String> {
    let (seconds, mut since) = (ports.number("seconds", 1.0, POSITIVE)?, None);
    Ok(condition(move |context| {
        let has_expired = context.now >= since.get_or_insert(context.now).after(seconds.get(context)?);
        since = if has_expired { Some(context.now) } else { since };
        Ok(has_expired)
    }))
}

/// Holds once in every `distance`.
pub(super) fn distance_traveled(ports: &mut Ports<'_>) -> Result<Logic, String> {
    let (distance, mut from) = (ports.number("distance", 1.0, POSITIVE)?, None);
    ports.ignore(&["global_frame", "robot_base_frame"]);
    Ok(condition(move |context| {
        let Some(pose) = context.navigation.pose() else { return Ok(false) };
        let has_travelled = from.get_or_insert(pose).distance_to(pose) >= distance.get(context)?;
        from = if has_travelled { Some(pose) } else { from };
        Ok(has_travelled)
    }))
}

/// Holds while the robot knows where it is, since it needs no initial pose for that.
pub(super) fn initial_pose_received(ports: &mut Ports<'_>) -> Result<Logic, String> {
    ports.ignore(&["initial_pose_received"]);
    Ok(condition(|context| Ok(context.navigation.pose().is_some())))
}

pub(super) fn transform_available(ports: &mut Ports<'_>) -> Result<Logic, String> {
    let (parent, child) = (ports.required::<String>("parent")?, ports.required::<String>("child")?);
    Ok(condition(move |context| Ok(context.navigation.has_transform(&parent.get(context)?, &child.get(context)?))))
}

/// Holds while the controller is on a path to the present goal.
pub(super) fn is_following_path() -> Logic {
    condition(|context| {
        Ok(context.navigation.is_following() && context.run.followed_revision == Some(context.run.goal_revision))
    })
}
