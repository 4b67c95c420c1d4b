//! The obstacle model. Its layers are the map, the keep-out zones, what each sensor has seen, and the
//! places where the robot has run into something. The planner sees them as the inflated cells of a
//! [`Costmap`], and the controller as the exact points of a [`LocalCostmap`]. This crate knows nothing of
//! ROS, files or clocks.
//!
//! ```
//! use ferronav_costmap::{FixedLayers, LocalCostmap};
//! use ferronav_geometry::{Footprint, OccupancyGrid, Pose};
//!
//! // No sensor sees the stairwell that this map shows 0.5 m ahead.
//! let map = OccupancyGrid::from_ascii("....#. ....#. ....#.", 0.25);
//! let (mut costmap, robot) = (LocalCostmap::default(), Pose::new(0.5, 0.4, 0.0));
//! let mut layers = FixedLayers::default();
//! layers.map = Some((&map, Pose::default()));
//! costmap.update(robot, &Footprint::round(0.1), 1.5, &layers);
//! assert!(costmap.obstacles().points().any(|point| (point.x - 1.0).abs() < 0.05));
//! ```

mod compat;
mod contact_layer;
pub mod costs;
mod global;
mod local;
mod obstacle_layer;
mod region;
mod speed_mask;

pub use contact_layer::{Contact, ContactLayer};
pub use global::{CostGrid, Costmap, CostmapParams, Edition, FootprintChecker, ObstacleParams};
pub use local::{FixedLayers, LocalCostmap, Obstacles};
pub use obstacle_layer::SourceRules;
pub use region::Region;
pub use speed_mask::{SpeedMask, SpeedScale};

/// What only the sibling crates need. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::global::cost_grid::{DIAGONAL, MOVES, PLAIN, STRAIGHT, Tables};
}
