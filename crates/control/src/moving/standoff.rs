//! Finding where something bars the path from wall to wall, so that the robot waits short of it and leaves whoever it is
//! room to move. The rule is a heuristic.

use ferronav_geometry::{Point, tuning};

use crate::robot::arriving_speed;
use crate::{ControllerParams, Obstacles};

tuning! {
    struct StandoffParams {
        /// The gap at which the robot waits, m.
        gap: f64 = 0.6,
        /// The robot stops this much sooner, so that range noise does not make it creep on, m.
        slack: f64 = 0.06,
        /// An obstacle is on the path if it is within this share of the robot's half width. One that is further off may
        /// be a door's jamb and an error of localisation.
        on_path: f64 = 0.6,
        /// A thinner thing is a post, and no person, m.
        least_radius: f64 = 0.11,
        /// To squeeze past a person takes this much besides the robot's padded width, m.
        squeeze: f64 = 0.02,
        /// A barrier leaves no way round if it goes on for this far on both sides of the path, m.
        extent: f64 = 1.0,
    }
}

/// A barrier across the path.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Blockage {
    /// The speed at which the robot may still approach it, m/s. It is zero where the robot has to wait.
    pub speed: f64,
    /// Whether it is closed by something of a person's size.
    pub is_someone: bool,
}

/// The first barrier on `path`, for a robot at `position`. `people` are those who stand in view, as centre and
/// radius.
pub fn find_blockage(
    path: &[Point],
    position: Point,
    people: &[(Point, f64)],
    obstacles: &Obstacles,
    params: &ControllerParams,
) -> Option<Blockage> {
    let (half_width, radius) = (params.footprint.half_width(), params.footprint.circumscribed_radius());
    let (reach, end) = (params.horizon(), *path.last()?);
    let is_near = |point: &Point| (point - position).norm_squared() < (reach + PARAMS.extent).powi(2);
    let points: Vec<Point> = obstacles.standing_points().filter(is_near).collect();
    let sensed: Vec<Point> = obstacles.sensed_points().filter(is_near).collect();
    let path = &path[..path.iter().take_while(|&point| (point - position).norm() < reach).count()];

    let passage = 2.0 * (half_width + params.padding) + PARAMS.squeeze;
    let people = people.iter().filter(|(centre, size)| *size >= PARAMS.least_radius && is_near(centre));
    // A disc that takes in the robot has been fitted to the things on both sides of it.
    let people = people.filter(|(centre, size)| (centre - position).norm() > size + half_width);
    let people = people.filter_map(|&(centre, size)| {
        Some(Plug { centre, size, ahead: squeezes_past(centre, size, passage, path, &points)?, link: passage })
    });
    let plugs = people.chain(first_on_path(path, &sensed, half_width));
    // The goal may be reached without getting past it.
    let plugs = plugs.filter(|plug| (end - plug.centre).norm() > params.xy_tolerance + radius + plug.size);
    let mut barriers = plugs.filter(|plug| plug.leaves_no_way(points.clone(), 2.0 * half_width));
    barriers.next().map(|plug| {
        let left = (plug.centre - position).norm() - plug.size - radius - PARAMS.gap;
        let speed = if left > PARAMS.slack { arriving_speed(left, params.limits.braking(), params) } else { 0.0 };
        Blockage { speed, is_someone: plug.size > 0.0 }
    })
}

/// A disc or a point that the path cannot get past.
struct Plug {
    centre: Point,
    size: f64,
    /// The path's direction there.
    ahead: Point,
    /// The narrowest gap beside it that the robot gets through, m.
    link: f64,
}

impl Plug {
    /// The barrier is all that is joined to the plug by gaps under `width`.
    fn leaves_no_way(&self, mut points: Vec<Point>, width: f64) -> bool {
        let (mut open, mut sides) = (vec![(self.centre, self.size + self.link)], [false; 2]);
        while let Some((point, link)) = open.pop() {
            if (point - self.centre).norm() > PARAMS.extent {
                sides[usize::from(self.ahead.perp(&(point - self.centre)) > 0.0)] = true;
            } else {
                let joined = points.extract_if(.., |other| (*other - point).norm_squared() < link * link);
                open.extend(joined.map(|other| (other, width)));
            }
        }
        sides == [true; 2]
    }
}

/// The path's direction where it leads through a disc, or through less than `passage` between that and an obstacle.
fn squeezes_past(centre: Point, size: f64, passage: f64, path: &[Point], points: &[Point]) -> Option<Point> {
    let distance = |pair: &[Point]| (pair[0] - centre).norm_squared();
    let pair = path.windows(2).min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
    let (ahead, within) = (pair[1] - pair[0], (size + passage).powi(2));
    let side = |point: Point| ahead.perp(&(point - pair[0]));
    let is_opposite = |&point: &Point| side(point) * side(centre) < 0.0 && (point - centre).norm_squared() < within;
    // Someone whom the robot has passed, or has yet to come near, is not abreast of any part of the path.
    let is_abreast = ahead.dot(&(centre - pair[0])).abs() < size * ahead.norm();
    (is_abreast && distance(pair) < within && (distance(pair) < size * size || points.iter().any(is_opposite)))
        .then_some(ahead)
}

fn first_on_path(path: &[Point], points: &[Point], half_width: f64) -> Option<Plug> {
    let (on_path, mut last) = (PARAMS.on_path * half_width, Point::repeat(f64::MAX));
    let mut checked = path.windows(2).filter(|pair| {
        let is_due = (pair[0] - last).norm() > 0.7 * on_path;
        last = if is_due { pair[0] } else { last };
        is_due
    });
    checked.find_map(|pair| {
        let centre = *points.iter().find(|&point| (point - pair[0]).norm_squared() < on_path * on_path)?;
        Some(Plug { centre, size: 0.0, ahead: pair[1] - pair[0], link: 2.0 * half_width })
    })
}
