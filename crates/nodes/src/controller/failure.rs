//! Why a job ends early, and Nav2's code for that.

use ferronav_control::{BehaviorError, ControlError};
use ferronav_messages::nav2_msgs::ActionError;
use ferronav_messages::nav2_msgs::codes::{assisted_teleop, back_up, drive_on_heading, follow_path, spin};

use super::actions::ActionKind;

#[derive(Debug, PartialEq, thiserror::Error)]
pub(super) enum Failure {
    /// No plugin has the id that the goal names.
    #[error("{0}")]
    UnknownPlugin(String),
    #[error("{0}")]
    InvalidGoal(String),
    /// With what is stale.
    #[error("{0}")]
    Stale(String),
    /// With what blocks the robot.
    #[error("{0}")]
    Blocked(String),
    #[error("someone or something stands in the way, with no room to pass")]
    WayTaken,
    #[error("people keep getting in the way")]
    Crowded,
    #[error("{0}")]
    Plugin(String),
    #[error("the robot is making no progress")]
    NoProgress,
    #[error("{}", ControlError::LocalMinimum)]
    LocalMinimum,
    #[error("the time allowed ran out")]
    TimedOut,
    #[error("a new goal replaced this one")]
    Replaced,
    #[error("the navigator fell silent")]
    Abandoned,
    #[error("the controller was shut down or deactivated, or its clock jumped")]
    ShutDown,
}

impl Failure {
    /// The error in the codes of an action of this kind.
    pub(super) fn to_error(&self, action: ActionKind) -> ActionError {
        let timeout = |following| [following, spin::TIMEOUT, back_up::TIMEOUT, drive_on_heading::TIMEOUT];
        let unknown = |following| [following, spin::UNKNOWN, back_up::UNKNOWN, drive_on_heading::UNKNOWN];
        let codes = match self {
            Self::UnknownPlugin(_) => unknown(follow_path::INVALID_CONTROLLER),
            Self::InvalidGoal(_) => {
                [follow_path::INVALID_PATH, spin::UNKNOWN, back_up::INVALID_INPUT, drive_on_heading::INVALID_INPUT]
            }
            Self::Stale(_) => [follow_path::TF_ERROR, spin::TF_ERROR, back_up::TF_ERROR, drive_on_heading::TF_ERROR],
            Self::Blocked(_) => [
                follow_path::NO_VALID_CONTROL,
                spin::COLLISION_AHEAD,
                back_up::COLLISION_AHEAD,
                drive_on_heading::COLLISION_AHEAD,
            ],
            Self::WayTaken => unknown(follow_path::PATIENCE_EXCEEDED),
            Self::NoProgress | Self::Crowded | Self::LocalMinimum => unknown(follow_path::FAILED_TO_MAKE_PROGRESS),
            Self::TimedOut => timeout(follow_path::UNKNOWN),
            Self::Abandoned => timeout(follow_path::CONTROLLER_TIMED_OUT),
            Self::Plugin(_) | Self::Replaced | Self::ShutDown => unknown(follow_path::UNKNOWN),
        };
        let code = match (action, self) {
            (ActionKind::FollowPath, _) => codes[0],
            (ActionKind::Behavior(kind), _) => codes[1 + kind as usize],
            (ActionKind::BackOut, _) => codes[2],
            (ActionKind::Teleop, Self::TimedOut) => assisted_teleop::TIMEOUT,
            (ActionKind::Teleop, Self::Stale(_)) => assisted_teleop::TF_ERROR,
            (ActionKind::Teleop, _) => assisted_teleop::UNKNOWN,
        };
        ActionError::new(code, self)
    }
}

impl From<ControlError> for Failure {
    fn from(error: ControlError) -> Self {
        match error {
            ControlError::InvalidPath(_) => Self::InvalidGoal(error.to_string()),
            ControlError::NoValidControl(_) => Self::Blocked(error.to_string()),
            ControlError::LocalMinimum => Self::LocalMinimum,
            _ => Self::Plugin(error.to_string()),
        }
    }
}

impl From<BehaviorError> for Failure {
    fn from(error: BehaviorError) -> Self {
        match error {
            BehaviorError::InvalidGoal(_) => Self::InvalidGoal(error.to_string()),
            _ => Self::Plugin(error.to_string()),
        }
    }
}
