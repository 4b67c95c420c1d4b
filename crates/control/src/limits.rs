//! What the base can do, and the velocities that it can reach.

use ferronav_geometry::{Kinematics, Twist};

/// What the base can do. All values are positive sizes.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct VelocityLimits {
    /// How it moves.
    pub kinematics: Kinematics,
    /// The top speeds, m/s and rad/s. The forward one also bounds the speed in any other direction.
    pub speed: Twist,
    /// The top speed backwards while following a path, m/s.
    pub reverse: f64,
    /// Gaining speed, m/s² and rad/s².
    pub acceleration: Twist,
    /// Losing speed, m/s² and rad/s².
    pub deceleration: Twist,
}

impl VelocityLimits {
    /// Those of a differential base that does not reverse.
    pub fn new(speed: Twist, acceleration: Twist, deceleration: Twist) -> Self {
        Self { kinematics: Kinematics::Differential, speed, reverse: 0.0, acceleration, deceleration }
    }

    /// The velocity after heading from `from` towards `to` for `seconds`, as far as the kinematics allow.
    pub fn approach(&self, from: Twist, to: Twist, seconds: f64) -> Twist {
        let to = self.kinematics.constrain(to);
        let reached = self.approach_by_axis(from, to, seconds);
        if self.kinematics.constrain(reached) == reached {
            return reached;
        }
        // A car's turn rate is tied to its speed, so neither may run ahead of the other.
        self.kinematics.constrain(self.approach_evenly(from, to, seconds))
    }

    /// The same with all axes in step, so that a base which starts from rest is on the arc of `to` at once.
    pub(crate) fn approach_evenly(&self, from: Twist, to: Twist, seconds: f64) -> Twist {
        let shares = (self.approach_by_axis(from, to, seconds) - from).zip(to - from, |made, due| made / due);
        // An axis that has nothing to do gives NaN, which `min` passes over.
        let share = 1f64.min(shares.linear).min(shares.lateral).min(shares.angular);
        if share < 1.0 { from + (to - from) * share } else { to }
    }

    /// The same with each axis on its own, whatever the kinematics. This gives the corners of the dynamic window.
    pub(crate) fn approach_by_axis(&self, from: Twist, to: Twist, seconds: f64) -> Twist {
        let axis = |part: fn(Twist) -> f64| {
            let [from, to, gain, loss] = [from, to, self.acceleration, self.deceleration].map(part);
            // Losing speed until zero, and gaining it beyond.
            let reach = |from: f64| {
                if from + loss * seconds <= 0.0 {
                    from + loss * seconds
                } else {
                    from.max(0.0) + gain * (seconds + from.min(0.0) / loss)
                }
            };
            to.min(reach(from)).max(-reach(-from))
        };
        Twist { linear: axis(|it| it.linear), lateral: axis(|it| it.lateral), angular: axis(|it| it.angular) }
    }

    /// How many times as fast as the top speeds `twist` is, if backing is allowed at `reverse` m/s.
    pub fn excess(&self, twist: Twist, reverse: f64) -> f64 {
        let ratios = [
            twist.speed() / self.speed.linear,
            (-twist.linear).max(0.0) / reverse,
            twist.lateral.abs() / self.speed.lateral,
            twist.angular.abs() / self.speed.angular,
        ];
        ratios.into_iter().fold(0.0, f64::max)
    }

    /// The deceleration that holds whichever way the base is going, m/s².
    pub fn braking(&self) -> f64 {
        let Twist { linear, lateral, .. } = self.deceleration;
        if self.speed.lateral > 0.0 { linear.min(lateral) } else { linear }
    }

    /// How long braking along the arc takes, s.
    pub(crate) fn time_to_stop(&self, velocity: Twist) -> f64 {
        let times = velocity.zip(self.deceleration, |speed, rate| if rate > 0.0 { speed.abs() / rate } else { 0.0 });
        times.linear.max(times.lateral).max(times.angular)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn reversing_brakes_at_one_rate_and_then_accelerates_at_the_other() {
        let limits = VelocityLimits::new(Twist::new(9.0, 9.0), Twist::new(1.0, 1.0), Twist::new(4.0, 4.0));
        let after = |from, to| limits.approach(Twist::new(from, 0.0), Twist::new(to, 0.0), 0.5).linear;
        assert_eq!([after(1.0, 9.0), after(3.0, 0.0), after(1.0, -9.0), after(-1.0, -0.5)], [1.5, 1.0, -0.25, -0.5]);
    }

    proptest! {
        #[test]
        fn a_car_keeps_to_its_turning_radius_and_its_accelerations(
            (speed, steering) in (0.0..1.0, -1.0..1.0),
            (linear, lateral, angular) in (0.0..1.0, -1.0..1.0, -3.0..3.0),
        ) {
            let rates = Twist::new(2.0, 0.5);
            let mut limits = VelocityLimits::new(Twist::new(1.0, 2.0), rates, rates);
            limits.kinematics = Kinematics::Ackermann { turning_radius: 0.8 };
            let from = Twist::new(speed, steering * speed / 0.8);
            let next = limits.approach(from, Twist { linear, lateral, angular }, 0.1);
            prop_assert!(next.lateral == 0.0 && 0.8 * next.angular.abs() <= next.linear.abs() + 1e-12);
            prop_assert!((next - from).linear.abs() < 0.2 + 1e-9 && (next - from).angular.abs() < 0.05 + 1e-9);
        }
    }
}
