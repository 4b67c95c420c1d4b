//! What every planner for the true outline does round its search: it chooses the ends, keeps the path in use, and lets a
//! compact body fall back on the grid's route.

use ferronav_geometry::{Pose, Twist, path_length, tuning};

use super::goal::Ends;
use super::kept::KeptPath;
use super::motion::{self, Mobility};
use super::space::Space;
use super::{route, shortcut};
use crate::{Algorithm, Costmap, GlobalPlanner, Plan, PlanError, PlanRequest, Planner, SimpleSmoother, Smoother};

tuning! {
    struct OutlineParams {
        /// A start may overlap the map's obstacles by this much, as localisation errs, m.
        overlap: f64 = 0.05,
        /// A compact body that has the grid's route to fall back on gets this share of the search's budget.
        compact_effort: f64 = 0.4,
        /// It is not searched for again until it has come this far, m.
        retry: f64 = 1.0,
    }
}

/// A way to find motions over position and heading.
pub(crate) trait PoseSearch {
    /// The motions from the request's start to any of `goals`, which share a position. `effort` scales the budget.
    fn find(
        &mut self,
        space: &Space<'_>,
        goals: &[Pose],
        effort: f64,
        request: &PlanRequest,
    ) -> Result<Vec<Twist>, Failure>;
}

/// Why a search has found no path.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Failure {
    /// Every motion from the start has been tried, and the body has had no room to turn round.
    Enclosed,
    NoPath,
    Cancelled,
}

#[derive(Clone, Debug)]
pub(crate) struct OutlinePlanner<S> {
    pub(crate) search: S,
    mobility: Mobility,
    grid: Planner,
    ends: Ends,
    in_use: Option<KeptPath>,
    /// The start and the goal for which the robot last fell back on the grid's route.
    given_up: Option<(Pose, Pose)>,
}

impl<S: PoseSearch> OutlinePlanner<S> {
    pub(crate) fn new(mobility: Mobility, search: S) -> Self {
        let grid = Planner::new(Algorithm::AStar);
        Self { search, mobility, grid, ends: Ends::default(), in_use: None, given_up: None }
    }

    pub(crate) fn plan(&mut self, costmap: &Costmap, request: &PlanRequest) -> Result<Plan, PlanError> {
        let route = self.grid.create_plan(costmap, request);
        let smoothed = |route: Plan| {
            Ok(Plan { poses: SimpleSmoother.smooth(costmap, &route.poses, &request.cancellation)?, ..route })
        };
        self.revise(costmap, request, route.and_then(smoothed), false)
    }

    /// Whether a planner that takes the robot for a disc serves it everywhere.
    pub(crate) fn is_needless(&self, costmap: &Costmap) -> bool {
        costmap.params().footprint.is_round() && self.mobility.kinematics.turns_on_the_spot()
    }

    /// The path for the true outline, given the `route` of a disc. That itself is taken if it `is_welcome` and will do.
    pub(crate) fn revise(
        &mut self,
        costmap: &Costmap,
        request: &PlanRequest,
        route: Result<Plan, PlanError>,
        is_welcome: bool,
    ) -> Result<Plan, PlanError> {
        // The outline may fit at an end where the disc of its width does not.
        if let Err(error) = route
            && !matches!(error, PlanError::StartBlocked(_) | PlanError::GoalBlocked(..))
        {
            return Err(error);
        }
        let mut space = Space::new(costmap, self.mobility);
        let shortest = route.as_ref().map_or(f64::INFINITY, |route| path_length(&route.poses));
        if let Some(mut kept) = self.in_use.take_if(|_| request.is_from_robot)
            && let Some(rest) = kept.rest(&space, request, shortest.min(1e9))
        {
            self.in_use = Some(kept);
            return Ok(rest);
        }
        let can_fall_back = route::is_compact(space.footprint()) && self.mobility.kinematics.turns_on_the_spot();
        if space.gap(request.start) < -PARAMS.overlap {
            // A robot is where it is, be that in a keep-out zone or on a wall that has gone.
            return if can_fall_back || request.is_from_robot {
                route
            } else {
                Err(PlanError::StartBlocked(request.start))
            };
        }
        space.admit(request.start);
        let ends = self.ends.choose(&mut space, request);
        let drivable = route.as_ref().ok().filter(|_| is_welcome).and_then(|route| {
            let (last, end) = (route.poses.last()?, ends.first()?);
            let is_there = last.distance_to(*end) < 1e-6 || (route.goal_shift > 0.0 && *end != request.goal);
            let heading = (!request.is_heading_free).then_some(request.goal.yaw);
            is_there.then(|| route::drivable(&space, request.start, &route.poses, heading))?
        });
        let is_given_up = self.given_up.is_some_and(|(start, goal)| {
            goal == request.goal && start.distance_to(request.start) < PARAMS.retry && request.is_from_robot
        });
        let mut poses = match drivable {
            Some(_) if can_fall_back => return route,
            Some(poses) => poses,
            None if can_fall_back && (ends.is_empty() || is_given_up) => return route,
            None => match self.search(&space, request, &ends, can_fall_back && route.is_ok()) {
                Err(PlanError::NoRoute(..)) if can_fall_back || route.is_err() => {
                    self.given_up = request.is_from_robot.then_some((request.start, request.goal));
                    return route;
                }
                result => result?,
            },
        };
        let end = poses.last().copied().unwrap_or(request.start);
        let goal_shift = Some(end.distance_to(request.goal)).filter(|&shift| shift > 1e-4).unwrap_or(0.0);
        let position = if goal_shift > 0.0 { end } else { request.goal }.position();
        poses.extend([Pose::at(position, if request.is_heading_free { end } else { request.goal }.yaw); 2]);
        let plan = Plan { poses, goal_shift };
        if request.is_from_robot {
            self.in_use = Some(KeptPath::new(&space, request, plan.clone(), shortest.min(1e9)));
        }
        Ok(plan)
    }

    fn search(
        &mut self,
        space: &Space<'_>,
        request: &PlanRequest,
        ends: &[Pose],
        has_fallback: bool,
    ) -> Result<Vec<Pose>, PlanError> {
        let &PlanRequest { start, goal, .. } = request;
        if ends.is_empty() {
            return Err(PlanError::GoalBlocked(goal, request.tolerance));
        }
        let effort = if has_fallback { PARAMS.compact_effort } else { 1.0 };
        match self.search.find(space, ends, effort, request) {
            Ok(motions) => Ok(motion::poses(start, &shortcut::shorten(space, start, &motions))),
            Err(Failure::Enclosed) if !self.mobility.may_reverse => Err(PlanError::NoWayOut(start)),
            Err(Failure::Enclosed | Failure::NoPath) => Err(PlanError::NoRoute(start, goal)),
            Err(Failure::Cancelled) => Err(PlanError::Cancelled),
        }
    }
}
