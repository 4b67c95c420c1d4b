//! The scans that are kept, and what a few of them show together.

use std::sync::Arc;

use ferronav_geometry::{Occupancy, OccupancyGrid, Pose, Scan};
use ferronav_matching::{Surfel, Surfels};

use crate::{LogOddsGrid, MappingParams};

/// The side of a submap's cells, m. They only judge what is free; the surfels are exact.
const RESOLUTION: f64 = 0.1;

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
    pub(super) fn moved(&self, target_from_source: Pose) -> Self {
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
        let surfels = Surfels::merged(surfels.filter(|surfel| !is_open(&grid, surfel)));
        Some(Self { grid, surfels })
    }

    /// The share of `surfels`, placed at `pose`, that lie where this submap has open floor.
    pub(super) fn contradiction(&self, surfels: &[Surfel], pose: Pose) -> f64 {
        Surfel::moved(surfels, pose).filter(|surfel| is_open(&self.grid, surfel)).count() as f64
            / surfels.len().max(1) as f64
    }

    /// The share of `surfels`, seen from `pose`, that lie in plain view where this submap has not looked yet.
    pub(super) fn novelty(&self, surfels: &[Surfel], pose: Pose) -> f64 {
        let is_unseen = |surfel: &Surfel| {
            around(&self.grid, surfel).all(|cell| !cell.is_occupied()) && !is_open(&self.grid, surfel)
        };
        let is_in_view = |surfel: &Surfel| {
            let short_of_it = pose.position().lerp(&surfel.position, 0.8);
            self.grid.cast(pose.position(), short_of_it, Occupancy::is_occupied).is_none()
        };
        Surfel::moved(surfels, pose).filter(is_unseen).filter(is_in_view).count() as f64 / surfels.len().max(1) as f64
    }
}

/// The cell under a surfel, and the eight round it.
fn around(grid: &OccupancyGrid, surfel: &Surfel) -> impl Iterator<Item = Occupancy> {
    let cell = grid.frame().cell_at(surfel.position);
    [4, 1, 3, 5, 7, 0, 2, 6, 8]
        .into_iter()
        .map(move |step| grid.get(cell.offset(step % 3 - 1, step / 3 - 1)).unwrap_or(Occupancy::UNKNOWN))
}

/// Whether there is free floor under a surfel and all round it.
fn is_open(grid: &OccupancyGrid, surfel: &Surfel) -> bool {
    around(grid, surfel).all(|cell| cell == Occupancy::FREE)
}
