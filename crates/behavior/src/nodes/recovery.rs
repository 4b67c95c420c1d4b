//! The nodes that decide whether, how and how often to recover from a failure.

use ferronav_geometry::Stamp;
use ferronav_messages::nav2_msgs::codes::{compute_path, follow_path};

use crate::context::is_blocked;
use crate::node::{Logic, logic};
use crate::ports::{POSITIVE, Ports};
use crate::{Failure, Status};

/// Runs its second child after each failure of its first, and then tries again. With `headway`, a failure that much
/// nearer to the goal than any before it earns all the retries back, as does a new goal.
pub(super) fn recovery_node(ports: &mut Ports<'_>) -> Result<Logic, String> {
    let (allowed, headway) =
        (ports.number("number_of_retries", 1.0, POSITIVE)?, ports.number("headway", 0.0, POSITIVE)?);
    let (mut retries, mut is_recovering, mut least_left, mut revision) = (0.0, false, f64::INFINITY, 0);
    Ok(logic(move |node, context| {
        if node.is_starting() {
            (retries, is_recovering, least_left) = (0.0, false, f64::INFINITY);
        }
        loop {
            if is_recovering {
                match node.children[1].tick(context) {
                    Status::Success => (retries, is_recovering) = (retries + 1.0, false),
                    status => return Ok(status),
                }
                node.children[1].reset(context);
                if context.budget == 0 {
                    return Ok(Status::Running);
                }
            }
            match node.tick_child(context) {
                Status::Failure => node.children[0].reset(context),
                status => return Ok(status),
            }
            let (headway, left) = (headway.get(context)?, context.navigation.remaining());
            if headway > 0.0 && (left < least_left - headway || revision != context.run.goal_revision) {
                (retries, least_left, revision) = (0.0, left, context.run.goal_revision);
                node.children[1].rewind();
            }
            if retries >= allowed.get(context)? {
                return Ok(Status::Failure);
            }
            is_recovering = true;
        }
    }))
}

/// A wait for the way to clear.
struct Blockage {
    since: Stamp,
    goal_revision: u64,
    /// The length of path that was left then, m. It is zero if the robot had yet to follow one.
    remaining: f64,
}

/// Runs its second child, which is the pause, whenever its first has failed because an obstacle blocks the only way,
/// and then tries again. That goes on for `timeout` seconds, which count afresh after `headway` and for a new goal.
pub(super) fn wait_while_blocked(ports: &mut Ports<'_>) -> Result<Logic, String> {
    let (timeout, headway) = (ports.number("timeout", None, POSITIVE)?, ports.number("headway", 1.0, POSITIVE)?);
    let (mut blockage, mut is_pausing) = (None::<Blockage>, false);
    Ok(logic(move |node, context| {
        if is_pausing && !node.is_starting() {
            match node.children[1].tick(context) {
                Status::Success => node.children[1].reset(context),
                status => return Ok(status),
            }
        }
        is_pausing = false;
        let status = node.tick_child(context);
        blockage.take_if(|_| status == Status::Success);
        if status != Status::Failure {
            return Ok(status);
        }
        let Some(reason) =
            context.run.cause().filter(|cause| is_worth_waiting(cause)).map(|cause| cause.reason.clone())
        else {
            return Ok(status);
        };
        let (timeout, headway, remaining) =
            (timeout.get(context)?, headway.get(context)?, context.navigation.remaining());
        let goal_revision = context.run.goal_revision;
        blockage.take_if(|known| known.goal_revision != goal_revision || remaining < known.remaining - headway);
        let is_new = blockage.is_none();
        let known = blockage.get_or_insert(Blockage { since: context.now, goal_revision, remaining });
        known.remaining = if known.remaining > 0.0 { known.remaining } else { remaining };
        is_pausing = context.now.since(known.since) < timeout;
        context.run.vain_wait = (!is_pausing && timeout > 0.0).then_some(timeout);
        if !is_pausing {
            return Ok(Status::Failure);
        }
        if is_new {
            context.run.warning =
                Some(format!("an obstacle blocks the only way, so the robot waits for up to {timeout} s: {reason}"));
        }
        node.children[0].reset(context);
        Ok(Status::Running)
    }))
}

