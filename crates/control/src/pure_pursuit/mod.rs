//! Regulated pure pursuit: drive the arc to a carrot on the path, and slow down in bends, near obstacles and at the goal.
//!
//! The method is that of Macenski, Singh, Martín and Ginés, "Regulated Pure Pursuit for Robot Path Tracking",
//! Autonomous Robots, 2023, with the formulas of Nav2's `regulation_functions.hpp`. Pure pursuit itself is Coulter's,
//! of 1992.
//!
//! Ours measures the distance to obstacles, where Nav2 works it out from an inflated cost. It also keeps to the top
//! turn rate by slowing down, and where the arc would cut a corner into an obstacle it tries nearer carrots before
//! it gives up.

mod params;

use ferronav_geometry::{Twist, tuning, wrap_angle};

use crate::collision_checker::CREEP;
use crate::robot::arriving_speed;
use crate::{ControlContext, ControlError, Controller};
pub use params::PurePursuitParams;

tuning! {
    struct CarrotParams {
        /// The shares of the lookahead distance that are tried in turn.
        lookahead_shares: [f64; 3] = [1.0, 0.5, 0.25],
        /// A carrot nearer than this gives no direction, m.
        nearest_carrot: f64 = 0.03,
        /// Where every arc is blocked, turning on the spot may help if the nearest carrot is this far to one side, rad.
        worth_a_turn: f64 = 0.1,
    }
}

/// A controller that keeps to its path, and stops for an obstacle on it.
#[derive(Clone, Debug, Default)]
pub struct PurePursuit {
    params: PurePursuitParams,
}

impl Controller for PurePursuit {
    fn compute_velocity(&mut self, context: &ControlContext<'_>) -> Result<Twist, ControlError> {
        let params = &self.params;
        let by_speed = |time: f64| {
            (context.velocity.linear.abs() * time).max(params.min_lookahead_distance).min(params.max_lookahead_distance)
        };
        let lookahead = params.lookahead_time.map_or(params.lookahead_distance, by_speed);
        let lookahead = params.curvature_lookahead_distance.unwrap_or(lookahead);
        let (mut bearing, kinematics) = (0.0, context.params.limits.kinematics);
        let rotate_to_heading_angle = params.rotate_to_heading_angle.filter(|_| kinematics.turns_on_the_spot());
        for share in PARAMS.lookahead_shares {
            let carrot = context.carrot(share * lookahead);
            let direction = if params.allows_reversing && carrot.x < 0.0 { -1.0 } else { 1.0 };
            bearing = wrap_angle((direction * carrot.y).atan2(direction * carrot.x));
            if rotate_to_heading_angle.is_some_and(|angle| bearing.abs() > angle) {
                return Ok(self.rotate(bearing, context));
            }
            let curvature =
                if carrot.norm() > PARAMS.nearest_carrot { 2.0 * carrot.y / carrot.norm_squared() } else { 0.0 };
            let tightest = kinematics.turning_radius().recip();
            let curvature = curvature.clamp(-tightest, tightest);
            let speed = self.regulated_speed(curvature, context);
            // The room is judged at a creep, because the robot can slow to that where it has to.
            let is_clear = |time: f64| {
                let creeping = Twist::new(direction * CREEP, direction * CREEP * curvature);
                context.collision_checker.is_clear(creeping, (speed * time).min(carrot.norm()) / CREEP)
            };
            if params.time_to_collision.is_none_or(is_clear) {
                return Ok(Twist::new(direction * speed, direction * speed * curvature));
            }
        }
        let may_turn = rotate_to_heading_angle.is_some() && bearing.abs() > PARAMS.worth_a_turn;
        may_turn.then(|| self.rotate(bearing, context)).ok_or(ControlError::NoValidControl(None))
    }
}

impl PurePursuit {
    /// A controller with these settings.
    pub fn new(params: PurePursuitParams) -> Self {
        Self { params }
    }

    fn regulated_speed(&self, curvature: f64, context: &ControlContext<'_>) -> f64 {
        let (params, top) = (&self.params, context.params.limits.speed);
        let by_curvature = params.min_radius.map_or(1.0, |least| 1.0 / (curvature.abs() * least));
        let nearest = context
            .obstacles
            .points()
            .map(|point| (point - context.pose.position()).norm())
            .fold(f64::INFINITY, f64::min);
        let by_proximity = params
            .proximity_distance
            .filter(|&near| nearest < near)
            .map_or(1.0, |near| params.proximity_gain * nearest / near);
        let regulated = (top.linear * by_curvature.min(by_proximity).min(1.0)).max(params.min_regulated_speed);
        let left = context.distance_to_goal.max(context.path_remaining());
        let approaching = (regulated * left / params.approach_distance).max(params.min_approach_speed);
        [approaching, context.arriving_speed(), top.linear, top.angular / curvature.abs()]
            .into_iter()
            .fold(regulated, f64::min)
    }

    fn rotate(&self, angle: f64, context: &ControlContext<'_>) -> Twist {
        let braking = arriving_speed(angle.abs(), context.params.limits.deceleration.angular, context.params);
        Twist::new(0.0, self.params.rotate_to_heading_rate.min(braking).copysign(angle))
    }
}
