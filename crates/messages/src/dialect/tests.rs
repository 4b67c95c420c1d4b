//! Each expectation is encoded by serde from a tuple in the other release's order, and so not by the translation.

use super::*;
use crate::cdr::encode;
use crate::geometry_msgs::PoseStamped;
use crate::nav_msgs::Path;
use crate::nav2_msgs::*;
use crate::std_msgs::{Empty, Header, Time};
use ferronav_geometry::{Pose, Stamp};

/// Definitions with a semicolon between lines, and `@` for `geometry_msgs/PoseStamped`.
fn dialect(files: &[(&str, &str)]) -> Dialect {
    let texts =
        files.iter().map(|(path, text)| (*path, text.replace(';', "\n").replace('@', "geometry_msgs/PoseStamped")));
    Dialect::new(texts.collect::<Vec<_>>().iter().map(|(path, text)| (*path, text.as_str())))
}

fn humble() -> Dialect {
    dialect(&[
        (
            "nav2_msgs/action/FollowWaypoints.action",
            "@[] poses; ---; int32[] missed_waypoints; ---; uint32 current_waypoint",
        ),
        ("nav2_msgs/action/NavigateToPose.action", "@ pose; string behavior_tree; ---; std_msgs/Empty result; ---"),
        (
            "nav2_msgs/msg/BehaviorTreeStatusChange.msg",
            "builtin_interfaces/Time timestamp; string node_name; string previous_status; string current_status",
        ),
    ])
}

fn lyrical() -> Dialect {
    dialect(&[
        ("nav_msgs/msg/Goals.msg", "std_msgs/Header header; @[] goals"),
        (
            "nav2_msgs/action/ComputePathToPose.action",
            "@ goal; @ start; @[] viapoints; string planner_id; bool use_start # or not",
        ),
        (
            "nav2_msgs/action/ComputePathThroughPoses.action",
            "nav_msgs/Goals goals; @ start; string planner_id; bool use_start; ---; uint16 NONE = 0; nav_msgs/Path path; int16 last_reached_index -1; \
             builtin_interfaces/Duration planning_time; uint16 error_code; string error_msg",
        ),
        ("nav2_msgs/action/NavigateThroughPoses.action", "nav_msgs/Goals poses; string behavior_tree"),
        (
            "nav2_msgs/action/FollowWaypoints.action",
            "---; WaypointStatus[] missed_waypoints; uint16 error_code; string error_msg",
        ),
        (
            "nav2_msgs/msg/WaypointStatus.msg",
            "uint8 FAILED=3; uint8 waypoint_status; uint32 waypoint_index; @ waypoint_pose; uint16 error_code; string error_msg",
        ),
        ("nav2_msgs/action/FollowPath.action", "---; ---; nav2_msgs/TrackingFeedback tracking_feedback"),
        (
            "nav2_msgs/msg/TrackingFeedback.msg",
            "std_msgs/Header header; @ robot_pose; float32 distance_to_goal; float32 speed",
        ),
        ("nav2_msgs/srv/ClearEntireCostmap.srv", "string[] plugins; ---; bool success"),
    ])
}

fn poses() -> Vec<PoseStamped> {
    ["map", "floor_2", ""]
        .iter()
        .zip(1..)
        .map(|(frame, n)| PoseStamped::new(Stamp(n), frame, Pose::new(n as f64, -2.0, 0.3)))
        .collect()
}

#[track_caller]
fn assert_same(part: &Part<'_>, own: impl Into<Message>, theirs: impl serde::Serialize) {
    let (own, theirs) = (own.into(), encode(&theirs));
    assert_eq!(part.encode(&own).as_ref(), Ok(&theirs));
    assert_eq!(part.decode(&theirs), Ok(own));
}

fn missed(goal: PoseStamped, error_code: u16) -> WaypointsResult {
    WaypointsResult { missed_waypoints: vec![MissedWaypoint { index: 7, goal, error_code }], ..Default::default() }
}

