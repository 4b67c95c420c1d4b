//! Among people: waiting for them, following them, passing them, and giving way.

use ferronav_geometry::Pose;
use ferronav_nodes::Outcome;

use crate::rig::{Block, GOAL, Scene, room};

/// A wall across the room, with a door of 0.8 m at y = 0.
const WALL: [Block; 2] = [[2.0, -2.0, 2.1, -0.4], [2.0, 0.4, 2.1, 2.0]];

#[test]
fn the_robot_waits_for_someone_in_the_only_door_says_why_and_goes_on() {
    let scene = Scene::of("turtlebot4").within(room(&WALL)).sim("movers: [2.05, 0, 4.5, 1.0, 0.015]");
    let run = scene.start().arrive(Pose::new(3.5, -1.2, 0.0), 90.0);
    assert_eq!(run.record.lines("an obstacle blocks the only way").count(), 1, "{}", run.record.log);
    run.record.assert_held(2.5..12.0);
    run.record.assert_never_said("spinning");
}

#[test]
fn a_way_that_stays_blocked_ends_in_a_failure_that_says_so() {
    let scene = Scene::of("turtlebot4").within(room(&WALL)).sim("movers: [2.05, 0, 4.5, 0, 0]");
    let run = scene.set("navigator", "blocked_timeout: 5, max_recoveries: 1").start();
    let mut run = run.until(2.0);
    let ending = run.simulation.drive_to(GOAL, 20.0, &mut |event| run.record.observe(event));
    let reason = ending.unwrap_err().to_string();
    assert!(reason.ends_with("has blocked the only way for over 5 s, after 1 recovery"), "{reason}");
    assert!(run.record.outcome == Some(Outcome::Aborted) && (7.0..11.0).contains(&run.seconds()), "{}", run.seconds());
}
