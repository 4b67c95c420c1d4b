//! Backing out the way that the robot came, which is how one that may not reverse along a path leaves a dead end.
//!
//! Its body has been at each of those poses, so they were free. Whatever has come there since stops it as usual.

use std::collections::VecDeque;

use ferronav_geometry::{Kinematics, Pose, Twist, tuning};

use crate::relative_move::make_safe;
use crate::tracking::{Gait, PoseTracker};
use crate::{CollisionChecker, ControllerParams, Decision, Obstacles, RobotState};

tuning! {
    struct TrailParams {
        /// A pose is kept once the robot has gone this far, with a radian as half a metre, m.
        spacing: f64 = 0.06,
        /// A step is a turn on the spot if its radius is less than this, m.
        on_the_spot: f64 = 0.08,
        /// After a longer step than this, the robot has been moved by other means and the trail begins anew, m or rad.
        longest_step: f64 = 0.6,
        /// How many poses are kept.
        poses: usize = 1000,
    }
}

/// Where the robot has been of late, in the frame of its paths.
#[derive(Clone, Debug, Default)]
pub struct Trail {
    /// Each pose, with how the robot would get from it back to the one before.
    steps: VecDeque<(Gait, Pose)>,
    /// The newest, in the smooth frame.
    last: Pose,
}

impl Trail {
    /// Notes where the robot is: in a smooth frame, which tells how it moves, and in that of its paths.
    pub fn record(&mut self, local: Pose, pose: Pose, kinematics: Kinematics) {
        let apart = |step: Twist| step.speed() + 0.5 * step.angular.abs();
        let back = Twist::between(local, self.last);
        let slide = if kinematics == Kinematics::Omnidirectional { 0.0 } else { back.lateral };
        let back = back.with_lateral(back.lateral - slide);
        let has_jumped = self.steps.back().is_some_and(|&(_, last)| last.gap_to(pose) > PARAMS.longest_step);
        if has_jumped || slide.abs() > PARAMS.spacing {
            self.steps.clear();
        }
        if !self.steps.is_empty() && apart(back) < PARAMS.spacing {
            return;
        }
        self.last = local;
        // The way since the robot was last here leads nowhere.
        let is_here = |&(_, earlier): &(Gait, Pose)| {
            earlier.distance_to(pose) < PARAMS.spacing && apart(Twist::between(earlier, pose)) < 0.8 * PARAMS.spacing
        };
        if let Some(index) = self.steps.iter().position(is_here) {
            return self.steps.truncate(index + 1);
        }
        let is_turn = back.speed() < PARAMS.on_the_spot * back.angular.abs();
        self.steps.push_back((Gait::of(if is_turn { Twist::new(0.0, back.angular) } else { back }), pose));
        if self.steps.len() > PARAMS.poses {
            self.steps.pop_front();
        }
    }
}

/// A drive back along a [`Trail`].
#[derive(Clone, Debug)]
pub struct BackOut {
    tracker: PoseTracker,
    length: f64,
    speed: f64,
}

impl BackOut {
    /// Back by up to `distance` metres at `speed` m/s; `None` if the trail has no length.
    pub fn new(trail: &Trail, distance: f64, speed: f64) -> Option<Self> {
        let (newer, older, mut left) = (trail.steps.iter().rev(), trail.steps.iter().rev().skip(1), distance);
        let within = newer.zip(older).map_while(|(&(gait, from), &(_, to))| {
            let is_within = left > 0.0;
            left -= from.distance_to(to);
            is_within.then_some((gait, to))
        });
        let tracker = PoseTracker::of_steps(trail.steps.back()?.1, &within.collect::<Vec<_>>());
        (tracker.remaining() > 0.0).then(|| Self { length: tracker.remaining(), tracker, speed })
    }

    /// How far the robot has backed, m.
    pub fn progress(&self) -> f64 {
        self.length - self.tracker.remaining()
    }

    /// Decides one cycle. `local_from_path` takes the trail into the frame of the robot and the obstacles.
    pub fn step(
        &mut self,
        robot: &RobotState,
        local_from_path: Pose,
        obstacles: &Obstacles,
        params: &ControllerParams,
    ) -> Decision {
        let mut params = params.clone();
        params.limits.speed.linear = params.limits.speed.linear.min(self.speed);
        params.limits.reverse = params.limits.speed.linear;
        let checker = CollisionChecker::new(robot, obstacles.points(), params.padding, &params);
        self.tracker.advance(local_from_path.inverse() * robot.pose_at_command(&params));
        let step = self.tracker.step(robot, &checker, &params);
        make_safe(step, params.limits.reverse, robot, &checker, &params)
            .unwrap_or(Decision::Blocked(robot.brake(&params)))
    }
}
