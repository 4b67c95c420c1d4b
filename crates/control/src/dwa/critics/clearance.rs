//! Prefers trajectories that keep the outline off obstacles. The wavefront sees only a disc, so
//! this is what watches a polygon's corners.

use ferronav_geometry::{Point, tuning};

use crate::ControllerParams;
use crate::dwa::navigation_function::{NavigationCell, NavigationFunction};
use crate::dwa::trajectories::TrajectoryPose;

tuning! {
    struct ClearanceParams {
        /// A gap under this costs, m.
        wanted_gap: f32 = 0.07,
        /// The cost of having no gap at all, in metres of progress.
        weight: f32 = 1.0,
    }
}

const MAX_CORNERS: usize = 8;

pub(super) struct Clearance<'a> {
    navigation_function: &'a NavigationFunction,
    /// In cell units.
    corners: Vec<Point>,
    inscribed: f32,
    circumscribed: f32,
}

impl<'a> Clearance<'a> {
    pub(super) fn new(navigation_function: &'a NavigationFunction, params: &ControllerParams) -> Self {
        let footprint = &params.footprint;
        let corners = Some(footprint.outline()).filter(|corners| corners.len() <= MAX_CORNERS).unwrap_or_default();
        Self {
            navigation_function,
            corners: corners.iter().map(|corner| corner / navigation_function.frame().resolution).collect(),
            inscribed: footprint.inscribed_radius() as f32,
            circumscribed: footprint.circumscribed_radius() as f32,
        }
    }

    #[inline(always)]
    pub(super) fn cost(&self, place: &TrajectoryPose, sample: &NavigationCell) -> f32 {
        let mut gap = sample.distance - self.inscribed;
        if sample.distance < self.circumscribed + PARAMS.wanted_gap {
            for corner in self.corners.iter().map(|corner| corner.cast::<f32>()) {
                let x = place.x + place.cos * corner.x - place.sin * corner.y;
                let y = place.y + place.sin * corner.x + place.cos * corner.y;
                gap = gap.min(self.navigation_function.at(x, y).distance);
            }
        }
        PARAMS.weight * (1.0 - gap / PARAMS.wanted_gap).max(0.0).powi(2)
    }
}
