//! What a global planner is: an algorithm that finds a route across the costmap.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use ferronav_geometry::{Point, Pose};

use crate::{Costmap, Topology};

/// Finds routes. One value serves every request, one at a time, on a thread that is not the node's.
pub trait GlobalPlanner: Send {
    /// A route on `costmap`, which is up to date. One that can take long should look at the request's
    /// `cancellation` now and then.
    fn create_plan(&mut self, costmap: &Costmap, request: &PlanRequest) -> Result<Plan, PlanError>;

    /// Whether its paths allow for the robot's outline and kinematics. They are then driven as they are. Any other
    /// planner's are smoothed, and replaced by those of Hybrid-A* where the robot could not drive them.
    fn plans_for_outline(&self) -> bool {
        false
    }

    /// The rooms and doors of the map that it last planned on, if it works with any. They are published and drawn.
    fn topology(&self) -> Option<Arc<Topology>> {
        None
    }
}

/// What a route is wanted for.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PlanRequest {
    /// In the map.
    pub start: Pose,
    /// In the map.
    pub goal: Pose,
    /// How far the end may be moved from a goal that is blocked, m.
    pub tolerance: f64,
    /// How far the end may be moved from a goal that is free, so that the robot can get there and leave again, m.
    pub slack: f64,
    /// Whether the robot may arrive with any heading, as at a pose that it only passes through.
    pub is_heading_free: bool,
    /// Whether `start` is the robot, which may be under way on the last such plan.
    pub is_from_robot: bool,
    /// Set once nobody waits for the answer.
    pub cancellation: Cancellation,
}

impl PlanRequest {
    /// A request for a route between any two poses.
    pub fn new(start: Pose, goal: Pose, tolerance: f64) -> Self {
        let cancellation = Cancellation::default();
        Self { start, goal, tolerance, slack: 0.0, is_heading_free: false, is_from_robot: false, cancellation }
    }
}

/// A flag that its clones share, by which one thread tells another to give up.
#[derive(Clone, Debug, Default)]
pub struct Cancellation(Arc<AtomicBool>);

impl Cancellation {
    /// Sets it.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Fails once it is set.
    pub fn check(&self) -> Result<(), PlanError> {
        if self.0.load(Ordering::Relaxed) { Err(PlanError::Cancelled) } else { Ok(()) }
    }
}

/// A route.
#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    /// From the start, about a cell apart. Each heads along the route, or as the body does on a path for its outline,
    /// and the last as the goal does.
    pub poses: Vec<Pose>,
    /// How far the end was moved from a goal that is blocked or too tight, m; else zero.
    pub goal_shift: f64,
}

/// Why there is no route.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[allow(missing_docs, reason = "the messages say it")]
#[non_exhaustive]
pub enum PlanError {
    #[error("the start {0} is outside the map")]
    StartOutsideMap(Pose),
    #[error("the goal {0} is outside the map")]
    GoalOutsideMap(Pose),
    #[error("the start {0} is in an obstacle, or hemmed in by obstacles")]
    StartBlocked(Pose),
    #[error("the goal {0} is in or against an obstacle, with no free spot within the tolerance of {1} m")]
    GoalBlocked(Pose, f64),
    #[error("the goal {0} is in unknown space, and allow_unknown is false")]
    GoalUnknown(Pose),
    #[error("no route that is wide enough for the robot leads from {0} to {1}")]
    NoRoute(Pose, Pose),
    #[error("the robot cannot leave {0} without reversing, which its limits do not allow")]
    NoWayOut(Pose),
    #[error("planning was cancelled")]
    Cancelled,
    #[error("the planner failed: {0}")]
    Failed(&'static str),
}

impl Plan {
    /// The route through `points`, whose last is at or near `goal`.
    pub fn through(points: &[Point], goal: Pose) -> Self {
        let end = points.last().copied().unwrap_or(goal.position());
        let along = |pair: &[Point]| Pose::at(pair[0], (pair[1].y - pair[0].y).atan2(pair[1].x - pair[0].x));
        let poses = points.windows(2).map(along).chain([Pose::at(end, goal.yaw)]).collect();
        Self { poses, goal_shift: (end - goal.position()).norm() }
    }
}
