//! What a node can see and change while it is ticked.

use std::fmt;

use ferronav_geometry::Stamp;
use ferronav_messages::nav2_msgs::codes::follow_path;

use crate::{Blackboard, Failure, Navigation};

/// Where a node, or a whole tree, stands.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Status {
    /// It has not been ticked since its parent last reset it.
    #[default]
    Idle,
    /// It needs more ticks.
    Running,
    /// It has ended well.
    Success,
    /// It has ended badly.
    Failure,
}

impl From<bool> for Status {
    fn from(holds: bool) -> Self {
        if holds { Self::Success } else { Self::Failure }
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(["IDLE", "RUNNING", "SUCCESS", "FAILURE"][*self as usize])
    }
}

/// A node's change of status.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Transition {
    /// The node's place in the order of the file, from 1.
    pub uid: u16,
    /// Its `name`, or else its type.
    pub name: String,
    /// Before.
    pub previous: Status,
    /// After.
    pub current: Status,
}

/// What lasts from one tick to the next, besides the nodes' own state.
#[derive(Debug, Default)]
pub(crate) struct Run {
    pub(crate) blackboard: Blackboard,
    pub(crate) ticks: u64,
    /// How often the goal has changed.
    pub(crate) goal_revision: u64,
    /// Its value when the path was planned that the controller last got.
    pub(crate) followed_revision: Option<u64>,
    /// Why the last plan failed, if it did.
    pub(crate) planner_failure: Option<Failure>,
    /// Why the controller last gave up on a path, until it gets another.
    pub(crate) controller_failure: Option<Failure>,
    /// The last failure of any other request or of a port.
    pub(crate) other_failure: Option<Failure>,
    pub(crate) recoveries: usize,
    /// The time after which a wait for a blocked way has been given up, s, until the robot gets on.
    pub(crate) vain_wait: Option<f64>,
    /// What the user has yet to be told.
    pub(crate) warning: Option<String>,
    pub(crate) transitions: Vec<Transition>,
}

impl Run {
    /// What is keeping the robot from its goal. Where it is blocked, a failed plan says more than the controller does.
    pub(crate) fn cause(&self) -> Option<&Failure> {
        let fatal = self.controller_failure.as_ref().filter(|failure| !is_blocked(failure.code));
        fatal.or(self.planner_failure.as_ref()).or(self.controller_failure.as_ref())
    }
}

/// Whether the controller's error code says that something is in the way.
pub(crate) fn is_blocked(code: u16) -> bool {
    [follow_path::NO_VALID_CONTROL, follow_path::FAILED_TO_MAKE_PROGRESS, follow_path::PATIENCE_EXCEEDED]
        .contains(&code)
}

/// One tick.
pub(crate) struct Context<'a> {
    pub(crate) now: Stamp,
    pub(crate) navigation: &'a mut dyn Navigation,
    pub(crate) run: &'a mut Run,
    /// How many more nodes may be ticked before the loops have to wait for the next tick.
    pub(crate) budget: u32,
}

impl Context<'_> {
    /// Changes whenever the last plan has become obsolete.
    pub(crate) fn revision(&self) -> u64 {
        self.run.goal_revision + self.navigation.resumptions()
    }

    /// Counts a recovery, which completes "the robot is".
    pub(crate) fn begin_recovery(&mut self, doing: &str) {
        self.run.recoveries += 1;
        self.run.warning = self.run.cause().map(|failure| format!("{}; {doing}", failure.reason));
    }
}
