//! The navigator's states, with the test in the place of the planner and the controller.

use ferronav_geometry::{Pose, Stamp};
use ferronav_messages::geometry_msgs::PoseStamped;
use ferronav_messages::nav2_msgs::codes::{compute_path, follow_path, navigate};
use ferronav_messages::nav2_msgs::{
    ActionError, BehaviorFeedback, BehaviorResult, ComputePathResult, DockGoal, FollowPathResult, GpsWaypointsGoal,
    NavigateGoal, ThroughPosesGoal, UndockGoal, WaitTime, WaypointsGoal,
};
use ferronav_messages::std_msgs::{Empty, Text, Time};
use ferronav_messages::{Message, nav_msgs::Path};

use crate::runtime::harness::{Harness, setup};
use crate::{CallId, Input, NodeKind, Outcome, Output, Registry, topics};

const PLAN: &str = topics::COMPUTE_PATH;
const FOLLOW: &str = topics::FOLLOW_PATH;

struct Rig {
    harness: Harness,
    /// The navigator's calls that are open, oldest first.
    open: Vec<(String, CallId, Message)>,
    /// How many of its outputs have been looked at.
    seen: usize,
    folder: tempfile::TempDir,
}

impl Rig {
    /// `FOLDER` in the parameters stands for the rig's own.
    fn with(pairs: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let setup = setup(NodeKind::Navigator, &pairs.replace("FOLDER", folder.path().to_str().unwrap()));
        Self {
            harness: Harness::new(NodeKind::Navigator, setup, &Registry::default()),
            open: Vec::new(),
            seen: 0,
            folder,
        }
    }

    /// One that is following the first plan to a goal.
    fn under_way() -> (Self, CallId) {
        let mut rig = Self::with("");
        let goal = rig.go(3.0, "");
        rig.plan();
        assert_eq!(rig.open(), FOLLOW);
        (rig, goal)
    }

    fn go(&mut self, x: f64, tree: &str) -> CallId {
        let pose = PoseStamped::new(Stamp(0), "map", Pose::new(x, 0.0, 0.0));
        self.harness.call(topics::NAVIGATE, NavigateGoal { pose, behavior_tree: tree.into() })
    }

    fn go_by(&mut self, body: &str) -> CallId {
        let path = self.folder.path().join("tree.xml");
        std::fs::write(&path, format!("<root>\n<BehaviorTree>\n{body}\n</BehaviorTree>\n</root>")).unwrap();
        self.go(3.0, path.to_str().unwrap())
    }

    /// The names of the open calls. A new path replaces the last, as it does in the controller.
    fn open(&mut self) -> String {
        for output in &self.harness.outputs[self.seen..] {
            match output {
                Output::Call(name, id, request) => {
                    self.open.retain(|(known, ..)| known != FOLLOW || name != FOLLOW);
                    self.open.push((name.clone(), *id, request.clone()));
                }
                Output::Cancel(id) => self.open.retain(|(_, open, _)| open != id),
                _ => {}
            }
        }
        self.seen = self.harness.outputs.len();
        self.open.iter().map(|(name, ..)| name.as_str()).collect::<Vec<_>>().join(" ")
    }

    #[track_caller]
    fn answer(&mut self, name: &str, outcome: Outcome, result: impl Into<Message>) {
        let open = self.open();
        let place = self
            .open
            .iter()
            .position(|(known, ..)| known == name)
            .unwrap_or_else(|| panic!("no {name} among `{open}`"));
        let (_, id, _) = self.open.remove(place);
        self.harness.give(Input::Reply(id, outcome, &result.into()));
    }

    #[track_caller]
    fn plan(&mut self) {
        let path = Path::new(self.harness.now, "map", &[Pose::default(), Pose::new(3.0, 0.0, 0.0)]);
        self.answer(PLAN, Outcome::Succeeded, ComputePathResult { path, ..Default::default() });
    }

    #[track_caller]
    fn fail_to_plan(&mut self, code: u16, is_by_map: bool) {
        let path = if is_by_map { Path::new(Stamp(0), "map", &[]) } else { Path::default() };
        self.answer(
            PLAN,
            Outcome::Aborted,
            ComputePathResult { path, error: ActionError::new(code, "no plan"), ..Default::default() },
        );
    }

