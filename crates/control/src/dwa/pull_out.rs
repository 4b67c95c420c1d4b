//! Making room to turn. A robot that is not round can stand where it may not turn the way that it has to go, as
//! beside a wall. It then drives the shortest arc after which it may, or else the one that gains most room.

use std::f64::consts::TAU;

use ferronav_geometry::{Pose, Twist, tuning, wrap_angle};

use crate::collision_checker::CREEP;
use crate::dwa::navigation_function::NavigationFunction;
use crate::dwa::trajectories::TrajectoryPose;
use crate::relative_move::head_for;
use crate::{CollisionChecker, ControllerParams, Decision, Obstacles, RobotState};

tuning! {
    struct PullOutParams {
        /// The curvatures of the arcs that are tried, from straight to about the robot's own radius, 1/m.
        curvatures: [f64; 9] = [0.0, 0.5, -0.5, 1.2, -1.2, 2.5, -2.5, 5.0, -5.0],
        /// How many lengths of each are tried, which reaches a few robots' lengths.
        steps: u32 = 10,
        /// The difference between them, m.
        step: f64 = 0.08,
        /// How fast it drives, m/s.
        speed: f64 = 0.15,
        /// What each metre of cost to go at the end counts, beside a metre of the arc.
        detour: f64 = 0.15,
        /// The least room that is worth an arc, m.
        gain: f32 = 0.015,
    }
}

/// An arc under way.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PullOut {
    start: Pose,
    velocity: Twist,
    /// How far from the start it ends, m.
    chord: f64,
}

impl PullOut {
    /// The best arc for the robot that stands at `pose`, if there is one. It is backwards only if the robot may reverse.
    pub(crate) fn find(
        pose: Pose,
        navigation_function: &NavigationFunction,
        obstacles: &Obstacles,
        params: &ControllerParams,
    ) -> Option<Self> {
        let checker_at = |pose| CollisionChecker::standing(pose, obstacles, params);
        let sample = |pose: Pose| {
            let TrajectoryPose { x, y, .. } = TrajectoryPose::new(pose, navigation_function.frame());
            navigation_function.at(x, y)
        };
        let (limits, here, mut arcs) = (&params.limits, checker_at(pose), Vec::new());
        let speeds = [PARAMS.speed.min(limits.speed.linear), -PARAMS.speed.min(limits.reverse)]
            .into_iter()
            .filter(|speed| speed.abs() > 0.02);
        for velocity in speeds.flat_map(|speed| PARAMS.curvatures.map(|curvature| Twist::new(speed, speed * curvature)))
        {
            let times = (1..=PARAMS.steps).map(|step| f64::from(step) * PARAMS.step / velocity.linear.abs());
            let share = (CREEP / velocity.linear.abs()).min(1.0);
            let creeping = Twist::new(share * velocity.linear, share * velocity.angular);
            let is_drivable = |&seconds: &f64| {
                velocity.angular.abs() <= limits.speed.angular
                    && (velocity.angular * seconds).abs() < 0.4 * TAU
                    && here.is_clear(creeping, seconds / share)
            };
            arcs.extend(times.take_while(is_drivable).map(|seconds| {
                let end = pose * velocity.arc_about(params.footprint.pivot(), seconds);
                (velocity.linear.abs() * seconds + PARAMS.detour * f64::from(sample(end).cost_to_go), velocity, end)
            }));
        }
        arcs.sort_by(|a, b| a.0.total_cmp(&b.0));
        let can_go_on = |end: Pose| {
            let [x, y] = sample(end).carrot;
            let turn = wrap_angle(f64::from(y.atan2(x)) - end.yaw);
            x.hypot(y) > 0.1
                && checker_at(end).has_room_to_turn(1.1 * turn)
                && checker_at(Pose { yaw: end.yaw + turn, ..end }).has_room_ahead(PARAMS.step)
        };
        let roomiest = || {
            let gaining = arcs.iter().filter(|arc| sample(arc.2).distance > sample(pose).distance + PARAMS.gain);
            gaining.max_by(|a, b| sample(a.2).distance.total_cmp(&sample(b.2).distance))
        };
        let &(_, velocity, end) = arcs.iter().find(|&&(.., end)| can_go_on(end)).or_else(roomiest)?;
        Some(Self { start: pose, velocity, chord: end.distance_to(pose) })
    }

    /// The next command, until the arc is done or blocked.
    pub(crate) fn command(
        self,
        robot: &RobotState,
        checker: &CollisionChecker<'_>,
        params: &ControllerParams,
    ) -> Option<Twist> {
        let share = (params.limits.speed.linear / self.velocity.linear.abs()).min(1.0);
        let wanted = Twist::new(share * self.velocity.linear, share * self.velocity.angular);
        let Decision::Drive(command) = head_for(wanted, robot, checker, params) else { return None };
        (robot.pose_at_command(params).distance_to(self.start) < self.chord).then_some(command)
    }
}
