//! The velocity that keeps a body on one stretch of its path, in position and in heading.
//!
//! The path's own curvature is fed forward. The offset from the path sets a heading to rejoin it by, and the error
//! from that heading adds to the curvature, which is the usual feedback for a rear axle and holds in reverse too.

use ferronav_geometry::{Point, Pose, Twist, tuning, wrap_angle};

use super::segments::{Gait, Station, pose_at};
use crate::collision_checker::CREEP;
use crate::relative_move::{head_for, turn_by};
use crate::robot::arriving_speed;
use crate::{CollisionChecker, ControllerParams, Decision, RobotState};

tuning! {
    struct SteeringParams {
        /// An offset is made good over this distance plus the body's reach, as a long one must not swing, m.
        rejoining: f64 = 0.35,
        /// The path is rejoined at no steeper an angle than this, rad.
        steepest: f64 = 0.5,
        /// The curvature for each radian of error, 1/m, and the most that this may amount to in a second.
        stiffness: (f64, f64) = (6.0, 2.5),
        /// With a larger error than this, a base that can turn on the spot does so, rad.
        worth_a_turn: f64 = 0.6,
        /// The speed with no gap to spare, m/s, and what each metre of gap adds, 1/s.
        speed_by_gap: (f64, f64) = (0.05, 4.0),
        /// The share of the top turn rate that a curve may take, which leaves the rest for corrections.
        turn_share: f64 = 0.8,
        /// The turn rate has this long to follow a change of curvature, s.
        steering_time: f64 = 0.4,
        /// The path ahead is looked at in steps this long, m.
        step: f64 = 0.15,
        /// An arc must be free for this long, m.
        probe: f64 = 0.08,
        /// Where it is not, others are tried whose curvature differs by these over the body's reach.
        swerves: [f64; 5] = [0.1, 0.25, 0.5, 1.0, 2.0],
        /// The robot swerves no further than this from its path, m.
        widest_swerve: f64 = 0.12,
        /// Further from it than this, the path says nothing of what is round the robot, m.
        astray: f64 = 0.5,
    }
}

/// The robot on a stretch that it drives without stopping.
pub(super) struct Stretch<'a> {
    pub(super) gait: Gait,
    pub(super) stations: &'a [Station],
    /// How far along the path the robot is, m, and its pose in the path's frame.
    pub(super) travel: f64,
    pub(super) pose: Pose,
    pub(super) checker: &'a CollisionChecker<'a>,
    pub(super) params: &'a ControllerParams,
}

