//! The work of one request, which is done off the node's thread.

use std::sync::Arc;

use ferronav_geometry::Pose;
use ferronav_planning::{Cancellation, Costmap, Pipeline, PlanError, PlanRequest, Topology};

use super::settings::PlannerPlugin;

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
    /// Each goal that is blocked or could not be left, with how far from it the route passes, m.
    pub(super) shifted: Vec<(Pose, f64)>,
    pub(super) topology: Option<Arc<Topology>>,
    /// How long it took to plan. On a virtual clock that is no time.
    pub(super) seconds: f64,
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
        let mut pipeline = self.plugin.pipeline();
        let mut route = Route { poses: Vec::new(), shifted: Vec::new(), topology: None, seconds: 0.0 };
        for (leg, &goal) in self.goals.iter().enumerate() {
            // A leg begins with the heading that the one before arrives with.
            let arrival =
                route.poses.pop().map(|end| Pose { yaw: route.poses.last().unwrap_or(&self.start).yaw, ..end });
            let mut request = PlanRequest::new(arrival.unwrap_or(self.start), goal, self.plugin.tolerance);
            (request.is_from_robot, request.cancellation) = (self.is_from_robot && leg == 0, self.cancellation.clone());
            request.is_heading_free = self.plugin.is_heading_free || leg + 1 < self.goals.len();
            request.slack = self.plugin.slack;
            let plan = pipeline.plan(&self.costmap, &request).map_err(|error| {
                let is_of_no_place =
                    matches!(error, PlanError::Cancelled | PlanError::Failed(_) | PlanError::NoWayOut(_));
                let is_traceable = !is_of_no_place && !self.map_grows;
                NoRoute {
                    error,
                    barrier: is_traceable.then(|| barrier(&mut pipeline, &self.costmap, request, error)).flatten(),
                }
            })?;
            route.poses.extend(plan.poses);
            route.shifted.extend((plan.goal_shift > 0.0).then_some((goal, plan.goal_shift)));
        }
        Ok(Route { topology: pipeline.topology(), ..route })
    }
}

/// What has made a request fail.
fn barrier(pipeline: &mut Pipeline, costmap: &Costmap, mut request: PlanRequest, error: PlanError) -> Option<Barrier> {
    if costmap.is_bare() {
        return Some(Barrier::Map);
    }
    let mut bare = costmap.bare().into_owned();
    request.is_from_robot = false;
    match pipeline.plan(&bare, &request) {
        // The robot itself would have been let out of there.
        Err(other @ PlanError::StartBlocked(_)) if other != error => {}
        Err(PlanError::NoWayOut(_)) => return None,
        Err(_) => return Some(Barrier::Map),
        Ok(_) => {}
    }
    bare.set_contacts(costmap.contacts().into());
    bare.refresh();
    (costmap.contacts().is_empty() || pipeline.plan(&bare, &request).is_ok()).then_some(Barrier::Sensed)
}
