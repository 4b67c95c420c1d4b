//! The floor near the robot that no laser has looked at. A laser with a blind sector does not show what
//! the robot would back or swing into.

use ferronav_geometry::{Cell, Footprint, Point, Pose, tuning};
use ferronav_perception::Observation;
use rustc_hash::FxHashSet;

tuning! {
    struct UnseenSpaceParams {
        /// The side of a cell, m.
        resolution: f64 = 0.035,
        /// The most cells from the robot's middle outwards, which bounds the work.
        max_reach: f64 = 60.0,
        /// A narrower blind sector, such as a post's shadow, hides nothing that matters, rad.
        blind_sector: f64 = 0.5,
        /// Unseen floor is an obstacle up to this far beyond the robot's turning circle, which covers one back-up, m.
        barred: f64 = 0.3,
        /// Floor that is seen is noted up to this far beyond it, m.
        noted: f64 = 0.6,
        /// It is remembered up to this far, beyond which odometry has drifted too much, m.
        remembered: f64 = 2.5,
    }
}

pub(super) fn has_blind_sector(observation: &Observation) -> bool {
    observation.blind_sector().is_some_and(|sector| sector > PARAMS.blind_sector)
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
        let new: Vec<Cell> = disc(pose.position(), radius + PARAMS.noted).filter(is_new).collect();
        self.0.extend(new);
        if self.0.len() as f64 > 4.0 * ((radius + PARAMS.remembered) / PARAMS.resolution).powi(2) {
            self.0.retain(|&cell| (centre(cell) - pose.position()).norm() < radius + PARAMS.remembered);
        }
    }

    /// The unseen floor behind the axle of the robot at `pose`. What is ahead comes into view as it drives.
    pub(super) fn unseen_behind(&self, pose: Pose, footprint: &Footprint) -> impl Iterator<Item = Point> {
        let to_base = pose.inverse().mapper();
        let cells =
            disc(pose.position(), footprint.circumscribed_radius() + PARAMS.barred).filter(|_| !self.0.is_empty());
        cells.filter(|cell| !self.0.contains(cell)).map(centre).filter(move |&point| {
            let point = to_base(point);
            point.x < 0.0 && footprint.distance(point) > 0.0
        })
    }
}

fn centre(cell: Cell) -> Point {
    Point::new(cell.x.into(), cell.y.into()).add_scalar(0.5) * PARAMS.resolution
}

fn disc(middle: Point, radius: f64) -> impl Iterator<Item = Cell> {
    let (middle, reach) =
        (Cell::containing(middle / PARAMS.resolution), (radius / PARAMS.resolution).min(PARAMS.max_reach) as i32);
    let square = (-reach..=reach).flat_map(move |y| (-reach..=reach).map(move |x| (x, y)));
    square.filter(move |(x, y)| x * x + y * y <= reach * reach).map(move |(x, y)| middle.offset(x, y))
}
