//! The leaves that have something done.

use std::sync::Arc;

use ferronav_geometry::{Pose, Stamp};

use crate::context::Context;
use crate::node::{Logic, Node, logic};
use crate::ports::{Number, Output, POSITIVE, Ports, SIGNED};
use crate::{Costmap, Failure, Motion, Path, Request, Selector, Status};

/// After a costmap is cleared, the sensors get this long to fill it again, s.
const REFILL: f64 = 0.5;
const CLEARING_SERVICES: [(&str, Costmap); 2] = [
    ("global_costmap/clear_entirely_global_costmap", Costmap::Global),
    ("local_costmap/clear_entirely_local_costmap", Costmap::Local),
];

/// The ports that every client of an action has.
struct Client {
    error_code: Output,
    error_message: Output,
}

impl Client {
    fn new(ports: &mut Ports<'_>, server: &str) -> Result<Self, String> {
        server_ports(ports, server)?;
        Ok(Self {
            error_code: ports.output::<f64>("error_code_id")?,
            error_message: ports.output::<String>("error_msg")?,
        })
    }

    /// The answer to the node's request, once there is one.
    fn poll(&self, node: &mut Node, context: &mut Context<'_>) -> Option<Result<Option<Path>, Failure>> {
        let answer = poll(node, context)?;
        let failure = answer.as_ref().err().cloned().unwrap_or_default();
        self.error_code.set(context, f64::from(failure.code));
        self.error_message.set(context, failure.reason);
        Some(answer)
    }
}

fn server_ports(ports: &mut Ports<'_>, server: &str) -> Result<(), String> {
    ports.ignore(&["server_timeout"]);
    ports.one_of("server_name", &[server]).map(drop)
}

fn server_of(motion: Motion) -> &'static str {
    match motion {
        Motion::FollowPath => "follow_path",
        Motion::Spin => "spin",
        Motion::BackUp => "backup",
        Motion::DriveOnHeading => "drive_on_heading",
        Motion::BackOut => "back_out",
    }
}

fn poll(node: &mut Node, context: &mut Context<'_>) -> Option<Result<Option<Path>, Failure>> {
    let answer = context.navigation.poll(node.ticket?)?;
    node.ticket = None;
    Some(answer)
}

/// Makes a request, in place of the node's open one if it has one.
fn send(request: Request, node: &mut Node, context: &mut Context<'_>) {
    match node.ticket {
        Some(ticket) => context.navigation.replace(ticket, request),
        None => node.ticket = Some(context.navigation.start(request)),
    }
}

/// The status for the answer to any request but a plan or a path.
fn status_of(answer: Option<Result<Option<Path>, Failure>>, context: &mut Context<'_>) -> Status {
    answer.map_or(Status::Running, |answer| {
        answer.map_err(|failure| context.run.other_failure = Some(failure)).is_ok().into()
    })
}

pub(super) fn compute_path(ports: &mut Ports<'_>, is_through_poses: bool) -> Result<Logic, String> {
    let goal = (!is_through_poses).then(|| ports.required::<Pose>("goal")).transpose()?;
    let goals = is_through_poses.then(|| ports.required::<Vec<Pose>>("goals")).transpose()?;
    let (start, uses_start) = (ports.input::<Pose>("start", None)?, ports.flag("use_start", true)?);
    let (planner_id, output) = (ports.id("planner_id")?, ports.output::<Arc<Path>>("path")?);
    let client =
        Client::new(ports, if is_through_poses { "compute_path_through_poses" } else { "compute_path_to_pose" })?;
    let mut goal_revision = 0;
    Ok(logic(move |node, context| {
        if node.is_starting() || goal_revision != context.run.goal_revision {
            goal_revision = context.run.goal_revision;
            let mut goals = goals.as_ref().map(|goals| goals.get(context)).transpose()?.unwrap_or_default();
            goals.extend(goal.as_ref().map(|goal| goal.get(context)).transpose()?);
            let start = if uses_start.get(context)? { start.optional(context)? } else { None };
            let request = Request::ComputePath { start, goals, planner_id: planner_id.get(context)? };
            // The answer for an earlier goal is of no use.
            node.ticket.take().into_iter().for_each(|ticket| context.navigation.cancel(ticket));
            send(request, node, context);
        }
        let Some(answer) = client.poll(node, context) else { return Ok(Status::Running) };
        context.run.planner_failure = answer.as_ref().err().cloned();
        output.set(context, Arc::new(Path { goal_revision, ..answer.ok().flatten().unwrap_or_default() }));
        Ok(context.run.planner_failure.is_none().into())
    }))
}

