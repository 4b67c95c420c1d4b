//! The room round the robot's true outline at a pose.
//!
//! Discs that cover the outline settle most poses with a few looks at the distance field. Near an obstacle, each
//! occupied cell is taken as the square that it is, and its gap is that along the best separating axis.

use std::f64::consts::SQRT_2;

use ferronav_geometry::{Cell, ConvexHull, Point, Pose};

use crate::Costmap;

/// Bounds the work for a very long, thin outline.
const MAX_DISCS: f64 = 24.0;

/// Measures the gap between the convex hull of a costmap's footprint and its obstacles.
#[derive(Clone, Debug)]
pub struct FootprintChecker<'a> {
    costmap: &'a Costmap,
    /// These are all in cells, in the base's frame.
    corners: Vec<Point>,
    sides: Vec<(Point, f64)>,
    discs: Vec<Point>,
    disc_radius: f64,
}

impl<'a> FootprintChecker<'a> {
    /// Gaps are measured up to this, m. A larger one is only known to be at least as large as is said.
    pub const MEASURED: f64 = 0.15;

    /// The checker for `costmap`, which is up to date.
    pub fn new(costmap: &'a Costmap) -> Self {
        let (footprint, scale) = (&costmap.params().footprint, costmap.frame().resolution.recip());
        let hull = ConvexHull::of(footprint);
        let (low, high) = hull.bounds();
        let (size, mut share) = (high - low, Point::repeat(1.0));
        let long = usize::from(size.y > size.x);
        let count = (2.5 * size[long] / size[1 - long]).ceil().min(MAX_DISCS);
        share[long] = count.recip();
        let piece = size.component_mul(&share);
        let centre = |n: u32| low + piece * 0.5 + Point::ith(long, piece[long] * f64::from(n));
        let (discs, radius) = if footprint.is_round() {
            (vec![Point::zeros()], hull.corners()[0].norm())
        } else {
            ((0..count as u32).map(|n| centre(n) * scale).collect(), 0.5 * piece.norm())
        };
        Self {
            costmap,
            corners: hull.corners().iter().map(|corner| corner * scale).collect(),
            sides: hull.sides().map(|(normal, distance)| (normal, distance * scale)).collect(),
            discs,
            disc_radius: radius * scale,
        }
    }

    /// The gap with the base at `pose`, m. It is negative where the outline overlaps an obstacle, and infinitely so
    /// where the base's origin may not be: beyond the map, or in unknown space that is barred.
    pub fn gap(&self, pose: Pose) -> f64 {
        let (frame, distances) = (self.costmap.frame(), self.costmap.distances());
        let origin = frame.to_cells(pose.position());
        let floor = self.costmap.map().get(Cell::containing(origin));
        if floor.is_none_or(|floor| floor.0 < 0 && !self.costmap.params().allow_unknown) {
            return f64::NEG_INFINITY;
        }
        let (sin, cos) = (pose.yaw - frame.origin.yaw).sin_cos();
        let turn = |point: Point| Point::new(cos * point.x - sin * point.y, sin * point.x + cos * point.y);
        let measured = Self::MEASURED / frame.resolution;
        let (mut least, mut near) = (f64::INFINITY, Bounds::NONE);
        for centre in self.discs.iter().map(|&disc| origin + turn(disc)) {
            // The field is between the centres of cells, which is off by up to half a diagonal at either end.
            let squared = distances.get(Cell::containing(centre)).unwrap_or(0);
            let gap = f64::from(f32::from(squared).sqrt()) - SQRT_2 - self.disc_radius;
            least = least.min(gap);
            if gap < measured {
                near.add(centre);
            }
        }
        if least < measured {
            least = self.measure(origin, turn, near.grown(self.disc_radius + measured + 1.0), measured);
        }
        least * frame.resolution
    }

