//! Following one path: drive to its end, stop, and turn to its heading.

use std::f64::consts::TAU;

use ferronav_geometry::{Point, Pose, Velocity, wrap_angle};

use crate::manoeuvre::turn_by;
use crate::navigation_function::NavigationFunction;
use crate::path_handler::PathHandler;
use crate::pull_out::PullOut;
use crate::sidestep::Sidestep;
use crate::trajectories::Window;
use crate::window::arriving_speed;
use crate::{CollisionChecker, ControlParams, LocalMap, Obstacles, Robot, Step, dwa, speed};

/// The robot aims for this share of each tolerance, which leaves the rest to localisation.
const AIM: f64 = 0.25;
/// Within the tolerance, the robot settles for where it is after this long without getting closer, s.
const SETTLE: f64 = 0.8;
/// A robot that has moved less than this, m or rad, for this long, s, is cornered.
const STIRRING: f64 = 0.1;
const CORNERED: f64 = 1.2;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Phase {
    /// With the least distance to the goal so far, and the seconds since it was reached.
    Driving { closest: f64, stalled: f64 },
    /// With the direction of the turn, once that is chosen.
    Turning(Option<f64>),
}

/// The state of following a path.
#[derive(Clone, Debug)]
pub struct Follower {
    path_handler: PathHandler,
    phase: Phase,
    /// With the revision of the obstacles that it was made from.
    navigation_function: Option<(u64, NavigationFunction)>,
    sidestep: Option<Sidestep>,
    pull_out: Option<PullOut>,
    /// Where the robot has been since it last moved, and for how many seconds.
    rest: (Pose, f64),
}

const STARTING: Phase = Phase::Driving { closest: f64::INFINITY, stalled: 0.0 };

impl Follower {
    /// Starts on a path; `None` if it is empty. Only its last pose's heading counts.
    pub fn new(path: Vec<Pose>) -> Option<Self> {
        Some(Self {
            path_handler: PathHandler::new(&path)?,
            phase: STARTING,
            navigation_function: None,
            sidestep: None,
            pull_out: None,
            rest: (Pose::default(), 0.0),
        })
    }

    /// Takes over from the follower of an earlier path. If the goal is the same, a last turn goes on.
    pub fn resume(&mut self, earlier: &Self) {
        let (goal, earlier_goal) = (self.path_handler.goal(), earlier.path_handler.goal());
        if goal.distance_to(earlier_goal) < 0.1 && wrap_angle(goal.yaw - earlier_goal.yaw).abs() < 1e-3 {
            (self.phase, self.sidestep) = (earlier.phase, earlier.sidestep);
            (self.pull_out, self.rest) = (earlier.pull_out, earlier.rest);
        }
    }

    /// The length of path that is left, m.
    pub fn remaining(&self) -> f64 {
        self.path_handler.remaining()
    }

    /// Decides one cycle. `local_from_path` takes the path into the frame of the robot and obstacles.
    pub fn step(
        &mut self,
        robot: &Robot,
        local_from_path: Pose,
        obstacles: &Obstacles,
        params: &ControlParams,
    ) -> Step {
        let (pose, goal) = (robot.pose_at_command(params), local_from_path * self.path_handler.goal());
        self.path_handler.advance(local_from_path.inverse() * pose.position(), params.horizon());
        let checker = CollisionChecker::new(robot, obstacles.points(), params.padding, params);
        // On a path that passes its own end, the goal is as far as the path is long.
        let distance = pose.distance_to(goal).max(self.path_handler.remaining() - params.xy_tolerance);
        self.phase = self.next_phase(distance, robot, params);
        match self.phase {
            Phase::Driving { .. } => self.drive(robot, local_from_path, distance, obstacles, &checker, params),
            Phase::Turning(direction) => self.turn(robot, goal.yaw - pose.yaw, direction, &checker, params),
        }
    }

    fn next_phase(&self, distance: f64, robot: &Robot, params: &ControlParams) -> Phase {
        let tolerance = params.xy_tolerance;
        match self.phase {
            Phase::Turning(_) if distance > 2.0 * tolerance + 0.1 => STARTING,
            Phase::Turning(_) => self.phase,
            // A robot that is already there does not drive off to get closer.
            Phase::Driving { closest: f64::INFINITY, .. } if distance < 0.7 * tolerance && robot.is_standing() => {
                Phase::Turning(None)
            }
            Phase::Driving { .. } if distance < AIM * tolerance => Phase::Turning(None),
            Phase::Driving { stalled, .. } if distance < 0.9 * tolerance && stalled > SETTLE => Phase::Turning(None),
            Phase::Driving { closest, .. } if distance < closest - 0.005 => {
                Phase::Driving { closest: distance, stalled: 0.0 }
            }
            Phase::Driving { closest, stalled } => Phase::Driving { closest, stalled: stalled + params.period },
        }
    }

