//! The replay driver: runs nodes on a recording, as fast as they go and with nothing dropped.
//!
//! It finds the sensors' topics, fills the gaps in the recorded frames, says what it has assumed, and
//! keeps recorded results from fighting the nodes' own. It has no navigation logic and needs no ROS.
//!
//! ```
//! use ferronav_bags::Recording;
//! use ferronav_nodes::{Event, NodeKind, Setup};
//! use ferronav_replay::{Options, Replay};
//!
//! let log = tempfile::NamedTempFile::new().unwrap();
//! std::fs::write(&log, "FLASER 1 2 0 0 0 0 0 0 1 host 1\nFLASER 1 2 0 0 0 0.1 0 0 2 host 2").unwrap();
//! let recording = Recording::open(log.path()).unwrap();
//! let mut replay = Replay::new(&recording, &mut Setup::default(), &[NodeKind::Ekf], Options::default()).unwrap();
//! replay.bus().watch("odometry/filtered");
//! let mut outputs = 0;
//! replay.run(&mut |event| outputs += usize::from(matches!(event, Event::Published { .. }))).unwrap();
//! assert_eq!(outputs, 2);
//! ```

mod drive;
mod frames;
mod player;
mod poses;
mod reference;
mod routes;
mod survey;

use ferronav_formats::FileError;
use ferronav_geometry::Transform;
use ferronav_nodes::ParamError;

pub use drive::{RecordedDrive, read_drive};
pub use player::{Played, Replay};
pub use poses::Poses;

/// What the user may decide about a replay. The default decides nothing.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The laser's topic.
    pub scan: Option<String>,
    /// The wheel odometry's topic, or `none` to take the motion from the scans.
    pub odom: Option<String>,
    /// The IMU's topic, or `none`.
    pub imu: Option<String>,
    /// `base_from_laser`, in place of the recorded one.
    pub laser_mount: Option<Transform>,
    /// `base_from_imu`, in place of the recorded one.
    pub imu_mount: Option<Transform>,
    /// How much of the beginning to skip, s.
    pub start: f64,
    /// How much to play from there, s.
    pub duration: Option<f64>,
    /// The base's poses, which take the place of all odometry.
    pub poses: Option<Poses>,
    /// Whether to leave out the poses that were given to the robot on `initialpose`.
    pub ignores_initial_poses: bool,
}

/// Why a recording cannot be replayed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ReplayError {
    /// It is damaged, or lacks something.
    #[error(transparent)]
    Recording(#[from] FileError),
    /// A node cannot be built.
    #[error(transparent)]
    Parameter(#[from] ParamError),
}
