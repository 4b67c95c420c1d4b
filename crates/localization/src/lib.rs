//! Finding and tracking a robot in a known map.
//!
//! [`Localizer`] follows the robot by scan matching, a particle filter or a histogram filter, judges how far the pose can be trusted,
//! and searches the whole map when it has none or has lost it. This crate knows nothing of ROS, files or clocks, and
//! its randomness comes from the caller's seed.
//!
//! ```
//! use ferronav_geometry::{OccupancyGrid, Pose, Scan, Stamp};
//! use ferronav_localization::{Localizer, LocalizerParams, State};
//!
//! let inside = |row: &str, count| format!("#{row}# ").repeat(count);
//! let rooms = inside("..................", 8) + &inside("......############", 9);
//! let map = OccupancyGrid::from_ascii(&format!("{0} {rooms} {0}", "#".repeat(20)), 0.1);
//! let truth = Pose::new(0.45, 1.3, 0.4);
//!
//! let mut localizer = Localizer::new(LocalizerParams::default(), &map, 0);
//! for second in 0..3 {
//!     let scan = Scan::ideal(Stamp::from_secs(second.into()), &map, truth, 360, 3.5);
//!     localizer.update(&scan, Pose::default(), Pose::default());
//! }
//! assert_eq!(localizer.state(), State::Tracking);
//! assert!(localizer.estimate().unwrap().mean.distance_to(truth) < 0.02);
//! ```

mod active;
mod belief;
mod given;
mod histogram;
mod landmarks;
mod localizer;
mod map;
mod mcl;
mod params;
mod scan_matching;
mod searcher;
mod weighted;

#[doc(inline)]
pub use ferronav_matching::State;
pub use ferronav_matching::{Fit, PoseGaussian, Sighting};
pub use landmarks::{LandmarkLocalizer, Verdict};
pub use localizer::Localizer;
pub use mcl::ParticleFilter;
pub use params::{
    BeamSkipping, Estimator, FilterParams, Instructions, LocalizerParams, MclParams, MotionModel, MotionParams,
    SensorModel, SensorParams,
};

/// What only a sibling crate needs. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::active::{Choice, KeepOut, Knowledge, Move, Turns, choose_move};
    pub use crate::mcl::motion::sigmas as motion_sigmas;
}

type Rng = rand::rngs::Xoshiro256PlusPlus;