/// Follows `path`, and each new one that is put there meanwhile.
pub(super) fn follow_path(ports: &mut Ports<'_>) -> Result<Logic, String> {
    let path = ports.required::<Arc<Path>>("path")?;
    let ids = [ports.id("controller_id")?, ports.id("goal_checker_id")?, ports.id("progress_checker_id")?];
    let (client, mut sent) = (Client::new(ports, server_of(Motion::FollowPath))?, None);
    Ok(logic(move |node, context| {
        if let Some(answer) = client.poll(node, context) {
            context.run.controller_failure = answer.err();
            return Ok(context.run.controller_failure.is_none().into());
        }
        let path = path.get(context)?;
        // A plan that has failed leaves an empty path, and the robot on the one before.
        let (is_usable, revision) = (!path.poses.is_empty(), path.goal_revision);
        let [controller_id, goal_checker_id, progress_checker_id] =
            [ids[0].get(context)?, ids[1].get(context)?, ids[2].get(context)?];
        let request = Request::FollowPath { path, controller_id, goal_checker_id, progress_checker_id };
        if node.is_starting() || (is_usable && sent.as_ref() != Some(&request)) {
            (context.run.controller_failure, context.run.followed_revision) = (None, Some(revision));
            send(sent.insert(request).clone(), node, context);
        }
        Ok(Status::Running)
    }))
}

/// `Spin`, `BackUp`, `DriveOnHeading` or `BackOut`.
pub(super) fn behavior(ports: &mut Ports<'_>, motion: Motion) -> Result<Logic, String> {
    let (amount, speed, doing) = match motion {
        Motion::Spin => (ports.number("spin_dist", 1.57, SIGNED)?, None, "spinning"),
        Motion::BackUp => (
            ports.number("backup_dist", 0.15, SIGNED)?,
            Some(ports.number("backup_speed", 0.025, SIGNED)?),
            "backing up",
        ),
        Motion::BackOut => (
            ports.number("backup_dist", 50.0, SIGNED)?,
            Some(ports.number("backup_speed", 0.15, SIGNED)?),
            "backing out the way that the robot came",
        ),
        _ => (
            ports.number("dist_to_travel", 0.15, SIGNED)?,
            Some(ports.number("speed", 0.025, SIGNED)?),
            "driving straight",
        ),
    };
    let time_allowance = ports.number("time_allowance", 10.0, POSITIVE)?;
    let (is_recovery, client) =
        (ports.flag("is_recovery", motion != Motion::DriveOnHeading)?, Client::new(ports, server_of(motion))?);
    Ok(logic(move |node, context| {
        if node.is_starting() {
            let speed = speed.as_ref().map_or(Ok(0.0), |speed| speed.get(context))?;
            let request = Request::Behavior {
                motion,
                amount: amount.get(context)?,
                speed,
                time_allowance: time_allowance.get(context)?,
            };
            is_recovery.get(context)?.then(|| context.begin_recovery(doing));
            send(request, node, context);
        }
        Ok(status_of(client.poll(node, context), context))
    }))
}

