//! Runs nodes together in one thread on a virtual clock, in an order that never varies.

use std::collections::{BTreeMap, VecDeque};
use std::rc::Rc;

use ferronav_geometry::Stamp;
use ferronav_messages::Message;

use crate::{CallId, Input, Level, Node, Outbox, Outcome, Output, Qos, Role};

/// What the bus's owner gets to see.
#[derive(Clone, Debug)]
#[allow(missing_docs, clippy::large_enum_variant, reason = "events are few, and are taken at once")]
pub enum Event {
    /// A message on a watched topic.
    Published { at: Stamp, topic: String, message: Rc<Message> },
    /// The end of one of the owner's calls.
    Replied { id: CallId, outcome: Outcome, message: Message },
    /// A node's log line.
    Logged { at: Stamp, node: String, level: Level, text: String },
}

struct Member {
    name: String,
    node: Box<dyn Node>,
    outbox: Outbox,
    published: Vec<String>,
}

/// A member by its place, or `None` for the owner.
type Party = Option<usize>;

struct OpenCall {
    caller: Party,
    callers_id: CallId,
    server: usize,
}

/// Nodes joined by name. Every message is delivered, in the order of publication, before time moves on.
pub struct Bus {
    now: Stamp,
    members: Vec<Member>,
    /// By resolved name: who listens or serves, and by what name it knows the port.
    subscribers: BTreeMap<String, Vec<(Party, Rc<str>)>>,
    servers: BTreeMap<String, (usize, Rc<str>)>,
    /// By the id that the server was given.
    calls: BTreeMap<CallId, OpenCall>,
    last_call: u64,
    queue: VecDeque<(Party, Output)>,
    events: Vec<Event>,
    is_started: bool,
}

impl Bus {
    /// An empty bus whose clock reads `now`.
    pub fn new(now: Stamp) -> Self {
        Self {
            now,
            members: Vec::new(),
            subscribers: BTreeMap::new(),
            servers: BTreeMap::new(),
            calls: BTreeMap::new(),
            last_call: 0,
            queue: VecDeque::new(),
            events: Vec::new(),
            is_started: false,
        }
    }

    /// Adds a node. The nodes start when the bus is first used, so add and watch before that.
    pub fn add(&mut self, name: &str, node: Box<dyn Node>) {
        let (place, mut published) = (self.members.len(), Vec::new());
        for port in node.ports() {
            let resolved = resolve(&port.name, name);
            match port.role {
                Role::Subscribe(..) => {
                    self.subscribers.entry(resolved).or_default().push((Some(place), port.name.into()))
                }
                Role::Serve(_) | Role::ServeAction(_) => _ = self.servers.insert(resolved, (place, port.name.into())),
                Role::Publish(..) => published.push(port.name),
                Role::Command { .. } | Role::Call(_) | Role::CallAction(_) => {}
            }
        }
        self.members.push(Member { name: name.into(), node, outbox: Outbox::default(), published });
    }

    /// Has a topic's messages show up among the events.
    pub fn watch(&mut self, topic: &str) {
        let listeners = self.subscribers.entry(resolve(topic, "")).or_default();
        if listeners.iter().all(|(party, _)| party.is_some()) {
            listeners.push((None, topic.into()));
        }
    }

    /// Every topic that a node publishes or subscribes to, without a leading slash.
    pub fn topics(&self) -> Vec<(String, Qos)> {
        let ports =
            self.members.iter().flat_map(|member| member.node.ports().into_iter().map(move |port| (member, port)));
        let topics = ports.filter_map(|(member, port)| match port.role {
            Role::Subscribe(_, qos) | Role::Publish(_, qos) => Some((resolve(&port.name, &member.name), qos)),
            Role::Command { .. } => Some((resolve(&port.name, &member.name), Qos::Reliable)),
            _ => None,
        });
        topics.collect::<BTreeMap<_, _>>().into_iter().collect()
    }

    /// The clock.
    pub fn now(&self) -> Stamp {
        self.now
    }

    /// Publishes a message, and runs everything that follows from it at this instant.
    pub fn publish(&mut self, topic: &str, message: Message) {
        self.submit(Output::Publish(topic.into(), message));
    }

    /// Calls a service or an action. The reply comes as an event; without a server, none comes.
    pub fn call(&mut self, name: &str, request: Message) -> CallId {
        self.last_call += 1;
        let id = CallId(self.last_call);
        self.submit(Output::Call(name.into(), id, request));
        id
    }

