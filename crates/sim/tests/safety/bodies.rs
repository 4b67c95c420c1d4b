//! Long bodies, cars and omnidirectional bases get there, and out again.

use std::f64::consts::{FRAC_PI_2, PI};

use ferronav_geometry::{Pose, Stamp, wrap_angle};
use ferronav_messages::geometry_msgs::PoseStamped;
use ferronav_messages::nav2_msgs::{SpinGoal, ThroughPosesGoal};
use ferronav_messages::{Message, std_msgs::Text};
use ferronav_nodes::{Outcome, topics};

use crate::rig::{Block, Run, Scene, each, room};

/// 0.42 m wide, and open to the left.
const DEAD_END: [Block; 3] = [[2.0, 0.21, 4.0, 0.3], [2.0, -0.3, 4.0, -0.21], [3.9, -0.3, 4.0, 0.3]];
const CART: &str = "footprint: '[[0.2, 0.3], [-1.2, 0.3], [-1.2, -0.3], [0.2, -0.3]]'";
const CAR: &str = "FollowPath: {motion_model: Ackermann, AckermannConstraints.min_turning_r: 0.8, vx_min: -0.2}";
const OMNI: &str = "FollowPath: {motion_model: Omni, vy_max: 0.25}";

#[track_caller]
fn assert_heading(run: &Run, yaw: f64) {
    let end = run.simulation.truth();
    assert!(wrap_angle(end.yaw - yaw).abs() < 0.25, "at {end}:\n{}", run.record.log);
}

fn has_reversed(run: &Run) -> bool {
    run.record.commands_in(..).any(|command| command.linear < 0.0)
}

#[test]
fn a_waffle_leaves_a_dead_end_along_its_path_if_it_may_reverse_and_else_as_a_recovery() {
    each([-0.1, 0.0], |least| {
        let scene =
            Scene::of("waffle").within(room(&DEAD_END)).set("controller", &format!("FollowPath.vx_min: {least}"));
        let run = scene.start().arrive(Pose::new(3.5, 0.0, 0.0), 40.0);
        assert!(!has_reversed(&run));
        let run = run.arrive(Pose::new(0.5, 1.0, PI), 60.0);
        assert_eq!(run.record.lines("backing out").count(), usize::from(least == 0.0), "{}", run.record.log);
        let fastest = run.record.commands_in(..).map(|command| -command.linear).fold(0.0, f64::max);
        assert!((0.09..if least == 0.0 { 0.151 } else { 0.101 }).contains(&fastest), "{fastest}");
    });
}

#[test]
fn a_robot_that_was_put_down_in_a_dead_end_does_not_know_the_way_out_and_says_so() {
    let run = Scene::of("waffle").within(room(&DEAD_END)).at(3.5, 0.0, 0.0).set("bt_navigator", "max_recoveries: 1");
    let run = run.start().attempt(Pose::default(), 30.0);
    run.record.assert_said("without reversing, which its limits do not allow");
    assert!(run.record.outcome == Some(Outcome::Aborted) && !has_reversed(&run));
}

#[test]
fn a_waffle_parks_beside_a_wall_or_facing_it_and_leaves_forwards() {
    each([Pose::new(2.0, -1.815, 0.0), Pose::new(2.0, -1.88, -FRAC_PI_2)], |parked| {
        let run = Scene::of("waffle").start().arrive(parked, 40.0);
        assert_heading(&run, parked.yaw);
        assert!(!has_reversed(&run.arrive(Pose::new(0.0, 0.0, PI), 40.0)));
    });
}

#[test]
fn a_long_cart_takes_the_wide_way_and_not_a_bend_that_only_its_width_would_pass() {
    let bend = [[1.6, -2.0, 2.4, -1.0], [2.4, -2.0, 3.2, -1.8], [1.6, -0.2, 2.4, 0.5], [2.4, -0.2, 3.3, 0.5]];
    let map = room(&[&bend[..], &[[3.2, -1.0, 3.3, -0.2]]].concat());
    let scene = Scene::of("turtlebot4").within(map).costmaps(CART).at(0.6, -0.6, 0.0);
    let run = scene.start().arrive(Pose::new(4.3, -1.2, -FRAC_PI_2), 90.0);
    assert_heading(&run, -FRAC_PI_2);
    assert!(run.record.least(|pose| -pose.y) < -0.8);
    run.record.assert_never_said("; clearing");
}

