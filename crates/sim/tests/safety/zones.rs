//! The zones of Nav2's `collision_monitor` block, in the controller.

use std::io::Write;
use std::path::Path;

use ferronav_geometry::Pose;
use ferronav_messages::nav2_msgs::codes::collision_monitor::{APPROACH, DO_NOTHING, LIMIT, SLOWDOWN, STOP};
use ferronav_nodes::Outcome;

use crate::rig::{GOAL, Record, Scene, each, room};

/// Outlines that do and do not reach the walls of the passage.
const WIDE: &str = "'[[0.2, 0.6], [0.2, -0.6], [-0.2, -0.6], [-0.2, 0.6]]'";
const NARROW: &str = "'[[0.2, 0.15], [0.2, -0.15], [-0.2, -0.15], [-0.2, 0.15]]'";

fn with_zone(keys: &str) -> Scene {
    let block = format!("polygons: [Zone], Zone: {{{keys}}}, observation_sources: [scan], scan.type: scan");
    Scene::of("burger").set("collision_monitor", &block)
}

/// A Burger, whose top speed is 0.22 m/s, is sent through a passage 0.9 m wide from x = 1.2 to 2.2.
fn through_passage(keys: &str) -> Record {
    let scene = with_zone(keys).within(room(&[[1.2, 0.45, 2.2, 0.55], [1.2, -0.55, 2.2, -0.45]]));
    scene.start().until(2.0).follow_line_to(GOAL).until(35.0).record
}

/// The robot has kept to `speed` in the passage alone.
#[track_caller]
fn assert_slowed(record: &Record, speed: f64) {
    let speeds = [0.0..0.9, 1.3..2.1, 2.6..3.2].map(|stretch| record.top_speed(stretch));
    assert!(speeds[0] > 0.21 && (speeds[1] - speed).abs() < 0.01 && speeds[2] > 0.21, "{speeds:?}");
    assert!(record.has_state(DO_NOTHING, ""));
    assert_eq!(record.outcome, Some(Outcome::Succeeded), "{}", record.log);
}

#[test]
fn a_stop_zone_stops_the_robot() {
    let polygon = format!("type: polygon, points: {WIDE}");
    each([(&*polygon, 1.0), ("type: circle, radius: 0.6", 0.8)], |(shape, first_touch)| {
        let record = through_passage(&format!("{shape}, action_type: stop"));
        let furthest = -record.least(|pose| -pose.x);
        assert!((first_touch - 0.05..first_touch + 0.15).contains(&furthest), "{furthest}");
        assert!(record.has_state(STOP, "Zone"));
        record.assert_said("Zone");
    });
}

#[test]
fn a_slowdown_zone_scales_the_speed() {
    let record = through_passage(&format!("type: polygon, points: {WIDE}, action_type: slowdown, slowdown_ratio: 0.4"));
    assert_slowed(&record, 0.088);
    assert!(record.has_state(SLOWDOWN, "Zone"));
}

#[test]
fn a_limit_zone_caps_the_speed() {
    let record = through_passage(&format!("type: polygon, points: {WIDE}, action_type: limit, linear_limit: 0.12"));
    assert_slowed(&record, 0.12);
    assert!(record.has_state(LIMIT, "Zone"));
}

#[test]
fn a_zone_that_is_disabled_or_has_too_few_returns_does_nothing() {
    each(["enabled: false", "min_points: 300"], |key| {
        assert_slowed(&through_passage(&format!("type: polygon, points: {WIDE}, action_type: stop, {key}")), 0.22);
    });
}

#[test]
fn a_velocity_polygon_has_the_outline_that_holds_for_the_command() {
    each([(WIDE, NARROW, 0.11), (NARROW, WIDE, 0.22)], |(forward, backward, speed)| {
        let turns = "theta_min: -3.0, theta_max: 3.0";
        let record = through_passage(&format!(
            "type: velocity_polygon, action_type: slowdown, slowdown_ratio: 0.5, velocity_polygons: [back, ahead],
             back: {{points: {backward}, linear_min: -1.0, linear_max: -0.01, {turns}}},
             ahead: {{points: {forward}, linear_min: -0.01, linear_max: 1.0, {turns}}}"
        ));
        assert_slowed(&record, speed);
        assert_eq!(record.has_state(SLOWDOWN, "Zone"), forward == WIDE);
    });
}

#[test]
fn an_approach_zone_keeps_the_robot_a_time_away_from_a_wall() {
    let scene = with_zone("type: circle, radius: 0.2, action_type: approach, time_before_collision: 4.0");
    let record =
        scene.at(3.0, 0.0, 0.0).start().until(2.0).follow_line_to(Pose::new(4.75, 0.0, 0.0)).until(20.0).record;
    for (_, pose, velocity) in &record.truth {
        assert!(velocity.linear < (4.8 - pose.x) / 4.0 + 0.03, "{velocity:?} at {pose}");
    }
    assert!(record.has_state(APPROACH, "Zone"));
    assert_eq!(record.outcome, Some(Outcome::Succeeded), "{}", record.log);
}

#[test]
fn stock_parameter_files_arrive_in_reasonable_time() {
    let data = Path::new("../..").join(std::env::var_os("FERRONAV_DATA").unwrap_or("../shared/data".into()));
    if !data.join("params").is_dir() {
        // Written past the test harness, which would swallow a print.
        let _ = writeln!(std::io::stderr(), "SKIPPED stock files: none in {}; set FERRONAV_DATA", data.display());
        return;
    }
    let files = [
        ("turtlebot4", "nav2_jazzy/nav2_params.yaml"),
        ("burger", "turtlebot3_jazzy/burger.yaml"),
        ("burger", "turtlebot3_humble/burger.yaml"),
        ("turtlebot4", "turtlebot4_humble/nav2.yaml"),
    ];
    each(files, |(robot, file)| {
        let scene = || Scene::of(robot).within(room(&[[1.5, -2.0, 1.6, 0.2], [1.5, 1.0, 1.6, 2.0]]));
        let by_preset = scene().start().arrive(GOAL, 40.0).seconds();
        scene().file(&data.join("params").join(file)).start().arrive(GOAL, 1.5 * by_preset);
    });
}
