//! The scans that are kept, and what a few of them show together.

use std::sync::Arc;

use ferronav_geometry::{Occupancy, OccupancyGrid, Point, Pose, Scan};
use ferronav_matching::internal::{Reference, View};
use ferronav_matching::{DistanceField, Search, SearchGrid, Surfel, Surfels};

use crate::{LogOddsGrid, MappingParams};

/// The side of a submap's cells, m. They only judge what is free; the surfels are exact.
const RESOLUTION: f64 = 0.1;
/// How far from a wall a search still tells distances apart, m.
const FIELD_REACH: f64 = 0.6;

/// A scan, corrected for the motion during its sweep, with where it was taken.
#[derive(Clone, Debug, PartialEq)]
pub struct Keyframe {
    /// The base, in the frame of whatever holds the keyframe.
    pub pose: Pose,
    /// The scan.
    pub scan: Arc<Scan>,
}

/// A log-odds grid of some keyframes, and the walls in it.
#[derive(Clone, Debug)]
pub(super) struct MatchTarget {
    pub(super) grid: OccupancyGrid,
    pub(super) surfels: Surfels,
}

impl Keyframe {
    pub(crate) fn moved(&self, target_from_source: Pose) -> Self {
        Self { pose: target_from_source * self.pose, scan: self.scan.clone() }
    }
}

impl MatchTarget {
    /// `None` if the keyframes have seen nothing. What later beams passed through is left out.
    pub(super) fn of<'a>(
        keyframes: impl Iterator<Item = (&'a Keyframe, &'a [Surfel])> + Clone,
        params: &MappingParams,
    ) -> Option<Self> {
        let mut odds = LogOddsGrid::new(MappingParams { resolution: RESOLUTION, ..params.clone() });
        keyframes.clone().for_each(|(keyframe, _)| _ = odds.insert(&keyframe.scan, keyframe.pose));
        let grid = odds.to_map()?;
        let surfels = keyframes.flat_map(|(keyframe, surfels)| Surfel::moved(surfels, keyframe.pose));
        let surfels = Surfels::merged(surfels.filter(|surfel| !is_open(&grid, surfel.position)));
        Some(Self { grid, surfels })
    }

    /// The share of `surfels`, placed at `pose`, that lie where this submap has open floor.
    pub(super) fn contradiction(&self, surfels: &[Surfel], pose: Pose) -> f64 {
        Surfel::moved(surfels, pose).filter(|surfel| is_open(&self.grid, surfel.position)).count() as f64
            / surfels.len().max(1) as f64
    }

    /// The places within `reach` of `guess`, in m and rad, where `scan` fits, best first.
    pub(super) fn search(&self, scan: &Scan, guess: Pose, reach: (f64, f64)) -> Vec<Pose> {
        let field = DistanceField::new(&self.grid, FIELD_REACH);
        let found = Search::new(scan).near(&field, &SearchGrid::new(&field), guess, reach);
        found.iter().map(|found| found.pose.mean).collect()
    }
}

impl Reference for MatchTarget {
    type Walls = Surfels;

    const IS_SUBMAP: bool = true;

    fn walls(&self) -> &Surfels {
        &self.surfels
    }

    fn depth(&self) -> f64 {
        0.0
    }

    fn cast(&self, from: Point, to: Point) -> Option<f64> {
        self.grid.cast(from, to, Occupancy::is_occupied)
    }

    fn is_unseen(&self, point: Point) -> bool {
        !is_open(&self.grid, point)
    }

    fn search_near(&self, view: &View, guess: Pose, reach: (f64, f64)) -> Vec<Pose> {
        // Behind the walls all is unseen, and any scan fits.
        let is_on_floor = |place: &Pose| self.grid.at(place.position()).is_some_and(Occupancy::is_free);
        self.search(&view.scan, guess, reach).into_iter().filter(is_on_floor).collect()
    }
}

/// Whether there is free floor under a point and all round it.
fn is_open(grid: &OccupancyGrid, point: Point) -> bool {
    let cell = grid.frame().cell_at(point);
    [4, 1, 3, 5, 7, 0, 2, 6, 8]
        .into_iter()
        .all(|step| grid.get(cell.offset(step % 3 - 1, step / 3 - 1)) == Some(Occupancy::FREE))
}