#[test]
fn a_car_turns_round_within_its_turning_radius_under_either_controller() {
    each(["ferronav::Dwa", "ferronav::PurePursuit"], |plugin| {
        let scene = Scene::of("turtlebot4").within(room(&[[-1.0, 0.7, 5.0, 1.4], [-1.0, -2.0, 5.0, -0.7]]));
        let scene = scene.set("controller", CAR).set("controller", &format!("FollowPath.plugin: '{plugin}'"));
        let run = scene.start().arrive(Pose::new(4.2, 0.0, PI), 90.0);
        assert_heading(&run, PI);
        assert!(has_reversed(&run));
        assert!(run.record.commands_in(..).all(|it| 0.8 * it.angular.abs() <= it.linear.abs() + 1e-6));
    });
}

#[test]
fn a_car_passes_through_poses_whatever_their_headings_and_refuses_to_spin() {
    let poses = [Pose::new(2.0, 0.8, PI), Pose::new(4.0, -0.5, -1.0)].map(|it| PoseStamped::new(Stamp(0), "map", it));
    let goal = ThroughPosesGoal { poses: poses.into(), ..Default::default() };
    let run = Scene::of("turtlebot4").set("controller", CAR).start().until(2.0);
    let run = run.call(topics::NAVIGATE_THROUGH, goal).until(35.0);
    assert_eq!(run.record.outcome, Some(Outcome::Succeeded), "{}", run.record.log);
    assert!(run.record.least(|pose| pose.distance_to(Pose::new(2.0, 0.8, 0.0))) < 0.25 && !has_reversed(&run));
    let run = run.call(topics::SPIN, SpinGoal { target_yaw: 1.0, ..Default::default() }).until(37.0);
    assert_eq!(run.record.outcome, Some(Outcome::Aborted));
}

#[test]
fn an_omnidirectional_base_reaches_a_goal_beside_it_without_turning_and_its_odometry_follows() {
    each(["turtlebot4", "waffle"], |robot| {
        let run = Scene::of(robot).set("controller", OMNI).start().watch(&[topics::FILTERED]);
        let run = run.arrive(Pose::new(0.0, -1.4, 0.0), 15.0);
        assert!(run.record.least(|pose| -pose.yaw.abs()) > -0.15);
        let Some((_, Message::Odometry(fused))) = run.record.messages(topics::FILTERED).last() else { panic!() };
        assert!(fused.pose.pose.planar().unwrap().distance_to(run.simulation.truth()) < 0.1);
    });
}

fn explored(scene: Scene) -> (Run, String) {
    let mut run = scene.explore().watch(&[topics::EXPLORATION_STATE]);
    loop {
        let seconds = run.seconds();
        assert!(seconds < 400.0, "{}", run.record.log);
        run = run.until(seconds + 5.0);
        if let Some((_, Message::Text(Text { data }))) = run.record.messages(topics::EXPLORATION_STATE).last()
            && ["done", "failed"].contains(&data.as_str())
        {
            let state = data.clone();
            return (run, state);
        }
    }
}

/// A wall across the room with a door this wide, and a screen behind it that hides a corner.
fn two_rooms(door: f64) -> [Block; 3] {
    [[1.5, -2.0, 1.6, -0.5 * door], [1.5, 0.5 * door, 1.6, 2.0], [3.0, -2.0, 3.1, 0.8]]
}

#[test]
fn exploration_passes_a_door_in_which_the_body_could_not_turn() {
    let (run, state) = explored(Scene::of("waffle").world(&room(&two_rooms(0.45))));
    assert!(state == "done" && run.record.least(|pose| -pose.x) < -2.8, "{}", run.record.log);
    run.record.assert_never_said("frontiers are left");
}

#[test]
fn exploration_says_what_it_has_left_and_fails_if_the_planner_had_a_way_there() {
    let (run, state) = explored(Scene::of("waffle").world(&room(&two_rooms(0.2))));
    assert_eq!(state, "done");
    run.record.assert_said("as no known way there is wide enough for the robot");

    // The robot crawls, and every trip is given up after a second.
    let scene = Scene::of("turtlebot4")
        .world(&room(&two_rooms(0.9)))
        .set("controller", "FollowPath.max_vel_x: 0.01, progress_checker.movement_time_allowance: 1");
    let (run, state) = explored(scene.set("bt_navigator", "max_recoveries: 0"));
    assert_eq!(state, "failed", "{}", run.record.log);
    run.record.assert_said("as the robot did not get there: the robot is making no progress");
}
