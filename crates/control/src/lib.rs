//! Driving along a path among obstacles: the [`Controller`], [`GoalChecker`] and [`Behavior`] traits, the built-in
//! ones, and the checks that every command of theirs has to pass.
//!
//! Everything is in one smooth frame, such as odometry's. This crate knows nothing of ROS, files or
//! clocks.
//!
//! ```
//! use ferronav_control::{ControllerParams, Dwa, GoalTolerance, Obstacles, PathFollower, RobotState, SimpleGoalChecker, Decision};
//! use ferronav_geometry::{Footprint, Pose, Twist};
//!
//! let (params, obstacles) = (ControllerParams::new(Footprint::round(0.1)), Obstacles::default());
//! let (mut dwa, mut checker) = (Dwa::default(), SimpleGoalChecker::new(GoalTolerance { position: 0.25, heading: 0.25 }));
//! let mut follower = PathFollower::new(&[Pose::default(), Pose::new(1.0, 0.0, 1.5)]).unwrap();
//! let mut robot = RobotState { pose: Pose::default(), measured: Twist::ZERO, commanded: Twist::ZERO };
//! while let Ok(Decision::Drive(command)) = follower.step(&mut dwa, &mut checker, &robot, Pose::default(), &obstacles, &params) {
//!     robot = RobotState { pose: robot.pose * command.arc(params.period), measured: command, commanded: command };
//! }
//! assert!(robot.pose.distance_to(Pose::new(1.0, 0.0, 0.0)) < 0.1 && (robot.pose.yaw - 1.5).abs() < 0.1);
//! ```

mod back_out;
mod behavior;
mod collision_checker;
mod compat;
mod controller;
mod distance_map;
mod dwa;
mod dynamic_obstacles;
mod goal_checker;
mod limits;
mod moving;
mod params;
mod path_follower;
mod path_handler;
mod potential_field;
mod pure_pursuit;
mod relative_move;
mod robot;
mod steering;
mod tracking;
mod vfh;

pub use back_out::{BackOut, Trail};
pub use behavior::{Behavior, BehaviorError, BehaviorGoal, OdometryBehavior};
pub use collision_checker::CollisionChecker;
#[allow(deprecated)]
pub use compat::{ControlParams, Envelope, Follower, Limits, LocalMap, Manoeuvre, Movers, Robot, Step};
pub use controller::{ControlContext, ControlError, Controller};
pub use distance_map::DistanceMap;
pub use dwa::Dwa;
pub use dynamic_obstacles::DynamicObstacles;
pub use ferronav_costmap::Obstacles;
pub use goal_checker::{Approach, GoalChecker, GoalTolerance, SimpleGoalChecker};
pub use limits::VelocityLimits;
pub use params::{ControllerParams, Generator};
pub use path_follower::PathFollower;
pub use potential_field::PotentialField;
pub use pure_pursuit::{PurePursuit, PurePursuitParams};
pub use relative_move::RelativeMove;
pub use robot::RobotState;
pub use vfh::Vfh;

/// What only the sibling crates need. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::moving::{Blockage, Lane, LaneChooser, MovingObstacle, Tracker, find_blockage, give_way};
}

use ferronav_geometry::Twist;

/// What one control cycle decided.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Decision {
    /// Send this.
    Drive(Twist),
    /// An obstacle is in the way. Send this, which brakes, and try again.
    Blocked(Twist),
    /// The robot has arrived and stands still.
    Done,
}