    /// The least gap to a cell in `near`, up to `most`. All is in cells.
    fn measure(&self, origin: Point, turn: impl Fn(Point) -> Point, near: Bounds, most: f64) -> f64 {
        let (frame, distances) = (self.costmap.frame(), self.costmap.distances().cells());
        let mut around = Bounds::NONE;
        self.corners.iter().for_each(|&corner| around.add(origin + turn(corner)));
        let Bounds { low, high } = around.grown(0.5);
        // A cell's centre is beyond a side by this much more than the cell is.
        let mut sides = [(Point::zeros(), 0.0); 16];
        let count = self.sides.len().min(sides.len());
        for (side, &(normal, distance)) in sides.iter_mut().zip(&self.sides) {
            let normal = turn(normal);
            *side = (normal, distance + normal.dot(&origin) + 0.5 * (normal.x.abs() + normal.y.abs()));
        }
        let (sides, mut least) = (&sides[..count], most);
        let span =
            |from: f64, to: f64, size: usize| (from + 0.5).max(0.0) as usize..((to + 0.5).max(0.0) as usize).min(size);
        for row in span((low.y - most).max(near.low.y), (high.y + most).min(near.high.y), frame.height) {
            let y = row as f64 + 0.5;
            let by_rows = (low.y - y).max(y - high.y);
            if by_rows >= least {
                continue;
            }
            let (mut from, mut to) = ((low.x - least).max(near.low.x), (high.x + least).min(near.high.x));
            for (normal, distance) in sides.iter().filter(|(normal, _)| normal.x.abs() > 1e-3) {
                let limit = (distance + least - normal.y * y) / normal.x;
                (from, to) = if normal.x > 0.0 { (from, to.min(limit)) } else { (from.max(limit), to) };
            }
            let mut columns = span(from, to, frame.width);
            while !columns.is_empty() {
                let squared = distances[row * frame.width + columns.start];
                if squared == 0 {
                    let centre = Point::new(columns.start as f64 + 0.5, y);
                    let by_box = by_rows.max(low.x - centre.x).max(centre.x - high.x);
                    let beyond = sides.iter().map(|(normal, distance)| normal.dot(&centre) - distance);
                    least = least.min(beyond.fold(by_box, f64::max));
                }
                columns.start += (f32::from(squared).sqrt() as usize).max(1);
            }
        }
        least
    }
}

#[derive(Clone, Copy)]
struct Bounds {
    low: Point,
    high: Point,
}

impl Bounds {
    const NONE: Self = Self { low: Point::new(f64::MAX, f64::MAX), high: Point::new(f64::MIN, f64::MIN) };

    fn add(&mut self, point: Point) {
        self.low = Point::new(self.low.x.min(point.x), self.low.y.min(point.y));
        self.high = Point::new(self.high.x.max(point.x), self.high.y.max(point.y));
    }

    fn grown(self, by: f64) -> Self {
        Self { low: self.low - Point::repeat(by), high: self.high + Point::repeat(by) }
    }
}

#[cfg(test)]
mod tests {
    use ferronav_geometry::{Footprint, Grid, GridFrame, Occupancy};
    use proptest::{collection::vec, prelude::*};

    use super::*;
    use crate::CostmapParams;

    proptest! {
        #[test]
        fn the_gap_is_never_more_than_the_true_one_and_not_much_less(
            occupied in vec(0..3600usize, 1..12),
            (x, y, yaw, tilt) in (1.0..2.0, 1.0..2.0, -3.2..3.2, -1.0..1.0),
            is_round: bool,
        ) {
            let corners = [(0.2, 0.2), (-0.8, 0.25), (-0.8, -0.25), (0.2, -0.2)].map(|(x, y)| Point::new(x, y));
            let footprint = if is_round { Footprint::round(0.3) } else { Footprint::polygon(corners.into()).unwrap() };
            let frame = GridFrame { width: 60, height: 60, resolution: 0.05, origin: Pose::new(3.0, -1.0, tilt) };
            let mut map = Grid::filled(frame, Occupancy::FREE);
            occupied.iter().for_each(|&index| map[index] = Occupancy::OCCUPIED);
            let mut costmap = Costmap::new(CostmapParams::new(footprint.clone()), &map);
            costmap.refresh();
            let pose = frame.origin * Pose::new(x, y, yaw);
            // By points a few millimetres apart on each square.
            let points = occupied.iter().map(|&index| frame.cell(index)).flat_map(|cell| {
                let along = |from: i32, step: i32| f64::from(from) + f64::from(step) / 10.0;
                (0..121).map(move |n| frame.to_world(Point::new(along(cell.x, n % 11), along(cell.y, n / 11))))
            });
            let truth = points.map(|point| footprint.distance(pose.inverse() * point)).fold(f64::MAX, f64::min);
            let gap = FootprintChecker::new(&costmap).gap(pose);
            if truth < 0.0 {
                prop_assert!(gap < 0.0, "{gap} for {truth}");
            } else {
                prop_assert!(gap <= truth + 1e-9 && gap > 0.65 * truth.min(0.15) - 0.01, "{gap} for {truth}");
            }
        }
    }
}
