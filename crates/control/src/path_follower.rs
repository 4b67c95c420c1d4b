//! Following one path with any controller: drive to its end, stop, and turn to its heading.
//!
//! A path that reverses or turns on the spot is a manoeuvre, and so is any path with headings for a car. The follower
//! then keeps the robot on its poses wherever they matter, and the controller steers on the open stretches between.

use std::f64::consts::TAU;

use ferronav_geometry::{Point, Pose, Twist, tuning, wrap_angle};

use crate::goal_checker::{ACCEPTABLE, AIM};
use crate::path_handler::PathHandler;
use crate::relative_move::{make_safe, turn_by};
use crate::tracking::PoseTracker;
use crate::{
    Approach, CollisionChecker, ControlContext, ControlError, Controller, ControllerParams, Decision, GoalChecker,
    Obstacles, RobotState,
};

tuning! {
    struct PathFollowerParams {
        /// A new path is for the same goal if its end has moved by less than this, as that of a blocked goal may, m.
        same_position: f64 = 0.1,
        /// Its heading may differ only by rounding, rad.
        same_heading: f64 = 1e-3,
        /// A robot that is not turning yet, or has overshot, leaves this share of the heading's tolerance as it is.
        not_worth_a_turn: f64 = 0.6,
        /// An error beyond this is no overshoot, but a turn the long way round, rad.
        largest_overshoot: f64 = 0.5,
    }
}

/// How far the robot has come with one path.
#[derive(Clone, Debug)]
pub struct PathFollower {
    goal: Pose,
    /// What the controller steers along: the whole path, or one segment of a manoeuvre, with that one's number.
    path: PathHandler,
    segment: Option<usize>,
    tracker: Option<PoseTracker>,
    /// The sign of the last turn, once it has begun.
    turn_direction: Option<f64>,
}

impl PathFollower {
    /// Starts on a path; `None` if it is empty. Unless it is a manoeuvre, only its last pose's heading counts.
    pub fn new(path: &[Pose]) -> Option<Self> {
        Some(Self { tracker: PoseTracker::new(path), ..Self::along_line(path)? })
    }

    /// Starts on a path that is taken for no manoeuvre.
    pub(crate) fn along_line(path: &[Pose]) -> Option<Self> {
        let (goal, path) = (*path.last()?, PathHandler::new(path)?);
        Some(Self { goal, path, segment: None, tracker: None, turn_direction: None })
    }

    /// Takes over from the follower of an earlier path, and returns whether the goal is the same. If it is, a last
    /// turn goes on; if not, the controller and the goal checker are due to be reset.
    pub fn take_over(&mut self, earlier: &Self) -> bool {
        let is_same = self.goal.distance_to(earlier.goal) < PARAMS.same_position
            && wrap_angle(self.goal.yaw - earlier.goal.yaw).abs() < PARAMS.same_heading;
        self.turn_direction = earlier.turn_direction.filter(|_| is_same);
        if let (Some(tracker), Some(earlier)) = (&mut self.tracker, &earlier.tracker) {
            tracker.take_over(earlier);
        }
        is_same
    }

    /// The length of path that is left, m.
    pub fn remaining(&self) -> f64 {
        self.tracker.as_ref().map_or(self.path.remaining(), PoseTracker::remaining)
    }

    /// How many drives and turns of a manoeuvre are done.
    pub fn segments_done(&self) -> usize {
        self.tracker.as_ref().map_or(0, PoseTracker::segments_done)
    }

    /// Points on the next `length` metres of path, in the path's frame. They end early where it turns back.
    pub fn ahead(&self, length: f64) -> &[Point] {
        self.path.ahead(length)
    }

