//! The grid search's cost-to-go, which knows the walls and not the body's heading.

use ferronav_geometry::{Cell, Point, Pose, tuning};

use super::space::Space;
use crate::grid::way_out;
use crate::{Costmap, GridSearch};

tuning! {
    struct HeuristicParams {
        /// At first, costs are worked out only for routes that are at most this much dearer than the cheapest, m.
        corridor: f64 = 3.0,
    }
}

/// The cost from each cell to one end of the path.
pub(super) struct CostToGo<'a> {
    costmap: &'a Costmap,
    search: &'a mut GridSearch,
    source: Cell,
}

impl<'a> CostToGo<'a> {
    /// The costs to `to` round the way from `from`, if the grid has one.
    pub(super) fn new(space: &Space<'a>, search: &'a mut GridSearch, from: Pose, to: Pose) -> Option<Self> {
        let costmap = space.costmap;
        let cell = |pose: Pose| {
            let places = [space.anchor(pose), pose.position()];
            places.into_iter().find_map(|place| way_out(costmap, costmap.frame().cell_at(place)))
        };
        let (far, source) = (cell(from)?, cell(to)?);
        search.flood(costmap.cost_grid(), source, Some((far, PARAMS.corridor / costmap.frame().resolution)));
        search.cost_at(costmap.cost_grid(), far).map(|_| Self { costmap, search, source })
    }

    /// Works out the costs of all cells, for a search that has to look further afield.
    pub(super) fn widen(&mut self) {
        self.search.flood(self.costmap.cost_grid(), self.source, None);
    }

    /// The cost from `point`, m, if its cell is open and has been worked out.
    pub(super) fn at(&self, point: Point) -> Option<f64> {
        let frame = self.costmap.frame();
        Some(self.search.cost_at(self.costmap.cost_grid(), frame.cell_at(point))? * frame.resolution)
    }
}
