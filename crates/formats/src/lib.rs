//! The files that users have: maps, trajectories, parameter files, sessions and benchmarks.
//!
//! Every error names its file and the cause. Text may have a byte-order mark, be UTF-16 or end its
//! lines in CRLF. Files are written atomically, and reading never writes beside its input. This
//! crate holds no navigation logic and needs no ROS.

#[cfg(feature = "recording")]
mod compat;
pub mod landmarks;
pub mod map;
pub mod movingai;
pub mod params;
pub mod saved_pose;
pub mod session;
mod substitution;
pub mod trajectory;

#[cfg(feature = "recording")]
#[allow(deprecated)]
pub use compat::recording;
pub use ferronav_files::{FileError, atomic::write_atomically};

/// What only the sibling crates need. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::landmarks::planar_pose;
    pub use ferronav_files::text::read_document;
}
