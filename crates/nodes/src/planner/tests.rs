//! The planner node's states: which planner answers, and what happens while one takes long.

use std::sync::mpsc::{self, Receiver};
use std::sync::{Arc, Mutex};

use ferronav_geometry::{OccupancyGrid, Point, Pose, Stamp};
use ferronav_messages::geometry_msgs::PoseStamped;
use ferronav_messages::nav2_msgs::{ComputePathGoal, ComputeThroughGoal, codes::compute_path as codes};
use ferronav_messages::{Message, nav_msgs, sensor_msgs::PointCloud2, std_msgs::Empty};
use ferronav_planning::{Costmap, GlobalPlanner, Plan, PlanError, PlanRequest};

use crate::runtime::harness::{Harness, setup};
use crate::{CallId, Input, NodeKind, Outcome, Output, Registry, Setup, topics};

/// Plans straight, by way of a point that it is told, once it is told. It gives up when it is cancelled.
struct Prompted(Arc<Mutex<Receiver<Point>>>);

impl GlobalPlanner for Prompted {
    fn create_plan(&mut self, _: &Costmap, request: &PlanRequest) -> Result<Plan, PlanError> {
        loop {
            request.cancellation.check()?;
            if let Ok(via) = self.0.lock().unwrap().try_recv() {
                return Ok(Plan::through(&[request.start.position(), via, request.goal.position()], request.goal));
            }
            std::thread::yield_now();
        }
    }
}

fn planner(is_live: bool) -> (Harness, mpsc::Sender<Point>) {
    let ((prompt, prompted), mut registry) = (mpsc::channel(), Registry::default());
    let prompted = Arc::new(Mutex::new(prompted));
    registry.add_planner("test::Prompted", move |_, _| Prompted(prompted.clone()));
    let pairs = "planning_timeout: 20, planner_plugins: [Grid, Slow], Slow: {plugin: test/Prompted, smoother: 'ferronav::NoSmoother'}";
    let mut harness = Harness::new(NodeKind::Planner, Setup { is_live, ..setup(NodeKind::Planner, pairs) }, &registry);
    let map = OccupancyGrid::from_ascii(&"..........#... ".repeat(3), 0.2);
    harness.publish(topics::MAP, nav_msgs::OccupancyGrid::new(Stamp(0), "map", &map));
    (harness, prompt)
}

fn ask(harness: &mut Harness, planner_id: &str, x: f64) -> CallId {
    let goal = PoseStamped::new(Stamp(0), "map", Pose::new(x, 0.3, 0.0));
    harness.call(topics::COMPUTE_PATH, ComputePathGoal { goal, planner_id: planner_id.into(), ..Default::default() })
}

/// Keeps the node running, with its clock standing, until its thread has answered.
fn await_result(harness: &mut Harness, call: CallId) -> ferronav_messages::nav2_msgs::ComputePathResult {
    loop {
        harness.give(Input::Wake);
        for output in &harness.outputs {
            if let Output::Reply(id, _, Message::ComputePathResult(result)) = output
                && *id == call
            {
                return result.clone();
            }
        }
    }
}

#[test]
fn the_id_chooses_the_planner_and_an_unknown_one_is_refused() {
    let (mut harness, prompt) = planner(false);
    prompt.send(Point::new(0.5, 0.5)).unwrap();
    let [first, slow, unknown] = ["", "Slow", "Fast"].map(|id| ask(&mut harness, id, 1.5));
    assert!(await_result(&mut harness, first).path.poses.len() > 5);
    assert_eq!(await_result(&mut harness, slow).path.poses.len(), 3);
    let refusal = "no planner has the id `Fast`; the ids are Grid, Slow";
    assert_eq!(harness.ending(unknown), Some((Outcome::Aborted, codes::INVALID_PLANNER, refusal)));
    let goal = ComputeThroughGoal { goals: vec![Default::default()], planner_id: "Fast".into(), ..Default::default() };
    let through = harness.call(topics::COMPUTE_PATH_THROUGH, goal);
    assert_eq!(harness.ending(through), Some((Outcome::Aborted, 301, refusal)));
}

#[test]
fn a_long_plan_gives_feedback_holds_nothing_up_and_succeeds() {
    let (mut harness, prompt) = planner(true);
    let call = ask(&mut harness, "Slow", 1.5);
    harness.pass(10.0);
    assert!(
        harness.outputs.iter().filter(|output| matches!(output, Output::Feedback(id, _) if *id == call)).count() >= 19
    );
    let clearing = harness.call(topics::CLEAR_GLOBAL, Empty::default());
    assert!(harness.outputs.contains(&Output::Reply(clearing, Outcome::Succeeded, Empty::default().into())));
    assert_eq!(harness.ending(call), None);
    prompt.send(Point::new(0.5, 0.5)).unwrap();
    assert_eq!(await_result(&mut harness, call).path.poses.len(), 3);
}

#[test]
fn a_plan_that_is_cancelled_or_overdue_makes_way_for_the_next() {
    let (mut harness, _prompt) = planner(true);
    let [cancelled, overdue] = [(); 2].map(|()| ask(&mut harness, "Slow", 1.5));
    harness.give(Input::Cancel(cancelled));
    assert_eq!(harness.ending(cancelled), Some((Outcome::Canceled, 0, "")));
    harness.pass(21.0);
    assert_eq!(harness.ending(overdue).map(|(_, code, _)| code), Some(codes::TIMEOUT));
    let next = ask(&mut harness, "Grid", 1.5);
    assert_eq!(await_result(&mut harness, next).error.error_code, 0);
}

#[test]
fn a_plugins_path_that_is_not_finite_is_not_passed_on() {
    let (mut harness, prompt) = planner(false);
    prompt.send(Point::new(f64::NAN, 0.0)).unwrap();
    let call = ask(&mut harness, "Slow", 1.5);
    assert_eq!(harness.ending(call).map(|(_, code, _)| code), Some(codes::NO_VALID_PATH));
}

#[test]
fn a_failure_says_whether_the_map_alone_causes_it() {
    let (mut harness, _) = planner(false);
    let barrier: Vec<[f32; 3]> = [0.1, 0.3, 0.5].map(|y| [0.7, y, 0.0]).into();
    harness.publish(topics::CONTACTS, PointCloud2::new(Default::default(), &barrier, 3));
    let results = [1.5, 2.7].map(|x| ask(&mut harness, "", x)).map(|call| await_result(&mut harness, call));
    assert_eq!(results.map(|result| (result.error.error_code, result.is_barred_by_map())), [(208, false), (208, true)]);
}

#[test]
fn a_misspelt_plugin_of_ours_is_refused_and_another_projects_gets_a_stand_in() {
    let error =
        NodeKind::Planner.build(&mut setup(NodeKind::Planner, "GridBased.plugin: 'ferronav::Astar'")).err().unwrap();
    assert!(error.0.contains("it must be one of ferronav::AStar, ferronav::DStarLite"), "{error}");
    let mut foreign = setup(NodeKind::Planner, "GridBased.plugin: nav2_smac_planner/SmacPlanner2D");
    NodeKind::Planner.build(&mut foreign).unwrap();
    assert!(foreign.notes[0].ends_with("which is not built in, so ferronav::GridSearch runs instead"));
}