    #[track_caller]
    fn end_path(&mut self, code: u16) {
        let outcome = if code == 0 { Outcome::Succeeded } else { Outcome::Aborted };
        self.answer(FOLLOW, outcome, FollowPathResult { error: ActionError::new(code, "stuck"), ..Default::default() });
    }

    /// Lets time pass, with feedback from the servers that are `alive`.
    fn pass(&mut self, seconds: f64, alive: &[&str]) {
        for _ in 0..(seconds * 10.0).round() as u32 {
            self.harness.pass(0.1);
            self.open();
            for (_, id, _) in self.open.clone().iter().filter(|(name, ..)| alive.contains(&name.as_str())) {
                self.harness.give(Input::Feedback(*id, &Empty::default().into()));
            }
        }
    }

    fn localise(&mut self, state: &str) {
        self.harness.publish(topics::LOCALIZATION_STATE, Text { data: state.into() });
    }

    fn health(&self) -> String {
        self.harness.node.health(self.harness.now).message
    }
}

#[test]
fn it_plans_follows_replans_and_arrives() {
    let (mut rig, goal) = Rig::under_way();
    rig.pass(1.1, &[FOLLOW]);
    assert_eq!(rig.open(), [FOLLOW, PLAN].join(" "));
    rig.plan();
    rig.end_path(0);
    assert_eq!((rig.open().as_str(), rig.harness.ending(goal)), ("", Some((Outcome::Succeeded, 0, ""))));
    assert_eq!(rig.harness.node.deadline(), None);
}

#[test]
fn a_slow_planner_that_gives_feedback_is_waited_for_and_a_silent_one_stops_the_robot() {
    let (mut rig, _) = Rig::under_way();
    rig.pass(10.0, &[FOLLOW, PLAN]);
    assert_eq!(rig.open(), [FOLLOW, PLAN].join(" "));
    rig.pass(3.5, &[FOLLOW]);
    assert_eq!((rig.open().as_str(), rig.health().as_str()), (PLAN, "holding the robot: the planner does not answer"));
    rig.plan();
    assert!(rig.open().contains(FOLLOW) && rig.health().starts_with("heading for"));
}

#[test]
fn failures_are_met_with_each_recovery_in_turn_until_they_run_out() {
    let mut rig = Rig::with("max_recoveries: 4, wait_duration: 2");
    let (goal, mut recoveries) = (rig.go(3.0, ""), Vec::new());
    for _ in 0..4 {
        rig.plan();
        rig.end_path(follow_path::NO_VALID_CONTROL);
        recoveries.push(rig.open());
        for (name, ..) in rig.open.clone() {
            let is_service = name.contains("clear");
            let result: Message = if is_service { Empty::default().into() } else { BehaviorResult::default().into() };
            rig.answer(&name, if is_service { Outcome::Succeeded } else { Outcome::Aborted }, result);
        }
        rig.pass(2.2, &[PLAN]);
    }
    assert_eq!(recoveries, [&[topics::CLEAR_GLOBAL, topics::CLEAR_LOCAL].join(" "), "spin", "backup", ""]);
    rig.plan();
    rig.end_path(follow_path::NO_VALID_CONTROL);
    assert_eq!(
        rig.harness.ending(goal),
        Some((Outcome::Aborted, follow_path::NO_VALID_CONTROL, "stuck, after 4 recoveries"))
    );
}

#[test]
fn a_failed_replan_leaves_the_robot_on_its_path_unless_the_map_bars_the_goal() {
    let (mut rig, goal) = Rig::under_way();
    rig.pass(1.1, &[FOLLOW]);
    rig.fail_to_plan(compute_path::NO_VALID_PATH, false);
    assert_eq!(rig.open(), FOLLOW);
    rig.pass(1.1, &[FOLLOW]);
    rig.fail_to_plan(compute_path::NO_VALID_PATH, true);
    assert_eq!((rig.open().as_str(), rig.harness.ending(goal)), ("", Some((Outcome::Aborted, 208, "no plan"))));
}

