//! The places where the robot has run into something that its sensors did not show.

use ferronav_geometry::{Footprint, Point, Pose, Stamp, tuning};

tuning! {
    struct ContactLayerParams {
        /// Marks are this far apart, so that no robot slips between them, m.
        spacing: f64 = 0.025,
        /// They are this far outside the outline, so that the robot does not stand on them, m.
        standoff: f64 = 0.025,
        /// How much an outline may be larger than the body, m.
        slack: f64 = 0.07,
        /// No sensor can tell that such an obstacle has gone, so its marks are kept for this long, s.
        lifetime: f64 = 300.0,
        /// Clearing the costmap keeps the middle of each contact that is younger than this, s, or a recovery would send
        /// the robot straight back into it. The rest goes, because it may be closing a way that is open.
        kept_on_clearing: f64 = 45.0,
        /// The share of a contact's width that is its middle.
        middle: f64 = 0.3,
    }
}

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
        let inwards = Point::new(bearing.cos(), bearing.sin())
            * (PARAMS.standoff + PARAMS.slack.min(0.6 * footprint.inscribed_radius()));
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
            let (normal, steps) =
                (if is_outward { normal } else { -normal }, ((to - from).norm() / PARAMS.spacing).ceil());
            (0..=steps as u32).map(move |step| (from.lerp(&to, f64::from(step) / steps.max(1.0)), normal))
        });
        let touched = around.filter(|&(point, normal)| match self {
            Self::Towards { bearing, spread } => point.angle(&Point::new(bearing.cos(), bearing.sin())) <= spread,
            Self::Turning(is_anticlockwise) => {
                point.perp(&normal) * if is_anticlockwise { 1.0 } else { -1.0 } > 0.4 * point.norm()
            }
        });
        touched.map(|(point, normal)| point + normal * PARAMS.standoff).collect()
    }
}

#[derive(Clone, Copy, Debug)]
struct Mark {
    by_odometry: Point,
    in_map: Option<Point>,
    made: Stamp,
    is_middle: bool,
}

impl Mark {
    fn place(&self, odometry_from_map: Option<Pose>) -> Point {
        odometry_from_map.zip(self.in_map).map_or(self.by_odometry, |(pose, point)| pose * point)
    }
}

/// The marks of contacts. Wheels spin at each one, so a mark is kept in the map's frame wherever that is known.
#[derive(Clone, Debug, Default)]
pub struct ContactLayer {
    marks: Vec<Mark>,
}

impl ContactLayer {
    /// Marks the `points` of one contact in the frame of the base, which is at these poses.
    pub fn add(&mut self, now: Stamp, points: &[Point], by_odometry: Pose, in_map: Option<Pose>) {
        let centre = points.iter().sum::<Point>() / points.len().max(1) as f64;
        let across = Point::new(-centre.y, centre.x).try_normalize(1e-9).unwrap_or_default();
        let half_width = points.iter().map(|point| across.dot(point).abs()).fold(0.0, f64::max);
        let mark = |&point: &Point| Mark {
            by_odometry: by_odometry * point,
            in_map: in_map.map(|pose| pose * point),
            made: now,
            is_middle: across.dot(&point).abs() <= PARAMS.middle * half_width,
        };
        self.marks.extend(points.iter().map(mark));
        self.marks.drain(..self.marks.len().saturating_sub(MAX_MARKS));
    }

    /// Forgets the marks that have had their time. Returns whether there were any.
    pub fn expire(&mut self, now: Stamp) -> bool {
        self.retain(|mark| now.since(mark.made).abs() < PARAMS.lifetime)
    }

    /// Forgets all but the middles of the recent contacts. Returns whether there were any.
    pub fn clear(&mut self, now: Stamp) -> bool {
        self.retain(|mark| mark.is_middle && now.since(mark.made).abs() < PARAMS.kept_on_clearing)
    }

    /// Takes back the marks that were made from `stamp` on. Returns whether there were any.
    pub fn withdraw(&mut self, stamp: Stamp) -> bool {
        self.retain(|mark| mark.made < stamp)
    }

    /// Forgets the marks that lie under the robot, which is at `pose` by odometry. Returns whether there were any.
    pub fn forget_under(&mut self, footprint: &Footprint, pose: Pose, odometry_from_map: Option<Pose>) -> bool {
        let to_base = pose.inverse().mapper();
        self.retain(|mark| footprint.distance(to_base(mark.place(odometry_from_map))) > 0.0)
    }

    /// The marks whose place in the map is known.
    pub fn in_map(&self) -> Vec<Point> {
        self.marks.iter().filter_map(|mark| mark.in_map).collect()
    }

    /// Every mark, in the odometry's frame.
    pub fn by_odometry(&self, odometry_from_map: Option<Pose>) -> Vec<Point> {
        self.marks.iter().map(|mark| mark.place(odometry_from_map)).collect()
    }

    fn retain(&mut self, is_kept: impl Fn(&Mark) -> bool) -> bool {
        let before = self.marks.len();
        self.marks.retain(is_kept);
        self.marks.len() < before
    }
}
