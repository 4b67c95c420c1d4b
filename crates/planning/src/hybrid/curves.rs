//! The ways from one pose to another where nothing is in the way.
//!
//! A car's are the curves of Dubins (1957) and, with reversing, of Reeds and Shepp (1990). Each is an arc on the
//! circle beside the start, a middle part with one free length, and an arc on the circle beside the end. The distance
//! between the two circles fixes the middle part, and their bearing fixes the arcs, so one construction serves all.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use ferronav_geometry::{Point, Pose, Twist, tuning, wrap_angle};

use super::motion::Mobility;

tuning! {
    struct CurveParams {
        /// A base that can turn on the spot is also offered arcs of these radii, which spare it a stop, m.
        radii: [f64; 2] = [0.5, 1.5],
        /// A car is also offered arcs this many times as wide as its tightest.
        widening: f64 = 2.5,
    }
}

/// A motion shorter than this is left out, m or rad.
const NEGLIGIBLE: f64 = 1e-7;

/// Up to five motions.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Curve {
    motions: [Twist; 5],
    count: usize,
}

impl Curve {
    fn of(motions: impl IntoIterator<Item = Twist>) -> Self {
        let mut curve = Self::default();
        let real = motions.into_iter().filter(|motion| motion.speed() + motion.angular.abs() > NEGLIGIBLE);
        for (place, motion) in curve.motions.iter_mut().zip(real) {
            *place = motion;
            curve.count += 1;
        }
        curve
    }

    pub(crate) fn motions(&self) -> &[Twist] {
        &self.motions[..self.count]
    }
}

/// Every curve by which a robot of this mobility gets to `end`, which is in its own frame.
pub(crate) fn curves(mobility: Mobility, end: Pose) -> Vec<Curve> {
    let (mut found, radius) = (Vec::with_capacity(64), mobility.turning_radius());
    if radius > 0.0 {
        arcs(end, radius, mobility.may_reverse, &mut found);
        arcs(end, PARAMS.widening * radius, false, &mut found);
    } else {
        turns_and_lines(mobility, end, &mut found);
        PARAMS.radii.into_iter().for_each(|radius| arcs(end, radius, false, &mut found));
    }
    found
}

/// Turning on the spot before and after a straight line.
fn turns_and_lines(mobility: Mobility, end: Pose, found: &mut Vec<Curve>) {
    let (turn, length) = (|angle| Twist::new(0.0, wrap_angle(angle)), end.position().norm());
    for gear in mobility.gears() {
        let bearing = if length > NEGLIGIBLE { (gear * end.y).atan2(gear * end.x) } else { 0.0 };
        found.push(Curve::of([turn(bearing), Twist::new(gear * length, 0.0), turn(end.yaw - bearing)]));
    }
    if mobility.slides() {
        let slide = |way: Point| Twist::new(way.x, 0.0).with_lateral(way.y);
        let (before, after) = (end.position(), -end.inverse().position());
        let is_allowed = |way: Point| mobility.may_reverse || way.x >= 0.0;
        found.extend(is_allowed(before).then(|| Curve::of([slide(before), turn(end.yaw)])));
        found.extend(is_allowed(after).then(|| Curve::of([turn(end.yaw), slide(after)])));
    }
}

