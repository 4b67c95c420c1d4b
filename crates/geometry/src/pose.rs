//! Planar poses and velocities.

use std::f64::consts::{PI, TAU};
use std::fmt;
use std::ops::Mul;

use nalgebra::{Translation3, UnitQuaternion};

/// A point or direction in the plane, m.
pub type Point = nalgebra::Vector2<f64>;

/// A rigid transform in three dimensions.
pub type Transform = nalgebra::Isometry3<f64>;

/// The largest coordinate taken from outside, m. UTM northings fit.
pub const MAX_COORDINATE: f64 = 2e7;

/// The same angle within ±π.
#[inline]
pub fn wrap_angle(angle: f64) -> f64 {
    if angle.abs() <= PI { angle } else { (angle + PI).rem_euclid(TAU) - PI }
}

/// The length of the line through `poses`, m.
pub fn path_length(poses: &[Pose]) -> f64 {
    poses.windows(2).fold(0.0, |length, pair| length + pair[0].distance_to(pair[1]))
}

/// Whether `path` ends with the same pose twice. A planner marks so a path on which every heading is the one that the
/// body must have there, and not only the direction of the line.
pub fn has_exact_headings(path: &[Pose]) -> bool {
    matches!(path, [.., before, last] if before.gap_to(*last) < 1e-4)
}

/// A position and heading in the plane, which is also a rigid transform.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Pose {
    /// m.
    pub x: f64,
    /// m.
    pub y: f64,
    /// Heading from the x axis, rad.
    pub yaw: f64,
}

impl Pose {
    /// The pose with these coordinates.
    pub const fn new(x: f64, y: f64, yaw: f64) -> Self {
        Self { x, y, yaw }
    }

    /// The pose at `position`, heading `yaw`.
    pub fn at(position: Point, yaw: f64) -> Self {
        Self::new(position.x, position.y, yaw)
    }

    /// Where the pose is.
    #[inline]
    pub fn position(self) -> Point {
        Point::new(self.x, self.y)
    }

    /// The straight distance between two poses, m.
    pub fn distance_to(self, other: Self) -> f64 {
        (self.position() - other.position()).norm()
    }

    /// The distance and the turn between two poses as one figure, in which a radian counts as a metre.
    pub fn gap_to(self, other: Self) -> f64 {
        self.distance_to(other) + wrap_angle(self.yaw - other.yaw).abs()
    }

    /// The transform that undoes this one.
    #[must_use]
    pub fn inverse(self) -> Self {
        let (sin, cos) = self.yaw.sin_cos();
        Self::new(-cos * self.x - sin * self.y, sin * self.x - cos * self.y, -self.yaw)
    }

    /// This transform as a function of points, with the sine and cosine worked out once.
    #[inline]
    pub fn mapper(self) -> impl Fn(Point) -> Point + Copy {
        let (sin, cos) = self.yaw.sin_cos();
        move |p| Point::new(self.x + cos * p.x - sin * p.y, self.y + sin * p.x + cos * p.y)
    }

    /// The shadow of a 3D transform on the floor.
    pub fn from_transform(transform: &Transform) -> Self {
        let forward = transform.rotation * nalgebra::Vector3::x();
        Self::new(transform.translation.x, transform.translation.y, forward.y.atan2(forward.x))
    }

    /// The 3D transform that stays on the floor.
    pub fn to_transform(self) -> Transform {
        let rotation = UnitQuaternion::from_axis_angle(&nalgebra::Vector3::z_axis(), self.yaw);
        Transform::from_parts(Translation3::new(self.x, self.y, 0.0), rotation)
    }

    /// Whether the pose is finite and within [`MAX_COORDINATE`].
    pub fn is_plausible(self) -> bool {
        [self.x, self.y, self.yaw].iter().all(|value| value.abs() <= MAX_COORDINATE)
    }
}

impl Mul for Pose {
    type Output = Self;

    #[inline]
    fn mul(self, other: Self) -> Self {
        Self::at(self * other.position(), wrap_angle(self.yaw + other.yaw))
    }
}

impl Mul<Point> for Pose {
    type Output = Point;

    #[inline]
    fn mul(self, point: Point) -> Point {
        self.mapper()(point)
    }
}

impl fmt::Display for Pose {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "({:.2}, {:.2}, {:.2})", self.x, self.y, self.yaw)
    }
}

/// The velocity of a base that cannot move sideways.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Velocity {
    /// Forward, m/s.
    pub linear: f64,
    /// Anticlockwise, rad/s.
    pub angular: f64,
}

impl Velocity {
    /// Standing still.
    pub const ZERO: Self = Self::new(0.0, 0.0);

    /// The velocity with these parts.
    pub const fn new(linear: f64, angular: f64) -> Self {
        Self { linear, angular }
    }

    /// The arc driven in `seconds`, as the end pose in the frame of the start.
    #[inline]
    pub fn arc(self, seconds: f64) -> Pose {
        let half_turn = 0.5 * self.angular * seconds;
        let (sin, cos) = half_turn.sin_cos();
        let shortening = if half_turn.abs() < 1e-9 { 1.0 } else { sin / half_turn };
        let chord = self.linear * seconds * shortening;
        Pose::new(chord * cos, chord * sin, 2.0 * half_turn)
    }

    /// The same for a base that turns about a point `pivot` metres ahead of its origin.
    pub fn arc_about(self, pivot: f64, seconds: f64) -> Pose {
        let arc = self.arc(seconds);
        if pivot == 0.0 { arc } else { Pose::new(pivot, 0.0, 0.0) * arc * Pose::new(-pivot, 0.0, 0.0) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_near(a: Pose, b: Pose) {
        assert!(a.distance_to(b) < 1e-9 && wrap_angle(a.yaw - b.yaw).abs() < 1e-9, "{a} != {b}");
    }

    #[test]
    fn composition_agrees_with_3d_transforms() {
        let (a, b) = (Pose::new(1.0, -2.0, 2.5), Pose::new(0.3, 0.7, 1.9));
        assert_near(a * b, Pose::from_transform(&(a.to_transform() * b.to_transform())));
        assert_near(a * a.inverse(), Pose::default());
    }

    #[test]
    fn arcs_are_circles_and_lines() {
        assert_near(Velocity::new(1.0, 1.0).arc(PI / 2.0), Pose::new(1.0, 1.0, PI / 2.0));
        assert_near(Velocity::new(-0.5, 0.0).arc(2.0), Pose::new(-1.0, 0.0, 0.0));
    }
}