    /// Decides one cycle. `local_from_path` takes the path into the frame of the robot and the obstacles.
    pub fn step(
        &mut self,
        controller: &mut dyn Controller,
        goal_checker: &mut dyn GoalChecker,
        robot: &RobotState,
        local_from_path: Pose,
        obstacles: &Obstacles,
        params: &ControllerParams,
    ) -> Result<Decision, ControlError> {
        let (pose, goal) = (robot.pose_at_command(params), local_from_path * self.goal);
        self.tracker.take_if(|tracker| !tracker.suits(&params.limits));
        self.advance(local_from_path.inverse() * pose, params);
        let (checker, tolerance) =
            (CollisionChecker::new(robot, obstacles.points(), params.padding, params), goal_checker.tolerance());
        let distance = pose.distance_to(goal).max(self.remaining() - tolerance.position);
        let has_arrived = goal_checker.has_arrived(&Approach { robot, goal, distance, period: params.period });
        let error = goal_checker.heading_error(pose, goal);
        let safe = |step| {
            make_safe(step, params.limits.reverse, robot, &checker, params)
                .ok_or_else(|| ControlError::Failed("its velocity is not finite".into()))
        };

        // A manoeuvre is driven to its end, since the last turn may have room nowhere else.
        let is_near = has_arrived && distance < ACCEPTABLE * tolerance.position;
        let share = if robot.commanded == Twist::ZERO { PARAMS.not_worth_a_turn } else { AIM };
        let is_there = is_near && error.abs() <= share * tolerance.heading;
        if let Some(tracker) = self.tracker.as_mut().filter(|it| !is_there && !it.is_in_the_open(&checker, params)) {
            match tracker.step(robot, &checker, params) {
                Decision::Done if !has_arrived && !params.limits.kinematics.turns_on_the_spot() => {
                    return Ok(Decision::Blocked(robot.brake(params)));
                }
                Decision::Done => {}
                Decision::Blocked(_) if is_near => {}
                step => return safe(step),
            }
        }
        if has_arrived {
            return Ok(self.turn(robot, error, tolerance.heading, &checker, params));
        }
        self.turn_direction = None;
        let end = local_from_path * self.path.goal();
        let context = ControlContext {
            robot,
            pose,
            velocity: robot.velocity(&params.limits),
            goal: end,
            distance_to_goal: pose.distance_to(end).max(self.path.remaining() - tolerance.position),
            obstacles,
            collision_checker: &checker,
            params,
            path: &self.path,
            local_from_path,
        };
        match controller.compute_velocity(&context) {
            Ok(command) => safe(Decision::Drive(command)),
            Err(ControlError::NoValidControl(command)) => {
                safe(Decision::Blocked(command.unwrap_or_else(|| robot.brake(params))))
            }
            Err(error) => Err(error),
        }
    }

    /// Finds the robot on the path. `pose` is in the path's frame.
    fn advance(&mut self, pose: Pose, params: &ControllerParams) {
        if let Some(tracker) = &mut self.tracker {
            tracker.advance(pose);
            if self.segment.replace(tracker.segments_done()) != Some(tracker.segments_done())
                && let Some(path) = PathHandler::new(&tracker.segment_ahead())
            {
                self.path = path;
            }
        }
        self.path.advance(pose.position(), params.horizon());
    }

    /// Turns the shorter way, or the longer if only that is clear, and never changes its mind.
    fn turn(
        &mut self,
        robot: &RobotState,
        error: f64,
        tolerance: f64,
        checker: &CollisionChecker<'_>,
        params: &ControllerParams,
    ) -> Decision {
        let (direction, brake) = (self.turn_direction, robot.brake(params));
        let is_clear = |angle: f64| checker.has_room_to_turn(angle);
        let is_close_enough = |share: f64| error.abs() <= share * tolerance;
        let has_passed = direction.is_some_and(|direction| direction * error < 0.0);
        if is_close_enough(if direction.is_none() || has_passed || robot.commanded == Twist::ZERO {
            PARAMS.not_worth_a_turn
        } else {
            AIM
        }) {
            return if robot.is_standing() { Decision::Done } else { Decision::Drive(brake) };
        }
        if robot.commanded.speed() != 0.0 {
            return Decision::Drive(brake);
        }
        if !params.limits.kinematics.turns_on_the_spot() {
            // A car needs another path to put its heading right.
            return if is_close_enough(ACCEPTABLE) { Decision::Done } else { Decision::Blocked(brake) };
        }
        let long_way = error - TAU * error.signum();
        let goes_long_way = direction.map_or_else(
            || !is_clear(error) && is_clear(long_way),
            |_| has_passed && error.abs() > PARAMS.largest_overshoot,
        );
        let angle = if goes_long_way { long_way } else { error };
        self.turn_direction = Some(angle.signum());
        match turn_by(angle, robot, checker, params) {
            Decision::Blocked(_) if is_close_enough(ACCEPTABLE) && robot.is_standing() => Decision::Done,
            step => step,
        }
    }
}