/// What is on the robot's own spot is left by moving, and not by waiting.
fn is_worth_waiting(failure: &Failure) -> bool {
    failure.is_blocked_by_obstacle && to_pose(failure.code) != compute_path::START_OCCUPIED
}

/// Runs the child after the one that it ran last, and goes on until one succeeds or all have failed.
pub(super) fn round_robin() -> Logic {
    let (mut current, mut failed) = (0, 0);
    logic(move |node, context| {
        current = if node.was_halted { 0 } else { current };
        failed = if node.is_starting() { 0 } else { failed };
        while failed < node.children.len() {
            let status = node.children[current].tick(context);
            if status != Status::Running {
                current = (current + 1) % node.children.len();
            }
            if status != Status::Failure {
                return Ok(status);
            }
            failed += 1;
        }
        current = 0;
        Ok(Status::Failure)
    })
}

fn has_code(ports: &mut Ports<'_>, is_wanted: impl Fn(u16) -> bool + Send + 'static) -> Result<Logic, String> {
    let code = ports.input("error_code", Some(0.0))?;
    ports.ignore(&["error_codes_to_check"]);
    Ok(logic(move |_, context| Ok(is_wanted(code.get(context)? as u16).into())))
}

pub(super) fn are_error_codes_present(ports: &mut Ports<'_>) -> Result<Logic, String> {
    let listed = ports.element.attribute("error_codes_to_check").unwrap_or_default().split([';', ',']);
    let codes: Result<Vec<u16>, _> = listed.map(|code| code.trim().parse()).collect();
    let codes = codes.map_err(|_| "error_codes_to_check must be a list of codes, such as 105;106")?;
    has_code(ports, move |code| codes.contains(&code))
}

pub(super) fn would_a_planner_recovery_help(ports: &mut Ports<'_>) -> Result<Logic, String> {
    has_code(ports, |code| {
        [compute_path::UNKNOWN, compute_path::NO_VALID_PATH, compute_path::TIMEOUT].contains(&to_pose(code))
    })
}

pub(super) fn would_a_controller_recovery_help(ports: &mut Ports<'_>) -> Result<Logic, String> {
    has_code(ports, |code| code == follow_path::UNKNOWN || is_blocked(code))
}

/// Holds if the last failure comes from something that can move, or that the robot can move away from.
pub(super) fn would_a_recovery_help() -> Logic {
    logic(|_, context| {
        let helps = match (&context.run.controller_failure, &context.run.planner_failure) {
            (_, Some(failure)) if failure.is_barred_by_map => to_pose(failure.code) == compute_path::START_OCCUPIED,
            (_, Some(failure)) if to_pose(failure.code) == compute_path::INVALID_PLANNER => false,
            (Some(failure), _) => is_blocked(failure.code),
            (None, failure) => failure.is_some(),
        };
        Ok(helps.into())
    })
}

/// Holds if the last plan failed on the map alone.
pub(super) fn is_goal_barred_by_map() -> Logic {
    logic(|_, context| Ok(context.run.planner_failure.as_ref().is_some_and(|failure| failure.is_barred_by_map).into()))
}

/// Holds if the last plan failed because the robot cannot leave without reversing.
pub(super) fn is_in_dead_end() -> Logic {
    logic(|_, context| Ok(context.run.planner_failure.as_ref().is_some_and(|failure| failure.is_dead_end).into()))
}

/// A planner's code as `ComputePathToPose` has it.
fn to_pose(code: u16) -> u16 {
    code.checked_sub(compute_path::THROUGH_POSES).filter(|&lower| lower >= compute_path::UNKNOWN).unwrap_or(code)
}
