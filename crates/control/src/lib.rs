//! Driving along a path among obstacles: the dynamic window approach, scored on a cost-to-go
//! wavefront, and the manoeuvres that free a stuck robot.
//!
//! Everything is in one smooth frame, such as odometry's. This crate knows nothing of ROS, files or
//! clocks.
//!
//! ```
//! use ferronav_control::{ControlParams, Follower, Obstacles, Robot, Step};
//! use ferronav_geometry::{Footprint, Pose, Velocity};
//!
//! let params = ControlParams::new(Footprint::round(0.1));
//! let mut follower = Follower::new(vec![Pose::default(), Pose::new(1.0, 0.0, 1.5)]).unwrap();
//! let mut robot = Robot { pose: Pose::default(), measured: Velocity::ZERO, commanded: Velocity::ZERO };
//! while let Step::Drive(command) = follower.step(&robot, Pose::default(), &Obstacles::default(), &params) {
//!     robot = Robot { pose: robot.pose * command.arc(params.period), measured: command, commanded: command };
//! }
//! assert!(robot.pose.distance_to(Pose::new(1.0, 0.0, 0.0)) < 0.1 && (robot.pose.yaw - 1.5).abs() < 0.1);
//! ```

mod collision_checker;
mod compat;
mod critics;
mod dwa;
mod dynamic_obstacles;
mod follower;
mod local_map;
mod manoeuvre;
mod navigation_function;
mod params;
mod path_handler;
mod pull_out;
mod sidestep;
mod speed;
mod trajectories;
mod window;

pub use collision_checker::CollisionChecker;
#[allow(deprecated)]
pub use compat::{Envelope, Movers};
pub use dynamic_obstacles::DynamicObstacles;
pub use ferronav_costmap::Obstacles;
pub use follower::Follower;
pub use local_map::LocalMap;
pub use manoeuvre::Manoeuvre;
pub use params::{ControlParams, Generator, Limits};
pub use window::Robot;

use ferronav_geometry::Velocity;

/// What one control cycle decided.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Step {
    /// Send this.
    Drive(Velocity),
    /// An obstacle is in the way. Send this, which brakes, and try again.
    Blocked(Velocity),
    /// The robot has arrived and stands still.
    Done,
}
