//! One node by itself, for tests of its states.

use ferronav_formats::params::Value;
use ferronav_geometry::{Pose, Stamp};
use ferronav_messages::Message;
use ferronav_messages::geometry_msgs::{TfMessage, TransformStamped};

use crate::{CallId, Input, Node, NodeKind, Outbox, Outcome, Output, Registry, Setup, topics};

pub(crate) struct Harness {
    pub(crate) node: Box<dyn Node>,
    pub(crate) now: Stamp,
    /// All that the node has put out since this was last emptied.
    pub(crate) outputs: Vec<Output>,
    outbox: Outbox,
    calls: u64,
}

/// A setup with the `key: value` pairs of a YAML flow mapping for one node.
pub(crate) fn setup(kind: NodeKind, pairs: &str) -> Setup {
    let mut setup = Setup::default();
    setup.parameters.set(kind.name(), "", Value::parse(&format!("{{{pairs}}}")).unwrap(), "the test");
    setup
}

impl Harness {
    /// A started node, whose robot stands at the map's origin.
    pub(crate) fn new(kind: NodeKind, mut setup: Setup, registry: &Registry) -> Self {
        let node = kind.build_with(&mut setup, registry).unwrap();
        let mut harness = Self { node, now: Stamp(0), outputs: Vec::new(), outbox: Outbox::default(), calls: 0 };
        harness.give(Input::Start);
        for (parent, child) in [("map", "odom"), ("odom", "base_link")] {
            harness.publish(
                topics::TF_STATIC,
                TfMessage::from(TransformStamped::new(Stamp(0), parent, child, Pose::default())),
            );
        }
        harness
    }

    pub(crate) fn give(&mut self, input: Input<'_>) {
        self.node.handle(self.now, input, &mut self.outbox);
        self.outputs.extend(self.outbox.take());
    }

    pub(crate) fn publish(&mut self, topic: &str, message: impl Into<Message>) {
        self.give(Input::Message(topic, &message.into()));
    }

    pub(crate) fn call(&mut self, name: &str, request: impl Into<Message>) -> CallId {
        self.calls += 1;
        self.give(Input::Call(name, CallId(self.calls), &request.into()));
        CallId(self.calls)
    }

    /// Lets time pass, and wakes the node at its deadlines.
    pub(crate) fn pass(&mut self, seconds: f64) {
        let end = self.now.after(seconds);
        while let Some(deadline) = self.node.deadline().filter(|&deadline| deadline <= end) {
            self.now = self.now.max(deadline);
            self.give(Input::Wake);
        }
        self.now = end;
    }

    /// How a call has ended, with its error's code and words.
    pub(crate) fn ending(&self, call: CallId) -> Option<(Outcome, u16, &str)> {
        self.outputs.iter().find_map(|output| {
            let Output::Reply(id, outcome, result) = output else { return None };
            let error = match result {
                Message::ActionError(error) => error,
                Message::ComputePathResult(result) => &result.error,
                Message::FollowPathResult(result) => &result.error,
                Message::BehaviorResult(result) => &result.error,
                Message::SmoothPathResult(result) => &result.error,
                Message::WaypointsResult(result) => &result.error,
                Message::UndockResult(result) => &result.error,
                Message::DockResult(result) if *id == call => {
                    return Some((*outcome, result.error_code, result.error_msg.as_str()));
                }
                _ => return None,
            };
            (*id == call).then_some((*outcome, error.error_code, error.error_msg.as_str()))
        })
    }
}
