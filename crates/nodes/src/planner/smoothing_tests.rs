//! `smooth_path`, in a hall with one pillar.

use std::f64::consts::PI;

use ferronav_geometry::{OccupancyGrid, Pose, Stamp};
use ferronav_messages::nav_msgs::{self, Path};
use ferronav_messages::nav2_msgs::{SmoothPathGoal, codes::smooth_path as codes};
use ferronav_messages::{Message, std_msgs::Time};
use ferronav_planning::{Cancellation, Costmap, PlanError, Smoother};

use crate::runtime::harness::{Harness, setup};
use crate::{CallId, Input, NodeKind, Outcome, Output, Registry, Setup, topics};

/// Works until it is cancelled.
struct Endless;

impl Smoother for Endless {
    fn smooth(&mut self, _: &Costmap, _: &[Pose], cancellation: &Cancellation) -> Result<Vec<Pose>, PlanError> {
        loop {
            cancellation.check()?;
            std::thread::yield_now();
        }
    }
}

/// The hall is 6 × 3 m, and its pillar is at (5.05, 1.55).
fn planner(is_live: bool) -> Harness {
    let mut registry = Registry::default();
    registry.add_smoother("test::Endless", |_, _| Endless);
    let mut setup = Setup { is_live, ..setup(NodeKind::Planner, "") };
    let pairs = "{smoother_plugins: [simple, none, endless], simple.plugin: nav2_smoother/SimpleSmoother,
        none.plugin: 'ferronav::NoSmoother', endless.plugin: test/Endless}";
    setup.parameters.set("smoother_server", "", ferronav_formats::params::Value::parse(pairs).unwrap(), "the test");
    let mut harness = Harness::new(NodeKind::Planner, setup, &registry);
    let row = |middle| format!("{}{middle}{} ", ".".repeat(50), ".".repeat(9));
    let map = OccupancyGrid::from_ascii(&[row('.').repeat(14), row('#'), row('.').repeat(15)].concat(), 0.1);
    harness.publish(topics::MAP, nav_msgs::OccupancyGrid::new(Stamp(0), "map", &map));
    harness
}

fn goal(poses: &[Pose], smoother_id: &str) -> SmoothPathGoal {
    SmoothPathGoal { path: Path::new(Stamp(0), "map", poses), smoother_id: smoother_id.into(), ..Default::default() }
}

fn smoothed(poses: &[Pose]) -> Vec<Pose> {
    let mut harness = planner(false);
    harness.call(topics::SMOOTH_PATH, goal(poses, ""));
    let Some(Output::Reply(_, Outcome::Succeeded, Message::SmoothPathResult(result))) = harness.outputs.last() else {
        panic!("{:?}", harness.outputs.last())
    };
    assert!(result.was_completed);
    result.path.planar().unwrap()
}

fn code(harness: &Harness, call: CallId) -> Option<u16> {
    harness.ending(call).map(|(_, code, _)| code)
}

#[test]
fn a_zigzag_is_straightened_between_its_ends() {
    let zigzag: Vec<_> =
        (0..=20).map(|n| Pose::new(0.5 + 0.15 * f64::from(n), 1.0 + 0.1 * f64::from(n % 2), 0.0)).collect();
    let path = smoothed(&zigzag);
    let length: f64 = path.windows(2).map(|pair| pair[0].distance_to(pair[1])).sum();
    assert!(length < 3.05, "{length}");
    assert!(path[0].distance_to(zigzag[0]) < 1e-9 && path[path.len() - 1].gap_to(zigzag[20]) < 1e-9);
}

#[test]
fn a_reversal_stays_where_it_is_and_the_robot_still_backs_out_of_it() {
    let path = smoothed(&[Pose::new(0.5, 1.0, 0.0), Pose::new(3.0, 1.0, 0.0), Pose::new(1.0, 1.2, 0.0)]);
    assert!(path.iter().any(|pose| pose.gap_to(Pose::new(3.0, 1.0, 0.0)) < 0.11));
    assert!(path.iter().all(|pose| pose.yaw.abs() < 0.1 * PI), "{path:?}");
}

#[test]
fn each_fault_has_nav2s_code() {
    let mut harness = planner(false);
    let through_pillar = [Pose::new(4.0, 1.55, 0.0), Pose::new(5.05, 1.55, 0.0), Pose::new(5.8, 1.55, 0.0)];
    let mut elsewhere = goal(&through_pillar, "");
    elsewhere.path.header.frame_id = "nowhere".into();
    let cases = [
        (goal(&through_pillar, "none"), 0),
        (goal(&through_pillar[..1], ""), 0),
        (SmoothPathGoal { check_for_collisions: true, ..goal(&through_pillar, "") }, codes::SMOOTHED_PATH_IN_COLLISION),
        (goal(&through_pillar, "other"), codes::INVALID_SMOOTHER),
        (goal(&[], ""), codes::INVALID_PATH),
        (goal(&[Pose::new(f64::NAN, 0.0, 0.0)], ""), codes::INVALID_PATH),
        (goal(&[Pose::default(), Pose::new(5e5, 0.0, 0.0)], ""), codes::INVALID_PATH),
        (elsewhere, codes::INVALID_PATH),
    ];
    for (goal, expected) in cases {
        let call = harness.call(topics::SMOOTH_PATH, goal.clone());
        assert_eq!(code(&harness, call), Some(expected), "{goal:?}");
    }
}

#[test]
fn a_smoother_that_never_ends_is_cancelled_or_timed_out() {
    let mut harness = planner(true);
    let endless =
        SmoothPathGoal { max_smoothing_duration: Time::from_secs(2.0), ..goal(&[Pose::default()], "endless") };
    let [cancelled, overdue] = [(); 2].map(|()| harness.call(topics::SMOOTH_PATH, endless.clone()));
    harness.give(Input::Cancel(cancelled));
    harness.pass(1.9);
    assert_eq!((harness.ending(cancelled), code(&harness, overdue)), (Some((Outcome::Canceled, 0, "")), None));
    harness.pass(0.2);
    assert_eq!(code(&harness, overdue), Some(codes::TIMEOUT));
}
