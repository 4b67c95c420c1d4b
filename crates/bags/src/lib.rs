//! Recordings of every supported kind, streamed through one interface, and a writer of MCAP.
//!
//! Every error names its file and the cause. The nodes do not depend on this crate, so a robot need not compile it.

mod carmen;
mod mcap;
mod recording;
mod ros1;
mod rosbag2;
mod sqlite;
mod storage;
mod writer;

pub use recording::Recording;
pub use storage::{Record, Topic};
pub use writer::BagWriter;
