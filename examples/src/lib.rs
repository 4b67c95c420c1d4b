//! A planner and a controller of your own, and the registry that makes them known to a parameter file.

mod controller;
mod planner;

use ferronav_nodes::Registry;

/// The built-in algorithms, and these two.
pub fn registry() -> Registry {
    let mut registry = Registry::default();
    registry
        .add_planner("example::FloodPlanner", planner::FloodPlanner::new)
        .add_controller("example::CarrotController", controller::CarrotController::new);
    registry
}