/// Dubins's curves, or Reeds and Shepp's if the robot `reverses`.
fn arcs(end: Pose, radius: f64, reverses: bool, found: &mut Vec<Curve>) {
    // All is for a unit radius and a first arc to the left, and mirrored for one to the right.
    let (left, right, line) = (|u| Twist::new(u, u), |u: f64| Twist::new(u, -u), |u| Twist::new(u, 0.0));
    for side in [1.0, -1.0] {
        let end = Pose::new(end.x / radius, side * end.y / radius, side * end.yaw);
        for last in [1.0, -1.0] {
            let between = |end: Pose| end * Point::new(0.0, last) - Point::y();
            let wanted = between(end);
            let (apart, bearing) = (wanted.norm(), wanted.y.atan2(wanted.x));
            let mut complete = |middle: &[Twist]| {
                let signs = [1.0, -1.0].into_iter().take(1 + usize::from(reverses));
                for sign in signs.filter(|_| middle.iter().all(|motion| motion.is_finite())) {
                    let reached = middle.iter().fold(Pose::default(), |pose, motion| pose * motion.arc(sign));
                    let offset = between(reached);
                    let first = bearing - offset.y.atan2(offset.x);
                    let length = |angle: f64| {
                        if reverses { wrap_angle(angle) } else { (angle + 1e-9).rem_euclid(TAU) - 1e-9 }
                    };
                    let closing = length(last * (end.yaw - first - reached.yaw));
                    let all = std::iter::once(left(length(first)))
                        .chain(middle.iter().map(|&motion| motion * sign))
                        .chain([Twist::new(closing, last * closing)]);
                    found.push(Curve::of(all.map(|it| Twist::new(radius * it.linear, side * it.angular))));
                }
            };
            // A root or an angle that does not exist is NaN, and drops its curve.
            let (tangent, quarter) = ((apart * apart - 4.0).sqrt(), -FRAC_PI_2);
            if last > 0.0 {
                complete(&[line(apart)]);
                let short = 2.0 * (apart / 4.0).asin();
                complete(&[right(if reverses { -short } else { 2.0 * PI - short })]);
            } else {
                complete(&[line(tangent)]);
            }
            if reverses && last > 0.0 {
                complete(&[right(quarter), line(2.0 - tangent)]);
                complete(&[line(2.0 - tangent), right(quarter)]);
            } else if reverses {
                let (equal, opposite) = (-((20.0 - apart * apart) / 16.0).acos(), ((2.0 + apart) / 4.0).acos());
                complete(&[right(equal), left(equal)]);
                complete(&[right(opposite), left(-opposite)]);
                complete(&[right(quarter), line(2.0 - apart)]);
                complete(&[line(2.0 - apart), left(quarter)]);
                complete(&[right(quarter), line(4.0 - tangent), left(quarter)]);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use ferronav_geometry::Kinematics;
    use proptest::{prelude::*, sample::select};

    use super::*;

    const CAR: Kinematics = Kinematics::Ackermann { turning_radius: 0.8 };

    fn shortest(mobility: Mobility, end: Pose) -> f64 {
        let length = |curve: &Curve| curve.motions().iter().map(|motion| motion.speed()).sum();
        curves(mobility, end).iter().map(length).fold(f64::INFINITY, f64::min)
    }

    proptest! {
        #[test]
        fn every_curve_ends_where_it_should_by_motions_that_the_base_can_make(
            (x, y, yaw) in (-4.0..4.0, -4.0..4.0, -PI..PI),
            kinematics in select(&[CAR, Kinematics::Differential, Kinematics::Omnidirectional][..]),
            may_reverse: bool,
        ) {
            let end = Pose::new(x, y, yaw);
            let all = curves(Mobility::new(kinematics, may_reverse), end);
            prop_assert!(!all.is_empty());
            for curve in all {
                let reached = curve.motions().iter().fold(Pose::default(), |pose, motion| pose * motion.arc(1.0));
                prop_assert!(reached.gap_to(end) < 1e-5, "{curve:?}");
                for &motion in curve.motions() {
                    prop_assert!(kinematics.constrain(motion) == motion && (may_reverse || motion.linear >= 0.0));
                }
            }
        }

        #[test]
        fn no_drive_of_a_car_is_shorter_than_its_shortest_curve(
            drives in proptest::collection::vec((-1.5..1.5f64, select(&[-1.0, 0.0, 1.0][..])), 1..6),
            may_reverse: bool,
        ) {
            let mobility = Mobility::new(CAR, may_reverse);
            let (end, driven) = drives.into_iter().fold((Pose::default(), 0.0), |(pose, driven), (length, steering)| {
                let length = if may_reverse { length } else { length.abs() };
                let arc = Twist::new(length, 0.999 * steering * length / mobility.turning_radius());
                (pose * arc.arc(1.0), driven + length.abs())
            });
            prop_assert!(shortest(mobility, end) < driven + 1e-6);
        }
    }
}
