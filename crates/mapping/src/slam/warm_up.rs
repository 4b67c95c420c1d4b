//! The start of a run with a depth camera, kept so that it can be tracked again once the skew is known.

use ferronav_geometry::{Pose, Scan, Stamp};
use ferronav_matching::PoseGaussian;

/// No more keyframes than this wait for the skew.
const LONGEST: usize = 48;

#[derive(Clone, Debug)]
pub(super) struct WarmUp {
    /// The base in the front end's frame before the first scan.
    pub(super) start: Pose,
    /// The same, as seen from the submap that the run follows on from.
    pub(super) drift: PoseGaussian,
    pub(super) views: Vec<View>,
    /// The odometry since the last view.
    step: Pose,
}

/// A keyframe as it came.
#[derive(Clone, Debug)]
pub(super) struct View {
    pub(super) scan: Scan,
    /// The odometry since the view before.
    pub(super) step: Pose,
    pub(super) sweep: Pose,
    /// The base at this scan and those up to the next view, as seen from here.
    pub(super) trajectory: Vec<(Stamp, Pose)>,
    /// Where it was first tracked to.
    pose: Pose,
}

impl WarmUp {
    pub(super) fn new(start: Pose, drift: PoseGaussian) -> Self {
        Self { start, drift, views: Vec::new(), step: Pose::default() }
    }

    /// Takes each scan's step of odometry.
    pub(super) fn advance(&mut self, step: Pose) {
        self.step = self.step * step;
    }

    /// Takes a scan that became a keyframe at `pose`.
    pub(super) fn add_view(&mut self, scan: &Scan, sweep: Pose, pose: Pose) {
        let step = std::mem::take(&mut self.step);
        self.views.push(View { scan: scan.clone(), step, sweep, trajectory: Vec::new(), pose });
    }

    /// Takes a row of the trajectory.
    pub(super) fn add_row(&mut self, stamp: Stamp, pose: Pose) {
        if let Some(view) = self.views.last_mut() {
            view.trajectory.push((stamp, view.pose.inverse() * pose));
        }
    }

    pub(super) fn is_full(&self) -> bool {
        self.views.len() >= LONGEST
    }
}
