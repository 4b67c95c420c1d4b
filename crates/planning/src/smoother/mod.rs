//! What a smoother is: an algorithm that makes a planner's route fit to drive.

mod elastic_band;
mod line;
mod simple;

use ferronav_geometry::Pose;

use crate::{Cancellation, Costmap, PlanError};
pub use elastic_band::ElasticBand;
pub use simple::SimpleSmoother;

/// Improves routes. It runs after the planner, on the same thread.
pub trait Smoother: Send {
    /// A better route with the same ends as `path`, which is not empty.
    fn smooth(&mut self, costmap: &Costmap, path: &[Pose], cancellation: &Cancellation)
    -> Result<Vec<Pose>, PlanError>;

    /// The rest of a route that this has given before, bent round the obstacles that have appeared on it. The planner
    /// is then spared a search. `None` asks for one.
    fn bend(&mut self, _costmap: &Costmap, _path: &[Pose]) -> Option<Vec<Pose>> {
        None
    }
}

/// Leaves a route as it is, for a planner whose own are smooth.
#[derive(Clone, Copy, Debug, Default)]
pub struct NoSmoother;

impl Smoother for NoSmoother {
    fn smooth(&mut self, _: &Costmap, path: &[Pose], _: &Cancellation) -> Result<Vec<Pose>, PlanError> {
        Ok(path.into())
    }
}
