//! What each node of the behaviour tree was doing when.

use std::collections::BTreeMap;

use ferronav_geometry::Stamp;
use ferronav_messages::nav2_msgs::BehaviorTreeLog;

/// Later transitions are left out, which bounds the size of a report.
const MAX_TRANSITIONS: usize = 50_000;

/// The transitions on `behavior_tree_log`.
#[derive(Debug, Default)]
pub(crate) struct Timeline {
    /// By each node's place in its tree and its name: when it changed, and to which status.
    pub(crate) nodes: BTreeMap<(u16, String), Vec<(Stamp, String)>>,
    count: usize,
}

impl Timeline {
    pub(crate) fn take(&mut self, log: &BehaviorTreeLog) {
        for change in log.event_log.iter().take(MAX_TRANSITIONS - self.count) {
            let changes = self.nodes.entry((change.uid, change.node_name.clone())).or_default();
            changes.push((change.timestamp.stamp(), change.current_status.clone()));
            self.count += 1;
        }
    }
}
