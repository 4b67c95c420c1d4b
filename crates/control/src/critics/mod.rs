//! What makes one trajectory better than another. Each critic gives a cost of about 0 to 1 before
//! its weight; the weights are heuristics, and the same for every robot.

mod alignment;
mod clearance;
mod progress;
mod smoothness;

use ferronav_geometry::Velocity;

use crate::ControlParams;
use crate::trajectories::{POSES, Place, Window};
use crate::wavefront::{Guidance, Wavefront};
use {alignment::Alignment, clearance::Clearance, progress::Progress, smoothness::Smoothness};

/// The critics, set up for one cycle.
pub(crate) struct Critics<'a> {
    wavefront: &'a Wavefront,
    progress: Progress,
    alignment: Alignment,
    clearance: Clearance<'a>,
    smoothness: Smoothness,
}

impl<'a> Critics<'a> {
    pub(crate) fn new(wavefront: &'a Wavefront, window: &Window, params: &ControlParams) -> Self {
        Self {
            wavefront,
            progress: Progress::new(wavefront, window, params),
            alignment: Alignment,
            clearance: Clearance::new(wavefront, params),
            smoothness: Smoothness::new(window, params),
        }
    }

    #[inline]
    pub(crate) fn cost(&self, command: Velocity, places: &[Place; POSES]) -> f32 {
        let along = places.iter().map(|place| {
            let guidance: Guidance = self.wavefront.at(place.x, place.y);
            self.progress.cost(&guidance)
                + self.alignment.cost(place, &guidance)
                + self.clearance.cost(place, &guidance)
        });
        along.sum::<f32>() / POSES as f32 + self.smoothness.cost(command)
    }
}
