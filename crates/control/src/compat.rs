//! Released names, kept for programs that were written against them.
#![allow(deprecated, missing_docs)]

use ferronav_geometry::{Footprint, OccupancyGrid, Point, Pose, Scan, Twist, Velocity};

use crate::{
    CollisionChecker, Controller, ControllerParams, Decision, DistanceMap, Dwa, DynamicObstacles, Generator,
    GoalTolerance, Obstacles, PathFollower, RelativeMove, RobotState, SimpleGoalChecker, VelocityLimits,
};

fn velocity(twist: Twist) -> Velocity {
    Velocity::new(twist.linear, twist.angular)
}

#[deprecated = "use `VelocityLimits`"]
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Limits {
    pub speed: Velocity,
    pub reverse: f64,
    pub acceleration: Velocity,
    pub deceleration: Velocity,
}

impl From<Limits> for VelocityLimits {
    fn from(Limits { speed, reverse, acceleration, deceleration }: Limits) -> Self {
        Self { reverse, ..Self::new(speed.into(), acceleration.into(), deceleration.into()) }
    }
}

impl Limits {
    pub fn approach(&self, from: Velocity, to: Velocity, seconds: f64) -> Velocity {
        velocity(VelocityLimits::from(*self).approach(from.into(), to.into(), seconds))
    }
}

#[deprecated = "use `ControllerParams`"]
#[derive(Clone, Debug, PartialEq)]
pub struct ControlParams {
    pub footprint: Footprint,
    pub padding: f64,
    pub limits: Limits,
    pub period: f64,
    pub command_delay: f64,
    pub generator: Generator,
    pub samples: (usize, usize),
    pub sim_time: f64,
    pub xy_tolerance: f64,
    pub yaw_tolerance: f64,
    pub map_side: f64,
    pub resolution: f64,
}

/// Makes a `$to` of the fields that both kinds of settings have, and of the others that are given.
macro_rules! convert {
    ($from:expr => $to:ident { $($own:tt)* }) => {
        convert!($from => $to [
            padding, period, command_delay, generator, samples, sim_time, xy_tolerance, yaw_tolerance, map_side,
            resolution
        ] $($own)*)
    };
    ($from:expr => $to:ident [$($field:ident),*] $($own:tt)*) => {
        $to { $($field: $from.$field,)* footprint: $from.footprint.clone(), $($own)* }
    };
}

impl From<&ControlParams> for ControllerParams {
    fn from(params: &ControlParams) -> Self {
        convert!(params => Self { limits: params.limits.into(), lateral_samples: 1 })
    }
}

impl ControlParams {
    pub fn new(footprint: Footprint) -> Self {
        let params = ControllerParams::new(footprint);
        let VelocityLimits { speed, reverse, acceleration, deceleration, .. } = params.limits;
        let [speed, acceleration, deceleration] = [speed, acceleration, deceleration].map(velocity);
        convert!(params => Self { limits: Limits { speed, reverse, acceleration, deceleration } })
    }

    pub fn horizon(&self) -> f64 {
        ControllerParams::from(self).horizon()
    }
}

#[deprecated = "use `RobotState`"]
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Robot {
    pub pose: Pose,
    pub measured: Velocity,
    pub commanded: Velocity,
}

impl From<&Robot> for RobotState {
    fn from(robot: &Robot) -> Self {
        Self { pose: robot.pose, measured: robot.measured.into(), commanded: robot.commanded.into() }
    }
}

impl Robot {
    pub fn brake(&self, params: &ControlParams) -> Velocity {
        velocity(RobotState::from(self).brake(&params.into()))
    }

    pub fn is_standing(&self) -> bool {
        RobotState::from(self).is_standing()
    }
}

#[deprecated = "use `Decision`"]
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Step {
    Drive(Velocity),
    Blocked(Velocity),
    Done,
}

impl From<Decision> for Step {
    fn from(decision: Decision) -> Self {
        match decision {
            Decision::Drive(command) => Self::Drive(velocity(command)),
            Decision::Blocked(command) => Self::Blocked(velocity(command)),
            Decision::Done => Self::Done,
        }
    }
}

#[deprecated = "use `CollisionChecker`"]
#[derive(Clone, Debug)]
pub struct Envelope<'a>(CollisionChecker<'a>);

impl<'a> Envelope<'a> {
    pub fn new(robot: &Robot, points: impl Iterator<Item = Point>, gap: f64, params: &'a ControlParams) -> Self {
        Self(CollisionChecker::with(&robot.into(), points, gap, std::borrow::Cow::Owned(params.into())))
    }

    pub fn admits(&self, command: Velocity) -> bool {
        self.0.admits(command.into())
    }

    pub fn is_clear(&self, velocity: Velocity, seconds: f64) -> bool {
        self.0.is_clear(velocity.into(), seconds)
    }

    pub fn nearest(&self) -> f64 {
        self.0.nearest()
    }
}

#[deprecated = "use `DynamicObstacles`"]
#[derive(Clone, Debug, Default)]
pub struct Movers(DynamicObstacles);

impl Movers {
    pub fn observe(&mut self, scan: &Scan, pose: Pose) {
        self.0.observe(scan, pose);
    }

    pub fn speed_limit(&self, pose: Pose, params: &ControlParams) -> f64 {
        self.0.speed_limit(pose, &params.into())
    }
}

#[deprecated = "use `DistanceMap`"]
#[derive(Clone, Debug)]
pub struct LocalMap(DistanceMap);

impl LocalMap {
    pub fn new(centre: Point, obstacles: &Obstacles, params: &ControlParams) -> Self {
        Self(DistanceMap::new(centre, obstacles, &params.into()))
    }

    pub fn to_grid(&self, params: &ControlParams) -> OccupancyGrid {
        self.0.to_grid(&params.into())
    }
}

#[deprecated = "use `RelativeMove`"]
#[derive(Clone, Debug)]
pub struct Manoeuvre(RelativeMove);

impl Manoeuvre {
    pub fn spin(angle: f64, speed: f64) -> Self {
        Self(RelativeMove::spin(angle, speed))
    }

    pub fn straight(distance: f64, speed: f64) -> Self {
        Self(RelativeMove::straight(distance, speed))
    }

    pub fn done(&self) -> f64 {
        self.0.done()
    }

    pub fn step(&mut self, robot: &Robot, obstacles: &Obstacles, params: &ControlParams) -> Step {
        self.0.step(&robot.into(), obstacles, &params.into()).into()
    }
}

#[deprecated = "use `PathFollower` with `Dwa` and `SimpleGoalChecker`"]
#[derive(Clone, Debug)]
pub struct Follower(PathFollower, Dwa, SimpleGoalChecker);

impl Follower {
    pub fn new(path: Vec<Pose>) -> Option<Self> {
        let checker = SimpleGoalChecker::new(GoalTolerance { position: 0.0, heading: 0.0 });
        Some(Self(PathFollower::along_line(&path)?, Dwa::default(), checker))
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
        let step = self.0.step(&mut self.1, &mut self.2, &robot.into(), local_from_path, obstacles, &params.into());
        step.map_or_else(|_| Step::Blocked(robot.brake(params)), Step::from)
    }
}
