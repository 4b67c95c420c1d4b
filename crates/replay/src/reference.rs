//! A trajectory that a recording holds itself, on a topic or on tf.

use std::ops::ControlFlow;

use ferronav_bags::{Recording, Topic};
use ferronav_formats::FileError;
use ferronav_geometry::{Pose, Stamp, TransformTree};
use ferronav_messages::{Kind, Message};

use crate::{Poses, survey::is_static};

const POSE_KINDS: [Kind; 3] = [Kind::Odometry, Kind::PoseStamped, Kind::PoseWithCovarianceStamped];

impl Poses {
    /// The poses on a topic of odometry or of stamped poses.
    pub fn on_topic(recording: &Recording, name: &str) -> Result<Self, FileError> {
        let offered =
            recording.topics().iter().filter(|topic| topic.kind.is_some_and(|kind| POSE_KINDS.contains(&kind)));
        let offered: Vec<&Topic> = offered.collect();
        let wanted: Vec<Topic> =
            offered.iter().copied().filter(|topic| topic.name[1..] == *name.trim_start_matches('/')).cloned().collect();
        let mut rows = Vec::new();
        recording.read(&wanted, |record| {
            let (header, pose) = match record.message() {
                Ok(Message::Odometry(odometry)) => (odometry.header, odometry.pose.pose),
                Ok(Message::PoseStamped(stamped)) => (stamped.header, stamped.pose),
                Ok(Message::PoseWithCovarianceStamped(stamped)) => (stamped.header, stamped.pose.pose),
                _ => return ControlFlow::Continue(()),
            };
            rows.extend(pose.planar().map(|pose| (header.stamp(), pose)));
            ControlFlow::Continue(())
        });
        if rows.is_empty() {
            let names: Vec<&str> = offered.iter().map(|topic| topic.name.as_str()).collect();
            return Err(FileError::new(
                recording.path(),
                format!("it has no poses on {name}; topics of poses: [{}]", names.join(", ")),
            ));
        }
        Ok(Self::new(rows))
    }

    /// The poses of `child` in `parent` by the recorded tf, through any frames between them.
    pub fn on_tf(recording: &Recording, parent: &str, child: &str) -> Result<Self, FileError> {
        let (parent, child) = (parent.trim_start_matches('/'), child.trim_start_matches('/'));
        let wanted: Vec<Topic> =
            recording.topics().iter().filter(|topic| topic.kind == Some(Kind::TfMessage)).cloned().collect();
        let (mut tree, mut rows) = (TransformTree::default(), Vec::<(Stamp, Pose)>::new());
        recording.read(&wanted, |record| {
            let Ok(Message::TfMessage(message)) = record.message() else { return ControlFlow::Continue(()) };
            for (edge, transform) in
                message.transforms.iter().filter_map(|edge| Some((edge, edge.transform.transform().ok()?)))
            {
                let stamp = (!is_static(record.topic)).then(|| edge.header.stamp());
                let _ = tree.insert(edge.header.frame(), edge.child(), stamp, transform);
            }
            if let Ok(Some(stamp)) = tree.latest_stamp(parent, child)
                && rows.last().is_none_or(|&(last, _)| last != stamp)
            {
                rows.extend(tree.lookup(parent, child, stamp, 0.0).map(|found| (stamp, Pose::from_transform(&found))));
            }
            ControlFlow::Continue(())
        });
        if rows.is_empty() {
            let cause =
                tree.latest(parent, child).err().map_or("that edge never moves".into(), |error| error.to_string());
            return Err(FileError::new(recording.path(), format!("it has no poses of {child} in {parent}: {cause}")));
        }
        Ok(Self::new(rows))
    }
}
