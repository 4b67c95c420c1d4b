//! What the nodes do, against servers that answer as a script says.

use std::sync::Arc;

use ferronav_behavior::{Blackboard, Failure, Motion, Navigation, Path, Request, Selector, Ticket, Tree};
use ferronav_geometry::{Pose, Stamp};

/// Answers each request after a tick, and follows a path for ever unless told otherwise.
#[derive(Default)]
struct Servers {
    now: f64,
    /// A word for each request, withdrawal and replacement, with when.
    log: Vec<(f64, String)>,
    open: Vec<(Ticket, f64, Request)>,
    /// The words of the requests that fail, each with its code.
    failing: Vec<(&'static str, u16)>,
    /// How far the plans reach beyond the direct way.
    detour: usize,
    is_blocked: bool,
    position: f64,
    speed: f64,
    goal_update: Option<Pose>,
    selected: Option<String>,
}

fn word(request: &Request) -> String {
    match request {
        Request::ComputePath { goals, planner_id, .. } => {
            format!("plan{planner_id}{}", goals.iter().map(|goal| goal.x.to_string()).collect::<String>())
        }
        Request::FollowPath { path, .. } => format!("follow{}", path.poses.last().map_or(0.0, |end| end.x)),
        Request::Behavior { motion, amount, .. } => format!("{motion:?}{amount}").to_lowercase(),
        other => format!("{other:?}").to_lowercase(),
    }
}

impl Navigation for Servers {
    fn start(&mut self, request: Request) -> Ticket {
        let ticket = Ticket(self.log.len() as u64);
        self.log.push((self.now, word(&request)));
        self.open.push((ticket, self.now, request));
        ticket
    }

    fn replace(&mut self, _: Ticket, request: Request) {
        self.log.push((self.now, format!("re{}", word(&request))));
    }

    fn poll(&mut self, ticket: Ticket) -> Option<Result<Option<Path>, Failure>> {
        let (.., request) = self.open.iter().find(|(open, since, _)| *open == ticket && self.now > *since)?;
        if let Some((word, code)) = self.failing.iter().find(|(failing, _)| word(request).starts_with(failing)) {
            return Some(Err(Failure::new(*code, format!("no {word}"))));
        }
        match request {
            Request::FollowPath { .. } => None,
            Request::ComputePath { goals, .. } => {
                let away = (0..self.detour).map(|step| Pose::new(0.0, step as f64 + 1.0, 0.0));
                let along = (0..=goals.last()?.x as usize).map(|x| Pose::new(x as f64, 0.0, 0.0));
                Some(Ok(Some(Path::new(Stamp::from_secs(self.now), away.chain(along).collect()))))
            }
            _ => Some(Ok(None)),
        }
    }

    fn cancel(&mut self, _: Ticket) {
        self.log.push((self.now, "cancel".into()));
    }

    fn stop(&mut self, _: Motion) {
        self.log.push((self.now, "stop".into()));
    }

    fn is_path_valid(&mut self, _: &Arc<Path>) -> bool {
        !self.is_blocked
    }

    fn pose(&self) -> Option<Pose> {
        Some(Pose::new(self.position, 0.0, 0.0))
    }

    fn speed(&self) -> f64 {
        self.speed
    }

    fn remaining(&self) -> f64 {
        9.0 - self.position
    }

    fn is_following(&self) -> bool {
        true
    }

    fn resumptions(&self) -> u64 {
        0
    }

    fn selected(&self, _: Selector) -> Option<String> {
        self.selected.clone()
    }

    fn goal_update(&self) -> Option<Pose> {
        self.goal_update
    }

    fn has_transform(&self, parent: &str, _: &str) -> bool {
        parent == "map"
    }
}

/// A tree on its way to x = 2.
struct Run {
    tree: Tree,
    servers: Servers,
    ending: Option<Result<(), Failure>>,
}

const PLAN: &str = "<ComputePathToPose goal='{goal}' path='{path}' error_code_id='{code}'/>";
const FOLLOW: &str = "<FollowPath path='{path}' error_code_id='{code}'/>";

impl Run {
    fn of(body: &str) -> Self {
        let xml = format!(
            "<root BTCPP_format='4' main_tree_to_execute='Main'><BehaviorTree ID='Main'>{body}</BehaviorTree></root>"
        );
        let mut tree = Tree::load(&xml, Blackboard::default()).unwrap();
        tree.set_goal(&[Pose::new(2.0, 0.0, 0.0)]);
        Self { tree, servers: Servers::default(), ending: None }
    }

