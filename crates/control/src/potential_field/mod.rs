//! Potential fields: a point on the path attracts the robot, obstacles repel it, and it follows the sum.
//!
//! The potentials are those of Khatib, "Real-Time Obstacle Avoidance for Manipulators and Mobile Robots", 1986. The
//! forces can cancel short of the goal. Ours notices that and asks for a new plan, which it then follows more closely.
//! The field is felt a little ahead of the base, which damps its weaving in a corridor.

use std::f64::consts::PI;

use ferronav_geometry::{Point, Twist, tuning};

use crate::steering::steer;
use crate::{ControlContext, ControlError, Controller};

tuning! {
    struct FieldParams {
        /// The point that attracts, with a force of 1, is this far ahead, m, or as far as the robot gets in this many seconds.
        lookahead: (f64, f64) = (0.6, 1.2),
        /// An obstacle repels within this gap, m. It is the paper's ρ0.
        influence: f64 = 0.35,
        /// At this gap it repels as much as the path attracts, m.
        balance: f64 = 0.09,
        /// No obstacle repels by more than this.
        strongest: f64 = 3.0,
        /// The field is felt this far ahead of the base, m.
        probe: f64 = 0.1,
        /// Points whose bearings from there have more than this cosine between them belong to one obstacle.
        same_obstacle: f64 = 0.25,
        /// A robot that stays within this, m, for this much longer than it takes to turn round, s, is in a local minimum.
        caught: (f64, f64) = (0.15, 2.5),
        /// Within this distance of the last one, m, the lookahead and the balance are this share of the usual.
        wary: (f64, f64) = (1.0, 0.4),
        /// A robot that may go no faster than this is being held for someone, and is not caught, m/s.
        held_speed: f64 = 0.06,
    }
}

/// A controller that slides down a potential. It is here for teaching and comparison.
#[derive(Clone, Debug, Default)]
pub struct PotentialField {
    /// Where the robot has been, and for how many seconds.
    stay: Option<(Point, f64)>,
    /// The last local minimum. A new plan comes as a new goal, so this outlasts a reset.
    minimum: Option<Point>,
}

impl Controller for PotentialField {
    fn compute_velocity(&mut self, context: &ControlContext<'_>) -> Result<Twist, ControlError> {
        let (params, position) = (context.params, context.pose.position());
        self.notice_minimum(context)?;
        self.minimum.take_if(|minimum| (*minimum - position).norm() > PARAMS.wary.0);
        let share = if self.minimum.is_some() { PARAMS.wary.1 } else { 1.0 };
        let lookahead = share * PARAMS.lookahead.0.max(PARAMS.lookahead.1 * params.limits.speed.linear);
        let attraction = context.carrot(lookahead).try_normalize(1e-9).unwrap_or_default();
        let (probe, to_base) = (Point::x() * PARAMS.probe * attraction.x.max(0.0), context.pose.inverse().mapper());
        let points = context.obstacles.points().map(|point| to_base(point) - probe);
        // A goal beside a wall would never be the lowest point unless the walls gave way near it.
        let fading = (context.distance_to_goal / lookahead).min(1.0).powi(2);
        let force = attraction + fading * repulsion(points, params.footprint.half_width(), share * PARAMS.balance);
        let speed = (force.norm() * params.limits.speed.linear).min(context.arriving_speed());
        Ok(steer(force.y.atan2(force.x), speed, params))
    }

    fn reset(&mut self) {
        self.stay = None;
    }
}

impl PotentialField {
    fn notice_minimum(&mut self, context: &ControlContext<'_>) -> Result<(), ControlError> {
        let (top, position) = (context.params.limits.speed, context.pose.position());
        self.stay.take_if(|(place, _)| (*place - position).norm() > PARAMS.caught.0 || top.linear < PARAMS.held_speed);
        let (_, seconds) = self.stay.get_or_insert((position, 0.0));
        *seconds += context.params.period;
        if *seconds < PARAMS.caught.1 + PI / top.angular {
            return Ok(());
        }
        (self.stay, self.minimum) = (None, Some(position));
        Err(ControlError::LocalMinimum)
    }
}

/// The push on a disc of this `radius` at the origin, from the nearest point of each obstacle.
fn repulsion(points: impl Iterator<Item = Point>, radius: f64, balance: f64) -> Point {
    let push = |gap: f64| (gap.recip() - PARAMS.influence.recip()) / (gap * gap);
    let (mut near, mut force) =
        (points.filter(|it| it.norm() < radius + PARAMS.influence).collect::<Vec<_>>(), Point::zeros());
    while let Some(nearest) = near.iter().copied().min_by(|a, b| a.norm_squared().total_cmp(&b.norm_squared())) {
        let towards = nearest.try_normalize(1e-9).unwrap_or(Point::x());
        force -= towards * (push((nearest.norm() - radius).max(1e-3)) / push(balance)).min(PARAMS.strongest);
        near.retain(|point| *point != nearest && point.dot(&towards) < PARAMS.same_obstacle * point.norm());
    }
    force
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_push_is_the_slope_of_khatibs_potential() {
        let (post, radius) = (Point::new(0.25, 0.2), 0.15);
        let potential = |at: Point| 0.5 * (((post - at).norm() - radius).recip() - PARAMS.influence.recip()).powi(2);
        let slope = |at: Point| {
            Point::from(
                [Point::x(), Point::y()].map(|way| (potential(at + way * 1e-6) - potential(at - way * 1e-6)) / 2e-6),
            )
        };
        let at_balance = slope(post - Point::x() * (radius + PARAMS.balance)).norm();
        let expected = -slope(Point::zeros()) / at_balance;
        assert!((repulsion([post].into_iter(), radius, PARAMS.balance) - expected).norm() < 1e-6);
    }
}
