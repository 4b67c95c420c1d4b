//! The outline of the robot.

use std::f64::consts::TAU;
use std::fmt;

use crate::Point;

/// Why an outline is no footprint.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum FootprintError {
    /// A polygon needs 3 to 200 corners.
    #[error("needs 3 to 200 corners")]
    CornerCount,
    /// The outline is not finite, or is larger than any robot.
    #[error("must lie within 10 m of the base")]
    Size,
    /// The base's origin, which the robot turns about, must be inside.
    #[error("must enclose the point (0, 0)")]
    OffCentre,
}

/// The robot's outline on the floor, in the base's frame: a disc or a polygon.
#[derive(Clone, Debug, PartialEq)]
pub struct Footprint {
    /// Empty for a disc.
    corners: Vec<Point>,
    inscribed: f64,
    circumscribed: f64,
    pivot: f64,
}

impl Footprint {
    /// A disc round the base's origin.
    pub fn round(radius: f64) -> Self {
        Self { corners: Vec::new(), inscribed: radius, circumscribed: radius, pivot: 0.0 }
    }

    /// A polygon, with its corners in either order.
    pub fn polygon(corners: Vec<Point>) -> Result<Self, FootprintError> {
        if !(3..=200).contains(&corners.len()) {
            return Err(FootprintError::CornerCount);
        }
        if !corners.iter().all(|corner| corner.norm() <= 10.0) {
            return Err(FootprintError::Size);
        }
        let circumscribed = corners.iter().map(Point::norm).fold(0.0, f64::max);
        let mut footprint = Self { corners, inscribed: 0.0, circumscribed, pivot: 0.0 };
        footprint.inscribed = -footprint.distance(Point::zeros());
        if footprint.inscribed > 0.0 { Ok(footprint) } else { Err(FootprintError::OffCentre) }
    }

    /// The same outline on a base that turns about a point `pivot` metres ahead of its origin, as one that
    /// steers by skidding does.
    pub fn with_pivot(self, pivot: f64) -> Self {
        Self { pivot, ..self }
    }

    /// The outline grown by `padding` metres. As in Nav2, each corner moves outwards by that much along both axes.
    pub fn padded(&self, padding: f64) -> Self {
        let outwards = |along: f64| if along == 0.0 { 0.0 } else { along + padding.copysign(along) };
        let grown = Self::polygon(self.corners.iter().map(|corner| corner.map(outwards)).collect());
        grown.unwrap_or_else(|_| Self::round(self.circumscribed + padding)).with_pivot(self.pivot)
    }

    /// How far `other` sticks out of this outline, m; zero or less if it does not.
    pub fn overhang(&self, other: &Self) -> f64 {
        other.outline().into_iter().map(|corner| self.distance(corner)).fold(f64::MIN, f64::max)
    }

    /// How far ahead of its origin the base turns, m.
    pub fn pivot(&self) -> f64 {
        self.pivot
    }

    /// The radius of the largest disc round the origin that fits inside, m.
    pub fn inscribed_radius(&self) -> f64 {
        self.inscribed
    }

    /// The radius that the robot sweeps when it turns on the spot, m.
    pub fn circumscribed_radius(&self) -> f64 {
        self.circumscribed
    }

    /// Half the width of the lane that the robot needs to drive straight along its middle, m.
    pub fn half_width(&self) -> f64 {
        self.corners.iter().map(|corner| corner.y.abs()).fold(self.inscribed, f64::max)
    }

    /// Whether the footprint is a disc.
    pub fn is_round(&self) -> bool {
        self.corners.is_empty()
    }

    /// The distance from the outline to a point, m; negative inside.
    #[inline]
    pub fn distance(&self, point: Point) -> f64 {
        let Some(mut from) = self.corners.last().copied() else {
            return point.norm() - self.inscribed;
        };
        let (mut nearest, mut inside) = (f64::INFINITY, false);
        for &to in &self.corners {
            let (edge, offset) = (to - from, point - from);
            let along = (offset.dot(&edge) / edge.norm_squared().max(1e-18)).clamp(0.0, 1.0);
            nearest = nearest.min((offset - edge * along).norm_squared());
            inside ^= (from.y > point.y) != (to.y > point.y) && (edge.perp(&offset) > 0.0) == (edge.y > 0.0);
            from = to;
        }
        if inside { -nearest.sqrt() } else { nearest.sqrt() }
    }

    /// The corners; for a disc, those of a 16-gon on it.
    pub fn outline(&self) -> Vec<Point> {
        if !self.is_round() {
            return self.corners.clone();
        }
        let angles = (0..16).map(|step| f64::from(step) * TAU / 16.0);
        angles.map(|angle| Point::new(angle.cos(), angle.sin()) * self.inscribed).collect()
    }
}

impl fmt::Display for Footprint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_round() {
            return write!(f, "a disc of radius {} m", (1e3 * self.inscribed).round() / 1e3);
        }
        let extent = |axis: usize| {
            let along = || self.corners.iter().map(|corner| corner[axis]);
            along().fold(f64::MIN, f64::max) - along().fold(f64::MAX, f64::min)
        };
        write!(f, "a polygon of {} corners, {:.3} m long and {:.3} m wide", self.corners.len(), extent(0), extent(1))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn polygon(corners: &[(f64, f64)]) -> Result<Footprint, FootprintError> {
        Footprint::polygon(corners.iter().map(|&(x, y)| Point::new(x, y)).collect())
    }

    #[test]
    fn distance_is_signed_in_either_winding() {
        let mut corners = [(0.1, 0.2), (-0.3, 0.2), (-0.3, -0.2), (0.1, -0.2)];
        for _ in 0..2 {
            let footprint = polygon(&corners).unwrap();
            assert!((footprint.inscribed_radius() - 0.1).abs() < 1e-12);
            assert!((footprint.distance(Point::new(0.4, 0.6)) - 0.5).abs() < 1e-12);
            assert!((footprint.distance(Point::new(-0.25, 0.0)) + 0.05).abs() < 1e-12);
            corners.reverse();
        }
    }

    #[test]
    fn padding_moves_every_side_outwards() {
        let body = polygon(&[(0.1, 0.2), (-0.3, 0.2), (-0.3, -0.2), (0.1, -0.2)]).unwrap();
        assert_eq!(body.padded(0.05).to_string(), "a polygon of 4 corners, 0.500 m long and 0.500 m wide");
        assert!((body.padded(0.05).overhang(&body) + 0.05).abs() < 1e-12);
        assert_eq!(Footprint::round(0.25).padded(0.25), Footprint::round(0.5));
    }

    #[test]
    fn impossible_outlines_are_refused() {
        assert_eq!(polygon(&[(0.0, 0.0), (1.0, 0.0)]), Err(FootprintError::CornerCount));
        assert_eq!(polygon(&[(1.0, 1.0), (2.0, 1.0), (1.0, 2.0)]), Err(FootprintError::OffCentre));
        assert_eq!(polygon(&[(f64::NAN, 1.0), (2.0, 1.0), (1.0, 2.0)]), Err(FootprintError::Size));
    }
}
