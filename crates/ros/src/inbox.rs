//! What the endpoints of a node have received, in the order in which it came.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use ferronav_messages::Message;
use ferronav_nodes::{CallId, Outcome};
use tokio::sync::Notify;

use crate::managed::ManagedNode;

/// Something for the driver to do.
pub(crate) enum Event {
    /// On the port with this name.
    Message(Arc<str>, Delivery),
    Call(Arc<str>, CallId, Message, Box<dyn Caller>),
    Cancel(CallId),
    Feedback(CallId, Message),
    Reply(CallId, Outcome, Message),
    /// A request to the driver itself.
    Job(Job),
}

/// A message, or why its bytes are none.
pub(crate) type Delivery = Result<Arc<Message>, String>;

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
    pub(crate) mailbox: Arc<Mailbox>,
    calls: Cell<u64>,
    /// Whether action servers refuse goals.
    pub(crate) is_closed: Cell<bool>,
}

impl Inbox {
    pub(crate) fn push(&self, event: Event) {
        self.events.borrow_mut().push_back(event);
        self.mailbox.has_news.notify_one();
    }

    /// Takes in what the mailbox has, ahead of the requests, which may rest on it.
    pub(crate) fn collect(&self) {
        let mut events = self.events.borrow_mut();
        self.mailbox
            .messages()
            .drain(..)
            .rev()
            .for_each(|(port, message)| events.push_front(Event::Message(port, message)));
    }

    pub(crate) fn pop(&self) -> Option<Event> {
        self.events.borrow_mut().pop_front()
    }

    pub(crate) fn new_call(&self) -> CallId {
        CallId(self.calls.replace(self.calls.get() + 1))
    }
}

/// The messages that other threads of the process have for a node.
#[derive(Default)]
pub(crate) struct Mailbox {
    messages: Mutex<VecDeque<(Arc<str>, Delivery)>>,
    pub(crate) has_news: Notify,
}

impl Mailbox {
    /// As in DDS, only the newest `depth` of a port wait for a busy node. One that is asleep is woken if this `wakes`.
    pub(crate) fn post(&self, port: &Arc<str>, message: Delivery, depth: usize, wakes: bool) {
        let mut messages = self.messages();
        let waiting =
            || messages.iter().enumerate().filter(|(_, (known, _))| Arc::ptr_eq(known, port)).map(|(place, _)| place);
        let count = waiting().count();
        if let Some(oldest) = waiting().next().filter(|_| count >= depth) {
            messages.remove(oldest);
        }
        messages.push_back((port.clone(), message));
        drop(messages);
        if wakes || 2 * count >= depth {
            self.has_news.notify_one();
        }
    }

    fn messages(&self) -> MutexGuard<'_, VecDeque<(Arc<str>, Delivery)>> {
        self.messages.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_busy_node_loses_only_the_oldest_messages_of_the_port_that_overflows() {
        let (inbox, [map, scan]) = (Inbox::default(), ["map", "scan"].map(Arc::from));
        for (port, text) in [(&scan, "1"), (&map, "2"), (&scan, "3"), (&scan, "4")] {
            inbox.mailbox.post(port, Err(text.into()), 2, true);
        }
        inbox.collect();
        let texts =
            std::iter::from_fn(|| if let Event::Message(_, Err(text)) = inbox.pop()? { Some(text) } else { None });
        assert_eq!(texts.collect::<String>(), "234");
    }
}
