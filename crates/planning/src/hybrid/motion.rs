//! The motions that a body can make, and what they cost.
//!
//! A motion is a twist that is held for one unit of time: an arc, a straight line, a turn on the spot or a slide.

use ferronav_geometry::{Footprint, Kinematics, Pose, Twist, tuning};

tuning! {
    struct MotionParams {
        /// A car's plans turn this much wider than it can, which leaves it steering with which to correct errors.
        steering_reserve: f64 = 1.12,
        /// A metre backwards counts as this many, as few robots see well behind them.
        reversing: f64 = 2.0,
        /// A metre sideways counts as this many.
        sliding: f64 = 1.6,
        /// A radian counts as this many metres, besides half the way that it takes the furthest corner.
        turning: f64 = 0.15,
        /// Stopping to make another kind of motion counts as this many metres.
        stopping: f64 = 0.4,
        /// Stopping to drive the opposite way counts as this many metres.
        cusp: f64 = 1.0,
        /// The poses of a path are at most this far apart, m and rad.
        spacing: (f64, f64) = (0.05, 0.1),
    }
}

/// How a robot may move along a path.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Mobility {
    /// The kind of its base.
    pub kinematics: Kinematics,
    /// Whether it may drive backwards.
    pub may_reverse: bool,
}

impl Mobility {
    /// That of such a base.
    pub fn new(kinematics: Kinematics, may_reverse: bool) -> Self {
        Self { kinematics, may_reverse }
    }

    /// The radius of the tightest arc that is planned, m; zero for a base that turns on the spot.
    pub(crate) fn turning_radius(self) -> f64 {
        PARAMS.steering_reserve * self.kinematics.turning_radius()
    }

    pub(crate) fn slides(self) -> bool {
        self.kinematics == Kinematics::Omnidirectional
    }

    /// 1, and −1 if it may reverse.
    pub(crate) fn gears(self) -> impl Iterator<Item = f64> + Clone {
        [1.0, -1.0].into_iter().take(1 + usize::from(self.may_reverse))
    }

    /// The motions that take it `step` metres or turn it by `turn` radians.
    pub(crate) fn primitives(self, step: f64, turn: f64) -> Vec<Twist> {
        let (radius, sides) = (self.turning_radius(), [1.0, -1.0]);
        let arcs = if radius == 0.0 {
            vec![Twist::new(step, turn.min(step))]
        } else {
            let length = step.min(1.5 * turn * radius);
            vec![Twist::new(length, length / radius), Twist::new(step, (0.4 * step / radius).min(turn))]
        };
        let steered = arcs.into_iter().flat_map(|arc| sides.map(|side| Twist::new(arc.linear, side * arc.angular)));
        let ahead: Vec<Twist> = std::iter::once(Twist::new(step, 0.0)).chain(steered).collect();
        let mut all: Vec<Twist> = self.gears().flat_map(|gear| ahead.iter().map(move |&arc| arc * gear)).collect();
        if radius == 0.0 {
            all.extend(sides.map(|side| Twist::new(0.0, side * turn)));
        }
        if self.slides() {
            let aslant = self.gears().map(|gear| (0.7 * gear * step, 0.7 * step)).chain([(0.0, step)]);
            all.extend(aslant.flat_map(|(x, y)| sides.map(|side| Twist::new(x, 0.0).with_lateral(side * y))));
        }
        all
    }
}

/// What `motion` costs on the cheapest floor, m.
pub(crate) fn effort(motion: Twist, footprint: &Footprint) -> f64 {
    let along = if motion.linear < 0.0 { -PARAMS.reversing * motion.linear } else { motion.linear };
    let travel = if motion.lateral == 0.0 { along } else { along.hypot(PARAMS.sliding * motion.lateral) };
    travel + motion.angular.abs() * (PARAMS.turning + 0.5 * footprint.circumscribed_radius())
}

/// What it costs to go from one motion to the next, m. A zero twist stands for the end of a path.
pub(crate) fn transition(before: Twist, after: Twist) -> f64 {
    let is_drive = |motion: Twist| motion.linear != 0.0 && motion.lateral == 0.0;
    let goes_on = match (is_drive(before), is_drive(after)) {
        _ if before == Twist::ZERO || after == Twist::ZERO => true,
        (true, true) if before.linear * after.linear < 0.0 => return PARAMS.cusp,
        (true, true) => true,
        (false, false) => {
            let alike = before.translation().dot(&after.translation()) > 0.99 * before.speed() * after.speed();
            alike || before.angular * after.angular > 0.0
        }
        _ => false,
    };
    if goes_on { 0.0 } else { PARAMS.stopping }
}

/// The poses from `start` through `motions`.
pub(crate) fn poses(start: Pose, motions: &[Twist]) -> Vec<Pose> {
    let (mut poses, mut from, (metres, radians)) = (vec![start], start, PARAMS.spacing);
    for motion in motions {
        let count = (motion.speed() / metres).max(motion.angular.abs() / radians).ceil();
        poses.extend((1..=count as u32).map(|step| from * motion.arc(f64::from(step) / count)));
        from = from * motion.arc(1.0);
    }
    poses
}
