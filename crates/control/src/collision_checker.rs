//! Whether the robot can still stop in time.
//!
//! This is the admissibility test of Fox, Burgard and Thrun, "The Dynamic Window Approach to Collision Avoidance",
//! 1997. Ours sweeps the true outline along the arc, and keeps a gap that grows with speed.

use std::borrow::Cow;

use ferronav_geometry::{Point, Pose, Twist, tuning};

use crate::{ControllerParams, Obstacles, RobotState};

tuning! {
    struct CollisionCheckerParams {
        /// No point of the robot moves further than this between two checks, m.
        check_every: f64 = 0.015,
        /// A turn at this rate needs no more room than the slowest, rad/s.
        slow_turn: f64 = 0.1,
        /// The gap that is added for each m/s, for the errors that grow with speed, s.
        gap_per_speed: f64 = 0.03,
        /// A scan ages and a wheel slips at walking pace too, so the gap grows faster up to this speed, m/s.
        walking_pace: f64 = 0.2,
        /// What each m/s adds besides up to that speed, s.
        gap_per_walking_speed: f64 = 0.12,
        /// The gap for each m/s of a corner that swings round. Wheels scrub in a turn, so it is the less exact, s.
        gap_per_swing: f64 = 0.05,
    }
}

/// The speed at which the room for a way out is judged, m/s. The robot slows to it where it has to.
pub(crate) const CREEP: f64 = 0.03;

/// The obstacles that the robot could reach before it stands.
///
/// A command is admissible if the robot, keeping it for one period and then braking along the same
/// arc, stays a gap away from every obstacle. One that is already within the gap must get no closer,
/// so the robot can always drive away from a wall.
#[derive(Clone, Debug)]
pub struct CollisionChecker<'a> {
    params: Cow<'a, ControllerParams>,
    gap: f64,
    measured: Twist,
    /// In the base's frame when the command takes effect, with the distance from the outline; nearest first.
    points: Vec<(Point, f64)>,
}

impl<'a> CollisionChecker<'a> {
    /// The checker for `robot` among `points`, keeping `gap` metres from them at walking pace.
    pub fn new(
        robot: &RobotState,
        points: impl Iterator<Item = Point>,
        gap: f64,
        params: &'a ControllerParams,
    ) -> Self {
        Self::with(robot, points, gap, Cow::Borrowed(params))
    }

    pub(crate) fn with(
        robot: &RobotState,
        points: impl Iterator<Item = Point>,
        gap: f64,
        params: Cow<'a, ControllerParams>,
    ) -> Self {
        let (to_base, horizon) = (robot.pose_at_command(&params).inverse().mapper(), params.horizon());
        let near = points.map(to_base).filter(|point| point.norm_squared() < horizon * horizon);
        let mut points: Vec<_> = near.map(|point| (point, params.footprint.distance(point))).collect();
        points.sort_unstable_by(|a, b| a.1.total_cmp(&b.1));
        Self { params, gap, measured: robot.measured, points }
    }

    /// The checker for a robot that stands at `pose`.
    pub(crate) fn standing(pose: Pose, obstacles: &Obstacles, params: &'a ControllerParams) -> Self {
        let robot = RobotState { pose, measured: Twist::ZERO, commanded: Twist::ZERO };
        Self::new(&robot, obstacles.points(), params.padding, params)
    }

    /// Whether the robot can turn on the spot by `angle`, if it does so slowly.
    pub(crate) fn has_room_to_turn(&self, angle: f64) -> bool {
        self.is_clear(Twist::new(0.0, PARAMS.slow_turn.copysign(angle)), angle.abs() / PARAMS.slow_turn)
    }

    /// Whether the robot can drive straight on by `distance`, if it creeps.
    pub(crate) fn has_room_ahead(&self, distance: f64) -> bool {
        self.is_clear(Twist::new(CREEP, 0.0), distance / CREEP)
    }

    /// Whether the robot can send `command` and still stop in time.
    pub fn admits(&self, command: Twist) -> bool {
        self.admits_as(command, command)
    }

    /// The same for a base that answers the command with `motion`.
    pub fn admits_as(&self, command: Twist, motion: Twist) -> bool {
        // A base that lags its commands has further to brake than they say.
        let lagging = Twist { angular: 0.0, ..self.measured.zip(command, |is, told| is.abs().min(2.0 * told.abs())) };
        let braking = self.params.limits.time_to_stop(command).max(self.params.limits.time_to_stop(lagging));
        self.is_clear(motion, 1.5 * self.params.period + 0.5 * braking)
    }

