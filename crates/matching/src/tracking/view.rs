//! A scan as the pipeline sees it: patches of surface, each weighed by its size and not by its number of beams.

use std::f64::consts::TAU;

use ferronav_geometry::{Point, Pose, Scan, tuning};

use crate::lines::lines;
use crate::outline::Outline;
use crate::{Hit, Surfel, subsample};

tuning! {
    struct ViewParams {
        /// The most hits of a scan that are used. More cost time, and add no accuracy.
        hits: usize = 240,
        /// Hits share their errors over this length of wall, which therefore counts as one measurement, m.
        patch: f64 = 0.1,
        /// No hit stands for more surface than this, or a stray return would count as a wall, m.
        longest: f64 = 0.125,
        /// A straight wall stays or moves as a whole, so it is no more evidence than this much surface, m.
        largest_thing: f64 = 1.0,
        /// Scans say the same thing again until the robot has moved this far, m.
        renewal: f64 = 2.0,
    }
}

/// A hit, and the surface that it stands for.
#[derive(Clone, Copy, Debug)]
pub struct Patch {
    /// Where it is in the base's frame, and which way it faces.
    pub surfel: Surfel,
    /// Whether it may be a lone sample of a far wall, which is no landmark.
    pub is_sparse: bool,
    /// m.
    pub length: f64,
    /// The normal of the long straight wall that it lies on, if any.
    pub wall_normal: Option<Point>,
    /// The share of its length that counts as evidence for or against a pose.
    pub independence: f64,
}

/// A de-skewed scan.
#[derive(Clone, Debug)]
pub struct View {
    /// The scan.
    pub scan: Scan,
    /// A sample of its hits.
    pub patches: Vec<Patch>,
    /// The angle between its beams, rad.
    spacing: f64,
}

impl View {
    /// Prepares `scan`.
    pub fn new(scan: Scan) -> Self {
        let outline = Outline::of(&scan, f64::INFINITY);
        let hits = &outline.hits;
        let chosen: Vec<usize> = subsample(&Vec::from_iter(0..hits.len()), PARAMS.hits).collect();
        let patch = |(place, &index): (usize, &usize)| {
            let (position, surfel) = (hits[index], outline.surfel(index));
            // The nearer neighbour gives the length, since the other may be on something else.
            let neighbours = [place.wrapping_sub(1), place + 1].into_iter().filter_map(|other| chosen.get(other));
            let gap = neighbours.map(|&other| (hits[other] - position).norm_squared()).fold(f64::MAX, f64::min).sqrt();
            let normal = (scan.origin - position).try_normalize(1e-9).unwrap_or_default();
            Patch {
                surfel: surfel.unwrap_or(Surfel { position, normal, is_flat: false }),
                is_sparse: surfel.is_none(),
                length: gap.min(PARAMS.longest),
                wall_normal: None,
                independence: 1.0,
            }
        };
        let angles =
            scan.beams.windows(2).take(4).map(|pair| (pair[0].end - scan.origin).angle(&(pair[1].end - scan.origin)));
        let mut patches: Vec<Patch> = chosen.iter().enumerate().map(patch).collect();
        mark_walls(&mut patches, scan.origin);
        Self { patches, spacing: angles.reduce(f64::min).unwrap_or(0.0), scan }
    }

    /// The surface that a beam stands for at this `range`, m.
    pub(super) fn width_of_beam(&self, range: f64) -> f64 {
        let stride = (self.scan.beams.len() as f64 / PARAMS.hits as f64).max(1.0);
        (range * self.spacing).min(PARAMS.longest / stride)
    }

    /// How much of a new view a `step` brings, from 0 to 1. A laser that sees all round gains nothing by a turn.
    pub fn novelty(&self, step: Pose) -> f64 {
        let field_of_view = (self.spacing * self.scan.beams.len() as f64).clamp(0.1, TAU);
        (step.position().norm() / PARAMS.renewal + step.yaw.abs() * (1.0 / field_of_view - 1.0 / TAU)).min(1.0)
    }
}

/// Tells the `patches` that lie on long straight walls so.
fn mark_walls(patches: &mut [Patch], origin: Point) {
    for line in lines(&Vec::from_iter(patches.iter().map(Hit::position)), origin) {
        // An end that is a corner or an edge also says where the wall ends.
        let is_landmark = |index: usize| usize::from(!patches[index].is_sparse && !patches[index].surfel.is_flat);
        let (start, end) = (line.hits.start, line.hits.end);
        let inner = start + is_landmark(start)..end - is_landmark(end - 1);
        let wall = &mut patches[inner];
        let independence = (PARAMS.largest_thing / wall.iter().map(|patch| patch.length).sum::<f64>()).min(1.0);
        wall.iter_mut().for_each(|patch| (patch.wall_normal, patch.independence) = (Some(line.normal), independence));
    }
}

impl Hit for Patch {
    fn position(&self) -> Point {
        self.surfel.position
    }

    fn facing(&self) -> Point {
        self.surfel.normal
    }

    fn is_flat(&self) -> bool {
        self.surfel.is_flat
    }

    fn wall_normal(&self) -> Option<Point> {
        self.wall_normal
    }

    fn weight(&self) -> f64 {
        (self.length / PARAMS.patch).min(1.0)
    }
}
