//! The least that any navigation stack costs: a node that takes the robot's topics and does nothing with them.
//! `benches/live.py cost` measures the stack against it.

use std::time::Duration;

use futures::{FutureExt, StreamExt};
use r2r::{Context, Node, QosProfile};

const TOPICS: [(&str, &str); 4] = [
    ("scan", "sensor_msgs/msg/LaserScan"),
    ("odom", "nav_msgs/msg/Odometry"),
    ("imu", "sensor_msgs/msg/Imu"),
    ("/tf", "tf2_msgs/msg/TFMessage"),
];

fn main() -> r2r::Result<()> {
    let mut node = Node::create(Context::create()?, "floor", "")?;
    let streams = TOPICS.into_iter().map(|(name, kind)| node.subscribe_raw(name, kind, QosProfile::sensor_data()));
    let mut messages = futures::stream::select_all(streams.collect::<r2r::Result<Vec<_>>>()?);
    loop {
        node.spin_once(Duration::from_secs(1));
        while let Some(Some(_)) = messages.next().now_or_never() {}
    }
}
