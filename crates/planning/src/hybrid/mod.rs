//! Hybrid-A*: a path over position and heading that the body can drive with its true outline.
//!
//! The method is that of Nav2's `SmacPlannerHybrid` (`nav2_smac_planner`): exact poses in discrete
//! bins, the grid's cost-to-go as the heuristic, and Dubins or Reeds-Shepp curves to finish. Ours adds turns on the
//! spot and slides, finer motions near obstacles, and a second tree from the goal.

pub(crate) mod curves;
mod goal;
mod heuristic;
mod kept;
pub(crate) mod motion;
pub(crate) mod outline_planner;
mod route;
mod search;
mod shortcut;
pub(crate) mod space;
#[cfg(test)]
mod tests;
mod tree;

use crate::{Costmap, GlobalPlanner, Plan, PlanError, PlanRequest};
pub use motion::Mobility;
use outline_planner::OutlinePlanner;
pub(crate) use search::Memory;

/// The planner for cars, long bodies and tight places. Its paths
/// [have exact headings](ferronav_geometry::has_exact_headings).
#[derive(Clone, Debug)]
pub struct HybridAStar(OutlinePlanner<Memory>);

impl GlobalPlanner for HybridAStar {
    fn create_plan(&mut self, costmap: &Costmap, request: &PlanRequest) -> Result<Plan, PlanError> {
        self.0.plan(costmap, request)
    }

    fn plans_for_outline(&self) -> bool {
        true
    }
}

impl HybridAStar {
    /// The planner for a robot that moves like this.
    pub fn new(mobility: Mobility) -> Self {
        Self(OutlinePlanner::new(mobility, Memory::default()))
    }

    /// How many poses the last search reached. Its memory grows with these, and with the map only as the grid
    /// search's does.
    pub fn states(&self) -> usize {
        self.0.search.nodes
    }
}
