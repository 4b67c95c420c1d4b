//! What makes one trajectory better than another. Each critic gives a cost of about 0 to 1 before
//! its weight; the weights are heuristics, and the same for every robot.

mod alignment;
mod clearance;
mod progress;
mod smoothness;

use ferronav_geometry::Twist;

use crate::ControllerParams;
use crate::dwa::navigation_function::{NavigationCell, NavigationFunction};
use crate::dwa::trajectories::{POSES, TrajectoryPose, Window};
use {alignment::Alignment, clearance::Clearance, progress::Progress, smoothness::Smoothness};

/// The critics, set up for one cycle.
pub(crate) struct Critics<'a> {
    navigation_function: &'a NavigationFunction,
    progress: Progress,
    alignment: Alignment,
    clearance: Clearance<'a>,
    smoothness: Smoothness,
}

impl<'a> Critics<'a> {
    pub(crate) fn new(navigation_function: &'a NavigationFunction, window: &Window, params: &ControllerParams) -> Self {
        Self {
            navigation_function,
            progress: Progress::new(navigation_function, window, params),
            alignment: Alignment::new(window),
            clearance: Clearance::new(navigation_function, params),
            smoothness: Smoothness::new(window, params),
        }
    }

    #[inline]
    pub(crate) fn cost(&self, command: Twist, places: &[TrajectoryPose; POSES]) -> f32 {
        let along = places.iter().map(|place| {
            let sample: NavigationCell = self.navigation_function.at(place.x, place.y);
            self.progress.cost(&sample) + self.alignment.cost(place, &sample) + self.clearance.cost(place, &sample)
        });
        along.sum::<f32>() / POSES as f32 + self.smoothness.cost(command)
    }
}
