//! When the robot is at its goal.
//!
//! The tolerances are those of Nav2's `SimpleGoalChecker` (`nav2_controller/plugins/simple_goal_checker.cpp`). That
//! stops the robot on the edge of the tolerance; this one aims for its middle, so that an error of localisation
//! still leaves the robot within it.

use ferronav_geometry::{Pose, tuning, wrap_angle};

use crate::RobotState;

/// Decides when the robot stops driving, and to which heading it then turns.
pub trait GoalChecker: Send {
    /// How close counts as there.
    fn tolerance(&self) -> GoalTolerance;

    /// Whether the robot has come to the goal's position. It is asked in every cycle, also during the last turn.
    fn has_arrived(&mut self, approach: &Approach<'_>) -> bool;

    /// The turn that is left from `pose` to the goal's heading, rad.
    fn heading_error(&self, pose: Pose, goal: Pose) -> f64 {
        wrap_angle(goal.yaw - pose.yaw)
    }

    /// Comes before a new goal.
    fn reset(&mut self) {}
}

/// How close to a goal counts as there.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct GoalTolerance {
    /// m.
    pub position: f64,
    /// rad; infinite if the heading does not matter.
    pub heading: f64,
}

/// The robot on its way to a goal, in one cycle.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Approach<'a> {
    /// The robot.
    pub robot: &'a RobotState,
    /// The goal, in the same frame.
    pub goal: Pose,
    /// How far it is, m. On a path that passes its own end, it is about as far as the path is long.
    pub distance: f64,
    /// The time since the last cycle, s.
    pub period: f64,
}

/// The robot aims for this share of each tolerance, which leaves the rest to localisation.
pub(crate) const AIM: f64 = 0.25;

tuning! {
    struct GoalCheckerParams {
        /// A robot that starts at rest within this share of the tolerance does not drive off to get closer.
        already_there: f64 = 0.7,
        /// It does so after this long, s.
        settling_time: f64 = 0.8,
        /// Less than this is noise, and not getting closer, m.
        least_gain: f64 = 0.005,
        /// A correction of the pose sends the robot driving again if it leaves it this far beyond twice the tolerance,
        /// m.
        hysteresis: f64 = 0.1,
    }
}

/// Within this share of it, a robot that cannot get closer settles for where it is.
pub(crate) const ACCEPTABLE: f64 = 0.9;

/// The default goal checker.
#[derive(Clone, Copy, Debug)]
pub struct SimpleGoalChecker {
    /// How close counts as there.
    pub tolerance: GoalTolerance,
    phase: Phase,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Phase {
    /// With the least distance to the goal so far, and the seconds since it was reached.
    Approaching {
        closest: f64,
        stalled: f64,
    },
    Arrived,
}

const STARTING: Phase = Phase::Approaching { closest: f64::INFINITY, stalled: 0.0 };

impl SimpleGoalChecker {
    /// A checker with this tolerance.
    pub fn new(tolerance: GoalTolerance) -> Self {
        Self { tolerance, phase: STARTING }
    }
}

impl GoalChecker for SimpleGoalChecker {
    fn tolerance(&self) -> GoalTolerance {
        self.tolerance
    }

    fn has_arrived(&mut self, &Approach { robot, distance, period, .. }: &Approach<'_>) -> bool {
        let is_within = |share: f64| distance < share * self.tolerance.position;
        self.phase = match self.phase {
            Phase::Arrived if distance > 2.0 * self.tolerance.position + PARAMS.hysteresis => STARTING,
            Phase::Arrived => Phase::Arrived,
            phase if phase == STARTING && is_within(PARAMS.already_there) && robot.is_standing() => Phase::Arrived,
            _ if is_within(AIM) => Phase::Arrived,
            Phase::Approaching { stalled, .. } if is_within(ACCEPTABLE) && stalled > PARAMS.settling_time => {
                Phase::Arrived
            }
            Phase::Approaching { closest, .. } if distance < closest - PARAMS.least_gain => {
                Phase::Approaching { closest: distance, stalled: 0.0 }
            }
            Phase::Approaching { closest, stalled } => Phase::Approaching { closest, stalled: stalled + period },
        };
        self.phase == Phase::Arrived
    }

    fn reset(&mut self) {
        self.phase = STARTING;
    }
}
