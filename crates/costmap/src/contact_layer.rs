//! The places where the robot has run into something that its sensors did not show.

use ferronav_geometry::{Footprint, Point, Pose, Stamp};

/// Marks are this far apart, and this far outside the outline, m.
const SPACING: f64 = 0.025;
const STANDOFF: f64 = 0.025;
/// How much an outline may be larger than the body, m.
const SLACK: f64 = 0.07;
/// No sensor can tell that such an obstacle has gone, so its marks are kept for this long, s.
const LIFETIME: f64 = 300.0;
/// Clearing the costmap keeps the marks that are younger than this, s, or a recovery would send the
/// robot straight back into them.
const KEPT_ON_CLEARING: f64 = 45.0;
const MAX_MARKS: usize = 5000;

/// The part of the outline that has touched something.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Contact {
    /// Somewhere within `spread` radians of this bearing from the base's origin.
    Towards {
        /// rad.
        bearing: f64,
        /// rad.
        spread: f64,
    },
    /// Somewhere on the edges that lead in a turn on the spot, anticlockwise if the flag is set.
    Turning(bool),
}

impl Contact {
    /// The same points as [`Self::points`], as far inside the outline as the body may be. An outline is often
    /// drawn generously, so the obstacle is somewhere between the two.
    pub fn inner_points(self, footprint: &Footprint) -> Vec<Point> {
        let Self::Towards { bearing, .. } = self else { return Vec::new() };
        let inwards =
            Point::new(bearing.cos(), bearing.sin()) * (STANDOFF + SLACK.min(0.6 * footprint.inscribed_radius()));
        self.points(footprint).into_iter().map(|point| point - inwards).collect()
    }

    /// Points just outside that part of the outline, in the base's frame.
    pub fn points(self, footprint: &Footprint) -> Vec<Point> {
        let corners = footprint.outline();
        let edges = corners.iter().zip(corners.iter().cycle().skip(1));
        let around = edges.flat_map(|(&from, &to)| {
            let normal = Point::new(to.y - from.y, from.x - to.x).try_normalize(1e-9).unwrap_or_default();
            let is_outward =
                footprint.distance(from.lerp(&to, 0.5) + normal * 1e-3) > footprint.distance(from.lerp(&to, 0.5));
            let (normal, steps) = (if is_outward { normal } else { -normal }, ((to - from).norm() / SPACING).ceil());
            (0..=steps as u32).map(move |step| (from.lerp(&to, f64::from(step) / steps.max(1.0)), normal))
        });
        let touched = around.filter(|&(point, normal)| match self {
            Self::Towards { bearing, spread } => point.angle(&Point::new(bearing.cos(), bearing.sin())) <= spread,
            Self::Turning(is_anticlockwise) => {
                point.perp(&normal) * if is_anticlockwise { 1.0 } else { -1.0 } > 0.4 * point.norm()
            }
        });
        touched.map(|(point, normal)| point + normal * STANDOFF).collect()
    }
}

#[derive(Clone, Copy, Debug)]
struct Mark {
    by_odometry: Point,
    in_map: Option<Point>,
    made: Stamp,
}

/// The marks of contacts. Wheels spin at each one, so a mark is kept in the map's frame wherever that is known.
#[derive(Clone, Debug, Default)]
pub struct ContactLayer {
    marks: Vec<Mark>,
}

impl ContactLayer {
    /// Marks `points` in the frame of the base, which is at these poses.
    pub fn add(&mut self, now: Stamp, points: &[Point], by_odometry: Pose, in_map: Option<Pose>) {
        let mark = |&point: &Point| Mark {
            by_odometry: by_odometry * point,
            in_map: in_map.map(|pose| pose * point),
            made: now,
        };
        self.marks.extend(points.iter().map(mark));
        self.marks.drain(..self.marks.len().saturating_sub(MAX_MARKS));
    }

    /// Forgets the marks that have had their time. Returns whether there were any.
    pub fn expire(&mut self, now: Stamp) -> bool {
        self.retain(|made| now.since(made).abs() < LIFETIME)
    }

    /// Forgets all but the recent marks. Returns whether there were any.
    pub fn clear(&mut self, now: Stamp) -> bool {
        self.retain(|made| now.since(made).abs() < KEPT_ON_CLEARING)
    }

    /// Takes back the marks that were made from `stamp` on. Returns whether there were any.
    pub fn withdraw(&mut self, stamp: Stamp) -> bool {
        self.retain(|made| made < stamp)
    }

    /// The marks whose place in the map is known.
    pub fn in_map(&self) -> Vec<Point> {
        self.marks.iter().filter_map(|mark| mark.in_map).collect()
    }

    /// Every mark, in the odometry's frame.
    pub fn by_odometry(&self, odometry_from_map: Option<Pose>) -> Vec<Point> {
        let place =
            |mark: &Mark| odometry_from_map.zip(mark.in_map).map_or(mark.by_odometry, |(pose, point)| pose * point);
        self.marks.iter().map(place).collect()
    }

    fn retain(&mut self, is_kept: impl Fn(Stamp) -> bool) -> bool {
        let before = self.marks.len();
        self.marks.retain(|mark| is_kept(mark.made));
        self.marks.len() < before
    }
}
