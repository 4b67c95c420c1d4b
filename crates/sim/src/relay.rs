//! A robot whose messages pass through the caller's hands.

use ferronav_geometry::Stamp;
use ferronav_messages::Message;
use ferronav_nodes::{Input, Node, Outbox, Output, Port};

use crate::SimNode;

pub(crate) struct Relay<F> {
    pub(crate) robot: SimNode,
    pub(crate) forward: F,
}

impl<F: FnMut(Stamp, &str, Message, &mut Outbox) + Send + 'static> Node for Relay<F> {
    fn ports(&self) -> Vec<Port> {
        self.robot.ports()
    }

    fn handle(&mut self, now: Stamp, input: Input<'_>, out: &mut Outbox) {
        let mut own = Outbox::default();
        self.robot.handle(now, input, &mut own);
        for output in own.take() {
            if let Output::Publish(topic, message) = output {
                (self.forward)(now, &topic, message, out);
            }
        }
    }

    fn deadline(&self) -> Option<Stamp> {
        self.robot.deadline()
    }
}
