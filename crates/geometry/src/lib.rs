//! Poses, stamps, scans, grids and the transform tree: the vocabulary of every other crate.
//!
//! Units are SI and angles are radians, anticlockwise. A transform is named `target_from_source`.
//! This crate knows nothing of ROS, files or clocks.
//!
//! ```
//! use ferronav_geometry::{Point, Pose};
//!
//! let map_from_base = Pose::new(1.0, 2.0, std::f64::consts::FRAC_PI_2);
//! let hit_in_map = map_from_base * Point::new(3.0, 0.0);
//! assert!((hit_in_map - Point::new(1.0, 5.0)).norm() < 1e-12);
//! ```

mod compat;
mod convex;
mod distance;
mod footprint;
mod grid;
mod history;
mod kinematics;
mod pose;
mod ray;
mod scan;
mod stamp;
mod transform_tree;
mod tuning;
mod twist;

#[allow(deprecated)]
pub use compat::Echo;
pub use convex::ConvexHull;
pub use distance::squared_distances;
pub use footprint::{Footprint, FootprintError};
pub use grid::{Cell, Grid, GridFrame, MAX_CELLS, Occupancy, OccupancyGrid};
pub use history::{History, Interpolate};
pub use kinematics::Kinematics;
pub use pose::{MAX_COORDINATE, Point, Pose, Transform, Velocity, has_exact_headings, path_length, wrap_angle};
pub use ray::Ray;
pub use scan::{Beam, BeamReturn, RawScan, Scan};
pub use stamp::Stamp;
pub use transform_tree::{TransformError, TransformTree};
pub use twist::Twist;