    /// One that follows a path while `pacing`, with `PLAN` in it, plans.
    fn replanning(pacing: &str) -> Self {
        Self::of(&format!("<PipelineSequence>{}{FOLLOW}</PipelineSequence>", pacing.replace("PLAN", PLAN)))
    }

    fn failing(mut self, failing: &[(&'static str, u16)]) -> Self {
        self.servers.failing = failing.into();
        self
    }

    /// Ticks eight times a second, and returns the requests since the last call.
    fn pass(&mut self, seconds: f64) -> String {
        let (known, end) = (self.servers.log.len(), self.servers.now + seconds);
        while self.ending.is_none() && self.servers.now < end {
            self.ending = self.tree.tick(Stamp::from_secs(self.servers.now), &mut self.servers);
            self.servers.now += 0.125;
            self.servers.position += 0.125 * self.servers.speed;
        }
        self.servers.log[known..].iter().map(|(_, word)| word.as_str()).collect::<Vec<_>>().join(" ")
    }

    fn plans_in(&mut self, seconds: f64) -> usize {
        self.pass(seconds).matches("plan").count()
    }
}

#[test]
fn control_nodes_and_decorators_run_their_children_as_their_names_say() {
    let check = |body: &str, requests: &str, succeeds: bool| {
        // A spin succeeds, and backing up fails.
        let body = body.replace("OK", "<Spin spin_dist='1'/>").replace("BAD", "<BackUp backup_dist='2'/>");
        let mut run = Run::of(&body).failing(&[("backup", 714)]);
        assert_eq!(run.pass(10.0).replace("spin1", "ok").replace("backup2", "bad"), requests, "{body}");
        assert_eq!(run.ending.map(|ending| ending.is_ok()), Some(succeeds), "{body}");
    };
    check("<Sequence>OK BAD OK</Sequence>", "ok bad", false);
    check("<Fallback>BAD OK BAD</Fallback>", "bad ok", true);
    check("<Inverter>BAD</Inverter>", "bad", true);
    check("<Sequence><ForceSuccess>BAD</ForceSuccess><ForceFailure>OK</ForceFailure></Sequence>", "bad ok", false);
    check("<Repeat num_cycles='3'>OK</Repeat>", "ok ok ok", true);
    check(
        "<RetryUntilSuccessful num_attempts='2'><Sequence>OK BAD</Sequence></RetryUntilSuccessful>",
        "ok bad ok bad",
        false,
    );
    check(
        "<RetryUntilSuccessful num_attempts='2'><SequenceWithMemory>OK BAD</SequenceWithMemory></RetryUntilSuccessful>",
        "ok bad bad",
        false,
    );
    check("<RecoveryNode number_of_retries='2'>BAD OK</RecoveryNode>", "bad ok bad ok bad", false);
    check("<RecoveryNode number_of_retries='2'>BAD BAD</RecoveryNode>", "bad bad", false);
    check(
        "<Repeat num_cycles='3'><RoundRobin>OK BAD <Spin spin_dist='3'/></RoundRobin></Repeat>",
        "ok bad spin3 ok",
        true,
    );
    check("<Parallel success_count='1' failure_count='2'>BAD OK</Parallel>", "bad ok", true);
    check("<Parallel>BAD OK</Parallel>", "bad ok cancel", false);
    check("<IfThenElse>BAD BAD OK</IfThenElse>", "bad ok", true);
    check("<WhileDoElse><TimeExpired seconds='1'/><AlwaysFailure/><Wait wait_duration='5'/></WhileDoElse>", "", false);
    check("<Timeout msec='500'><Sequence><Sleep msec='600'/>OK</Sequence></Timeout>", "", false);
    check("<Timeout msec='500'><Delay delay_msec='200'>OK</Delay></Timeout>", "ok", true);
    check("<ReactiveFallback><TimeExpired seconds='0.1'/>OK</ReactiveFallback>", "ok cancel", true);
    check(
        "<PipelineSequence><ForceSuccess><Inverter>BAD</Inverter></ForceSuccess><AlwaysSuccess/></PipelineSequence>",
        "bad",
        true,
    );
    check(
        "<KeepRunningUntilFailure><Fallback><SingleTrigger>BAD</SingleTrigger><AlwaysFailure/></Fallback></KeepRunningUntilFailure>",
        "bad",
        false,
    );
    check("<Sequence><SetBlackboard output_key='turn' value='3'/><Spin spin_dist='{turn}'/></Sequence>", "spin3", true);
    check(
        "<Sequence><TransformAvailable parent='map' child='a'/><InitialPoseReceived/><GoalReached goal='{goal}'/></Sequence>",
        "",
        false,
    );
    check(
        "<Sequence><GetCurrentPose current_pose='{here}'/><ArePosesNear ref_pose='{here}' target_pose='{goal}' tolerance='2'/></Sequence>",
        "",
        true,
    );
}

#[test]
fn each_trigger_replans_when_its_name_says() {
    assert_eq!(
        Run::replanning("<RateController hz='1'>PLAN</RateController>").pass(2.0),
        "plan2 follow2 plan2 refollow2"
    );
    let plans = |pacing: &str, speed: f64| {
        let mut run = Run::replanning(pacing);
        run.servers.speed = speed;
        run.plans_in(20.0)
    };
    let by_distance = "<DistanceController distance='1'>PLAN</DistanceController>";
    assert_eq!([0.0, 0.25].map(|speed| plans(by_distance, speed)), [1, 5]);
    let by_speed = "<SpeedController min_rate='0.1' max_rate='1' max_speed='0.5'>PLAN</SpeedController>";
    assert_eq!([0.0, 0.25, 2.0].map(|speed| plans(by_speed, speed)), [2, 10, 18]);
    let by_age = "<Fallback><Sequence><Inverter><PathExpiringTimer seconds='6' path='{path}'/></Inverter><IsPathValid path='{path}'/></Sequence>PLAN</Fallback>";
    assert_eq!(plans(by_age, 0.0), 4);
}

#[test]
fn a_new_goal_or_a_blocked_path_is_planned_for_at_once() {
    let if_invalid = "<Fallback><Sequence><Inverter><GlobalUpdatedGoal/></Inverter><IsPathValid path='{path}'/></Sequence>PLAN</Fallback>";
    for pacing in [
        "<GoalUpdatedController>PLAN</GoalUpdatedController>",
        "<RateController hz='0.01'>PLAN</RateController>",
        if_invalid,
    ] {
        let mut run = Run::replanning(pacing);
        assert_eq!(run.pass(5.0), "plan2 follow2");
        run.tree.set_goal(&[Pose::new(3.0, 0.0, 0.0)]);
        assert_eq!(run.pass(5.0), "plan3 refollow3");
        run.servers.is_blocked = true;
        assert_eq!(run.plans_in(0.2), usize::from(pacing == if_invalid));
    }
}

#[test]
fn a_new_goal_ends_a_recovery() {
    let mut run = Run::of(&format!("<RecoveryNode>{PLAN}<ReactiveFallback><GoalUpdated/><Wait wait_duration='60'/></ReactiveFallback></RecoveryNode>")).failing(&[("plan2", 208)]);
    assert_eq!(run.pass(5.0), "plan2");
    assert_eq!(run.tree.take_warning().unwrap(), "no plan2; waiting");
    run.tree.set_goal(&[Pose::new(3.0, 0.0, 0.0)]);
    assert_eq!((run.pass(1.0).as_str(), run.ending), ("plan3", Some(Ok(()))));
}

#[test]
fn a_recovery_runs_only_for_the_codes_that_it_helps() {
    for (condition, code, recoveries) in [
        ("WouldAPlannerRecoveryHelp", 208, 1),
        ("WouldAPlannerRecoveryHelp", 308, 1),
        ("WouldAPlannerRecoveryHelp", 206, 0),
        ("WouldAControllerRecoveryHelp", 105, 1),
        ("WouldAControllerRecoveryHelp", 101, 0),
        ("AreErrorCodesPresent error_codes_to_check='203;204'", 204, 1),
    ] {
        let mut run = Run::of(&format!(
            "<RecoveryNode>{PLAN}<Sequence><{condition} error_code='{{code}}'/><Spin/></Sequence></RecoveryNode>"
        ))
        .failing(&[("plan", code)]);
        run.pass(5.0);
        assert_eq!((run.tree.recoveries(), run.ending.unwrap().unwrap_err().code), (recoveries, code), "{condition}");
    }
}

#[test]
fn headway_earns_the_retries_back_and_starts_the_recoveries_over() {
    let body = "<RecoveryNode number_of_retries='2' headway='1'><BackUp backup_dist='2'/><RoundRobin><Spin spin_dist='1'/><Spin spin_dist='2'/><Spin spin_dist='3'/></RoundRobin></RecoveryNode>";
    let mut run = Run::of(body).failing(&[("backup", 714)]);
    assert_eq!(run.pass(0.45), "backup2 spin1 backup2 spin2");
    run.servers.position = 1.5;
    assert_eq!(run.pass(9.0), "backup2 spin1 backup2 spin2 backup2");
}

#[test]
fn a_moving_goal_is_followed_at_a_distance_by_the_selected_planner() {
    let plan = "<ComputePathToPose goal='{updated}' path='{whole}' planner_id='{id}'/>";
    let mut run = Run::replanning(&format!(
        "<PlannerSelector default_planner='A' selected_planner='{{id}}'/><RateController hz='1'><Sequence><GoalUpdater input_goal='{{goal}}' output_goal='{{updated}}'>{plan}</GoalUpdater><TruncatePath input_path='{{whole}}' output_path='{{path}}'/></Sequence></RateController>"
    ));
    assert_eq!(run.pass(1.0), "planA2 follow1");
    (run.servers.goal_update, run.servers.selected) = (Some(Pose::new(5.0, 0.0, 0.0)), Some("B".into()));
    assert_eq!(run.pass(1.0), "planB5 refollow4");
}

#[test]
fn a_much_longer_path_near_the_goal_is_waited_out() {
    let patience = "<PathLongerOnApproach path='{path}'><Sequence><CancelControl/><Wait wait_duration='5'/></Sequence></PathLongerOnApproach>";
    let mut run = Run::of(&format!(
        "<PipelineSequence><RateController hz='1'>{PLAN}</RateController><ReactiveSequence>{patience}{FOLLOW}</ReactiveSequence></PipelineSequence>"
    ));
    run.pass(1.0);
    run.servers.detour = 3;
    assert_eq!(run.pass(3.0), "plan2 stop cancel plan2 plan2");
    run.servers.detour = 0;
    assert_eq!(run.pass(1.0), "plan2 follow2");
}

#[test]
fn the_poses_on_the_way_are_dropped_as_they_are_passed() {
    let plan = "<ComputePathThroughPoses goals='{goals}' path='{path}'/>";
    let mut run = Run::replanning(&format!(
        "<RemovePassedGoals input_goals='{{goals}}' output_goals='{{goals}}' radius='0.1' leave_radius='0.7'/><RateController hz='1'>{plan}</RateController>"
    ));
    run.tree.set_goal(&[Pose::new(1.0, 0.5, 0.0), Pose::new(3.0, 0.0, 0.0), Pose::new(4.0, 0.0, 0.0)]);
    run.servers.speed = 1.0;
    let requests = run.pass(6.0);
    let plans: Vec<&str> = requests.split(' ').filter(|word| word.starts_with("plan")).collect();
    assert_eq!((plans.join(" ").as_str(), run.tree.poses_left()), ("plan134 plan134 plan34 plan4 plan4 plan4", 1));
}

#[test]
fn a_subtree_shares_only_what_its_ports_name() {
    let inner = "</BehaviorTree><BehaviorTree ID='Turn'><Spin spin_dist='{angle}'/>";
    let body = "<Sequence><SetBlackboard output_key='angle' value='7'/><SubTree ID='Turn' angle='1'/><SubTree ID='Turn' angle='{angle}'/><SubTree ID='Turn' _autoremap='true'/></Sequence>";
    assert_eq!(Run::of(&format!("{body}{inner}")).pass(2.0), "spin1 spin7 spin7");
}

#[test]
fn an_entry_that_cannot_be_used_fails_its_node_by_name() {
    let mut run = Run::of(
        "<Sequence><SetBlackboard output_key='angle' value='left'/><Spin name='Turn' spin_dist='{angle}'/></Sequence>",
    );
    assert_eq!(run.pass(1.0), "");
    assert_eq!(
        run.ending.unwrap().unwrap_err().reason,
        "Turn on line 1 of the behaviour tree: spin_dist must be a number"
    );
}

#[test]
fn a_loop_that_never_waits_gives_the_tick_back() {
    for body in [
        "<Repeat num_cycles='-1'><Repeat num_cycles='1000000000'><AlwaysSuccess/></Repeat></Repeat>",
        "<RetryUntilSuccessful num_attempts='-1'><AlwaysFailure/></RetryUntilSuccessful>",
        "<RecoveryNode number_of_retries='1000000000'><AlwaysFailure/><AlwaysSuccess/></RecoveryNode>",
    ] {
        let mut run = Run::of(body);
        run.pass(0.1);
        assert!(run.ending.is_none() && (1000..3000).contains(&run.tree.take_transitions().len()), "{body}");
    }
}
