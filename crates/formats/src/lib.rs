//! The files that users have: maps, recordings, trajectories, parameter files and benchmarks.
//!
//! Every error names its file and the cause. Text may have a byte-order mark, be UTF-16 or end its
//! lines in CRLF. Files are written atomically, and reading never writes beside its input. This
//! crate holds no navigation logic and needs no ROS.

mod atomic;
mod error;
pub mod map;
pub mod movingai;
pub mod params;
pub mod recording;
pub mod saved_pose;
pub mod session;
mod text;
pub mod trajectory;
mod yaml;

pub use atomic::write_atomically;
pub use error::FileError;
