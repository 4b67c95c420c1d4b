//! What the mapper asks of a method of SLAM.

use std::fmt::Debug;

use ferronav_geometry::{Pose, Scan, Stamp};
use ferronav_matching::{PoseGaussian, State};

use crate::{Session, Slam};

/// Builds a map and tracks the robot in it.
pub trait SlamMethod: Debug + Send {
    /// Takes a scan, with the base's `step` since the last one and its motion during the `sweep`. Returns whether the map
    /// has changed.
    fn update(&mut self, scan: &Scan, step: Pose, sweep: Pose) -> bool;

    /// The base in the map at the last scan, with its uncertainty relative to the map round it.
    fn estimate(&self) -> PoseGaussian;

    /// The share of the last scan that lay on walls which were known already.
    fn fit(&self) -> f64;

    /// How far the pose can be trusted.
    fn state(&self) -> State;

    /// How many keyframes were placed although their scans did not match.
    fn doubtful_keyframes(&self) -> usize;

    /// The base in the map at each scan, if it was told to keep that.
    fn trajectory(&self) -> Vec<(Stamp, Pose)>;

    /// The map as it stands, to be drawn or saved.
    fn session(&self) -> Session;

    /// The graph, if this is that method. It has work to be done beside the scans.
    fn graph(&mut self) -> Option<&mut Slam> {
        None
    }

    /// How many loop closures it holds, if it closes loops one by one.
    fn closures(&self) -> Option<usize> {
        None
    }
}

impl SlamMethod for Slam {
    fn update(&mut self, scan: &Scan, step: Pose, sweep: Pose) -> bool {
        self.update(scan, step, sweep)
    }

    fn estimate(&self) -> PoseGaussian {
        self.estimate()
    }

    fn fit(&self) -> f64 {
        self.fit()
    }

    fn state(&self) -> State {
        self.state()
    }

    fn doubtful_keyframes(&self) -> usize {
        self.doubtful_keyframes()
    }

    fn trajectory(&self) -> Vec<(Stamp, Pose)> {
        self.trajectory()
    }

    fn session(&self) -> Session {
        self.session()
    }

    fn graph(&mut self) -> Option<&mut Slam> {
        Some(self)
    }

    fn closures(&self) -> Option<usize> {
        Some(self.closures())
    }
}
