//! The whole stack in one process on ROS 2, with the example's plugins. It takes the arguments of `stack`.

fn main() -> std::process::ExitCode {
    ferronav_ros::run_stack_with(&ferronav_examples::registry())
}
