//! The way from the drivers to their subscribers, which takes time.

use std::collections::BTreeMap;

use ferronav_geometry::Stamp;
use ferronav_messages::Message;
use ferronav_nodes::{Outbox, Params, internal::FramePrefix};
use rand::RngExt;

use super::frame_prefix::prefixed;
use crate::random::{Random, Stream};
use crate::wiring::Routes;

#[derive(Debug)]
pub(crate) struct Transport {
    routes: Routes,
    pub(super) prefix: FramePrefix,
    delay: f64,
    jitter: f64,
    rng: Random,
    /// By the time of arrival, and then in the order of sending.
    under_way: BTreeMap<(Stamp, u64), (&'static str, Message)>,
    sent: u64,
    /// When the newest message of each topic arrives. None overtakes it.
    last_arrivals: BTreeMap<&'static str, Stamp>,
}

impl Transport {
    pub(crate) fn new(params: &mut Params, routes: Routes, seed: u64) -> Self {
        Self {
            routes,
            prefix: FramePrefix::new(params),
            delay: params.number(
                "transport_delay",
                0.0,
                0.0..=10.0,
                "The time until a sensor's message or tf arrives, s",
            ),
            jitter: params.number(
                "transport_jitter",
                0.0,
                0.0..=10.0,
                "Each takes up to this much longer, in order within its topic, s",
            ),
            rng: Stream::Transport.seeded(seed),
            under_way: BTreeMap::new(),
            sent: 0,
            last_arrivals: BTreeMap::new(),
        }
    }

    /// Takes a message that its driver publishes at `published`.
    pub(crate) fn send(&mut self, published: Stamp, topic: &'static str, message: impl Into<Message>) {
        let alone = published.after(self.delay + self.jitter * self.rng.random::<f64>());
        let arrival = self.last_arrivals.entry(topic).and_modify(|last| *last = alone.max(*last)).or_insert(alone);
        self.sent += 1;
        self.under_way.insert((*arrival, self.sent), (topic, prefixed(&self.prefix, message)));
    }

    pub(crate) fn next_arrival(&self) -> Option<Stamp> {
        self.under_way.keys().next().map(|&(arrival, _)| arrival)
    }

    pub(crate) fn deliver(&mut self, now: Stamp, out: &mut Outbox) {
        while let Some(first) = self.under_way.first_entry().filter(|first| first.key().0 <= now) {
            let (topic, message) = first.remove();
            let Some((last, others)) = self.routes.get(topic).and_then(|topics| topics.split_last()) else { continue };
            others.iter().for_each(|topic| out.publish(topic, message.clone()));
            out.publish(last, message);
        }
    }

    pub(crate) fn clear(&mut self) {
        self.under_way.clear();
        self.last_arrivals.clear();
    }
}
