//! What a controller is: an algorithm that turns a path and the obstacles nearby into a velocity.

use ferronav_geometry::{Point, Pose, Twist};

use crate::path_handler::PathHandler;
use crate::robot::arriving_speed;
use crate::{CollisionChecker, ControllerParams, Obstacles, RobotState};

/// Steers along a path as far as the goal's position. The [`PathFollower`](crate::PathFollower) decides when the
/// robot is there, and makes the last turn.
///
/// One value serves every goal, so it may keep what it learns across replans. Whatever it returns is cut to the
/// robot's limits, and slowed until the robot could stop before any obstacle.
pub trait Controller: Send {
    /// The velocity for this cycle.
    fn compute_velocity(&mut self, context: &ControlContext<'_>) -> Result<Twist, ControlError>;

    /// Comes before the first path to a new goal.
    fn reset(&mut self) {}

    /// Comes with every path, which is in the map's frame here.
    fn set_path(&mut self, _path: &[Pose]) -> Result<(), ControlError> {
        Ok(())
    }

    /// What to send in place of a person's `command` in assisted teleoperation. Only the first controller is asked.
    fn assist(
        &mut self,
        command: Twist,
        _robot: &RobotState,
        _obstacles: &Obstacles,
        _params: &ControllerParams,
    ) -> Twist {
        command
    }
}

/// Why a controller gives no velocity.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ControlError {
    /// An obstacle is in the way for now. The robot is sent this velocity if that is safe, and brakes if not or if
    /// there is none. The goal fails once this has lasted for `failure_tolerance`.
    #[error("an obstacle is in the way")]
    NoValidControl(Option<Twist>),
    /// The controller cannot follow such a path, for this reason.
    #[error("the path is not usable: {0}")]
    InvalidPath(String),
    /// It has come to rest short of the goal, and will stay there on this path. The goal ends, so that a tree plans anew.
    #[error("the controller is caught in a local minimum, and needs a new plan")]
    LocalMinimum,
    /// Anything else, which ends the goal.
    #[error("the controller failed: {0}")]
    Failed(String),
}

/// What a controller knows in one cycle. Everything is in one smooth frame, such as odometry's.
#[derive(Debug)]
pub struct ControlContext<'a> {
    /// The robot's state.
    pub robot: &'a RobotState,
    /// Where it will be when the command acts.
    pub pose: Pose,
    /// The velocity from which the command starts.
    pub velocity: Twist,
    /// The end of the path, or of the stretch of a manoeuvre that the robot is on.
    pub goal: Pose,
    /// How far that is, m. On a path that passes its own end, it is about as far as the path is long.
    pub distance_to_goal: f64,
    /// The sensors' obstacles, the map's walls and the keep-out zones.
    pub obstacles: &'a Obstacles,
    /// Which commands are safe among them.
    pub collision_checker: &'a CollisionChecker<'a>,
    /// The robot's outline, and its limits for this cycle.
    pub params: &'a ControllerParams,
    pub(crate) path: &'a PathHandler,
    pub(crate) local_from_path: Pose,
}

impl ControlContext<'_> {
    /// Points a few centimetres apart on the next `length` metres of path, from the one that the robot has reached.
    /// They end early where the path turns back, and there is at least one.
    pub fn path_ahead(&self, length: f64) -> Vec<Point> {
        self.path.ahead(length).iter().copied().map(self.local_from_path.mapper()).collect()
    }

    /// The length of path that is left, m.
    pub fn path_remaining(&self) -> f64 {
        self.path.remaining()
    }

    /// The first point of the path ahead that is `distance` from the robot, or else its last, in the base's frame.
    pub(crate) fn carrot(&self, distance: f64) -> Point {
        // A bend makes the path to that point longer than its distance.
        let ahead: Vec<Point> = self.path_ahead(2.0 * distance).into_iter().map(self.pose.inverse().mapper()).collect();
        ahead.iter().find(|point| point.norm() >= distance).or(ahead.last()).copied().unwrap_or_default()
    }

    /// The speed from which the robot can still stop gently at the goal, m/s.
    pub(crate) fn arriving_speed(&self) -> f64 {
        arriving_speed(
            self.distance_to_goal.max(self.path_remaining()),
            self.params.limits.deceleration.linear,
            self.params,
        )
    }
}
