//! What tf has shown of each frame.
//!
//! A message does not say who sent it, so two publishers of one edge show only by their disagreement:
//! in the parent, in being fixed, in the order of their stamps, or in a pose that jumps to and fro.

use std::collections::{BTreeMap, BTreeSet};

use ferronav_geometry::{Pose, Stamp};
use ferronav_messages::geometry_msgs::TransformStamped;

/// A jump under this is noise, in m and rad summed.
const JUMP: f64 = 0.002;

/// By child.
#[derive(Default)]
pub(super) struct Edges(BTreeMap<String, Edge>);

#[derive(Default)]
struct Edge {
    /// Each with whether it came as fixed.
    parents: BTreeSet<(String, bool)>,
    samples: Vec<(Stamp, Pose)>,
}

impl Edges {
    pub(super) fn add(&mut self, message: &TransformStamped, is_static: bool) {
        let edge = self.0.entry(message.child().into()).or_default();
        edge.parents.insert((message.header.frame().into(), is_static));
        edge.samples
            .extend(message.transform.planar().ok().filter(|_| !is_static).map(|pose| (message.header.stamp(), pose)));
    }

    pub(super) fn frames(&self) -> BTreeSet<&str> {
        let parents = self.0.values().flat_map(|edge| &edge.parents).map(|(parent, _)| parent);
        self.0.keys().chain(parents).map(String::as_str).collect()
    }

    /// Whether any chain of edges joins two frames.
    pub(super) fn join(&self, from: &str, to: &str) -> bool {
        let (mut reached, mut count) = (BTreeSet::from([from]), 0);
        while std::mem::replace(&mut count, reached.len()) < reached.len() {
            for (child, (parent, _)) in
                self.0.iter().flat_map(|(child, edge)| edge.parents.iter().map(move |p| (child, p)))
            {
                if reached.contains(child.as_str()) || reached.contains(parent.as_str()) {
                    reached.extend([child.as_str(), parent]);
                }
            }
        }
        reached.contains(to)
    }

    /// Each edge that has two publishers, in words.
    pub(super) fn contested(&self) -> impl Iterator<Item = String> {
        self.0.iter().filter(|(_, edge)| edge.parents.len() > 1 || edge.is_torn()).map(|(child, edge)| {
            let parents: BTreeSet<String> =
                edge.parents.iter().map(|(parent, _)| format!("{parent} → {child}")).collect();
            Vec::from_iter(parents).join(" and ")
        })
    }
}

impl Edge {
    fn is_torn(&self) -> bool {
        let is_odd = |at: usize| {
            let ((before, from), (stamp, pose)) = (self.samples[at - 1], self.samples[at]);
            // One publisher may be several times as fast as the other.
            let returns =
                self.samples[at + 1..].iter().take(10).any(|&(_, later)| from.gap_to(later) < 0.02 * from.gap_to(pose));
            stamp < before || (from.gap_to(pose) > JUMP && returns)
        };
        (1..self.samples.len()).filter(|&at| is_odd(at)).count() >= 4.max(self.samples.len() / 10)
    }
}
