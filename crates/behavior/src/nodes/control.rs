//! The nodes that decide which of their children run.

use crate::Status;
use crate::node::{Logic, logic};
use crate::ports::Ports;

/// `Sequence` or `Fallback`: goes on to the next child while they end as `onward`.
pub(super) fn in_turn(onward: Status) -> Logic {
    let mut current = 0;
    logic(move |node, context| {
        current = if node.is_starting() { 0 } else { current };
        for (place, child) in node.children.iter_mut().enumerate().skip(current) {
            current = place;
            match child.tick(context) {
                status if status == onward => {}
                status => return Ok(status),
            }
        }
        Ok(onward)
    })
}

/// The same, from the first child in every tick. A child that runs interrupts those after it.
pub(super) fn reactive(onward: Status) -> Logic {
    logic(move |node, context| {
        for place in 0..node.children.len() {
            let status = node.children[place].tick(context);
            if status != onward {
                node.children[place + 1..].iter_mut().for_each(|later| later.reset(context));
                return Ok(status);
            }
        }
        Ok(onward)
    })
}

/// A sequence that goes on after a failure from the child that failed.
pub(super) fn sequence_with_memory() -> Logic {
    let mut current = 0;
    logic(move |node, context| {
        for (place, child) in node.children.iter_mut().enumerate().skip(current) {
            current = place;
            match child.tick(context) {
                Status::Success => {}
                status => return Ok(status),
            }
        }
        current = 0;
        Ok(Status::Success)
    })
}

/// A sequence that keeps ticking the children before the one that it has reached.
pub(super) fn pipeline_sequence() -> Logic {
    let mut reached = 0;
    logic(move |node, context| {
        reached = if node.is_starting() { 0 } else { reached };
        for (place, child) in node.children.iter_mut().enumerate() {
            match child.tick(context) {
                Status::Failure => return Ok(Status::Failure),
                Status::Running if place >= reached => {
                    reached = place;
                    return Ok(Status::Running);
                }
                _ => {}
            }
        }
        Ok(Status::Success)
    })
}

/// Runs all its children until enough have succeeded or failed. A count of −1 stands for all.
pub(super) fn parallel(ports: &mut Ports<'_>) -> Result<Logic, String> {
    let count = ports.element.children.len() as f64;
    let mut threshold = |port, version_3, default| {
        let port = if ports.has(version_3) { version_3 } else { port };
        ports.number(port, default, -count..=count)
    };
    let successes = threshold("success_count", "success_threshold", -1.0)?;
    let failures = threshold("failure_count", "failure_threshold", 1.0)?;
    Ok(logic(move |node, context| {
        let [successes, failures] = [successes.get(context)?, failures.get(context)?]
            .map(|needed| if needed < 0.0 { count + needed + 1.0 } else { needed });
        for place in 0..node.children.len() {
            if matches!(node.children[place].status(), Status::Idle | Status::Running) {
                node.children[place].tick(context);
            }
            let ended = |status| node.children.iter().filter(|child| child.status() == status).count() as f64;
            if ended(Status::Success) >= successes {
                return Ok(Status::Success);
            }
            if ended(Status::Failure) >= failures.max(1.0) || count - ended(Status::Failure) < successes {
                return Ok(Status::Failure);
            }
        }
        Ok(Status::Running)
    }))
}

/// Runs its second child if the first succeeds, and else its third. If `is_reactive`, it asks again in every tick.
pub(super) fn if_then_else(is_reactive: bool) -> Logic {
    logic(move |node, context| {
        let condition = match node.children[0].status() {
            decided @ (Status::Success | Status::Failure) if !is_reactive => decided,
            _ => node.tick_child(context),
        };
        let (taken, other) = match condition {
            Status::Success => (1, 2),
            Status::Failure => (2, 1),
            undecided => return Ok(undecided),
        };
        node.children.get_mut(other).into_iter().for_each(|child| child.reset(context));
        Ok(node.children.get_mut(taken).map_or(Status::Failure, |child| child.tick(context)))
    })
}
