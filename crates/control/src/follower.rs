//! Following one path: drive to its end, stop, and turn to its heading.

use std::f64::consts::TAU;

use ferronav_geometry::{Point, Pose, Velocity, wrap_angle};

use crate::manoeuvre::turn_by;
use crate::pull_out::PullOut;
use crate::route::Route;
use crate::sidestep::Sidestep;
use crate::trajectories::Window;
use crate::wavefront::Wavefront;
use crate::window::arriving_speed;
use crate::{ControlParams, Envelope, LocalMap, Obstacles, Robot, Step, dwa, speed};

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
    route: Route,
    phase: Phase,
    /// With the revision of the obstacles that it was made from.
    wavefront: Option<(u64, Wavefront)>,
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
            route: Route::new(&path)?,
            phase: STARTING,
            wavefront: None,
            sidestep: None,
            pull_out: None,
            rest: (Pose::default(), 0.0),
        })
    }

    /// Takes over from the follower of an earlier path. If the goal is the same, a last turn goes on.
    pub fn resume(&mut self, earlier: &Self) {
        let (goal, earlier_goal) = (self.route.goal(), earlier.route.goal());
        if goal.distance_to(earlier_goal) < 0.1 && wrap_angle(goal.yaw - earlier_goal.yaw).abs() < 1e-3 {
            (self.phase, self.sidestep) = (earlier.phase, earlier.sidestep);
            (self.pull_out, self.rest) = (earlier.pull_out, earlier.rest);
        }
    }

    /// The length of path that is left, m.
    pub fn remaining(&self) -> f64 {
        self.route.remaining()
    }

    /// Decides one cycle. `local_from_path` takes the path into the frame of the robot and obstacles.
    pub fn step(
        &mut self,
        robot: &Robot,
        local_from_path: Pose,
        obstacles: &Obstacles,
        params: &ControlParams,
    ) -> Step {
        let (pose, goal) = (robot.pose_at_command(params), local_from_path * self.route.goal());
        self.route.advance(local_from_path.inverse() * pose.position(), params.horizon());
        let envelope = Envelope::new(robot, obstacles.points(), params.padding, params);
        // On a path that passes its own end, the goal is as far as the path is long.
        let distance = pose.distance_to(goal).max(self.route.remaining() - params.xy_tolerance);
        self.phase = self.next_phase(distance, robot, params);
        match self.phase {
            Phase::Driving { .. } => self.drive(robot, local_from_path, distance, obstacles, &envelope, params),
            Phase::Turning(direction) => self.turn(robot, goal.yaw - pose.yaw, direction, &envelope, params),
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
        envelope: &Envelope<'_>,
        params: &ControlParams,
    ) -> Step {
        let pose = robot.pose_at_command(params);
        self.rest =
            if pose.gap_to(self.rest.0) < STIRRING { (self.rest.0, self.rest.1 + params.period) } else { (pose, 0.0) };
        let pulling_out = self.pull_out.and_then(|arc| arc.command(robot, envelope, params));
        if let Some(command) = pulling_out.or_else(|| self.sidestep?.command(robot, envelope, params)) {
            return Step::Drive(command);
        }
        (self.sidestep, self.pull_out) = (None, None);
        let is_current = |(revision, wavefront): &(u64, Wavefront)| {
            let middle = wavefront.frame().to_world(Point::repeat(wavefront.frame().width as f64 / 2.0));
            *revision == obstacles.revision() && (middle - pose.position()).norm() < 0.25 * params.horizon()
        };
        self.wavefront.take_if(|made| !is_current(made));
        let (_, wavefront) = self.wavefront.get_or_insert_with(|| {
            let ahead = self.route.ahead(params.horizon() - 0.2).iter().copied().map(local_from_path.mapper());
            let map = LocalMap::new(pose.position(), obstacles, params);
            (obstacles.revision(), Wavefront::new(&map, &ahead.collect::<Vec<_>>(), pose.position(), params))
        });
        let (velocity, left) = (robot.velocity(&params.limits), distance.max(self.route.remaining()));
        let top_speed =
            speed::limit(wavefront, pose, params).min(arriving_speed(left, params.limits.deceleration.linear, params));
        // Trajectories end at the goal, or running past it would count against driving up to it.
        let seconds = params.sim_time.min(left / top_speed.max(velocity.linear).max(0.01)).max(3.0 * params.period);
        let step = match dwa::choose(&Window { pose, velocity, top_speed, seconds }, wavefront, envelope, params) {
            Some(command) if command.linear.abs() > 0.01 || command.angular.abs() > 0.05 => Step::Drive(command),
            Some(command) if envelope.nearest() > 0.3 => Step::Drive(command),
            Some(command) => Step::Blocked(command),
            None => Step::Blocked(robot.brake(params)),
        };
        // A robot that is held for someone to pass is not cornered.
        if matches!(step, Step::Blocked(_)) && top_speed > 0.02 {
            self.sidestep = Sidestep::find(pose, wavefront, obstacles, params);
        }
        if self.rest.1 > CORNERED && top_speed > 0.1 && !params.footprint.is_round() && distance > params.xy_tolerance {
            (self.pull_out, self.rest.1) = (PullOut::find(pose, wavefront, obstacles, params), 0.0);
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
        envelope: &Envelope<'_>,
        params: &ControlParams,
    ) -> Step {
        let (error, brake) = (wrap_angle(error), robot.brake(params));
        let is_clear = |angle: f64| envelope.has_room_to_turn(angle);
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
        match turn_by(angle, robot, envelope, params) {
            Step::Blocked(_) if is_close_enough(0.9) && robot.is_standing() => Step::Done,
            step => step,
        }
    }
}
