//! The grid planner: the cheapest route over the costmap's cells, for a robot that is taken to be a disc.
//!
//! The cost of a cell is that of Nav2's NavFn (`nav2_navfn_planner`). NavFn then descends the gradient of a
//! potential; ours takes the exact cheapest path of cells, and leaves its corners to a smoother. It also finds a
//! way out of a start that is too close to an obstacle, and keeps to the route in use among equals.

mod ends;
pub(crate) mod lines;
pub(crate) mod moves;
mod router;
mod search;
pub(crate) mod snapshot;

use ferronav_geometry::{Cell, Pose};

use crate::{Costmap, GlobalPlanner, Plan, PlanError, PlanRequest, SimpleSmoother, Smoother};
pub(crate) use ends::way_out;
pub(crate) use router::{CellSearch, Query, Router};
pub use search::{Algorithm, GridPath, GridSearch};

/// The default planner, which searches the grid.
#[derive(Clone, Debug)]
pub struct Planner(Router<(Algorithm, GridSearch)>);

impl GlobalPlanner for Planner {
    fn create_plan(&mut self, costmap: &Costmap, request: &PlanRequest) -> Result<Plan, PlanError> {
        self.0.plan(costmap, request)
    }
}

impl Planner {
    /// A planner that searches this way.
    pub fn new(algorithm: Algorithm) -> Self {
        Self(Router::new((algorithm, GridSearch::default())))
    }

    /// The cheapest route, smoothed. A blocked goal moves to the nearest spot within `tolerance` metres that
    /// the robot can reach, and a start too close to an obstacle gets a way out.
    pub fn plan(&mut self, costmap: &mut Costmap, start: Pose, goal: Pose, tolerance: f64) -> Result<Plan, PlanError> {
        self.smoothed(costmap, &PlanRequest::new(start, goal, tolerance))
    }

    /// As [`Self::plan`], for a robot under way: it stays on the route that this last gave for the
    /// same goal unless that is blocked or clearly dearer, so that it never flips between equals.
    pub fn replan(
        &mut self,
        costmap: &mut Costmap,
        start: Pose,
        goal: Pose,
        tolerance: f64,
    ) -> Result<Plan, PlanError> {
        self.smoothed(costmap, &PlanRequest { is_from_robot: true, ..PlanRequest::new(start, goal, tolerance) })
    }

    fn smoothed(&mut self, costmap: &mut Costmap, request: &PlanRequest) -> Result<Plan, PlanError> {
        costmap.refresh();
        let plan = self.create_plan(costmap, request)?;
        Ok(Plan { poses: SimpleSmoother.smooth(costmap, &plan.poses, &request.cancellation)?, ..plan })
    }
}

impl CellSearch for (Algorithm, GridSearch) {
    fn find(&mut self, query: Query<'_>, from: Cell, to: Cell) -> Result<Option<GridPath>, PlanError> {
        self.find_any(query, from, &[to])
    }

    fn find_any(&mut self, query: Query<'_>, from: Cell, ends: &[Cell]) -> Result<Option<GridPath>, PlanError> {
        Ok(query.by(self.0, &mut self.1, from, ends))
    }
}
