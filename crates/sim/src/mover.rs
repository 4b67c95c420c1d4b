//! People who walk about.

use ferronav_geometry::Point;

/// A person stops rather than step this near the robot, m.
const PERSONAL_SPACE: f64 = 0.05;
/// After standing this long they turn back, s.
const PATIENCE: f64 = 3.0;

/// A person, as a disc that walks to and fro on a line. They do not go round the robot, but stop
/// just short of it.
#[derive(Clone, Debug, PartialEq)]
pub struct Mover {
    position: Point,
    /// The end that they are walking to, and the other one.
    ends: (Point, Point),
    speed: f64,
    waited: f64,
}

impl Mover {
    /// The disc's radius, m.
    pub const RADIUS: f64 = 0.15;

    /// Someone who sets out from `from` for `to` at `speed`, m/s.
    pub fn new(from: Point, to: Point, speed: f64) -> Self {
        Self { position: from, ends: (to, from), speed, waited: 0.0 }
    }

    /// Where they are.
    pub fn position(&self) -> Point {
        self.position
    }

    /// `gap_to_robot` gives the distance from a point to the robot's outline.
    pub(crate) fn walk(&mut self, seconds: f64, gap_to_robot: impl Fn(Point) -> f64) {
        let next = self.position + (self.ends.0 - self.position).cap_magnitude(self.speed * seconds);
        if gap_to_robot(next) < gap_to_robot(self.position).min(Self::RADIUS + PERSONAL_SPACE) {
            self.waited += seconds;
        } else {
            (self.position, self.waited) = (next, 0.0);
        }
        if (self.position - self.ends.0).norm() < 1e-9 || self.waited > PATIENCE {
            (self.ends, self.waited) = ((self.ends.1, self.ends.0), 0.0);
        }
    }

    /// How far along a ray with a unit `direction` it meets this person.
    pub(crate) fn cast(&self, from: Point, direction: Point) -> Option<f64> {
        let offset = self.position - from;
        let (along, across) = (offset.dot(&direction), offset.perp(&direction));
        (along > 0.0 && across.abs() < Self::RADIUS).then(|| along - (Self::RADIUS.powi(2) - across * across).sqrt())
    }
}
