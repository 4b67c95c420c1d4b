//! What the endpoints of a node have received, in the order in which it came.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::rc::Rc;

use ferronav_messages::Message;
use ferronav_nodes::{CallId, Outcome};

use crate::managed::ManagedNode;

/// Something for the driver to do.
pub(crate) enum Event {
    /// On the port with this name: a message, or why its bytes are none.
    Message(Rc<str>, Result<Message, String>),
    Call(Rc<str>, CallId, Message, Box<dyn Caller>),
    Cancel(CallId),
    Feedback(CallId, Message),
    Reply(CallId, Outcome, Message),
    /// A request to the driver itself.
    Job(Job),
}

pub(crate) type Job = Box<dyn FnOnce(&mut dyn ManagedNode)>;

/// The way back to a client whose call is open.
pub(crate) trait Caller {
    fn feedback(&self, _feedback: &Message) -> r2r::Result<()> {
        Ok(())
    }

    fn reply(self: Box<Self>, outcome: Outcome, result: &Message) -> r2r::Result<()>;
}

#[derive(Default)]
pub(crate) struct Inbox {
    events: RefCell<VecDeque<Event>>,
    calls: Cell<u64>,
    /// Whether action servers refuse goals.
    pub(crate) is_closed: Cell<bool>,
}

impl Inbox {
    pub(crate) fn push(&self, event: Event) {
        self.events.borrow_mut().push_back(event);
    }

    pub(crate) fn pop(&self) -> Option<Event> {
        self.events.borrow_mut().pop_front()
    }

    pub(crate) fn new_call(&self) -> CallId {
        CallId(self.calls.replace(self.calls.get() + 1))
    }
}
