//! Matching a laser scan to a map: how well it fits at a pose, the best pose nearby, and the best
//! poses anywhere. This crate knows nothing of ROS, files or clocks.
//!
//! ```
//! use ferronav_geometry::{OccupancyGrid, Point, Pose};
//! use ferronav_matching::{DistanceField, PoseGaussian, match_scan};
//!
//! // Two walls, whose faces are x = 0.1 and y = 0.1, seen from (0.5, 0.5).
//! let drawing = "#......... ".repeat(9) + "##########";
//! let field = DistanceField::new(&OccupancyGrid::from_ascii(&drawing, 0.1), 0.5);
//! let along = (-5..=8).map(|step| f64::from(step) * 0.04);
//! let hits: Vec<Point> = along.flat_map(|s| [Point::new(-0.4, s), Point::new(s, -0.4)]).collect();
//! let guess = PoseGaussian::with_sigmas(Pose::new(0.58, 0.45, 0.05), 0.3, 0.3);
//! let found = match_scan(&field, &hits, &guess, 0.0).pose.mean;
//! assert!(found.distance_to(Pose::new(0.5, 0.5, 0.0)) < 0.01);
//! ```

mod compat;
mod field;
mod fit;
mod gaussian;
mod lines;
mod odometry;
mod outline;
mod sampling;
mod scan_match;
mod search;
mod sighting;
mod surfels;
mod sweep;
mod tracking;

#[allow(deprecated)]
pub use compat::{Refined, refine, refine_warily, spread};
pub use field::DistanceField;
pub use fit::Fit;
pub use gaussian::PoseGaussian;
pub use odometry::Stall;
pub use scan_match::{Hit, ScanMatch, Surface, match_scan, match_scan_cautiously};
pub use search::{Candidate, Search, SearchGrid};
pub use sighting::Sighting;
pub use surfels::{Surfel, Surfels};
pub use sweep::SweepOrder;
pub use tracking::State;

/// What the localiser and the mapper share. It is no part of the released API.
#[doc(hidden)]
pub mod internal {
    pub use crate::sampling::{Sampler, low_variance};
    pub use crate::tracking::*;
}

/// At most `count` of `items`, evenly spaced.
pub fn subsample<T: Copy>(items: &[T], count: usize) -> impl Iterator<Item = T> + '_ {
    let count = count.min(items.len());
    (0..count).map(move |index| items[(2 * index + 1) * items.len() / (2 * count)])
}
