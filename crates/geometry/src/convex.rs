//! A convex outline as corners and as half-planes, for tests of separation.

use std::f64::consts::TAU;

use crate::{Footprint, Point};

/// A hull has at most this many sides, which bounds the work of a test.
const MAX_SIDES: usize = 16;

/// The convex hull of a footprint. That of a disc, or of a polygon with many corners, is a little larger than it.
#[derive(Clone, Debug, PartialEq)]
pub struct ConvexHull {
    /// Anticlockwise.
    corners: Vec<Point>,
}

impl ConvexHull {
    /// The hull of `footprint`.
    pub fn of(footprint: &Footprint) -> Self {
        let corners = monotone_chain(footprint.outline());
        if !footprint.is_round() && corners.len() <= MAX_SIDES {
            return Self { corners };
        }
        let support = |side: usize| {
            let angle = side as f64 * TAU / MAX_SIDES as f64;
            let normal = Point::new(angle.cos(), angle.sin());
            (normal, corners.iter().map(|corner| corner.dot(&normal)).fold(f64::MIN, f64::max))
        };
        let meet =
            |(a, p): (Point, f64), (b, q): (Point, f64)| Point::new(p * b.y - q * a.y, q * a.x - p * b.x) / a.perp(&b);
        Self { corners: monotone_chain((0..MAX_SIDES).map(|side| meet(support(side), support(side + 1))).collect()) }
    }

    /// Its corners, anticlockwise.
    pub fn corners(&self) -> &[Point] {
        &self.corners
    }

    /// Each side's outward unit normal, and its distance from the origin along that.
    pub fn sides(&self) -> impl Iterator<Item = (Point, f64)> + '_ {
        self.corners.iter().zip(self.corners.iter().cycle().skip(1)).map(|(from, to)| {
            let normal = Point::new(to.y - from.y, from.x - to.x).normalize();
            (normal, normal.dot(from))
        })
    }

    /// The lowest and the highest corner of the box round it.
    pub fn bounds(&self) -> (Point, Point) {
        let none = (Point::repeat(f64::MAX), Point::repeat(f64::MIN));
        self.corners.iter().fold(none, |(low, high), corner| (low.inf(corner), high.sup(corner)))
    }
}

/// The lower and then the upper chain of the points, sorted by x.
fn monotone_chain(mut points: Vec<Point>) -> Vec<Point> {
    points.sort_by(|a, b| a.x.total_cmp(&b.x).then(a.y.total_cmp(&b.y)));
    let mut hull: Vec<Point> = Vec::new();
    for _ in 0..2 {
        let first = hull.len();
        for &point in &points {
            while matches!(hull[first..], [.., a, b] if (b - a).perp(&(point - b)) <= 1e-12) {
                hull.pop();
            }
            hull.push(point);
        }
        hull.pop();
        points.reverse();
    }
    hull
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hull_holds_its_footprint_and_little_more() {
        let notched = [(0.3, 0.2), (0.1, 0.0), (0.3, -0.2), (-0.3, -0.2), (-0.3, 0.2)].map(|(x, y)| Point::new(x, y));
        let many = (0..100).map(|n| f64::from(n) * TAU / 100.0).map(|at| Point::new(0.4 * at.cos(), 0.3 * at.sin()));
        let polygons = [notched.into(), many.collect()].map(|corners| Footprint::polygon(corners).unwrap());
        for (footprint, sides) in polygons.into_iter().chain([Footprint::round(0.3)]).zip([4, 16, 16]) {
            let hull = ConvexHull::of(&footprint);
            assert_eq!(hull.corners().len(), sides);
            assert!(footprint.outline().iter().all(|at| hull.sides().all(|(normal, by)| normal.dot(at) < by + 1e-9)));
            assert!(hull.corners().iter().all(|&corner| footprint.distance(corner) < 0.02));
        }
    }
}
