//! A whole tree, on its way to a goal.

use ferronav_geometry::{Pose, Stamp};
use ferronav_messages::nav2_msgs::codes::navigate;

use crate::blackboard::{GOAL, GOALS};
use crate::context::{Context, Run};
use crate::loader::{self, Loaded};
use crate::node::TreeNode;
use crate::{Blackboard, Failure, LoadError, Navigation, Status, Transition, Value};

/// Once a tick has visited this many nodes, the loops wait for the next, so that none can starve the caller.
const BUDGET: u32 = 1000;

/// A behaviour tree, with its blackboard.
pub struct Tree {
    root: TreeNode,
    run: Run,
    reads_goals: bool,
}

impl Tree {
    /// Reads a tree, and checks every node and port of it. It may read the entries of `blackboard`, and `goal` and `goals`.
    pub fn load(xml: &str, mut blackboard: Blackboard) -> Result<Self, LoadError> {
        let Loaded { root, reads_goals } = loader::load(xml, &mut blackboard)?;
        Ok(Self { root, run: Run { blackboard, ..Run::default() }, reads_goals })
    }

    /// Whether it looks at any pose of a goal but the last.
    pub fn reads_goals(&self) -> bool {
        self.reads_goals
    }

    /// Gives it its goal, or another in place of that one. The last of `poses` is `goal`, and all are `goals`.
    pub fn set_goal(&mut self, poses: &[Pose]) {
        let run = &mut self.run;
        poses.last().into_iter().for_each(|&goal| run.blackboard.set(GOAL, Value::Pose(goal)));
        run.blackboard.set(GOALS, Value::Poses(poses.into()));
        (run.goal_revision, run.recoveries, run.vain_wait) = (run.goal_revision + 1, 0, None);
        (run.planner_failure, run.controller_failure, run.other_failure) = (None, None, None);
    }

    /// Its blackboard.
    pub fn blackboard(&mut self) -> &mut Blackboard {
        &mut self.run.blackboard
    }

    /// Ticks it once, and returns how it has ended if it has.
    pub fn tick(&mut self, now: Stamp, navigation: &mut dyn Navigation) -> Option<Result<(), Failure>> {
        self.run.ticks += 1;
        let mut context = Context { now, navigation, run: &mut self.run, budget: BUDGET };
        let status = self.root.tick(&mut context);
        if status == Status::Running {
            return None;
        }
        self.root.reset(&mut context);
        // An arrival at an earlier goal is none, so the tree runs again for the present one.
        if self.run.followed_revision.take().is_some_and(|followed| followed != self.run.goal_revision) {
            return None;
        }
        Some((status == Status::Success).then_some(()).ok_or_else(|| self.failure()))
    }

    /// Stops every node that is running.
    pub fn halt(&mut self, now: Stamp, navigation: &mut dyn Navigation) {
        self.root.reset(&mut Context { now, navigation, run: &mut self.run, budget: 0 });
    }

    /// The changes of status since the last call.
    pub fn take_transitions(&mut self) -> Vec<Transition> {
        std::mem::take(&mut self.run.transitions)
    }

    /// What has gone wrong and which recovery has begun, if one has since the last call.
    pub fn take_warning(&mut self) -> Option<String> {
        self.run.warning.take()
    }

    /// How many recoveries it has begun for this goal.
    pub fn recoveries(&self) -> usize {
        self.run.recoveries
    }

    /// How many poses of the goal are still to be passed.
    pub fn poses_left(&self) -> usize {
        if let Some(Value::Poses(poses)) = self.run.blackboard.get(GOALS) { poses.len() } else { 0 }
    }

    fn failure(&self) -> Failure {
        let cause = self.run.cause().or(self.run.other_failure.as_ref()).cloned();
        let mut failure = cause.unwrap_or_else(|| Failure::new(navigate::UNKNOWN, "the behaviour tree failed"));
        if let Some(seconds) = self.run.vain_wait.filter(|_| failure.is_blocked_by_obstacle) {
            failure.reason += &format!(": an obstacle has blocked the only way for over {seconds} s");
        }
        match self.run.recoveries {
            0 => {}
            1 => failure.reason += ", after 1 recovery",
            count => failure.reason += &format!(", after {count} recoveries"),
        }
        failure
    }
}
