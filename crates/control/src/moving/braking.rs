//! Slowing a command until the robot would be standing before anyone whom it moves towards can reach it.
//!
//! This is passive motion safety: others may still walk into the robot, but it does not drive into them. Each of them
//! may go on, stop or turn straight back at any moment, and swerve or speed up at a walker's acceleration. Those bounds
//! are heuristics.

use ferronav_geometry::{Footprint, Point, Pose, Twist, tuning};

use super::MovingObstacle;
use crate::ControllerParams;

tuning! {
    struct BrakingParams {
        /// How hard a walker swerves or speeds up, m/s².
        acceleration: f64 = 1.0,
        /// They gain no more than this by it, besides half of their pace, m/s.
        gain: f64 = 0.3,
        /// The gap that is kept besides, for the error of their position, m.
        gap: f64 = 0.05,
        /// A part of the outline that is slower than this towards someone is not moving towards them, m/s.
        closing_speed: f64 = 0.02,
        /// Someone abreast may be further ahead when they touch, by up to this share of their distance.
        astray: f64 = 0.4,
        /// A disc of a larger radius has run together with something, and the person may be anywhere in it, m.
        widest: f64 = 0.2,
        /// Someone with a smaller gap than this is seen only in part, may be this far off, and may dodge any way, m.
        close: f64 = 0.12,
        /// Creeping slower than this gains nothing, and leaves no margin for someone who is not where they seem, m/s.
        least_speed: f64 = 0.05,
        /// A walker's line is checked in steps of this, m.
        step: f64 = 0.04,
    }
}

/// The share of a command is found in this many halvings.
const HALVINGS: usize = 5;
/// Braking is checked at this many moments, and a walker's line at no more than this many places each way.
const MOMENTS: u32 = 8;
const MAX_STEPS: f64 = 100.0;

/// As much of `command` as is safe among `others`, for a robot that is at `pose` when it acts.
pub fn give_way(command: Twist, pose: Pose, others: &[MovingObstacle], params: &ControllerParams) -> Twist {
    let others: Vec<_> = others.iter().map(|other| other.moved(pose.inverse())).collect();
    let is_safe = |command: Twist| !others.iter().any(|other| may_hit(command, other, params));
    if is_safe(command) {
        return command;
    }
    // A round body may as well go on turning, so that it faces its way once that is clear.
    let turns_freely = params.footprint.is_round() && params.limits.kinematics.turns_on_the_spot();
    let (mut safe, mut unsafe_share) = (0.0, 1.0);
    for _ in 0..HALVINGS {
        let middle = 0.5 * (safe + unsafe_share);
        *if is_safe(command * middle) { &mut safe } else { &mut unsafe_share } = middle;
    }
    let slower = command * safe;
    if slower.speed() >= PARAMS.least_speed {
        return slower;
    }
    let turning = Twist::new(0.0, if turns_freely { command.angular } else { slower.angular });
    if params.limits.kinematics.turns_on_the_spot() && is_safe(turning) { turning } else { Twist::ZERO }
}

