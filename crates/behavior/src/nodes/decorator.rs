//! The nodes that change how their one child runs, or how it ends.

use ferronav_geometry::{Pose, Stamp};

use crate::Status;
use crate::node::{Logic, logic};
use crate::ports::{POSITIVE, Ports};

/// Ends as `on_success` or `on_failure` when its child does.
pub(super) fn mapping(on_success: Status, on_failure: Status) -> Logic {
    logic(move |node, context| {
        Ok(match node.tick_child(context) {
            Status::Success => on_success,
            Status::Failure => on_failure,
            running => running,
        })
    })
}

pub(super) fn keep_running_until_failure() -> Logic {
    logic(|node, context| {
        Ok(match node.tick_child(context) {
            Status::Success => {
                node.children[0].reset(context);
                Status::Running
            }
            status => status,
        })
    })
}

/// `Repeat` or `RetryUntilSuccessful`: runs its child again while that ends as `onward`, as often as `port` says,
/// or for ever if that is −1.
pub(super) fn looping(ports: &mut Ports<'_>, port: &'static str, onward: Status) -> Result<Logic, String> {
    let (limit, mut done) = (ports.number(port, None, -1.0..=*POSITIVE.end())?, 0.0);
    Ok(logic(move |node, context| {
        let limit = limit.get(context)?;
        done = if node.is_starting() { 0.0 } else { done };
        while limit < 0.0 || done < limit {
            match node.tick_child(context) {
                status if status == onward => done += 1.0,
                status => return Ok(status),
            }
            node.children[0].reset(context);
            if context.budget == 0 && done != limit {
                return Ok(Status::Running);
            }
        }
        Ok(onward)
    }))
}

/// Fails if its child takes longer than `msec`, unless that is zero.
pub(super) fn timeout(ports: &mut Ports<'_>) -> Result<Logic, String> {
    let (limit, mut started) = (ports.number("msec", None, POSITIVE)?, Stamp(0));
    Ok(logic(move |node, context| {
        started = if node.is_starting() { context.now } else { started };
        let limit = limit.get(context)? / 1000.0;
        Ok(if limit > 0.0 && context.now >= started.after(limit) { Status::Failure } else { node.tick_child(context) })
    }))
}

pub(super) fn delay(ports: &mut Ports<'_>) -> Result<Logic, String> {
    let (delay, mut started) = (ports.number("delay_msec", None, POSITIVE)?, Stamp(0));
    Ok(logic(move |node, context| {
        started = if node.is_starting() { context.now } else { started };
        let is_due = context.now >= started.after(delay.get(context)? / 1000.0);
        Ok(if is_due { node.tick_child(context) } else { Status::Running })
    }))
}

/// Runs its child once, and then fails until it is reset.
pub(super) fn single_trigger() -> Logic {
    logic(|node, context| {
        Ok(if matches!(node.status, Status::Idle | Status::Running) {
            node.tick_child(context)
        } else {
            Status::Failure
        })
    })
}

/// Passes on the latest pose on `goal_update`, or else its input.
pub(super) fn goal_updater(ports: &mut Ports<'_>) -> Result<Logic, String> {
    let (input, output) = (ports.required::<Pose>("input_goal")?, ports.output::<Pose>("output_goal")?);
    Ok(logic(move |node, context| {
        let goal = context.navigation.goal_update().map_or_else(|| input.get(context), Ok)?;
        output.set(context, goal);
        Ok(node.tick_child(context))
    }))
}
