//! Routes across a map: the [`GlobalPlanner`] and [`Smoother`] traits, A* and Dijkstra on the grid,
//! Hybrid-A* for the true outline, and frontiers.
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
mod frontier;
mod grid;
mod hybrid;
mod pipeline;
mod planner;
mod smoother;
mod validity;

#[allow(deprecated)]
pub use compat::Terrain;
pub use ferronav_costmap::{CostGrid, Costmap, CostmapParams, ObstacleParams};
pub use frontier::Frontiers;
pub use grid::{Algorithm, GridPath, GridSearch, Planner};
pub use hybrid::{HybridAStar, Mobility};
pub use pipeline::Pipeline;
pub use planner::{Cancellation, GlobalPlanner, Plan, PlanError, PlanRequest};
pub use smoother::{NoSmoother, SimpleSmoother, Smoother};
pub use validity::blocked_poses;
