//! Turning on the spot and driving straight by a given amount.

use ferronav_geometry::{Point, Pose, Twist, tuning, wrap_angle};

use crate::robot::arriving_speed;
use crate::{CollisionChecker, ControllerParams, Decision, Obstacles, RobotState};

tuning! {
    struct RelativeMoveParams {
        /// A spin is done this close to its target, which is less than its slowest turn overshoots by, rad.
        angle_tolerance: f64 = 0.02,
        /// Likewise a straight drive, m.
        distance_tolerance: f64 = 0.005,
        /// A spin keeps this gap besides the padding, m. No planner has checked it, and one that edges on whenever a
        /// noisy scan allows would wear the padding away.
        spin_margin: f64 = 0.015,
    }
}

/// Velocities that differ by less than this are the same, m/s or rad/s.
const ROUNDING: f64 = 1e-6;

/// A spin or a straight drive in progress.
#[derive(Clone, Debug)]
pub struct RelativeMove {
    is_spin: bool,
    /// In rad or m, with its sign.
    target: f64,
    top_speed: f64,
    /// The way of a drive in the base's frame, as a unit vector.
    direction: Point,
    done: f64,
    last_pose: Option<Pose>,
}

impl RelativeMove {
    /// A turn by `angle` radians, which may be more than a full turn, at up to `speed` rad/s.
    pub fn spin(angle: f64, speed: f64) -> Self {
        Self { is_spin: true, target: angle, top_speed: speed.abs(), direction: Point::x(), done: 0.0, last_pose: None }
    }

    /// A drive of `distance` metres, backwards if that is negative, at up to `speed` m/s.
    pub fn straight(distance: f64, speed: f64) -> Self {
        Self { is_spin: false, ..Self::spin(distance, speed) }
    }

    /// A drive of `distance` metres along the unit vector `direction` in the base's frame, without turning.
    pub fn along(direction: Point, distance: f64, speed: f64) -> Self {
        Self { direction, ..Self::straight(distance, speed) }
    }

    /// How far the robot has turned or driven, with its sign.
    pub fn done(&self) -> f64 {
        self.done
    }

    pub(crate) fn is_spin(&self) -> bool {
        self.is_spin
    }

    /// Decides one cycle.
    pub fn step(&mut self, robot: &RobotState, obstacles: &Obstacles, params: &ControllerParams) -> Decision {
        let pose = robot.pose_at_command(params);
        let moved = self.last_pose.replace(pose).map_or(Pose::default(), |last| last.inverse() * pose);
        self.done += if self.is_spin { wrap_angle(moved.yaw) } else { moved.position().dot(&self.direction) };
        let left = self.target - self.done;
        if left * self.target.signum() < if self.is_spin { PARAMS.angle_tolerance } else { PARAMS.distance_tolerance } {
            return if robot.is_standing() { Decision::Done } else { Decision::Drive(robot.brake(params)) };
        }
        let mut params = params.clone();
        let top = &mut params.limits.speed;
        let top = if self.is_spin { &mut top.angular } else { &mut top.linear };
        *top = top.min(self.top_speed);
        let gap = params.padding + if self.is_spin { PARAMS.spin_margin } else { 0.0 };
        let checker = CollisionChecker::new(robot, obstacles.points(), gap, &params);
        if self.is_spin {
            return turn_by(left, robot, &checker, &params);
        }
        let speed = arriving_speed(left.abs(), params.limits.deceleration.linear, &params)
            .max(0.02)
            .min(params.limits.speed.linear);
        let velocity = self.direction * speed.copysign(left);
        head_for(Twist::new(velocity.x, 0.0).with_lateral(velocity.y), robot, &checker, &params)
    }
}

/// One cycle of a turn on the spot that has `angle` left to go.
pub(crate) fn turn_by(
    angle: f64,
    robot: &RobotState,
    checker: &CollisionChecker<'_>,
    params: &ControllerParams,
) -> Decision {
    let speed = arriving_speed(angle.abs(), params.limits.deceleration.angular, params)
        .max(0.05)
        .min(params.limits.speed.angular);
    head_for(Twist::new(0.0, speed.copysign(angle)), robot, checker, params)
}

/// The admissible command that gets nearest to `wanted`, slowing down before it gives up.
pub(crate) fn head_for(
    wanted: Twist,
    robot: &RobotState,
    checker: &CollisionChecker<'_>,
    params: &ControllerParams,
) -> Decision {
    let (limits, velocity) = (&params.limits, robot.velocity(&params.limits));
    let slower = [1.0, 0.5, 0.25, 0.1].map(|share| wanted * share);
    let mut commands = slower.into_iter().map(|wanted| limits.approach(velocity, wanted, params.period));
    commands
        .find(|&command| checker.admits(command))
        .map_or_else(|| Decision::Blocked(robot.brake(params)), Decision::Drive)
}

/// What may be done of a step that any algorithm has asked for: within the limits, backwards at no more than `reverse`
/// m/s, and slow enough to stop before every obstacle of the local costmap. `None` if it is not finite.
pub(crate) fn make_safe(
    step: Decision,
    reverse: f64,
    robot: &RobotState,
    checker: &CollisionChecker<'_>,
    params: &ControllerParams,
) -> Option<Decision> {
    let (Decision::Drive(wanted) | Decision::Blocked(wanted)) = step else { return Some(step) };
    if !wanted.is_finite() {
        return None;
    }
    let (limits, velocity) = (&params.limits, robot.velocity(&params.limits));
    // A robot that is over a limit already may take its time to brake.
    let braked = limits.approach(velocity, Twist::ZERO, params.period);
    let mut tops = *limits;
    tops.speed = limits.speed.zip(Twist { linear: braked.speed(), ..braked }, |top, braked| top.max(braked.abs()));
    let possible = limits.kinematics.constrain(wanted);
    let excess = tops.excess(possible, reverse.max(-braked.linear).abs()).max(1.0);
    let capped = possible * excess.recip();
    let reachable = limits.approach(velocity, capped, params.period);
    let is_as_wanted = (reachable - wanted).speed() + (reachable - wanted).angular.abs() < ROUNDING;
    Some(match step {
        _ if is_as_wanted && (wanted == robot.brake(params) || checker.admits(wanted)) => step,
        Decision::Drive(_) if excess.is_finite() => head_for(capped, robot, checker, params),
        _ => Decision::Blocked(robot.brake(params)),
    })
}
