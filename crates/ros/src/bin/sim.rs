//! The `sim` executable.

fn main() -> std::process::ExitCode {
    ferronav_ros::run_sim()
}
