//! The path that the robot is on. It is kept while it is free, since a new one could undo half a manoeuvre.

use ferronav_geometry::{Pose, path_length, tuning, wrap_angle};

use super::space::Space;
use crate::{Plan, PlanRequest};

tuning! {
    struct KeptPathParams {
        /// The robot is on the path if no corner of it is further off than this plus the gap there, m.
        on_path: f64 = 0.12,
        /// It is looked for among this many poses from where it last was.
        ahead: usize = 120,
        /// Of the poses that it is this close to being nearest to, it is taken to be at the first, m.
        ambiguity: f64 = 0.03,
        /// A robot that has moved less than this between plans, m, for this many in a row, needs another path.
        stalled: (f64, u32) = (0.01, 2),
        /// A pose is blocked once it has lost half of its gap, unless it has this much left, m.
        ample: f64 = 0.06,
        /// The path is given up if the grid search has found a way that is newly shorter by this, m.
        worth_switching: f64 = 3.0,
    }
}

#[derive(Clone, Debug)]
pub(super) struct KeptPath {
    goal: Pose,
    plan: Plan,
    /// The gap at each pose when it was planned, m.
    gaps: Vec<f64>,
    /// How much longer it was than the grid's route, m.
    detour: f64,
    /// Where the robot was at the last plan, and for how many it has stood there.
    robot: (Pose, u32),
}

impl KeptPath {
    /// `shortest` is the length of the grid's route, m.
    pub(super) fn new(space: &Space<'_>, request: &PlanRequest, plan: Plan, shortest: f64) -> Self {
        let gaps = plan.poses.iter().map(|&pose| space.gap(pose)).collect();
        Self { goal: request.goal, detour: path_length(&plan.poses) - shortest, plan, gaps, robot: (request.start, 0) }
    }

    /// What is left of the path, if that still serves.
    pub(super) fn rest(&mut self, space: &Space<'_>, request: &PlanRequest, shortest: f64) -> Option<Plan> {
        let (robot, reach) = (request.start, space.footprint().circumscribed_radius());
        let apart = |pose: &Pose| pose.distance_to(robot) + reach * wrap_angle(pose.yaw - robot.yaw).abs();
        let has_moved = apart(&self.robot.0) > PARAMS.stalled.0;
        self.robot = if has_moved { (robot, 0) } else { (self.robot.0, self.robot.1 + 1) };
        let near = || self.plan.poses.iter().take(PARAMS.ahead).map(apart);
        let nearest = near().fold(f64::INFINITY, f64::min);
        let passed = near().position(|apart| apart <= nearest + PARAMS.ambiguity)?;
        if request.goal != self.goal || self.robot.1 >= PARAMS.stalled.1 || nearest > PARAMS.on_path + self.gaps[passed]
        {
            return None;
        }
        // The last two poses stay, as they tell the controller that the headings count.
        let passed = passed.min(self.gaps.len().saturating_sub(2));
        self.plan.poses.drain(..passed);
        self.gaps.drain(..passed);
        let is_free = |(&pose, &gap): (&Pose, &f64)| space.gap(pose) >= (gap - 0.5 * gap.abs()).min(PARAMS.ample);
        let is_short = path_length(&self.plan.poses) - shortest < self.detour + PARAMS.worth_switching;
        (is_short && self.plan.poses.iter().zip(&self.gaps).all(is_free)).then(|| self.plan.clone())
    }
}
