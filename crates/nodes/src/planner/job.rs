//! The work of one request, which is done off the node's thread.

use std::sync::{Arc, PoisonError};

use ferronav_geometry::Pose;
use ferronav_planning::{Cancellation, Costmap, PlanError, PlanRequest};

use super::settings::{Algorithms, PlannerPlugin};

/// The controller takes no longer path.
pub(super) const MAX_POSES: usize = 1_000_000;

pub(super) struct Job {
    pub(super) plugin: PlannerPlugin,
    pub(super) costmap: Arc<Costmap>,
    pub(super) start: Pose,
    pub(super) is_from_robot: bool,
    pub(super) goals: Vec<Pose>,
    /// Whether the map may yet show a way that it does not now.
    pub(super) map_grows: bool,
    pub(super) cancellation: Cancellation,
}

pub(super) struct Route {
    pub(super) poses: Vec<Pose>,
    /// Each goal that is blocked, with how far from it the route passes, m.
    pub(super) shifted: Vec<(Pose, f64)>,
}

pub(super) struct NoRoute {
    pub(super) error: PlanError,
    /// What bars the way, if that is known.
    pub(super) barrier: Option<Barrier>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Barrier {
    /// There is no route on the map alone either, so no clearing of obstacles can help.
    Map,
    /// There is one but for what the sensors show, which may move away.
    Sensed,
}

impl Job {
    /// Plans from the start through each goal in turn.
    pub(super) fn run(mut self) -> Result<Route, NoRoute> {
        if self.costmap.params().allow_unknown != self.plugin.allow_unknown {
            let costmap = Arc::make_mut(&mut self.costmap);
            costmap.set_allow_unknown(self.plugin.allow_unknown);
            costmap.refresh();
        }
        let mut algorithms = self.plugin.algorithms.lock().unwrap_or_else(PoisonError::into_inner);
        let mut route = Route { poses: Vec::new(), shifted: Vec::new() };
        for (leg, &goal) in self.goals.iter().enumerate() {
            let mut request = PlanRequest::new(route.poses.pop().unwrap_or(self.start), goal, self.plugin.tolerance);
            (request.is_from_robot, request.cancellation) = (self.is_from_robot && leg == 0, self.cancellation.clone());
            algorithms.extend(&mut route, &self.costmap, &request).map_err(|error| {
                let is_of_no_place = matches!(error, PlanError::Cancelled | PlanError::Failed(_));
                let is_traceable = !is_of_no_place && !self.map_grows;
                NoRoute { error, barrier: is_traceable.then(|| algorithms.barrier(&self.costmap, request)).flatten() }
            })?;
        }
        Ok(route)
    }
}

impl Algorithms {
    fn extend(&mut self, route: &mut Route, costmap: &Costmap, request: &PlanRequest) -> Result<(), PlanError> {
        request.cancellation.check()?;
        let plan = self.planner.create_plan(costmap, request)?;
        check(&plan.poses)?;
        route.poses.extend(
            self.smoother
                .smooth(costmap, &plan.poses, &request.cancellation)
                .and_then(|poses| check(&poses).map(|()| poses))?,
        );
        route.shifted.extend((plan.goal_shift > 0.0).then_some((request.goal, plan.goal_shift)));
        Ok(())
    }

    fn barrier(&mut self, costmap: &Costmap, mut request: PlanRequest) -> Option<Barrier> {
        let mut bare = costmap.clone();
        bare.clear_obstacles();
        bare.set_contacts(Vec::new());
        bare.refresh();
        request.is_from_robot = false;
        if self.planner.create_plan(&bare, &request).is_err() {
            return Some(Barrier::Map);
        }
        bare.set_contacts(costmap.contacts().into());
        bare.refresh();
        (costmap.contacts().is_empty() || self.planner.create_plan(&bare, &request).is_ok()).then_some(Barrier::Sensed)
    }
}

/// A plugin's result is not taken on trust.
pub(super) fn check(poses: &[Pose]) -> Result<(), PlanError> {
    let is_usable = (1..=MAX_POSES).contains(&poses.len()) && poses.iter().all(|pose| pose.is_plausible());
    is_usable.then_some(()).ok_or(PlanError::Failed("its path is empty, too long or not finite"))
}
