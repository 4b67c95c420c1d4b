//! From a request to a path that the robot can drive: a planner, a smoother, and Hybrid-A* where those will not do.

use std::fmt;
use std::sync::Arc;

use ferronav_geometry::{Pose, tuning};

use crate::hybrid::{Memory, outline_planner::OutlinePlanner};
use crate::{Costmap, GlobalPlanner, Mobility, Plan, PlanError, PlanRequest, Smoother, Topology};

tuning! {
    struct PipelineParams {
        /// A route is bent this many times in a row. Then the planner searches again, as a better way may have opened.
        bends: u32 = 9,
        /// A robot that is further than this from the route needs a new one, m.
        on_route: f64 = 0.3,
    }
}

/// A planner and its smoother, for one robot.
pub struct Pipeline {
    planner: Box<dyn GlobalPlanner>,
    smoother: Box<dyn Smoother>,
    hybrid: OutlinePlanner<Memory>,
    /// The robot's goal and its last route, and how many times in a row that has been bent.
    in_use: Option<(Pose, Plan, u32)>,
}

impl Pipeline {
    /// A controller takes no longer path.
    pub const MAX_POSES: usize = 1_000_000;

    /// The pipeline for a robot that moves like this.
    pub fn new(planner: Box<dyn GlobalPlanner>, smoother: Box<dyn Smoother>, mobility: Mobility) -> Self {
        Self { planner, smoother, hybrid: OutlinePlanner::new(mobility, Memory::default()), in_use: None }
    }

    /// Puts another planner in the place of its own.
    pub fn set_planner(&mut self, planner: Box<dyn GlobalPlanner>) {
        (self.planner, self.in_use) = (planner, None);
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
        if self.planner.plans_for_outline() {
            return self.planner.create_plan(costmap, request).and_then(checked);
        }
        let (route, bends) = self
            .bend(costmap, request)
            .map_or_else(|| (self.search(costmap, request), 0), |(route, bends)| (Ok(route), bends));
        if request.is_from_robot {
            self.in_use = route.clone().ok().map(|route| (request.goal, route, bends));
        }
        if self.hybrid.is_needless(costmap) { route } else { self.hybrid.revise(costmap, request, route, true) }
    }

    /// The rooms and doors that its planner has found, if it looks for any.
    pub fn topology(&self) -> Option<Arc<Topology>> {
        self.planner.topology()
    }

    fn search(&mut self, costmap: &Costmap, request: &PlanRequest) -> Result<Plan, PlanError> {
        let plan = checked(self.planner.create_plan(costmap, request)?)?;
        checked(Plan { poses: self.smoother.smooth(costmap, &plan.poses, &request.cancellation)?, ..plan })
    }

    /// What the smoother makes of the rest of the route in use, and how many times in a row it has done so.
    fn bend(&mut self, costmap: &Costmap, request: &PlanRequest) -> Option<(Plan, u32)> {
        let (goal, mut plan, bends) = self.in_use.take_if(|_| request.is_from_robot)?;
        let distances = plan.poses.iter().map(|pose| pose.distance_to(request.start)).enumerate();
        let (passed, off) = distances.min_by(|a, b| a.1.total_cmp(&b.1))?;
        if goal != request.goal || bends >= PARAMS.bends || off > PARAMS.on_route || passed + 2 >= plan.poses.len() {
            return None;
        }
        plan.poses.splice(..=passed, [Pose { yaw: 0.0, ..request.start }]);
        Some((checked(Plan { poses: self.smoother.bend(costmap, &plan.poses)?, ..plan }).ok()?, bends + 1))
    }
}

impl fmt::Debug for Pipeline {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pipeline").finish_non_exhaustive()
    }
}

fn checked(plan: Plan) -> Result<Plan, PlanError> {
    Pipeline::check(&plan.poses).map(|()| plan)
}