#[test]
fn what_no_recovery_can_mend_ends_the_goal_at_once() {
    let (mut rig, goal) = Rig::under_way();
    rig.end_path(follow_path::INVALID_CONTROLLER);
    assert_eq!(rig.harness.ending(goal), Some((Outcome::Aborted, follow_path::INVALID_CONTROLLER, "stuck")));
    let goal = rig.go(3.0, "");
    rig.fail_to_plan(compute_path::INVALID_PLANNER, false);
    assert_eq!(rig.harness.ending(goal), Some((Outcome::Aborted, compute_path::INVALID_PLANNER, "no plan")));
}

#[test]
fn while_it_is_lost_the_robot_stands_and_then_goes_on_by_a_new_plan() {
    let (mut rig, goal) = Rig::under_way();
    rig.localise("lost");
    assert_eq!((rig.open().as_str(), rig.health().as_str()), ("", "holding the robot: localisation is lost"));
    rig.localise("tracking");
    assert_eq!(rig.open(), PLAN);
    rig.plan();
    assert_eq!(rig.open(), FOLLOW);
    rig.localise("ambiguous");
    rig.pass(61.0, &[]);
    assert_eq!(rig.harness.ending(goal), Some((Outcome::Aborted, compute_path::TF_ERROR, "localisation is ambiguous")));
}

#[test]
fn while_it_is_lost_a_tree_may_only_turn_on_the_spot() {
    let mut rig = Rig::with("");
    rig.localise("lost");
    rig.go_by("<Sequence><Spin/><DriveOnHeading dist_to_travel='2' speed='0.2'/></Sequence>");
    rig.answer(topics::SPIN, Outcome::Succeeded, BehaviorResult::default());
    rig.pass(2.0, &[]);
    assert_eq!(rig.open(), "");
    rig.localise("tracking");
    assert_eq!(rig.open(), topics::DRIVE_ON_HEADING);
    // After another hold, only the rest is driven.
    rig.harness.give(Input::Feedback(rig.open[0].1, &BehaviorFeedback { distance_traveled: 0.5 }.into()));
    ["lost", "tracking"].into_iter().for_each(|state| rig.localise(state));
    rig.open();
    assert!(matches!(&rig.open[..], [(_, _, Message::BackUpGoal(goal))] if goal.target.x == 1.5), "{:?}", rig.open);
}

/// One that has waited for localisation until it asked for a move, and has been given this one.
fn given_a_move(pairs: &str, end: Pose) -> (Rig, CallId) {
    let mut rig = Rig::with(pairs);
    rig.localise("ambiguous");
    let goal = rig.go(3.0, "");
    rig.pass(3.2, &[]);
    rig.answer(topics::NEXT_MOVE, Outcome::Succeeded, Path::new(Stamp(0), "base_link", &[Pose::default(), end]));
    (rig, goal)
}

#[test]
fn it_makes_the_localisers_move_and_withdraws_it_once_the_robot_is_found() {
    let (mut rig, goal) = given_a_move("hold_timeout: 5", Pose::new(0.0, 0.5, std::f64::consts::FRAC_PI_2));
    rig.pass(10.0, &[topics::SPIN]);
    assert_eq!(rig.health(), "moving to find the robot: localisation is ambiguous");
    rig.answer(topics::SPIN, Outcome::Succeeded, BehaviorResult::default());
    assert_eq!(rig.open(), topics::DRIVE_ON_HEADING);
    assert!(matches!(&rig.open[0].2, Message::BackUpGoal(goal) if goal.target.x == 0.5), "{:?}", rig.open);
    rig.localise("tracking");
    assert_eq!((rig.open().as_str(), rig.harness.ending(goal)), (PLAN, None));
}