    /// Whether the arc is clear for `seconds`.
    pub fn is_clear(&self, velocity: Twist, seconds: f64) -> bool {
        let footprint = &self.params.footprint;
        let swing = if footprint.is_round() { 0.0 } else { footprint.circumscribed_radius() };
        let sweep = (velocity.speed() + velocity.angular.abs() * (swing + footprint.pivot().abs())) * seconds;
        let for_speed = PARAMS.gap_per_speed * velocity.speed()
            + PARAMS.gap_per_walking_speed * velocity.speed().min(PARAMS.walking_pace)
            + PARAMS.gap_per_swing * velocity.angular.abs() * swing;
        let gap = self.gap * (1.0 + for_speed / self.params.padding.max(1e-3));
        let checks = (sweep / PARAMS.check_every).ceil().min(1000.0);
        (1..=checks as u32).rev().map(|check| f64::from(check) / checks).all(|share| {
            let pose: Pose = velocity.arc_about(footprint.pivot(), seconds * share);
            let (to_base, outer) = (pose.inverse().mapper(), (footprint.circumscribed_radius() + gap).powi(2));
            self.points.iter().take_while(|(_, now)| *now < sweep * share + gap).all(|&(point, now)| {
                (point - pose.position()).norm_squared() > outer
                    || footprint.distance(to_base(point)) >= gap.min(now) - 1e-9
            })
        })
    }

    /// The distance to the nearest obstacle from the outline at `pose`, which is in the base's frame, m.
    pub(crate) fn gap_at(&self, pose: Pose) -> f64 {
        let (footprint, to_base) = (&self.params.footprint, pose.inverse().mapper());
        self.points.iter().fold(f64::INFINITY, |least, &(point, _)| {
            let is_far = (point - pose.position()).norm() - footprint.circumscribed_radius() >= least;
            if is_far { least } else { least.min(footprint.distance(to_base(point))) }
        })
    }

    /// The distance from the outline to the nearest obstacle, m.
    pub fn nearest(&self) -> f64 {
        self.points.first().map_or(f64::INFINITY, |&(_, distance)| distance)
    }
}

#[cfg(test)]
mod tests {
    use ferronav_geometry::Footprint;
    use proptest::{array::uniform8, prelude::*};

    use super::*;

    fn rectangle() -> Footprint {
        Footprint::polygon(
            [(0.1, 0.15), (-0.3, 0.15), (-0.3, -0.15), (0.1, -0.15)].map(|(x, y)| Point::new(x, y)).into(),
        )
        .unwrap()
    }

    fn admits(footprint: Footprint, point: Point, command: Twist) -> bool {
        let robot = RobotState { pose: Pose::default(), measured: Twist::ZERO, commanded: Twist::ZERO };
        CollisionChecker::new(&robot, [point].into_iter(), 0.02, &ControllerParams::new(footprint)).admits(command)
    }

    #[test]
    fn a_robot_inside_its_gap_may_leave_but_not_come_closer() {
        let can = |linear, angular| admits(Footprint::round(0.1), Point::new(0.09, 0.0), Twist::new(linear, angular));
        assert_eq!([can(0.01, 0.0), can(-0.2, 0.0), can(0.0, 2.0)], [false, true, true]);
    }

    #[test]
    fn a_post_is_passed_closely_only_at_a_creep() {
        let can = |linear| admits(Footprint::round(0.1), Point::new(0.06, 0.14), Twist::new(linear, 0.0));
        assert_eq!([can(CREEP), can(0.2)], [true, false]);
    }

    #[test]
    fn a_long_tail_may_not_swing_into_a_post() {
        let can = |angular| admits(rectangle(), Point::new(-0.25, 0.19), Twist::new(0.0, angular));
        assert_eq!([can(-1.0), can(1.0)], [false, true]);
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 400, max_global_rejects: 10_000, ..ProptestConfig::default() })]

        #[test]
        fn every_admitted_command_can_stop_in_time(
            is_round: bool,
            (linear, angular) in (-0.5..2.0, -2.0..2.0),
            points in uniform8((-1.0..1.5, -1.0..1.0).prop_map(|(x, y)| Point::new(x, y))),
        ) {
            let mut params = ControllerParams::new(if is_round { Footprint::round(0.2) } else { rectangle() });
            params.limits.speed = Twist::new(2.0, 2.0);
            let command = Twist::new(linear, angular);
            let mut robot = RobotState { pose: Pose::default(), measured: command, commanded: command };
            let start = robot.pose_at_command(&params);
            let is_touching =
                |pose: Pose| points.iter().any(|&point| params.footprint.distance(pose.inverse() * point) < 0.0);
            let checker = CollisionChecker::new(&robot, points.into_iter(), params.padding, &params);
            prop_assume!(!is_touching(start) && checker.admits(command));
            robot.pose = start;
            while robot.commanded != Twist::ZERO {
                for _ in 0..20 {
                    robot.pose = robot.pose * robot.commanded.arc(params.period / 20.0);
                    prop_assert!(!is_touching(robot.pose));
                }
                robot.commanded = robot.brake(&params);
                robot.measured = robot.commanded;
            }
        }
    }
}