    /// Cancels one of the owner's calls.
    pub fn cancel(&mut self, id: CallId) {
        self.submit(Output::Cancel(id));
    }

    /// Moves the clock forward to `time`, waking each node at its deadlines on the way.
    pub fn advance_to(&mut self, time: Stamp) {
        self.start();
        loop {
            let deadlines =
                self.members.iter().enumerate().filter_map(|(place, member)| Some((member.node.deadline()?, place)));
            let Some((deadline, place)) = deadlines.min().filter(|&(deadline, _)| deadline <= time) else { break };
            self.now = self.now.max(deadline);
            self.deliver(place, Input::Wake);
            self.drain();
        }
        self.now = self.now.max(time);
    }

    /// Tells each node that the run is over, so that it finishes what it holds.
    pub fn shut_down(&mut self) {
        self.start();
        for place in 0..self.members.len() {
            self.deliver(place, Input::Shutdown);
            self.drain();
        }
    }

    /// Takes the events so far.
    pub fn events(&mut self) -> impl Iterator<Item = Event> + use<> {
        std::mem::take(&mut self.events).into_iter()
    }

    fn start(&mut self) {
        if std::mem::replace(&mut self.is_started, true) {
            return;
        }
        for place in 0..self.members.len() {
            let Member { name, outbox, published, .. } = &mut self.members[place];
            for topic in published {
                outbox.set_subscribed(topic, self.subscribers.contains_key(&resolve(topic, name)));
            }
            self.deliver(place, Input::Start);
        }
        self.drain();
    }

    fn submit(&mut self, output: Output) {
        self.start();
        self.queue.push_back((None, output));
        self.drain();
    }

    fn deliver(&mut self, place: usize, input: Input<'_>) {
        let member = &mut self.members[place];
        member.node.handle(self.now, input, &mut member.outbox);
        self.queue.extend(member.outbox.take().into_iter().map(|output| (Some(place), output)));
    }

    fn drain(&mut self) {
        while let Some((from, output)) = self.queue.pop_front() {
            let sender = from.map_or("", |place| &self.members[place].name);
            match output {
                Output::Publish(topic, message) => self.fan_out(&resolve(&topic, sender), &Rc::new(message)),
                Output::Call(name, callers_id, request) => {
                    let Some((server, name)) = self.servers.get(&resolve(&name, sender)).cloned() else { continue };
                    self.last_call += 1;
                    self.calls.insert(CallId(self.last_call), OpenCall { caller: from, callers_id, server });
                    self.deliver(server, Input::Call(&name, CallId(self.last_call), &request));
                }
                Output::Cancel(id) => {
                    if let Some((&id, call)) =
                        self.calls.iter().find(|(_, call)| (call.caller, call.callers_id) == (from, id))
                    {
                        self.deliver(call.server, Input::Cancel(id));
                    }
                }
                Output::Feedback(id, feedback) => {
                    if let Some(&OpenCall { caller: Some(caller), callers_id, .. }) = self.calls.get(&id) {
                        self.deliver(caller, Input::Feedback(callers_id, &feedback));
                    }
                }
                Output::Reply(id, outcome, message) => match self.calls.remove(&id) {
                    Some(OpenCall { caller: Some(caller), callers_id, .. }) => {
                        self.deliver(caller, Input::Reply(callers_id, outcome, &message))
                    }
                    Some(OpenCall { callers_id: id, .. }) => self.events.push(Event::Replied { id, outcome, message }),
                    None => {}
                },
                Output::Log(level, text) => {
                    self.events.push(Event::Logged { at: self.now, node: sender.into(), level, text })
                }
            }
        }
    }

    fn fan_out(&mut self, topic: &str, message: &Rc<Message>) {
        for (party, name) in self.subscribers.get(topic).cloned().unwrap_or_default() {
            match party {
                Some(place) => self.deliver(place, Input::Message(&name, message)),
                None => self.events.push(Event::Published {
                    at: self.now,
                    topic: name.to_string(),
                    message: message.clone(),
                }),
            }
        }
    }
}

fn resolve(name: &str, node: &str) -> String {
    name.strip_prefix('~').map_or_else(|| name.trim_start_matches('/').into(), |rest| format!("{node}{rest}"))
}
