//! What the localiser asks of a method of estimation.

use std::fmt::Debug;

use ferronav_geometry::{Pose, Scan};
use ferronav_matching::internal::{Monitor, Standing, Update, View};
use ferronav_matching::{Fit, PoseGaussian, Sighting};

use crate::map::LongTermMap;

/// A scan, and how the base has moved.
pub(crate) struct Reading<'a> {
    pub(crate) scan: &'a Scan,
    /// Since the last scan, and during this one's sweep.
    pub(crate) step: Pose,
    pub(crate) sweep: Pose,
    /// Whether it has moved by `update_min_d` or `update_min_a` since the last such scan.
    pub(crate) is_keyframe: bool,
}

/// A belief about the pose. The localiser searches the map for it, and its monitor decides the state.
pub(crate) trait Belief: Debug + Send + Sync {
    /// Takes a scan, and tells `monitor` of the evidence that the robot has left behind.
    fn update(&mut self, map: &mut LongTermMap, reading: &Reading<'_>, monitor: &mut Monitor) -> Update;

    /// Forgets all but `pose`, where the base was at the last scan.
    fn restart(&mut self, pose: Option<PoseGaussian>);

    /// Takes more places at the last scan, best first, each with these log-odds against the likeliest pose.
    fn offer(&mut self, places: &[PoseGaussian], log_odds: f64);

    /// Takes a landmark that was seen at the last scan.
    fn observe(&mut self, sighting: &Sighting);

    /// How the likeliest pose stands.
    fn standing(&self) -> Option<Standing>;

    /// The likeliest pose, and how the last scan fitted there.
    fn estimate(&self) -> Option<(PoseGaussian, Fit)>;

    /// Every place that is still in the running, best first.
    fn places(&self) -> Vec<Pose>;

    /// Poses with weights that sum to one.
    fn particles(&self) -> Vec<(Pose, f64)>;

    /// The last scan.
    fn view(&self) -> Option<&View>;

    fn boxed_clone(&self) -> Box<dyn Belief>;
}

impl Clone for Box<dyn Belief> {
    fn clone(&self) -> Self {
        self.boxed_clone()
    }
}
