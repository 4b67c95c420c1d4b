//! What a client has asked for, as one trip or several, and the messages that it gets back.

use ferronav_geometry::Pose;
use ferronav_messages::Message;
use ferronav_messages::geometry_msgs::PoseStamped;
use ferronav_messages::nav2_msgs::codes::{compute_path, follow_waypoints, navigate};
use ferronav_messages::nav2_msgs::{
    ActionError, MissedWaypoint, NavigateFeedback, ThroughPosesFeedback, WaypointsFeedback, WaypointsResult,
};

use crate::Params;

const MAX_POSES: usize = 10_000;

pub(super) struct WaypointParams {
    stops_on_failure: bool,
    pause: f64,
}

impl WaypointParams {
    pub(super) fn new(params: &mut Params) -> Self {
        let pause = "wait_at_waypoint.waypoint_pause_duration";
        Self {
            stops_on_failure: params.flag(
                "stop_on_failure",
                false,
                "Give up `follow_waypoints` at the first waypoint that is missed",
            ),
            pause: params.number(pause, 200.0, 0.0..=1e9, "The pause at each waypoint, ms") / 1000.0,
        }
    }
}

pub(super) enum Mission {
    ToPose(Pose),
    /// Without stopping, and with only the last one's heading.
    Through(Vec<Pose>),
    /// Stopping at each.
    Waypoints {
        poses: Vec<Pose>,
        index: usize,
        loops_left: u32,
        missed: Vec<MissedWaypoint>,
    },
}

/// What follows the end of a trip.
pub(super) enum Next {
    /// Another trip, after this many seconds.
    Trip(f64),
    End(Result<(), ActionError>),
}

/// The file of the behaviour tree that a goal names; empty if it names none.
pub(super) fn named_tree(goal: &Message) -> &str {
    match goal {
        Message::NavigateGoal(goal) => &goal.behavior_tree,
        Message::ThroughPosesGoal(goal) => &goal.behavior_tree,
        _ => "",
    }
}

impl Mission {
    /// The mission for a goal, or the result that refuses it, with the cause. `place` puts a pose in the map.
    pub(super) fn new(
        goal: &Message,
        place: impl Fn(&PoseStamped) -> Result<Pose, String>,
    ) -> Result<Self, (String, Box<Message>)> {
        let all = |poses: &[PoseStamped]| match poses.len() {
            1..=MAX_POSES => poses.iter().map(&place).collect::<Result<Vec<_>, _>>(),
            count => Err(format!("it has {count} poses, and needs 1 to {MAX_POSES}")),
        };
        let mission = match goal {
            Message::NavigateGoal(goal) => place(&goal.pose).map(Self::ToPose),
            Message::ThroughPosesGoal(goal) => all(&goal.poses).map(Self::Through),
            Message::WaypointsGoal(goal) => all(&goal.poses).and_then(|poses| match goal.goal_index as usize {
                index if index >= poses.len() => Err(format!("goal_index is {index}, beyond its poses")),
                index => Ok(Self::Waypoints { poses, index, loops_left: goal.number_of_loops, missed: Vec::new() }),
            }),
            _ => Err("it is of an unknown type".into()),
        };
        mission.map_err(|cause| {
            let error = |code| ActionError::new(code, format!("the goal is not usable: {cause}"));
            let result = match goal {
                Message::WaypointsGoal(_) => {
                    WaypointsResult { error: error(follow_waypoints::UNKNOWN), ..Default::default() }.into()
                }
                _ => error(compute_path::TF_ERROR).into(),
            };
            (cause, Box::new(result))
        })
    }

    /// The poses of the present trip. There is at least one.
    pub(super) fn poses(&self) -> &[Pose] {
        match self {
            Self::ToPose(pose) => std::slice::from_ref(pose),
            Self::Through(poses) => poses,
            Self::Waypoints { poses, index, .. } => &poses[*index..=*index],
        }
    }

    /// Where the present trip ends.
    pub(super) fn goal(&self) -> Pose {
        self.poses().last().copied().unwrap_or_default()
    }

    /// Takes the `ending` of the present trip, whose goal is `stamped`.
    pub(super) fn advance(
        &mut self,
        ending: Result<(), ActionError>,
        stamped: PoseStamped,
        params: &WaypointParams,
    ) -> Next {
        let Self::Waypoints { poses, index, loops_left, missed } = self else { return Next::End(ending) };
        if let Err(error) = ending {
            missed.truncate(MAX_POSES);
            missed.push(MissedWaypoint { index: *index as u32, goal: stamped, error_code: error.error_code });
            if params.stops_on_failure {
                return Next::End(Err(error));
            }
        }
        match (*index + 1 < poses.len(), *loops_left) {
            (true, _) => *index += 1,
            (false, 0) => return Next::End(Ok(())),
            (false, _) => (*index, *loops_left) = (0, *loops_left - 1),
        }
        Next::Trip(params.pause)
    }

    pub(super) fn feedback(&self, trip: NavigateFeedback, poses_left: usize) -> Message {
        match self {
            Self::ToPose(_) => trip.into(),
            Self::Through(_) => ThroughPosesFeedback { trip, number_of_poses_remaining: poses_left as i16 }.into(),
            Self::Waypoints { index, .. } => WaypointsFeedback { current_waypoint: *index as u32 }.into(),
        }
    }

    /// The result that refuses it for its behaviour tree.
    pub(super) fn refuse_tree(self, cause: &str) -> Message {
        self.result(ActionError::new(
            navigate::FAILED_TO_LOAD_BEHAVIOR_TREE,
            format!("the behaviour tree is not usable: {cause}"),
        ))
    }

    pub(super) fn result(self, mut error: ActionError) -> Message {
        if matches!(self, Self::Through(_)) && (navigate::UNKNOWN..=navigate::INTERRUPTED).contains(&error.error_code) {
            error.error_code += navigate::THROUGH_POSES;
        }
        let Self::Waypoints { missed, .. } = self else { return error.into() };
        if error.error_code != 0 {
            error.error_code = follow_waypoints::UNKNOWN;
        }
        WaypointsResult { missed_waypoints: missed, error }.into()
    }
}