#[test]
fn a_turn_that_fails_or_falls_silent_is_not_followed_by_its_drive() {
    for is_answered in [true, false] {
        let (mut rig, _) = given_a_move("", Pose::new(0.0, 0.5, std::f64::consts::FRAC_PI_2));
        if is_answered {
            rig.answer(topics::SPIN, Outcome::Aborted, BehaviorResult::default());
        }
        rig.pass(if is_answered { 1.0 } else { 3.6 }, &[]);
        assert_eq!(rig.open(), topics::NEXT_MOVE);
    }
}

#[test]
fn a_trees_own_spin_is_left_to_finish_before_the_robot_is_moved() {
    let mut rig = Rig::with("");
    rig.localise("lost");
    rig.go_by("<Parallel><Spin time_allowance='30'/><ComputePathToPose goal='{goal}'/></Parallel>");
    rig.pass(10.0, &[topics::SPIN]);
    assert_eq!(rig.open(), topics::SPIN);
    rig.answer(topics::SPIN, Outcome::Succeeded, BehaviorResult::default());
    rig.pass(3.3, &[]);
    assert_eq!(rig.open(), topics::NEXT_MOVE);
}

#[test]
fn a_new_goal_takes_over_without_a_stop_and_arriving_at_the_old_one_does_not_count() {
    let (mut rig, old) = Rig::under_way();
    let new = rig.go(-3.0, "");
    assert_eq!(
        rig.harness.ending(old),
        Some((Outcome::Aborted, navigate::INTERRUPTED, "a new goal replaced this one"))
    );
    assert_eq!(rig.open(), [FOLLOW, PLAN].join(" "));
    rig.end_path(0);
    rig.pass(0.2, &[]);
    assert_eq!(rig.harness.ending(new), None);
    rig.plan();
    rig.end_path(0);
    assert_eq!(rig.harness.ending(new), Some((Outcome::Succeeded, 0, "")));
}

#[test]
fn a_cancel_withdraws_every_call() {
    let (mut rig, goal) = Rig::under_way();
    rig.pass(1.1, &[FOLLOW]);
    rig.harness.give(Input::Cancel(goal));
    assert_eq!((rig.open().as_str(), rig.harness.ending(goal)), ("", Some((Outcome::Canceled, 0, ""))));
}

#[test]
fn a_tree_that_cannot_be_run_is_refused_and_leaves_the_goal_under_way_alone() {
    let (mut rig, running) = Rig::under_way();
    let calls = [rig.go_by("<Dance/>"), rig.go(1.0, "/no/tree.xml"), rig.go(1.0, "/dev/null")];
    let causes = ["tree.xml: line 3: there is no node Dance", "/no/tree.xml: no such file", "not a regular file"];
    for (call, cause) in calls.into_iter().zip(causes) {
        let (outcome, code, reason) = rig.harness.ending(call).unwrap();
        assert!(
            outcome == Outcome::Aborted && code == navigate::FAILED_TO_LOAD_BEHAVIOR_TREE && reason.contains(cause),
            "{reason}"
        );
    }
    assert_eq!((rig.open().as_str(), rig.harness.ending(running)), (FOLLOW, None));
}

#[test]
fn a_goal_can_name_only_a_tree_in_the_folder() {
    let (mut rig, outside) = (Rig::with("behavior_tree_folder: FOLDER"), tempfile::NamedTempFile::new().unwrap());
    let inside = rig.go_by("<AlwaysSuccess/>");
    std::fs::copy(rig.folder.path().join("tree.xml"), &outside).unwrap();
    std::os::unix::fs::symlink(&outside, rig.folder.path().join("link.xml")).unwrap();
    let [by_name, by_path, by_link] =
        ["tree.xml", outside.path().to_str().unwrap(), "link.xml"].map(|name| rig.go(1.0, name));
    assert_eq!([inside, by_name].map(|call| rig.harness.ending(call).unwrap().0), [Outcome::Succeeded; 2]);
    assert!(
        [by_path, by_link].iter().all(|&call| rig
            .harness
            .ending(call)
            .unwrap()
            .2
            .contains("is not in behavior_tree_folder"))
    );
}

