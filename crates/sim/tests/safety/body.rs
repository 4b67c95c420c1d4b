//! Returns from the robot's own body are ignored, and the user is told once.

use crate::rig::{GOAL, Scene, each, room};

/// Four posts at this distance from the middle along each axis.
fn posts(at: f64) -> String {
    format!("posts: [{at}, {at}, 0.012, {at}, -{at}, 0.012, -{at}, {at}, 0.012, -{at}, -{at}, 0.012]")
}

#[track_caller]
fn check(scene: Scene) {
    let run = scene.within(room(&[[1.5, -0.5, 1.8, 0.3]])).start().arrive(GOAL, 40.0);
    assert_eq!(run.record.lines("own body").count(), 1, "{}", run.record.log);
}

#[test]
fn posts_inside_the_outline_are_ignored() {
    each([("turtlebot4", 0.11), ("jackal", 0.17)], |(robot, at)| check(Scene::of(robot).sim(&posts(at))));
}

#[test]
fn posts_under_obstacle_min_range_are_ignored() {
    check(Scene::of("turtlebot4").sim(&posts(0.15)).costmaps("obstacle_layer.scan.obstacle_min_range: 0.3"));
}

#[test]
fn posts_outside_the_outline_are_ignored_once_they_have_moved_with_the_robot() {
    each([("burger", 0.13), ("turtlebot4", 0.17), ("turtlebot4", 0.25)], |(robot, at)| {
        check(Scene::of(robot).sim(&posts(at)));
    });
}
