//! Released names, kept for programs that were written against them.
#![allow(deprecated, missing_docs)]

use ferronav_geometry::Pose;

use crate::{ControlParams, Controller, Dwa, GoalTolerance, Obstacles, PathFollower, Robot, SimpleGoalChecker, Step};

#[deprecated = "use `CollisionChecker`"]
pub type Envelope<'a> = crate::CollisionChecker<'a>;

#[deprecated = "use `DynamicObstacles`"]
pub type Movers = crate::DynamicObstacles;

#[deprecated = "use `PathFollower` with `Dwa` and `SimpleGoalChecker`"]
#[derive(Clone, Debug)]
pub struct Follower(PathFollower, Dwa, SimpleGoalChecker);

impl Follower {
    pub fn new(path: Vec<Pose>) -> Option<Self> {
        let checker = SimpleGoalChecker::new(GoalTolerance { position: 0.0, heading: 0.0 });
        Some(Self(PathFollower::new(&path)?, Dwa::default(), checker))
    }

    pub fn resume(&mut self, earlier: &Self) {
        if self.0.take_over(&earlier.0) {
            (self.1, self.2) = (earlier.1.clone(), earlier.2);
            let _ = self.1.set_path(&[]);
        }
    }

    pub fn remaining(&self) -> f64 {
        self.0.remaining()
    }

    pub fn step(
        &mut self,
        robot: &Robot,
        local_from_path: Pose,
        obstacles: &Obstacles,
        params: &ControlParams,
    ) -> Step {
        self.2.tolerance = GoalTolerance { position: params.xy_tolerance, heading: params.yaw_tolerance };
        let step = self.0.step(&mut self.1, &mut self.2, robot, local_from_path, obstacles, params);
        step.unwrap_or_else(|_| Step::Blocked(robot.brake(params)))
    }
}
