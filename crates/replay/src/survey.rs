//! A first look at a recording: its frames, and which of its sensors have anything to say.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use ferronav_bags::{Recording, Topic};
use ferronav_geometry::Stamp;
use ferronav_messages::geometry_msgs::TransformStamped;
use ferronav_messages::{Kind, Message};

/// Moving edges are looked for during this long, s.
const LOOK: f64 = 10.0;

/// The types that can serve as the laser, the likeliest first.
pub(crate) const LASERS: [Kind; 3] = [Kind::LaserScan, Kind::MultiEchoLaserScan, Kind::PointCloud2];

pub(crate) struct Survey {
    /// The first message of each sensor's topic that has one.
    pub(crate) sensors: Vec<(Topic, Message)>,
    pub(crate) tf_topics: Vec<Topic>,
    /// The fixed edges by child. Of two for one child, the later holds, as in tf.
    pub(crate) fixed: BTreeMap<String, TransformStamped>,
    /// Each frame's parent, by fixed or moving edges.
    pub(crate) parents: BTreeMap<String, String>,
}

pub(crate) fn is_static(topic: &Topic) -> bool {
    topic.name.ends_with("tf_static")
}

impl Survey {
    pub(crate) fn of(recording: &Recording) -> Self {
        let of_kinds = |kinds: &[Kind]| -> Vec<Topic> {
            let topics = recording.topics().iter();
            topics.filter(|topic| topic.kind.is_some_and(|kind| kinds.contains(&kind))).cloned().collect()
        };
        let mut survey = Self {
            sensors: Vec::new(),
            tf_topics: of_kinds(&[Kind::TfMessage]),
            fixed: BTreeMap::new(),
            parents: BTreeMap::new(),
        };
        // Damage is left for the replay itself to meet and report.
        for topic in of_kinds(&[&LASERS[..], &[Kind::Odometry, Kind::Imu]].concat()) {
            recording.read(std::slice::from_ref(&topic), |record| {
                let Ok(message) = record.message() else { return ControlFlow::Continue(()) };
                survey.sensors.push((topic.clone(), message));
                ControlFlow::Break(())
            });
        }
        survey
    }

    /// Reads the frames. Where each of several robots has its own tf topics, those count that share
    /// their namespace with `sensor`.
    pub(crate) fn read_frames(&mut self, recording: &Recording, sensor: &str) {
        let is_beside = |topic: &Topic| sensor.starts_with(topic.name.trim_end_matches(|c| c != '/'));
        if self.tf_topics.iter().any(is_beside) {
            self.tf_topics.retain(is_beside);
        }
        let (fixed, moving): (Vec<Topic>, _) = self.tf_topics.iter().cloned().partition(is_static);
        // A log repeats its one mount on every line.
        let fixed_span = if recording.is_carmen() { 0.0 } else { f64::INFINITY };
        for (topics, span) in [(moving, LOOK), (fixed, fixed_span)].into_iter().filter(|(list, _)| !list.is_empty()) {
            let mut first: Option<Stamp> = None;
            recording.read(&topics, |record| {
                if let Ok(Message::TfMessage(message)) = record.message() {
                    for edge in message.transforms {
                        self.parents.insert(edge.child().into(), edge.header.frame().into());
                        if is_static(record.topic) {
                            self.fixed.insert(edge.child().into(), edge);
                        }
                    }
                }
                let has_seen_enough = record.received.since(*first.get_or_insert(record.received)) >= span;
                if has_seen_enough { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            });
        }
    }

    pub(crate) fn first_message(&self, topic: &Topic) -> Option<&Message> {
        self.sensors.iter().find(|(known, _)| known == topic).map(|(_, message)| message)
    }
}
