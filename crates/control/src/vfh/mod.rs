//! VFH+: of the directions that are free round the robot, the one that is nearest to the path's.
//!
//! The method is that of Ulrich and Borenstein, "VFH+: Reliable Obstacle Avoidance for Fast Mobile Robots", 1998. Their
//! histogram sums the certainty of a sonar's cells. Our obstacles are certain, so a sector has the distance to the
//! nearest. Where no direction towards the path is free far enough, ours asks for less room.

mod histogram;

use ferronav_geometry::{Point, Pose, Twist, tuning, wrap_angle};

use crate::steering::steer;
use crate::{ControlContext, ControlError, Controller, ControllerParams, Obstacles, RobotState};
use histogram::{Histogram, Room};

tuning! {
    struct VfhParams {
        /// The target is this far ahead, m, or as far as the robot gets in this many seconds.
        lookahead: (f64, f64) = (0.7, 1.5),
        /// What is tried in turn: the share of that distance for which a direction must be free, and the gap that the
        /// robot keeps besides its padding, m.
        demands: [(f64, f64); 3] = [(1.0, 0.07), (0.5, 0.04), (0.25, 0.02)],
        /// A direction further than this from the target does not lead there, rad.
        widest: f64 = 1.3,
        /// The cost of a radian from the target, from the heading, and from the last choice: the paper's μ1 to μ3.
        weights: [f64; 3] = [5.0, 2.0, 2.0],
        /// The robot takes at least this long to cover the room straight ahead, s.
        headway: f64 = 1.2,
    }
}

/// A controller that steers through the gaps that it sees. It also steers assisted teleoperation round obstacles.
#[derive(Clone, Debug, Default)]
pub struct Vfh {
    /// One for each demand.
    histograms: [Histogram; 3],
    chosen: Option<f64>,
}

/// The direction to take, in the base's frame, and the speed that the room allows.
struct Choice {
    bearing: f64,
    speed: f64,
    is_target_free: bool,
}

impl Controller for Vfh {
    fn compute_velocity(&mut self, context: &ControlContext<'_>) -> Result<Twist, ControlError> {
        let (state, reach) = ((context.pose, context.velocity.linear), lookahead(context.params.limits.speed.linear));
        let choice = self.choose(state, |share| context.carrot(share * reach), context.obstacles, context.params);
        let choice = choice.ok_or(ControlError::NoValidControl(None))?;
        Ok(steer(choice.bearing, choice.speed.min(context.arriving_speed()), context.params))
    }

    fn reset(&mut self) {
        *self = Self::default();
    }

    fn assist(
        &mut self,
        command: Twist,
        robot: &RobotState,
        obstacles: &Obstacles,
        params: &ControllerParams,
    ) -> Twist {
        if command.linear <= command.lateral.abs() {
            return command;
        }
        // The target is on the arc that is asked for, within a quarter turn.
        let seconds =
            (lookahead(command.linear) / command.linear).min(std::f64::consts::FRAC_PI_2 / command.angular.abs());
        let target = |share: f64| command.arc(share * seconds).position();
        let choice = self.choose((robot.pose_at_command(params), robot.commanded.linear), target, obstacles, params);
        let detour = choice.filter(|choice| !choice.is_target_free);
        detour.map_or(command, |choice| steer(choice.bearing, choice.speed.min(command.linear), params))
    }
}

impl Vfh {
    /// `target` gives the point to head for, in the base's frame, at a share of the lookahead distance.
    fn choose(
        &mut self,
        (pose, speed): (Pose, f64),
        target: impl Fn(f64) -> Point,
        obstacles: &Obstacles,
        params: &ControllerParams,
    ) -> Option<Choice> {
        let (limits, range) = (&params.limits, 2.0 * target(1.0).norm() + params.footprint.circumscribed_radius());
        let points: Vec<Point> =
            obstacles.points().map(|point| point - pose.position()).filter(|it| it.norm() < range).collect();
        let turning_radius = limits.kinematics.turning_radius().max(speed / limits.speed.angular.max(1e-3));
        let last = self.chosen.take().unwrap_or(pose.yaw);
        let (angle, choice) =
            PARAMS.demands.into_iter().zip(&mut self.histograms).find_map(|((share, gap), histogram)| {
                let (target, radius) = (target(share), params.footprint.half_width() + params.padding + gap);
                let (room, wanted) = (Room::new(&points, radius), pose.yaw + target.y.atan2(target.x));
                *histogram = histogram.next(&room, target.norm());
                let apart = |angle: f64| [wanted, pose.yaw, last].map(|other| wrap_angle(angle - other).abs());
                let cost =
                    |angle: &f64| apart(*angle).iter().zip(PARAMS.weights).map(|(it, weight)| it * weight).sum::<f64>();
                let best = |histogram: &Histogram| {
                    let useful =
                        histogram.candidates(wanted).into_iter().filter(|&angle| apart(angle)[0] < PARAMS.widest);
                    useful.min_by(|a, b| cost(a).total_cmp(&cost(b)))
                };
                // A base that can turn on the spot has any direction once it has slowed down.
                let angle = best(&histogram.masked(&points, pose.yaw, turning_radius, radius))
                    .or_else(|| best(histogram).filter(|_| limits.kinematics.turns_on_the_spot()))?;
                let (bearing, speed) = (wrap_angle(angle - pose.yaw), room.towards(pose.yaw) / PARAMS.headway);
                Some((angle, Choice { bearing, speed, is_target_free: share == 1.0 && histogram.is_free(wanted) }))
            })?;
        self.chosen = Some(angle);
        Some(choice)
    }
}

fn lookahead(speed: f64) -> f64 {
    PARAMS.lookahead.0.max(PARAMS.lookahead.1 * speed)
}
