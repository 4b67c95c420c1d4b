//! All that a tree can ask of the robot.

use std::sync::Arc;

use ferronav_geometry::Pose;

use crate::Path;

/// The robot and its servers, as a tree sees them. No method blocks.
pub trait Navigation {
    /// Makes a request. It stays open for as long as the robot is held.
    fn start(&mut self, request: Request) -> Ticket;

    /// Has an open request go on as `request`, without a stop.
    fn replace(&mut self, ticket: Ticket, request: Request);

    /// The answer to a request, once there is one. That of a plan has the path.
    fn poll(&mut self, ticket: Ticket) -> Option<Result<Option<Path>, Failure>>;

    /// Withdraws a request.
    fn cancel(&mut self, ticket: Ticket);

    /// Ends the open requests for this motion, as if they had succeeded.
    fn stop(&mut self, motion: Motion);

    /// Whether the planner last found this path clear. One that it has yet to judge counts as clear.
    fn is_path_valid(&mut self, path: &Arc<Path>) -> bool;

    /// The robot in the map, if that is known.
    fn pose(&self) -> Option<Pose>;

    /// Its speed along its path, m/s.
    fn speed(&self) -> f64;

    /// The length of path that it last had left, m.
    fn remaining(&self) -> f64;

    /// Whether the controller is at work on a path.
    fn is_following(&self) -> bool;

    /// How many holds have ended. A path from before one may no longer start at the robot.
    fn resumptions(&self) -> u64;

    /// The id that last came on a selector's topic.
    fn selected(&self, selector: Selector) -> Option<String>;

    /// The pose that last came on `goal_update` since the goal did.
    fn goal_update(&self) -> Option<Pose>;

    /// Whether tf joins two frames.
    fn has_transform(&self, parent: &str, child: &str) -> bool;
}

/// Tells open requests apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ticket(pub u64);

/// Something that takes time. An empty id stands for the first plugin of its kind.
#[derive(Clone, Debug, PartialEq)]
#[allow(missing_docs, reason = "the names are those of the ports")]
pub enum Request {
    /// From `start`, or else from the robot, through at least one goal.
    ComputePath {
        start: Option<Pose>,
        goals: Vec<Pose>,
        planner_id: String,
    },
    FollowPath {
        path: Arc<Path>,
        controller_id: String,
        goal_checker_id: String,
        progress_checker_id: String,
    },
    /// By `amount` radians or metres, at `speed` m/s unless it is a spin, and within `time_allowance` seconds.
    Behavior {
        motion: Motion,
        amount: f64,
        speed: f64,
        time_allowance: f64,
    },
    Clear(Costmap),
    ReinitializeGlobalLocalization,
}

/// The ways in which the robot can be moved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
#[non_exhaustive]
pub enum Motion {
    FollowPath,
    Spin,
    BackUp,
    DriveOnHeading,
    BackOut,
}

/// One of the two costmaps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Costmap {
    Global,
    Local,
}

/// A kind of plugin that a topic can choose.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Selector {
    Planner,
    Controller,
    GoalChecker,
    ProgressChecker,
}

impl Selector {
    /// Every kind.
    pub const ALL: [Self; 4] = [Self::Planner, Self::Controller, Self::GoalChecker, Self::ProgressChecker];

    /// The topic on which an id is chosen.
    pub fn topic(self) -> &'static str {
        ["planner_selector", "controller_selector", "goal_checker_selector", "progress_checker_selector"][self as usize]
    }
}

/// Why a request, or a whole tree, has failed.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Failure {
    /// Nav2's error code.
    pub code: u16,
    /// In words.
    pub reason: String,
    /// Whether a plan has failed on the map alone, so that no recovery can clear the way.
    pub is_barred_by_map: bool,
    /// Whether the planner or the controller has failed only for obstacles that the sensors show, which may move away.
    pub is_blocked_by_obstacle: bool,
    /// Whether a plan has failed because the robot cannot leave its place without reversing.
    pub is_dead_end: bool,
}

impl Failure {
    /// The failure with this code and reason.
    pub fn new(code: u16, reason: impl ToString) -> Self {
        Self { code, reason: reason.to_string(), ..Self::default() }
    }
}
