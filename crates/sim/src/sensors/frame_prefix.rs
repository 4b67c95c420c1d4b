//! The frames of a robot that shares tf with others.

use ferronav_messages::Message;
use ferronav_nodes::internal::FramePrefix;

/// Puts the prefix before every frame in a driver's message.
pub(crate) fn prefixed(prefix: &FramePrefix, message: impl Into<Message>) -> Message {
    let (mut message, rename) = (message.into(), |frame: &mut String| *frame = prefix.apply(frame));
    match &mut message {
        Message::LaserScan(scan) => rename(&mut scan.header.frame_id),
        Message::PointCloud2(cloud) => rename(&mut cloud.header.frame_id),
        Message::Range(range) => rename(&mut range.header.frame_id),
        Message::Imu(imu) => rename(&mut imu.header.frame_id),
        Message::Odometry(odometry) => {
            rename(&mut odometry.header.frame_id);
            rename(&mut odometry.child_frame_id);
        }
        Message::TfMessage(edges) => {
            for edge in &mut edges.transforms {
                rename(&mut edge.header.frame_id);
                rename(&mut edge.child_frame_id);
            }
            // A frame that the parameters name with its prefix is the robot's own, and no second one beside it.
            edges.transforms.retain(|edge| edge.header.frame_id != edge.child_frame_id);
        }
        Message::HazardDetectionVector(hazards) => {
            rename(&mut hazards.header.frame_id);
            hazards.detections.iter_mut().for_each(|hazard| rename(&mut hazard.header.frame_id));
        }
        _ => {}
    }
    message
}
