//! Definitions, and after a zero byte a message that is read by them. What is read is written again.
#![no_main]

use ferronav_messages::internal::Dialect;
use ferronav_messages::{Action, nav2_msgs::WaypointsGoal};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (text, message) = bytes.split_at(bytes.iter().position(|&byte| byte == 0).unwrap_or(bytes.len()));
    let text = String::from_utf8_lossy(text);
    let paths = ["nav2_msgs/action/FollowWaypoints.action", "nav2_msgs/msg/MissedWaypoint.msg"];
    let dialect = Dialect::new(paths.into_iter().zip(text.split('|')));
    for part in dialect.action(Action::FollowWaypoints) {
        let _ = part.encode(&part.decode(message).unwrap_or(WaypointsGoal::default().into()));
    }
});