/// Whether the robot, keeping `command` for one period and then braking, may touch `other` while moving towards them.
fn may_hit(command: Twist, other: &MovingObstacle, params: &ControllerParams) -> bool {
    let (footprint, braking) = (&params.footprint, params.limits.time_to_stop(command));
    let is_close = footprint.distance(other.position) < other.radius + PARAMS.close;
    let may_go_any_way = is_close || other.line.is_none();
    let misplaced = (other.radius - PARAMS.widest).max(0.0) + if is_close { PARAMS.close } else { 0.0 };
    let heading = command.translation().try_normalize(1e-9).unwrap_or_default();
    (1..=MOMENTS).rev().any(|moment| {
        let time = (params.period + braking) * f64::from(moment) / f64::from(MOMENTS);
        let braked = (time - params.period).max(0.0);
        let to_base = command.arc_about(footprint.pivot(), time - 0.5 * braked * braked / braking.max(1e-9)).inverse();
        // It is as fast as this halfway from the moment before.
        let midway = (time - 0.5 * (params.period + braking) / f64::from(MOMENTS) - params.period).max(0.0);
        let command = command * (1.0 - midway / braking.max(1e-9)).max(0.0);
        let (other, seconds) = (other.moved(to_base), other.age + time);
        let swerve = (0.5 * PARAMS.acceleration * seconds).min(PARAMS.gain + 0.5 * other.pace) * seconds;
        let (walk, reach) = (other.pace * seconds, other.radius + PARAMS.gap);
        if other.position.norm() > footprint.circumscribed_radius() + reach + walk + swerve {
            return false;
        }
        let is_hit = |centre: Point, distance: f64, spread: f64| {
            let astray = heading * (spread.min(PARAMS.astray * centre.norm()) + misplaced);
            // A base's turn and its travel do not start or end together, so neither is sure to offset the other.
            let motions = [command, Twist::new(0.0, command.angular), Twist { angular: 0.0, ..command }];
            let closes_on =
                |point| motions.iter().any(|&it| closing_speed(it, point, footprint) > PARAMS.closing_speed);
            distance < reach + spread && (closes_on(centre) || closes_on(centre + astray))
        };
        // It is not known which corner they would meet.
        let swings =
            !footprint.is_round() && command.angular.abs() * footprint.circumscribed_radius() > PARAMS.closing_speed;
        let (distance, spread) = (footprint.distance(other.position), walk + swerve);
        if may_go_any_way && (is_hit(other.position, distance, spread) || swings && distance < reach + spread) {
            return true;
        }
        let Some(way) = other.line.or(other.velocity.try_normalize(1e-9)) else { return false };
        let (steps, across) =
            ((walk / PARAMS.step).min(MAX_STEPS), Point::new(-way.y, way.x) * (swerve + misplaced + PARAMS.gap));
        let is_swept = |point| closing_speed(Twist::new(0.0, command.angular), point, footprint) > PARAMS.closing_speed;
        [way, -way].into_iter().any(|way| {
            for step in 0..=steps.ceil() as u32 {
                let centre = other.position + way * walk * (f64::from(step) / steps.ceil().max(1.0));
                let distance = footprint.distance(centre);
                let may_meet_a_corner =
                    swings && distance < reach + swerve && (is_swept(centre + across) || is_swept(centre - across));
                if may_meet_a_corner || is_hit(centre, distance, swerve) {
                    return true;
                }
                // Nobody walks through the robot.
                if distance < 0.5 * other.radius {
                    break;
                }
            }
            false
        })
    })
}

/// How fast the point of the outline that is nearest to `point` moves towards it, m/s.
fn closing_speed(command: Twist, point: Point, footprint: &Footprint) -> f64 {
    const INSTANT: f64 = 1e-3;
    let later = command.arc_about(footprint.pivot(), INSTANT).inverse() * point;
    (footprint.distance(point) - footprint.distance(later)) / INSTANT
}

#[cfg(test)]
mod tests {
    use super::*;

    fn share(command: Twist, position: [f64; 2], velocity: [f64; 2]) -> f64 {
        let (params, other) =
            (ControllerParams::new(Footprint::round(0.2)), MovingObstacle::walker(position, velocity));
        give_way(command, Pose::default(), &[other], &params).speed() / command.speed()
    }

    #[test]
    fn only_someone_on_the_side_that_the_robot_moves_to_holds_it() {
        let commands = [Twist::new(0.3, 0.0), Twist::new(-0.3, 0.0), Twist::ZERO.with_lateral(0.3)];
        for (side, [x, y]) in [[1.0, 0.0], [-1.0, 0.0], [0.0, 1.0]].into_iter().enumerate() {
            let is_held = commands.map(|command| share(command, [0.6 * x, 0.6 * y], [-x, -y]) < 0.1);
            assert_eq!(is_held, [0, 1, 2].map(|way| way == side));
        }
    }

    #[test]
    fn someone_who_has_just_crossed_may_turn_back_but_a_parallel_lane_is_no_threat() {
        let ahead = Twist::new(0.3, 0.0);
        assert!(share(ahead, [0.35, 0.6], [0.0, 1.0]) < 0.1);
        assert_eq!([1.0, -1.0].map(|speed| share(ahead, [0.35, 0.65], [speed, 0.0])), [1.0; 2]);
    }
}
