//! The velocity of any wheeled base.

use std::ops::{Add, Mul, Sub};

use crate::{Point, Pose, Velocity, wrap_angle};

/// A velocity in the plane, in the base's frame.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Twist {
    /// Forward, m/s.
    pub linear: f64,
    /// To the left, m/s.
    pub lateral: f64,
    /// Anticlockwise, rad/s.
    pub angular: f64,
}

impl Twist {
    /// Standing still.
    pub const ZERO: Self = Self::new(0.0, 0.0);

    /// The twist with these parts, and no sideways one.
    pub const fn new(linear: f64, angular: f64) -> Self {
        Self { linear, lateral: 0.0, angular }
    }

    /// The same with this sideways speed.
    #[must_use]
    pub const fn with_lateral(self, lateral: f64) -> Self {
        Self { lateral, ..self }
    }

    /// The twist that takes a base from one pose to the other in a second, turning the shorter way.
    pub fn between(from: Pose, to: Pose) -> Self {
        let (step, angular) = (from.inverse() * to.position(), wrap_angle(to.yaw - from.yaw));
        let unit = Velocity::new(1.0, angular).arc(1.0).position();
        Self { linear: unit.dot(&step) / unit.norm_squared(), lateral: unit.perp(&step) / unit.norm_squared(), angular }
    }

    /// The velocity of the base's origin, m/s.
    #[inline]
    pub fn translation(self) -> Point {
        Point::new(self.linear, self.lateral)
    }

    /// The speed of the base's origin, m/s.
    #[inline]
    pub fn speed(self) -> f64 {
        if self.lateral == 0.0 { self.linear.abs() } else { self.translation().norm() }
    }

    /// Whether every part is.
    pub fn is_finite(self) -> bool {
        [self.linear, self.lateral, self.angular].iter().all(|part| part.is_finite())
    }

    /// The twist whose parts are `combine` of each of its own and the same of `other`.
    #[inline]
    #[must_use]
    pub fn zip(self, other: Self, combine: impl Fn(f64, f64) -> f64) -> Self {
        Self {
            linear: combine(self.linear, other.linear),
            lateral: combine(self.lateral, other.lateral),
            angular: combine(self.angular, other.angular),
        }
    }

    /// The arc driven in `seconds`, as the end pose in the frame of the start.
    #[inline]
    pub fn arc(self, seconds: f64) -> Pose {
        self.arc_about(0.0, seconds)
    }

    /// The same for a base that turns about a point `pivot` metres ahead of its origin.
    #[inline]
    pub fn arc_about(self, pivot: f64, seconds: f64) -> Pose {
        let ahead = Velocity::new(self.linear, self.angular).arc_about(pivot, seconds);
        if self.lateral == 0.0 {
            return ahead;
        }
        let aside = Velocity::new(self.lateral, self.angular).arc(seconds);
        Pose::new(ahead.x - aside.y, ahead.y + aside.x, ahead.yaw)
    }
}

impl From<Velocity> for Twist {
    fn from(velocity: Velocity) -> Self {
        Self::new(velocity.linear, velocity.angular)
    }
}

impl Add for Twist {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        self.zip(other, Add::add)
    }
}

impl Sub for Twist {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self.zip(other, Sub::sub)
    }
}

impl Mul<f64> for Twist {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self { linear: self.linear * factor, lateral: self.lateral * factor, angular: self.angular * factor }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_arc_is_the_sum_of_many_small_steps_and_gives_its_twist_back() {
        let (twist, start) = (Twist { linear: 0.4, lateral: -0.7, angular: 1.3 }, Pose::new(1.0, 2.0, 3.0));
        let step = Pose::new(twist.linear * 1e-5, twist.lateral * 1e-5, twist.angular * 1e-5);
        let summed = (0..100_000).fold(start, |pose, _| pose * step);
        assert!(summed.gap_to(start * twist.arc(1.0)) < 1e-4);
        let error = Twist::between(start, start * twist.arc(1.0)) - twist;
        assert!(error.speed() + error.angular.abs() < 1e-12);
    }
}