#[test]
fn a_default_tree_is_checked_at_the_start() {
    let build = |pairs: &str| {
        let mut setup = setup(NodeKind::Navigator, pairs);
        NodeKind::Navigator.build(&mut setup).map_or_else(|error| error.0, |_| setup.notes.concat())
    };
    assert!(build("default_nav_to_pose_bt_xml: /no/mine.xml").ends_with("/no/mine.xml: no such file or folder"));
    let stock = "default_nav_to_pose_bt_xml: '$(find-pkg-share absent)/navigate_to_pose_w_replanning_and_recovery.xml'";
    assert!(build(stock).ends_with("which is not installed, so the built-in one runs"));
    let to_pose = concat!(env!("CARGO_MANIFEST_DIR"), "/../../behavior_trees/navigate_to_pose.xml");
    assert_eq!(build(&format!("default_nav_to_pose_bt_xml: '{to_pose}'")), "");
    assert!(build(&format!("default_nav_through_poses_bt_xml: '{to_pose}'")).contains("does not read {goals}"));
}

#[test]
fn a_tree_that_asks_without_pause_waits_for_the_clock() {
    let mut rig = Rig::with("");
    rig.go_by("<Repeat num_cycles='-1'><ComputePathToPose goal='{goal}'/></Repeat>");
    let answered = (0..100).take_while(|_| (rig.open() == PLAN).then(|| rig.plan()).is_some()).count();
    assert_eq!(answered, 5);
    rig.pass(0.1, &[]);
    assert_eq!(rig.open(), PLAN);
}

#[test]
fn transitions_are_published() {
    let mut rig = Rig::with("");
    rig.go_by("<Wait name='Pause' wait_duration='0.3'/>");
    rig.pass(1.0, &[]);
    let changes = rig.harness.outputs.iter().flat_map(|output| match output {
        Output::Publish(_, Message::BehaviorTreeLog(log)) => &log.event_log[..],
        _ => &[],
    });
    let changes: Vec<String> = changes
        .map(|change| format!("{} {} {}", change.node_name, change.previous_status, change.current_status))
        .collect();
    assert_eq!(changes, ["Pause IDLE RUNNING", "Pause RUNNING SUCCESS", "Pause SUCCESS IDLE"]);
}

#[test]
fn no_goal_is_aborted_without_a_code() {
    let pose = PoseStamped::new(Stamp(0), "map", Pose::new(3.0, 0.0, 0.0));
    let goals: [(_, Message, _); 4] = [
        (topics::NAVIGATE, NavigateGoal { pose: pose.clone(), ..Default::default() }.into(), navigate::INTERRUPTED),
        (topics::NAVIGATE_THROUGH, ThroughPosesGoal { poses: vec![pose.clone()], ..Default::default() }.into(), 9199),
        (topics::FOLLOW_WAYPOINTS, WaypointsGoal { poses: vec![pose], ..Default::default() }.into(), 600),
        (topics::WAIT, WaitTime { time: Time::from_secs(9.0) }.into(), 740),
    ];
    for (action, goal, code) in goals {
        for input in [Input::Call(action, CallId(99), &goal), Input::Deactivate, Input::TimeJump, Input::Shutdown] {
            let mut harness = Rig::with("").harness;
            let call = harness.call(action, goal.clone());
            harness.give(input);
            assert_eq!(harness.ending(call).map(|(outcome, code, _)| (outcome, code)), Some((Outcome::Aborted, code)));
        }
    }
}

#[test]
fn docking_and_gps_waypoints_are_refused_at_once_and_the_trip_goes_on() {
    let (mut rig, trip) = Rig::under_way();
    let goals: [(_, Message, _); 3] = [
        ("dock_robot", DockGoal::default().into(), 999),
        ("undock_robot", UndockGoal::default().into(), 999),
        ("follow_gps_waypoints", GpsWaypointsGoal::default().into(), 600),
    ];
    for (action, goal, code) in goals {
        let (call, reason) = (rig.harness.call(action, goal), format!("{action} is not supported by ferronav"));
        assert_eq!(rig.harness.ending(call), Some((Outcome::Aborted, code, reason.as_str())));
    }
    assert_eq!(rig.open(), FOLLOW);
    assert_eq!(rig.harness.ending(trip), None);
}
