//! Behaviours: short motions without a path, which mostly serve as recoveries.
//!
//! The built-in ones do what Nav2's `Spin`, `BackUp` and `DriveOnHeading` do (`nav2_behaviors/plugins`). They slow
//! down before an obstacle instead of failing as soon as one lies ahead.

use crate::relative_move::make_safe;
use crate::{CollisionChecker, ControllerParams, Decision, Obstacles, RelativeMove, RobotState};

/// Carries out one kind of motion. One value serves every goal.
pub trait Behavior: Send {
    /// Takes a new goal, or refuses it.
    fn start(&mut self, goal: BehaviorGoal) -> Result<(), BehaviorError>;

    /// Decides one cycle. The goal fails if the robot stays blocked.
    fn step(
        &mut self,
        robot: &RobotState,
        obstacles: &Obstacles,
        params: &ControllerParams,
    ) -> Result<Decision, BehaviorError>;

    /// How far the robot has turned or driven, with its sign, rad or m.
    fn progress(&self) -> f64;
}

/// What a behaviour is asked to do. Every number is finite.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum BehaviorGoal {
    /// Turn on the spot.
    Spin {
        /// Anticlockwise, and perhaps more than a full turn, rad.
        angle: f64,
    },
    /// Drive straight.
    Drive {
        /// Backwards if it is negative, m.
        distance: f64,
        /// Above zero, m/s.
        speed: f64,
    },
}

/// Why a behaviour ends early.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum BehaviorError {
    /// It cannot do that, for this reason.
    #[error("the goal is not usable: {0}")]
    InvalidGoal(String),
    /// Anything else.
    #[error("the behaviour failed: {0}")]
    Failed(String),
}

impl dyn Behavior {
    /// One cycle, cut to the robot's limits and slowed until it could stop before any obstacle.
    pub fn safe_step(
        &mut self,
        robot: &RobotState,
        obstacles: &Obstacles,
        params: &ControllerParams,
    ) -> Result<Decision, BehaviorError> {
        let (step, checker) = (
            self.step(robot, obstacles, params)?,
            CollisionChecker::new(robot, obstacles.points(), params.padding, params),
        );
        make_safe(step, params.limits.speed.linear, robot, &checker, params)
            .ok_or_else(|| BehaviorError::Failed("its velocity is not finite".into()))
    }
}

/// The built-in spin, back-up and drive on a heading, which measure their progress by odometry.
#[derive(Clone, Debug)]
pub struct OdometryBehavior {
    turn_rate: f64,
    motion: RelativeMove,
}

impl OdometryBehavior {
    /// One that spins at up to `turn_rate` rad/s.
    pub fn new(turn_rate: f64) -> Self {
        Self { turn_rate, motion: RelativeMove::spin(0.0, turn_rate) }
    }
}

impl Behavior for OdometryBehavior {
    fn start(&mut self, goal: BehaviorGoal) -> Result<(), BehaviorError> {
        self.motion = match goal {
            BehaviorGoal::Spin { angle } => RelativeMove::spin(angle, self.turn_rate),
            BehaviorGoal::Drive { distance, speed } => RelativeMove::straight(distance, speed),
        };
        Ok(())
    }

    fn step(
        &mut self,
        robot: &RobotState,
        obstacles: &Obstacles,
        params: &ControllerParams,
    ) -> Result<Decision, BehaviorError> {
        if self.motion.is_spin() && !params.limits.kinematics.turns_on_the_spot() {
            return Err(BehaviorError::InvalidGoal("a car cannot turn on the spot".into()));
        }
        Ok(self.motion.step(robot, obstacles, params))
    }

    fn progress(&self) -> f64 {
        self.motion.done()
    }
}