impl Stretch<'_> {
    pub(super) fn steer(&self, robot: &RobotState) -> Decision {
        if self.is_astray() {
            return Decision::Blocked(robot.brake(self.params));
        }
        let (limits, reach) = (&self.params.limits, self.params.footprint.circumscribed_radius());
        let (speed, reference) = (self.speed(), pose_at(self.stations, self.travel));
        let (offset, heading_error) = ((reference.inverse() * self.pose).y, wrap_angle(self.pose.yaw - reference.yaw));
        let now = robot.velocity(limits).speed();
        let stiffness = PARAMS.stiffness.0.min(PARAMS.stiffness.1 / now.max(CREEP));
        let window = PARAMS.steering_time * now + 0.04;
        let bend = self.curvature(self.travel + 0.5 * now * self.params.period, window);
        let gear = if self.gait == Gait::Backward { -1.0 } else { 1.0 };
        let (way, error) = if limits.speed.lateral > 0.0 {
            (self.way_of_omni(reference), heading_error)
        } else {
            let rejoining = (PARAMS.rejoining + reach).max(3.0 / stiffness);
            let wanted = -gear * (offset / rejoining).clamp(-PARAMS.steepest, PARAMS.steepest);
            (Point::new(gear, 0.0), heading_error - wanted)
        };
        if error.abs() > PARAMS.worth_a_turn && limits.kinematics.turns_on_the_spot() {
            return turn_by(-error, robot, self.checker, self.params);
        }
        let tightest = limits.kinematics.turning_radius().recip();
        let wanted = (bend - stiffness * error).clamp(-tightest, tightest);
        let unit = |curvature: f64| Twist::new(way.x, curvature.clamp(-tightest, tightest)).with_lateral(way.y);
        let probe = PARAMS.probe.min(self.left()).max(0.01);
        let swerves = PARAMS.swerves.iter().filter(|_| offset.abs() < PARAMS.widest_swerve);
        let swerves = swerves.flat_map(|swerve| [swerve, &-swerve].map(|it| it * -wanted.signum() / (reach + 0.2)));
        let sidesteps = [0.3, -0.3, 0.8, -0.8].into_iter().filter(|_| limits.speed.lateral > 0.0);
        let sidesteps = sidesteps.filter(|_| offset.abs() < PARAMS.widest_swerve).map(|angle| {
            let way = Pose::new(0.0, 0.0, angle) * way;
            Twist::new(way.x, wanted).with_lateral(way.y)
        });
        let mut options = [unit(wanted)].into_iter().chain(sidesteps).chain(swerves.map(|by| unit(wanted + by)));
        let is_free = |unit: &Twist| {
            (unit.linear >= 0.0 || limits.reverse > 0.0) && self.checker.is_clear(*unit * CREEP, probe / CREEP)
        };
        let Some(unit) = options.find(is_free) else { return Decision::Blocked(robot.brake(self.params)) };
        let command = unit * speed;
        head_for(command * limits.excess(command, limits.reverse).max(1.0).recip(), robot, self.checker, self.params)
    }

    pub(super) fn is_astray(&self) -> bool {
        pose_at(self.stations, self.travel).distance_to(self.pose) > PARAMS.astray
    }

    /// The length that is left, m.
    pub(super) fn left(&self) -> f64 {
        self.stations[self.stations.len() - 1].travel - self.travel
    }

    /// The gap to the obstacles with the robot on its path, at each distance up to `length` from here, m.
    pub(super) fn gaps(&self, length: f64) -> impl Iterator<Item = (f64, f64)> {
        let (to_base, count) = (self.pose.inverse(), (length.min(self.left()) / PARAMS.step).ceil().min(60.0));
        let distances = (0..=count as u32).map(|n| f64::from(n) * PARAMS.step);
        distances.map(move |ahead| (ahead, self.checker.gap_at(to_base * pose_at(self.stations, self.travel + ahead))))
    }

    /// The mean change of heading for each metre, over `window` metres round a place.
    pub(super) fn curvature(&self, travel: f64, window: f64) -> f64 {
        let (first, last) = (self.stations[0].travel, self.stations[self.stations.len() - 1].travel);
        let [from, to] = [-0.5, 0.5].map(|side| (travel.clamp(first, last) + side * window).clamp(first, last));
        (pose_at(self.stations, to).yaw - pose_at(self.stations, from).yaw) / (to - from).max(1e-3)
    }

    /// The speed from which the robot can slow in time for the gaps, the curves and the stop ahead.
    fn speed(&self) -> f64 {
        let (limits, (least, per_gap)) = (&self.params.limits, PARAMS.speed_by_gap);
        let (braking, top) = (limits.braking(), limits.speed.linear);
        let caps = self.gaps(top * top / braking + top * PARAMS.steering_time).map(|(ahead, gap)| {
            let [here, next] = [0.0, PARAMS.step].map(|on| self.curvature(self.travel + ahead + on, PARAMS.step));
            let by_curve = PARAMS.turn_share * limits.speed.angular / here.abs();
            let by_change = PARAMS.steering_time * limits.acceleration.angular / (next - here).abs();
            let by_gap = least + per_gap * (gap - self.params.padding).max(0.0);
            let cap = by_curve.min(by_change.max(least)).min(by_gap);
            (cap * cap + 0.6 * braking * ahead).sqrt()
        });
        caps.fold(arriving_speed(self.left(), braking, self.params), f64::min).max(CREEP).min(top)
    }

    /// The direction in which an omnidirectional base goes along the path and back onto it, in its own frame.
    fn way_of_omni(&self, reference: Pose) -> Point {
        let [from, to] = [-0.03, 0.03].map(|on| pose_at(self.stations, self.travel + on).position());
        let along = (to - from).try_normalize(1e-9).unwrap_or_default();
        let across = Point::new(-along.y, along.x);
        let offset = (self.pose.position() - reference.position()).dot(&across);
        let way = Pose::new(0.0, 0.0, -self.pose.yaw) * (along - across * (offset / PARAMS.rejoining).clamp(-1.0, 1.0));
        let ahead = if self.params.limits.reverse > 0.0 { way.x } else { way.x.max(0.0) };
        Point::new(ahead, way.y).try_normalize(1e-9).unwrap_or(Point::x())
    }
}
