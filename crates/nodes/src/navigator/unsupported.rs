//! Nav2's actions that have no counterpart here. A client waits for a missing server for ever, so each has one that
//! refuses every goal.

use ferronav_messages::nav2_msgs::codes::{dock, follow_waypoints};
use ferronav_messages::nav2_msgs::{ActionError, DockResult, UndockResult, WaypointsResult};
use ferronav_messages::{Action, Message};

use crate::{Port, Role};

const ACTIONS: [(&str, Action); 3] = [
    ("dock_robot", Action::DockRobot),
    ("undock_robot", Action::UndockRobot),
    ("follow_gps_waypoints", Action::FollowGPSWaypoints),
];

pub(super) fn ports() -> [Port; 3] {
    ACTIONS.map(|(name, action)| Port::new(name, Role::ServeAction(action)))
}

/// The reason and the result for a goal of the action with this name, if it is one of them.
pub(super) fn refusal(name: &str) -> Option<(String, Message)> {
    let (_, action) = ACTIONS.into_iter().find(|(own, _)| *own == name)?;
    let reason = format!("{name} is not supported by ferronav");
    let error = |code| ActionError::new(code, &reason);
    let result = match action {
        Action::DockRobot => {
            DockResult { error_code: dock::UNKNOWN, error_msg: reason.clone(), ..Default::default() }.into()
        }
        Action::UndockRobot => UndockResult { success: false, error: error(dock::UNKNOWN) }.into(),
        _ => WaypointsResult { error: error(follow_waypoints::UNKNOWN), ..Default::default() }.into(),
    };
    Some((reason, result))
}
