//! Routes across a map: the [`GlobalPlanner`] and [`Smoother`] traits, the planners, and frontiers. A*, Dijkstra,
//! the wavefront and D* Lite search the grid, PRM and the topological planner search a graph, and Hybrid-A* and RRT plan
//! for the true outline.
//! This crate knows nothing of ROS, files or clocks.
//!
//! ```
//! use ferronav_geometry::{Footprint, OccupancyGrid, Pose, path_length};
//! use ferronav_planning::{Algorithm, Costmap, CostmapParams, Planner};
//!
//! let map = OccupancyGrid::from_ascii("....... ....... ...#... ...#... ...#...", 0.2);
//! let mut costmap = Costmap::new(CostmapParams::new(Footprint::round(0.1)), &map);
//! let (start, goal) = (Pose::new(0.1, 0.1, 0.0), Pose::new(1.3, 0.1, 0.0));
//! let plan = Planner::new(Algorithm::AStar).plan(&mut costmap, start, goal, 0.0).unwrap();
//! assert!(path_length(&plan.poses) > 1.8, "it goes round the wall");
//! ```

mod compat;
mod d_star_lite;
mod frontier;
mod grid;
mod hybrid;
mod pipeline;
mod planner;
mod prm;
mod roadmap;
mod rrt;
mod smoother;
#[cfg(test)]
mod tests;
mod topological;
mod topology;
mod validity;
mod wavefront;

#[allow(deprecated)]
pub use compat::Terrain;
pub use d_star_lite::DStarLite;
pub use ferronav_costmap::{CostGrid, Costmap, CostmapParams, ObstacleParams};
pub use frontier::Frontiers;
pub use grid::{Algorithm, GridPath, GridSearch, Planner};
pub use hybrid::{HybridAStar, Mobility};
pub use pipeline::Pipeline;
pub use planner::{Cancellation, GlobalPlanner, Plan, PlanError, PlanRequest};
pub use prm::Prm;
pub use rrt::Rrt;
pub use smoother::{ElasticBand, NoSmoother, SimpleSmoother, Smoother};
pub use topological::Topological;
pub use topology::{Door, Topology};
pub use validity::blocked_poses;
pub use wavefront::Wavefront;
