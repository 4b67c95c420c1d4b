//! The building's map, as the tracking pipeline reads it.

use std::sync::{Arc, OnceLock};

use ferronav_geometry::{Occupancy, Point, Pose, tuning};
use ferronav_matching::internal::{Reference, View};
use ferronav_matching::{DistanceField, Search, SearchGrid};

tuning! {
    struct MapParams {
        /// The weight of each match in the depth at which beams end in the map's walls.
        depth_smoothing: f64 = 0.1,
    }
}

/// A copy shares the grids, and so can go to another thread.
#[derive(Clone, Debug)]
pub(crate) struct LongTermMap {
    field: Arc<DistanceField>,
    search_grid: Arc<OnceLock<SearchGrid>>,
    /// How far behind the map's cell faces the real surfaces lie, m.
    depth: f64,
    is_blank: bool,
}

impl LongTermMap {
    pub(crate) fn new(field: Arc<DistanceField>) -> Self {
        let is_blank = !field.map().cells().iter().any(|cell| cell.is_occupied());
        Self { field, search_grid: Arc::default(), depth: 0.0, is_blank }
    }

    /// Takes the field of an edit of the same map.
    pub(crate) fn edit(&mut self, field: Arc<DistanceField>) {
        *self = Self { depth: self.depth, ..Self::new(field) };
    }

    /// Whether it has no walls at all, as when a robot is to drive by its odometry.
    pub(crate) fn is_blank(&self) -> bool {
        self.is_blank
    }

    pub(crate) fn search_grid(&self) -> &SearchGrid {
        self.search_grid.get_or_init(|| SearchGrid::new(&self.field))
    }

    /// Takes the depth at which the hits of a trusted match lay.
    pub(crate) fn learn_depth(&mut self, depth: f64) {
        self.depth =
            (self.depth + PARAMS.depth_smoothing * (depth - self.depth)).clamp(0.0, self.field.frame().resolution);
    }
}

impl Reference for LongTermMap {
    type Walls = DistanceField;

    const IS_SUBMAP: bool = false;

    fn walls(&self) -> &DistanceField {
        &self.field
    }

    fn depth(&self) -> f64 {
        self.depth
    }

    fn cast(&self, from: Point, to: Point) -> Option<f64> {
        self.field.cast(from, to)
    }

    /// The map does not grow.
    fn is_unseen(&self, _: Point) -> bool {
        false
    }

    fn is_beyond_frontier(&self, from: Point, to: Point) -> bool {
        self.field.map().at(to).is_none_or(|cell| cell == Occupancy::UNKNOWN) && self.field.cast(from, to).is_none()
    }

    fn search_near(&self, view: &View, guess: Pose, reach: (f64, f64)) -> Vec<Pose> {
        let is_possible = |place: &Pose| self.field.map().at(place.position()).is_some_and(|cell| !cell.is_occupied());
        Search::new(&view.scan)
            .rough_places_near(self.search_grid(), guess, reach)
            .into_iter()
            .filter(is_possible)
            .collect()
    }
}
