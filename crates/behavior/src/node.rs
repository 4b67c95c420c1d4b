//! One node of a tree, and the rules that hold for all: a node that ends resets its children, and one that is reset
//! withdraws its request.

use ferronav_messages::nav2_msgs::codes::navigate;

use crate::context::Context;
use crate::{Failure, Status, Ticket, Transition};

/// The error is about a port whose entry cannot be used.
pub(crate) type Outcome = Result<Status, String>;
/// What a type of node does in a tick. Its own state lives in the closure.
pub(crate) type Logic = Box<dyn FnMut(&mut Node, &mut Context<'_>) -> Outcome + Send>;

pub(crate) fn logic(tick: impl FnMut(&mut Node, &mut Context<'_>) -> Outcome + Send + 'static) -> Logic {
    Box::new(tick)
}

/// The state that every node has.
#[derive(Default)]
pub(crate) struct Node {
    pub(crate) children: Vec<TreeNode>,
    /// As of the last tick.
    pub(crate) status: Status,
    /// Whether it has been interrupted since then.
    pub(crate) was_halted: bool,
    pub(crate) ticket: Option<Ticket>,
}

impl Node {
    /// Whether this tick begins its work, as against going on with it.
    pub(crate) fn is_starting(&self) -> bool {
        self.status != Status::Running
    }

    /// Ticks a decorator's child.
    pub(crate) fn tick_child(&mut self, context: &mut Context<'_>) -> Status {
        self.children[0].tick(context)
    }
}

pub(crate) struct TreeNode {
    pub(crate) uid: u16,
    pub(crate) name: String,
    pub(crate) line: usize,
    pub(crate) logic: Logic,
    pub(crate) node: Node,
}

impl TreeNode {
    pub(crate) fn status(&self) -> Status {
        self.node.status
    }

    pub(crate) fn tick(&mut self, context: &mut Context<'_>) -> Status {
        context.budget = context.budget.saturating_sub(1);
        let status = (self.logic)(&mut self.node, context).unwrap_or_else(|cause| {
            let reason = format!("{} on line {} of the behaviour tree: {cause}", self.name, self.line);
            context.run.other_failure = Some(Failure::new(navigate::UNKNOWN, reason));
            Status::Failure
        });
        self.node.was_halted = false;
        self.enter(status, context);
        status
    }

    /// Makes it idle, and stops whatever it is doing.
    pub(crate) fn reset(&mut self, context: &mut Context<'_>) {
        if self.node.status != Status::Idle {
            self.node.was_halted |= self.node.status == Status::Running;
            self.enter(Status::Idle, context);
        }
    }

    /// Has it and all below it start from their first children again, as they do after an interruption.
    pub(crate) fn rewind(&mut self) {
        self.node.was_halted = true;
        self.node.children.iter_mut().for_each(Self::rewind);
    }

    fn enter(&mut self, current: Status, context: &mut Context<'_>) {
        let previous = std::mem::replace(&mut self.node.status, current);
        if previous != current {
            context.run.transitions.push(Transition { uid: self.uid, name: self.name.clone(), previous, current });
        }
        if current != Status::Running {
            self.node.ticket.take().into_iter().for_each(|ticket| context.navigation.cancel(ticket));
            self.node.children.iter_mut().for_each(|child| child.reset(context));
        }
    }
}
