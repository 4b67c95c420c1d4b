//! Driving among people and whatever else moves: tracking them, choosing a lane and a pace past them, and giving way.
//! None of it depends on the controller, so it holds for each.

mod braking;
mod clusters;
mod footsteps;
mod history;
mod lane;
mod standoff;
mod tracker;

use ferronav_geometry::{Point, Pose, tuning};

pub use braking::give_way;
pub use lane::{Lane, LaneChooser};
pub use standoff::{Blockage, find_blockage};
pub use tracker::Tracker;

tuning! {
    struct MovingObstacleParams {
        /// A disc may miss a body's outline by this much, m.
        position_error: f64 = 0.1,
    }
}

/// Something of about a person's size that moves, or did a moment ago, as a disc.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct MovingObstacle {
    /// Where its centre was last seen.
    pub position: Point,
    /// m/s.
    pub velocity: Point,
    /// The speed that it has lately shown, and may show again at once, m/s.
    pub pace: f64,
    /// m.
    pub radius: f64,
    /// The time from that sight until the next command acts, s.
    pub age: f64,
    /// The direction of the line that it keeps to, also while it turns back on it. Without one it may set off any way.
    pub line: Option<Point>,
    /// Whether it has come to a stand. The costmaps then have it as an ordinary obstacle.
    pub has_stopped: bool,
}

impl MovingObstacle {
    /// The same in another frame.
    #[must_use]
    pub fn moved(self, target_from_source: Pose) -> Self {
        let turn = Pose::new(0.0, 0.0, target_from_source.yaw);
        Self {
            position: target_from_source * self.position,
            velocity: turn * self.velocity,
            line: self.line.map(|line| turn * line),
            ..self
        }
    }

    /// How far from its last position its outline may be by now, m.
    pub fn reach(&self) -> f64 {
        self.radius + PARAMS.position_error + self.pace * self.age
    }

    /// Whether a point is within that.
    pub fn may_cover(&self, point: Point) -> bool {
        (point - self.position).norm_squared() < self.reach() * self.reach()
    }

    /// Where it will be this long after the next command acts, if it keeps its velocity.
    fn position_after(&self, seconds: f64) -> Point {
        self.position + self.velocity * (self.age + seconds)
    }

    #[cfg(test)]
    fn walker([x, y]: [f64; 2], velocity: [f64; 2]) -> Self {
        let (position, velocity) = (Point::new(x, y), Point::from(velocity));
        Self {
            position,
            velocity,
            pace: velocity.norm(),
            radius: 0.15,
            age: 0.25,
            line: velocity.try_normalize(1e-9),
            has_stopped: false,
        }
    }
}
