//! The part of a costmap that is to be cleared.

use ferronav_geometry::{Point, Pose};

/// A square, or all but a square.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Region {
    /// The square's middle and the direction of its sides.
    centre: Pose,
    side: f64,
    is_inside: bool,
}

impl Region {
    /// The square round `centre` whose sides are `side` metres long, and run along that pose's axes.
    pub fn inside(centre: Pose, side: f64) -> Self {
        Self { centre, side, is_inside: true }
    }

    /// All but that square.
    pub fn outside(centre: Pose, side: f64) -> Self {
        Self { centre, side, is_inside: false }
    }

    /// The same region in another frame.
    pub fn moved(self, new_from_old: Pose) -> Self {
        Self { centre: new_from_old * self.centre, ..self }
    }

    /// Whether a point is in it.
    pub fn contains(&self, point: Point) -> bool {
        ((self.centre.inverse() * point).amax() < 0.5 * self.side) == self.is_inside
    }
}