#[test]
fn jazzy_needs_no_translation() {
    let files = stand_ins::stand_in_files();
    let jazzy = Dialect::new(files.iter().map(|(path, text)| (&**path, &**text)));
    assert!(jazzy.action(Action::FollowWaypoints).iter().all(|part| part.foreign.is_none() && !part.loses_errors()));
}

#[test]
fn humble_has_fewer_fields_at_the_start_in_the_middle_and_at_the_end() {
    let humble = humble();
    let [goal, result, _] = humble.action(Action::FollowWaypoints);
    assert_same(&goal, WaypointsGoal { poses: poses(), ..Default::default() }, poses());
    assert_eq!(result.encode(&missed(poses().remove(0), 208).into()), Ok(encode(&vec![7i32])));
    let Ok(Message::WaypointsResult(read)) = result.decode(&encode(&vec![7i32])) else { panic!() };
    assert_eq!(read.missed_waypoints[0].index, 7);

    let [_, result, _] = humble.action(Action::NavigateToPose);
    assert_same(&result, ActionError::default(), 0u8);
    assert!(result.loses_errors());
    let change =
        BehaviorTreeStatusChange { node_name: "Spin".into(), current_status: "RUNNING".into(), ..Default::default() };
    let log = BehaviorTreeLog { event_log: vec![change], ..Default::default() };
    assert_same(
        &humble.message(Kind::BehaviorTreeLog),
        log,
        (Time::default(), vec![(Time::default(), "Spin", "", "RUNNING")]),
    );
}

#[test]
fn lyrical_has_more_fields_and_wraps_some() {
    let (lyrical, none) = (lyrical(), Vec::<u8>::new());
    let [goal, start, _] = poses().try_into().unwrap();
    let own = ComputePathGoal { goal: goal.clone(), start: start.clone(), planner_id: "Grid".into(), use_start: true };
    assert_same(&lyrical.action(Action::ComputePathToPose)[0], own, (&goal, &start, &none, "Grid", true));

    let [through, result, _] = lyrical.action(Action::ComputePathThroughPoses);
    let own = ComputeThroughGoal { goals: poses(), start: start.clone(), planner_id: "Grid".into(), use_start: false };
    assert_same(&through, own, (Header::default(), poses(), &start, "Grid", false));
    let path = Path { poses: poses(), ..Default::default() };
    let own = ComputePathResult {
        path: path.clone(),
        planning_time: Time::from_secs(0.5),
        error: ActionError::new(308, "no way"),
    };
    assert_same(&result, own, (path, -1i16, Time::from_secs(0.5), 308u16, "no way"));
    let own = ThroughPosesGoal { poses: poses(), behavior_tree: "a.xml".into() };
    assert_same(&lyrical.action(Action::NavigateThroughPoses)[0], own, (Header::default(), poses(), "a.xml"));

    assert_same(
        &lyrical.action(Action::FollowWaypoints)[1],
        missed(goal.clone(), 208),
        (vec![(3u8, 7u32, &goal, 208u16, "")], 0u16, ""),
    );
    let feedback = FollowPathFeedback { distance_to_goal: 2.5, speed: 0.25 };
    assert_same(
        &lyrical.action(Action::FollowPath)[2],
        feedback,
        (Header::default(), Header::default(), [0f64; 7], 2.5f32, 0.25f32),
    );
    let [request, response] = lyrical.service(Service::ClearEntireCostmap);
    assert_same(&request, Empty::default(), &none);
    assert_same(&response, Empty::default(), true);
}

#[test]
fn viapoints_and_damaged_bytes_are_refused() {
    let lyrical = lyrical();
    let ([goal, ..], pose) = (lyrical.action(Action::ComputePathToPose), poses().remove(0));
    let bytes = encode(&(&pose, &pose, poses(), "", false));
    assert!(goal.decode(&bytes).unwrap_err().to_string().contains("viapoints are not supported"));
    assert!((0..bytes.len()).all(|length| goal.decode(&bytes[..length]).is_err()));
    let endless = dialect(&[("nav2_msgs/msg/SpeedLimit.msg", "SpeedLimit inner")]);
    assert!(endless.message(Kind::SpeedLimit).decode(&bytes).is_err());
}
