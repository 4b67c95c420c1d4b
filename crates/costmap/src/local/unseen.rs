//! The floor near the robot that no laser has looked at. A laser with a blind sector does not show what
//! the robot would back or swing into.

use ferronav_geometry::{Cell, Footprint, Point, Pose};
use ferronav_perception::Observation;
use rustc_hash::FxHashSet;

/// The side of a cell, m, and the most cells from the robot's middle outwards.
const RESOLUTION: f64 = 0.035;
const MAX_REACH: f64 = 60.0;
/// A narrower blind sector, such as a post's shadow, hides nothing that matters, rad.
const BLIND_SECTOR: f64 = 0.5;
/// How far beyond the robot's turning circle unseen floor is an obstacle, is noted, and is remembered, m.
const BARRED: f64 = 0.3;
const NOTED: f64 = 0.6;
const REMEMBERED: f64 = 2.5;

pub(super) fn has_blind_sector(observation: &Observation) -> bool {
    observation.blind_sector().is_some_and(|sector| sector > BLIND_SECTOR)
}

/// The cells that a beam has crossed or the robot has stood on.
#[derive(Clone, Debug, Default)]
pub(super) struct SeenSpace(FxHashSet<Cell>);

impl SeenSpace {
    pub(super) fn observe(&mut self, observation: &Observation, footprint: &Footprint) {
        if !has_blind_sector(observation) {
            return;
        }
        let (pose, radius) = (observation.pose, footprint.circumscribed_radius());
        let to_base = pose.inverse().mapper();
        let is_new = |cell: &Cell| {
            let point = to_base(centre(*cell));
            !self.0.contains(cell) && (observation.reaches(point) || footprint.distance(point) < 0.0)
        };
        let new: Vec<Cell> = disc(pose.position(), radius + NOTED).filter(is_new).collect();
        self.0.extend(new);
        if self.0.len() as f64 > 4.0 * ((radius + REMEMBERED) / RESOLUTION).powi(2) {
            self.0.retain(|&cell| (centre(cell) - pose.position()).norm() < radius + REMEMBERED);
        }
    }

    /// The unseen floor behind the axle of the robot at `pose`. What is ahead comes into view as it drives.
    pub(super) fn unseen_behind(&self, pose: Pose, footprint: &Footprint) -> impl Iterator<Item = Point> {
        let to_base = pose.inverse().mapper();
        let cells = disc(pose.position(), footprint.circumscribed_radius() + BARRED).filter(|_| !self.0.is_empty());
        cells.filter(|cell| !self.0.contains(cell)).map(centre).filter(move |&point| {
            let point = to_base(point);
            point.x < 0.0 && footprint.distance(point) > 0.0
        })
    }
}

fn centre(cell: Cell) -> Point {
    Point::new(cell.x.into(), cell.y.into()).add_scalar(0.5) * RESOLUTION
}

fn disc(middle: Point, radius: f64) -> impl Iterator<Item = Cell> {
    let (middle, reach) = (Cell::containing(middle / RESOLUTION), (radius / RESOLUTION).min(MAX_REACH) as i32);
    let square = (-reach..=reach).flat_map(move |y| (-reach..=reach).map(move |x| (x, y)));
    square.filter(move |(x, y)| x * x + y * y <= reach * reach).map(move |(x, y)| middle.offset(x, y))
}
