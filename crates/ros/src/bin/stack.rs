//! Every executable of the package. The others are links to this one.

fn main() -> std::process::ExitCode {
    ferronav_ros::run_by_name()
}
