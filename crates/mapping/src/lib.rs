//! Occupancy mapping: scans at known poses go into a grid of log-odds that grows to hold them.
//! [`Slam`] and [`Rbpf`] find the poses where none are given, and [`MapUpdate`] brings an existing map up to date.
//! This crate knows nothing of ROS, files or clocks.
//!
//! ```
//! use ferronav_geometry::{Occupancy, OccupancyGrid, Point, Pose, Scan, Stamp};
//! use ferronav_mapping::{LogOddsGrid, MappingParams};
//!
//! let room = OccupancyGrid::from_ascii("#### #..# #..# ####", 1.0);
//! let pose = Pose::new(2.0, 2.0, 0.0);
//! let mut grid = LogOddsGrid::new(MappingParams::default());
//! grid.insert(&Scan::ideal(Stamp(0), &room, pose, 360, 5.0), pose).unwrap();
//! let map = grid.to_map().unwrap();
//! assert_eq!(map.at(Point::new(2.5, 2.0)), Some(Occupancy::FREE));
//! assert_eq!(map.at(Point::new(3.01, 2.01)), Some(Occupancy::OCCUPIED));
//! ```

mod compat;
mod log_odds;
mod method;
mod rbpf;
mod renderer;
mod slam;
mod update;

#[allow(deprecated)]
pub use compat::Painter;
pub use log_odds::{LogOddsGrid, MappingParams, TooLarge};
pub use method::SlamMethod;
pub use rbpf::Rbpf;
pub use renderer::MapRenderer;
pub use slam::{Done, Edge, Keyframe, Session, Slam, Work};
pub use update::{Changes, MapUpdate};
