//! Turning on the spot and driving straight by a given amount.

use ferronav_geometry::{Pose, Velocity, tuning, wrap_angle};

use crate::robot::arriving_speed;
use crate::{CollisionChecker, ControlParams, Obstacles, Robot, Step};

tuning! {
    struct ManoeuvreParams {
        /// A spin is done this close to its target, which is less than its slowest turn overshoots by, rad.
        angle_tolerance: f64 = 0.02,
        /// Likewise a straight drive, m.
        distance_tolerance: f64 = 0.005,
    }
}

/// Velocities that differ by less than this are the same, m/s or rad/s.
const ROUNDING: f64 = 1e-6;

/// A spin or a straight drive in progress.
#[derive(Clone, Debug)]
pub struct Manoeuvre {
    is_spin: bool,
    /// In rad or m, with its sign.
    target: f64,
    top_speed: f64,
    done: f64,
    last_pose: Option<Pose>,
}

impl Manoeuvre {
    /// A turn by `angle` radians, which may be more than a full turn, at up to `speed` rad/s.
    pub fn spin(angle: f64, speed: f64) -> Self {
        Self { is_spin: true, target: angle, top_speed: speed.abs(), done: 0.0, last_pose: None }
    }

    /// A drive of `distance` metres, backwards if that is negative, at up to `speed` m/s.
    pub fn straight(distance: f64, speed: f64) -> Self {
        Self { is_spin: false, ..Self::spin(distance, speed) }
    }

    /// How far the robot has turned or driven, with its sign.
    pub fn done(&self) -> f64 {
        self.done
    }

    /// Decides one cycle.
    pub fn step(&mut self, robot: &Robot, obstacles: &Obstacles, params: &ControlParams) -> Step {
        let pose = robot.pose_at_command(params);
        let moved = self.last_pose.replace(pose).map_or(Pose::default(), |last| last.inverse() * pose);
        self.done += if self.is_spin { wrap_angle(moved.yaw) } else { moved.x };
        let left = self.target - self.done;
        if left * self.target.signum() < if self.is_spin { PARAMS.angle_tolerance } else { PARAMS.distance_tolerance } {
            return if robot.is_standing() { Step::Done } else { Step::Drive(robot.brake(params)) };
        }
        let mut params = params.clone();
        let top = &mut params.limits.speed;
        *top = if self.is_spin {
            Velocity::new(top.linear, top.angular.min(self.top_speed))
        } else {
            Velocity::new(top.linear.min(self.top_speed), top.angular)
        };
        let checker = CollisionChecker::new(robot, obstacles.points(), params.padding, &params);
        if self.is_spin {
            return turn_by(left, robot, &checker, &params);
        }
        let speed = arriving_speed(left.abs(), params.limits.deceleration.linear, &params)
            .max(0.02)
            .min(params.limits.speed.linear);
        head_for(Velocity::new(speed.copysign(left), 0.0), robot, &checker, &params)
    }
}

/// One cycle of a turn on the spot that has `angle` left to go.
pub(crate) fn turn_by(angle: f64, robot: &Robot, checker: &CollisionChecker<'_>, params: &ControlParams) -> Step {
    let speed = arriving_speed(angle.abs(), params.limits.deceleration.angular, params)
        .max(0.05)
        .min(params.limits.speed.angular);
    head_for(Velocity::new(0.0, speed.copysign(angle)), robot, checker, params)
}

/// The admissible command that gets nearest to `wanted`, slowing down before it gives up.
pub(crate) fn head_for(
    wanted: Velocity,
    robot: &Robot,
    checker: &CollisionChecker<'_>,
    params: &ControlParams,
) -> Step {
    let (limits, velocity) = (&params.limits, robot.velocity(&params.limits));
    let slower = [1.0, 0.5, 0.25, 0.1].map(|share| Velocity::new(wanted.linear * share, wanted.angular * share));
    let mut commands = slower.into_iter().map(|wanted| limits.approach(velocity, wanted, params.period));
    commands.find(|&command| checker.admits(command)).map_or_else(|| Step::Blocked(robot.brake(params)), Step::Drive)
}

/// What may be done of a step that any algorithm has asked for: within the limits, backwards at no more than `reverse`
/// m/s, and slow enough to stop before every obstacle of the local costmap. `None` if it is not finite.
pub(crate) fn make_safe(
    step: Step,
    reverse: f64,
    robot: &Robot,
    checker: &CollisionChecker<'_>,
    params: &ControlParams,
) -> Option<Step> {
    let (Step::Drive(wanted) | Step::Blocked(wanted)) = step else { return Some(step) };
    if !(wanted.linear.is_finite() && wanted.angular.is_finite()) {
        return None;
    }
    let (limits, velocity) = (&params.limits, robot.velocity(&params.limits));
    // A robot that is over a limit already may take its time to brake.
    let braked = limits.approach(velocity, Velocity::ZERO, params.period);
    let top =
        if wanted.linear < 0.0 { reverse.max(-braked.linear).abs() } else { limits.speed.linear.max(braked.linear) };
    let excess =
        (wanted.linear.abs() / top).max(wanted.angular.abs() / limits.speed.angular.max(braked.angular.abs())).max(1.0);
    let capped = Velocity::new(wanted.linear / excess, wanted.angular / excess);
    let reachable = limits.approach(velocity, capped, params.period);
    let is_as_wanted = (reachable.linear - wanted.linear).abs() + (reachable.angular - wanted.angular).abs() < ROUNDING;
    Some(match step {
        _ if is_as_wanted && (wanted == robot.brake(params) || checker.admits(wanted)) => step,
        Step::Drive(_) if excess.is_finite() => head_for(capped, robot, checker, params),
        _ => Step::Blocked(robot.brake(params)),
    })
}
