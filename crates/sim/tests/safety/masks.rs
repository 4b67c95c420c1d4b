//! Keep-out and speed masks, and what the robot does when it cannot place itself in them.

use ferronav_geometry::{Occupancy, Pose, Stamp};
use ferronav_messages::{nav_msgs, nav2_msgs::CostmapFilterInfo, std_msgs::Text};
use ferronav_nodes::{Outcome, topics};

use crate::rig::{GOAL, Scene, each, patch};

#[test]
fn a_robot_that_starts_inside_a_keep_out_zone_leaves_by_the_nearest_edge() {
    let zone = patch([0.5, -1.0, 2.0, 1.0], Occupancy::OCCUPIED);
    let cases = [("turtlebot4", 3.1, GOAL), ("burger", 1.6, GOAL), ("burger", 3.1, Pose::new(-0.3, 0.0, 3.1))];
    each(cases, |(robot, yaw, goal)| {
        let run = Scene::of(robot).at(1.9, 0.0, yaw).start().mask(topics::KEEP_OUT_MASK, &zone).arrive(goal, 70.0);
        let deepest = -run.record.least(|pose| -(2.0 - pose.x).min(pose.x - 0.5).min(1.0 - pose.y.abs()));
        assert!(deepest < 0.13, "{deepest} m inside");
    });
}

#[test]
fn a_narrow_slow_strip_is_crossed_slowly() {
    let strip = patch([2.0, -2.0, 2.1, 2.0], Occupancy(90));
    let run = Scene::of("jackal").start().mask(topics::SPEED_MASK, &strip).arrive(Pose::new(4.3, 0.0, 0.0), 20.0);
    let speeds = [0.0..2.0, 2.0..2.1, 2.1..4.0].map(|stretch| run.record.top_speed(stretch));
    assert!(speeds[0] > 0.8 && speeds[1] < 0.21 && speeds[2] > 0.8, "{speeds:?}");
}

#[test]
fn an_absolute_speed_mask_is_in_metres_a_second() {
    let by_file = Scene::of("jackal").set("costmap_filter_info_server", "type: 2, base: 0.0, multiplier: 0.01").start();
    let info = CostmapFilterInfo { kind: 2, base: 0.0, multiplier: 0.01, ..Default::default() };
    let by_topic = Scene::of("jackal").start().publish("costmap_filter_info", info);
    for run in [by_file, by_topic] {
        let run = run.mask(topics::SPEED_MASK, &patch([2.0, -2.0, 3.0, 2.0], Occupancy(30))).arrive(GOAL, 20.0);
        let speeds = [0.0..2.0, 2.0..3.0].map(|stretch| run.record.top_speed(stretch));
        assert!(speeds[0] > 0.8 && (0.25..0.31).contains(&speeds[1]), "{speeds:?}");
    }
}

#[test]
fn a_mask_whose_frame_is_missing_holds_the_robot() {
    each([topics::KEEP_OUT_MASK, topics::SPEED_MASK], |topic| {
        let mask =
            nav_msgs::OccupancyGrid::new(Stamp(0), "nowhere", &patch([1.0, -1.0, 2.0, 1.0], Occupancy::OCCUPIED));
        let run = Scene::of("burger").start().until(1.0).publish(topic, mask).attempt(GOAL, 40.0);
        assert!(run.record.truth.iter().all(|(_, pose, _)| pose.position().norm() < 0.02), "{}", run.record.log);
        run.record.assert_said("nowhere");
    });
}

#[test]
fn a_path_is_not_followed_while_localisation_is_not_tracking() {
    let state = |state: &str| Text { data: state.into() };
    each(["lost", "searching"], |doubt| {
        let run = Scene::of("burger").start().until(2.0).follow_line_to(GOAL).until(5.0);
        let run = run.publish(topics::LOCALIZATION_STATE, state(doubt)).until(8.0);
        let run = run.publish(topics::LOCALIZATION_STATE, state("tracking")).until(25.0);
        run.record.assert_held(5.15..8.0);
        assert_eq!(run.record.outcome, Some(Outcome::Succeeded), "{}", run.record.log);
    });
}
