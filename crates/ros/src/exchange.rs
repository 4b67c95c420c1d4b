//! The topics of a process that runs several nodes.
//!
//! One light rcl node takes each outside topic once and decodes it once, for all of them. What only they publish passes
//! between them in memory. Each node keeps its own thread, so a slow one delays no other.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use ferronav_messages::Kind;
use ferronav_nodes::{NodeKind, Port, Qos, Role, topics as names};

use crate::failure::Failure;
use crate::inbox::{Delivery, Event, Mailbox};
use crate::link::Link;
use crate::program::Program;
use crate::topics;

/// If a node of the process publishes one of these, nobody outside does.
const OWN_TOPICS: [&str; 4] = [names::FILTERED, names::HEARTBEAT, names::LOCALIZATION_STATE, names::CONTACTS];
/// These nodes look at tf only when something else has woken them.
const PATIENT: [NodeKind; 3] = [NodeKind::Planner, NodeKind::Navigator, NodeKind::Explorer];
/// The longest wait in rcl, which bounds how late a signal is noticed.
const LONGEST_WAIT: Duration = Duration::from_millis(200);

pub(crate) struct Exchange(Mutex<Directory>);

struct Directory {
    /// How many nodes have yet to join.
    awaited: usize,
    subscribers: Vec<Subscriber>,
    /// The full names of the topics that pass in memory.
    own_topics: BTreeSet<String>,
}

/// One port of one node.
#[derive(Clone)]
pub(crate) struct Subscriber {
    /// The full name, the type and the quality of service.
    topic: (String, Kind, Qos),
    port: Arc<str>,
    mailbox: Arc<Mailbox>,
    wakes: bool,
}

impl Subscriber {
    pub(crate) fn deliver(&self, message: Delivery) {
        self.mailbox.post(&self.port, message, topics::depth(self.topic.1), self.wakes);
    }
}

impl Exchange {
    /// The exchange of so many nodes.
    pub(crate) fn new(nodes: usize) -> Self {
        Self(Mutex::new(Directory { awaited: nodes, subscribers: Vec::new(), own_topics: BTreeSet::new() }))
    }

    /// Takes over the subscriptions among a node's ports.
    pub(crate) fn join(&self, link: &Link, program: Program, ports: &[Port]) {
        let (mut directory, is_patient) =
            (self.directory(), matches!(program, Program::Navigation(kind) if PATIENT.contains(&kind)));
        for Port { name, role } in ports {
            match *role {
                Role::Subscribe(kind, qos) => directory.subscribers.push(Subscriber {
                    topic: (link.resolve(name), kind, qos),
                    port: name.as_str().into(),
                    mailbox: link.inbox.mailbox.clone(),
                    wakes: !(is_patient && kind == Kind::TfMessage),
                }),
                Role::Publish(..) if OWN_TOPICS.contains(&name.as_str()) => {
                    _ = directory.own_topics.insert(link.resolve(name))
                }
                _ => {}
            }
        }
        directory.awaited -= 1;
    }

    /// Returns once every node has joined, or `stop` is set.
    pub(crate) fn await_all(&self, stop: &AtomicBool) {
        while self.directory().awaited > 0 && !stop.load(Ordering::Relaxed) {
            std::thread::sleep(Duration::from_millis(5));
        }
    }

    /// Those who get a topic in memory, by its full name.
    pub(crate) fn subscribers_of(&self, topic: &str) -> Vec<Subscriber> {
        let directory = self.directory();
        let subscribers =
            directory.subscribers.iter().filter(|it| it.topic.0 == topic && directory.own_topics.contains(topic));
        subscribers.cloned().collect()
    }

    /// Hands out the outside topics until `stop` is set.
    pub(crate) async fn run(&self, mut link: Link, stop: &AtomicBool) -> Result<(), Failure> {
        self.await_all(stop);
        let mut outside = self.directory().subscribers.clone();
        outside.retain(|it| !self.directory().own_topics.contains(&it.topic.0));
        // Each subscription gets a label of its own, since two may have one name.
        let mut routes: Vec<(Arc<str>, Vec<&Subscriber>)> = Vec::new();
        for subscriber in &outside {
            match routes.iter_mut().find(|(_, known)| known[0].topic == subscriber.topic) {
                Some((_, known)) => known.push(subscriber),
                None => {
                    let (label, (name, kind, qos)) = (Arc::<str>::from(routes.len().to_string()), &subscriber.topic);
                    topics::subscribe_as(&mut link, name, label.clone(), *kind, *qos)
                        .map_err(|error| Failure::cannot_open(name, &error))?;
                    routes.push((label, vec![subscriber]));
                }
            }
        }
        while !stop.load(Ordering::Relaxed) {
            link.spin(LONGEST_WAIT).await;
            while let Some(Event::Message(label, message)) = link.inbox.pop() {
                let subscribers =
                    routes.iter().filter(|(known, _)| *known == label).flat_map(|(_, subscribers)| subscribers);
                subscribers.for_each(|subscriber| subscriber.deliver(message.clone()));
            }
        }
        Ok(())
    }

    fn directory(&self) -> MutexGuard<'_, Directory> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
