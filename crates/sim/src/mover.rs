//! People who walk about.

use std::collections::VecDeque;

use ferronav_geometry::Point;

use crate::obstacles::cast_on_disc;

/// A person stops rather than step this near the robot, m.
const PERSONAL_SPACE: f64 = 0.05;
/// After standing this long they turn back, s.
const PATIENCE: f64 = 3.0;
/// One who walks into the robot gets this near it, m.
const TOUCHING: f64 = 0.001;

/// A person, as a disc that walks to and fro on a line. They do not go round the robot, but stop
/// just short of it, or, if the parameter `movers_stop` is false, walk into it and turn back.
#[derive(Clone, Debug, PartialEq)]
pub struct Mover {
    position: Point,
    /// The end that they are walking to, and the other one.
    ends: (Point, Point),
    speed: f64,
    /// The places that they go on to, each with its speed.
    legs: VecDeque<(Point, f64)>,
    waited: f64,
    /// They have walked into the robot, and are not yet clear of it.
    is_at_robot: bool,
}

impl Mover {
    /// The disc's radius, m.
    pub const RADIUS: f64 = 0.15;

    /// Someone who sets out from `from` for `to` at `speed`, m/s.
    pub fn new(from: Point, to: Point, speed: f64) -> Self {
        Self { position: from, ends: (to, from), speed, legs: VecDeque::new(), waited: 0.0, is_at_robot: false }
    }

    /// The same person, who then goes on to `to` at `speed`, or stands for good if that is zero. Only the last leg is
    /// walked to and fro.
    #[must_use]
    pub fn then(mut self, to: Point, speed: f64) -> Self {
        self.legs.push_back((to, speed));
        self
    }

    /// Where they are.
    pub fn position(&self) -> Point {
        self.position
    }

    /// Whether they have walked into the robot, and are not yet clear of it.
    pub(crate) fn is_at_robot(&self) -> bool {
        self.is_at_robot
    }

    /// Returns whether this step ended against the robot. `to_outline` gives a point's distance from it.
    pub(crate) fn walk(&mut self, seconds: f64, stops: bool, to_outline: impl Fn(Point) -> f64) -> bool {
        let stride = (self.ends.0 - self.position).cap_magnitude(self.speed * seconds);
        let [gap, next_gap] = [self.position, self.position + stride].map(|place| to_outline(place) - Self::RADIUS);
        let is_in_the_way = next_gap < gap.min(if stops { PERSONAL_SPACE } else { TOUCHING });
        let touches = is_in_the_way && !stops;
        if touches {
            self.position += stride * ((gap - TOUCHING) / (gap - next_gap)).max(0.0);
        } else if is_in_the_way {
            self.waited += seconds;
        } else {
            (self.position, self.waited) = (self.position + stride, 0.0);
        }
        self.is_at_robot = touches || (self.is_at_robot && gap < PERSONAL_SPACE);
        let has_arrived = (self.position - self.ends.0).norm() < 1e-9;
        if let Some((to, speed)) = has_arrived.then(|| self.legs.pop_front()).flatten() {
            (self.ends, self.speed) = ((to, self.position), speed);
        } else if touches || has_arrived || self.waited > PATIENCE {
            (self.ends, self.waited) = ((self.ends.1, self.ends.0), 0.0);
        }
        touches
    }

    /// How far along a ray with a unit `direction` it meets this person.
    pub(crate) fn cast(&self, from: Point, direction: Point) -> Option<f64> {
        cast_on_disc(self.position - from, Self::RADIUS, direction)
    }
}
