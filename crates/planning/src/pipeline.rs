//! From a request to a path that the robot can drive: a planner, a smoother, and Hybrid-A* where those will not do.

use ferronav_geometry::Pose;

use crate::{Costmap, GlobalPlanner, HybridAStar, Mobility, Plan, PlanError, PlanRequest, Smoother};

/// A planner and its smoother, for one robot.
pub struct Pipeline {
    planner: Box<dyn GlobalPlanner>,
    smoother: Box<dyn Smoother>,
    hybrid: HybridAStar,
}

impl Pipeline {
    /// A controller takes no longer path.
    pub const MAX_POSES: usize = 1_000_000;

    /// The pipeline for a robot that moves like this.
    pub fn new(planner: Box<dyn GlobalPlanner>, smoother: Box<dyn Smoother>, mobility: Mobility) -> Self {
        Self { planner, smoother, hybrid: HybridAStar::new(mobility) }
    }

    /// Fails for what a plugin must not return, since its result is not taken on trust.
    pub fn check(poses: &[Pose]) -> Result<(), PlanError> {
        let is_usable = (1..=Self::MAX_POSES).contains(&poses.len()) && poses.iter().all(|pose| pose.is_plausible());
        is_usable.then_some(()).ok_or(PlanError::Failed("its path is empty, too long or not finite"))
    }

    /// The planner's route, smoothed, if the robot can drive that with its outline and its wheels, and else that of
    /// Hybrid-A*.
    pub fn plan(&mut self, costmap: &Costmap, request: &PlanRequest) -> Result<Plan, PlanError> {
        request.cancellation.check()?;
        let plan = self.planner.create_plan(costmap, request).and_then(|plan| Self::check(&plan.poses).map(|()| plan));
        if self.planner.plans_for_outline() {
            return plan;
        }
        let route = plan.and_then(|plan| {
            let poses = self.smoother.smooth(costmap, &plan.poses, &request.cancellation)?;
            Self::check(&poses).map(|()| Plan { poses, ..plan })
        });
        if self.hybrid.is_needless(costmap) { route } else { self.hybrid.revise(costmap, request, route, true) }
    }
}
