//! What a goal asks the controller node to do.

use ferronav_control::{BackOut, BehaviorGoal, PathFollower};
use ferronav_geometry::Pose;
use ferronav_messages::Action;

use super::teleop::Teleop;
use crate::topics;

pub(super) enum Task {
    Follow(Box<Following>),
    Behavior(BehaviorKind, BehaviorGoal),
    BackOut(BackOut),
    Teleop(Teleop),
}

pub(super) struct Following {
    pub(super) follower: PathFollower,
    pub(super) path: Vec<Pose>,
    /// It may be empty.
    pub(super) frame: String,
    /// The places of its plugins in their lists.
    pub(super) controller: usize,
    pub(super) goal_checker: usize,
    pub(super) progress_checker: usize,
}

/// The actions that a behaviour serves.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum BehaviorKind {
    Spin,
    BackUp,
    DriveOnHeading,
}

impl BehaviorKind {
    pub(super) const ALL: [Self; 3] = [Self::Spin, Self::BackUp, Self::DriveOnHeading];

    /// The action's name, which is also the plugin's id.
    pub(super) fn action(self) -> &'static str {
        [topics::SPIN, topics::BACK_UP, topics::DRIVE_ON_HEADING][self as usize]
    }

    pub(super) fn action_type(self) -> Action {
        [Action::Spin, Action::BackUp, Action::DriveOnHeading][self as usize]
    }
}