/// It counts as a recovery, as Nav2's does.
pub(super) fn wait(ports: &mut Ports<'_>) -> Result<Logic, String> {
    let (mut pause, is_recovery) =
        (pause(ports.number("wait_duration", 1.0, POSITIVE)?, 1.0), ports.flag("is_recovery", true)?);
    server_ports(ports, "wait")?;
    Ok(logic(move |node, context| {
        (node.is_starting() && is_recovery.get(context)?).then(|| context.begin_recovery("waiting"));
        pause(node, context)
    }))
}

pub(super) fn sleep(ports: &mut Ports<'_>) -> Result<Logic, String> {
    Ok(pause(ports.number("msec", None, POSITIVE)?, 0.001))
}

/// Runs for `duration` times `unit` seconds.
fn pause(duration: Number, unit: f64) -> Logic {
    let mut end = Stamp(0);
    logic(move |node, context| {
        end = if node.is_starting() { context.now.after(unit * duration.get(context)?) } else { end };
        Ok(if context.now >= end { Status::Success } else { Status::Running })
    })
}

pub(super) fn clear_entire_costmap(ports: &mut Ports<'_>) -> Result<Logic, String> {
    if !ports.has("service_name") {
        return Err("the port service_name is missing".into());
    }
    let (_, costmap) = CLEARING_SERVICES[ports.one_of("service_name", &CLEARING_SERVICES.map(|(name, _)| name))?];
    let (is_recovery, mut refilled) = (ports.flag("is_recovery", true)?, None);
    ports.ignore(&["server_timeout"]);
    Ok(logic(move |node, context| {
        if node.is_starting() {
            is_recovery.get(context)?.then(|| context.begin_recovery("clearing the costmaps"));
            send(Request::Clear(costmap), node, context);
            refilled = None;
        }
        match status_of(poll(node, context), context) {
            Status::Success => refilled = Some(context.now.after(REFILL)),
            Status::Failure => return Ok(Status::Failure),
            _ => {}
        }
        Ok(if refilled.is_some_and(|refilled| context.now >= refilled) { Status::Success } else { Status::Running })
    }))
}

pub(super) fn reinitialize_global_localization(ports: &mut Ports<'_>) -> Result<Logic, String> {
    ports.one_of("service_name", &["reinitialize_global_localization"])?;
    ports.ignore(&["server_timeout"]);
    Ok(logic(|node, context| {
        node.is_starting().then(|| send(Request::ReinitializeGlobalLocalization, node, context));
        Ok(status_of(poll(node, context), context))
    }))
}

pub(super) fn cancel(ports: &mut Ports<'_>, motion: Motion) -> Result<Logic, String> {
    server_ports(ports, server_of(motion))?;
    Ok(logic(move |_, context| {
        context.navigation.stop(motion);
        Ok(Status::Success)
    }))
}

/// Passes on the id that last came on the selector's topic, or else its default. It fails if there is neither.
pub(super) fn selector(ports: &mut Ports<'_>, selector: Selector) -> Result<Logic, String> {
    let (default, selected) = match selector {
        Selector::Planner => ("default_planner", "selected_planner"),
        Selector::Controller => ("default_controller", "selected_controller"),
        Selector::GoalChecker => ("default_goal_checker", "selected_goal_checker"),
        Selector::ProgressChecker => ("default_progress_checker", "selected_progress_checker"),
    };
    let (default, selected) = (ports.input::<String>(default, None)?, ports.output::<String>(selected)?);
    ports.one_of("topic_name", &[selector.topic()])?;
    Ok(logic(move |_, context| {
        let id = context.navigation.selected(selector).or(default.optional(context)?);
        Ok(id.map(|id| selected.set(context, id)).is_some().into())
    }))
}

pub(super) fn set_blackboard(ports: &mut Ports<'_>) -> Result<Logic, String> {
    let (input, output) = (ports.any_input("value")?, ports.any_output("output_key")?);
    Ok(logic(move |_, context| {
        let value = input.as_ref().map_or_else(Some, |key| context.run.blackboard.get(key));
        output.set_value(context, value.cloned().ok_or("value has not been set yet")?);
        Ok(Status::Success)
    }))
}
