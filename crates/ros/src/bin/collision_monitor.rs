//! The `collision_monitor` executable.

fn main() -> std::process::ExitCode {
    ferronav_ros::run_node(ferronav_nodes::NodeKind::CollisionMonitor)
}