    fn drive(
        &mut self,
        robot: &Robot,
        local_from_path: Pose,
        distance: f64,
        obstacles: &Obstacles,
        checker: &CollisionChecker<'_>,
        params: &ControlParams,
    ) -> Step {
        let pose = robot.pose_at_command(params);
        self.rest =
            if pose.gap_to(self.rest.0) < STIRRING { (self.rest.0, self.rest.1 + params.period) } else { (pose, 0.0) };
        let pulling_out = self.pull_out.and_then(|arc| arc.command(robot, checker, params));
        if let Some(command) = pulling_out.or_else(|| self.sidestep?.command(robot, checker, params)) {
            return Step::Drive(command);
        }
        (self.sidestep, self.pull_out) = (None, None);
        let is_current = |(revision, navigation_function): &(u64, NavigationFunction)| {
            let middle =
                navigation_function.frame().to_world(Point::repeat(navigation_function.frame().width as f64 / 2.0));
            *revision == obstacles.revision() && (middle - pose.position()).norm() < 0.25 * params.horizon()
        };
        self.navigation_function.take_if(|made| !is_current(made));
        let (_, navigation_function) = self.navigation_function.get_or_insert_with(|| {
            let ahead = self.path_handler.ahead(params.horizon() - 0.2).iter().copied().map(local_from_path.mapper());
            let map = LocalMap::new(pose.position(), obstacles, params);
            (obstacles.revision(), NavigationFunction::new(&map, &ahead.collect::<Vec<_>>(), pose.position(), params))
        });
        let (velocity, left) = (robot.velocity(&params.limits), distance.max(self.path_handler.remaining()));
        let top_speed = speed::limit(navigation_function, pose, params).min(arriving_speed(
            left,
            params.limits.deceleration.linear,
            params,
        ));
        // Trajectories end at the goal, or running past it would count against driving up to it.
        let seconds = params.sim_time.min(left / top_speed.max(velocity.linear).max(0.01)).max(3.0 * params.period);
        let step =
            match dwa::choose(&Window { pose, velocity, top_speed, seconds }, navigation_function, checker, params) {
                Some(command) if command.linear.abs() > 0.01 || command.angular.abs() > 0.05 => Step::Drive(command),
                Some(command) if checker.nearest() > 0.3 => Step::Drive(command),
                Some(command) => Step::Blocked(command),
                None => Step::Blocked(robot.brake(params)),
            };
        // A robot that is held for someone to pass is not cornered.
        if matches!(step, Step::Blocked(_)) && top_speed > 0.02 {
            self.sidestep = Sidestep::find(pose, navigation_function, obstacles, params);
        }
        if self.rest.1 > CORNERED && top_speed > 0.1 && !params.footprint.is_round() && distance > params.xy_tolerance {
            (self.pull_out, self.rest.1) = (PullOut::find(pose, navigation_function, obstacles, params), 0.0);
            self.sidestep.take_if(|_| self.pull_out.is_some());
        }
        step
    }

    /// Turns the shorter way, or the longer if only that is clear, and never changes its mind.
    fn turn(
        &mut self,
        robot: &Robot,
        error: f64,
        direction: Option<f64>,
        checker: &CollisionChecker<'_>,
        params: &ControlParams,
    ) -> Step {
        let (error, brake) = (wrap_angle(error), robot.brake(params));
        let is_clear = |angle: f64| checker.has_room_to_turn(angle);
        let is_close_enough = |share: f64| error.abs() <= share * params.yaw_tolerance;
        let has_passed = direction.is_some_and(|direction| direction * error < 0.0);
        if is_close_enough(if direction.is_none() || has_passed || robot.commanded == Velocity::ZERO {
            0.6
        } else {
            AIM
        }) {
            return if robot.is_standing() { Step::Done } else { Step::Drive(brake) };
        }
        if robot.commanded.linear != 0.0 {
            return Step::Drive(brake);
        }
        let long_way = error - TAU * error.signum();
        let goes_long_way =
            direction.map_or_else(|| !is_clear(error) && is_clear(long_way), |_| has_passed && error.abs() > 0.5);
        let angle = if goes_long_way { long_way } else { error };
        self.phase = Phase::Turning(Some(angle.signum()));
        match turn_by(angle, robot, checker, params) {
            Step::Blocked(_) if is_close_enough(0.9) && robot.is_standing() => Step::Done,
            step => step,
        }
    }
}
