//! The controller and the recoveries keep to the map, with room for its errors.

use ferronav_geometry::{Occupancy, Pose};
use ferronav_messages::geometry_msgs::Vector3;
use ferronav_messages::nav2_msgs::{BackUpGoal, SpinGoal};
use ferronav_nodes::{Outcome, topics};
use ferronav_sim::World;

use crate::rig::{Block, GOAL, ROOM, Run, Scene, each, grid, is_in, room};

/// The map shows a stairwell, and the laser sees nothing there.
#[track_caller]
fn assert_kept_out(run: &Run, stairwell: Block) {
    let (painted, footprint) = (World::new(&room(&[stairwell])), &run.simulation.model().footprint);
    let gap = run.record.least(|pose| painted.clearance(footprint, pose, 1.0));
    assert!(gap > 0.0, "{gap} m from the stairwell:\n{}", run.record.log);
}

fn back_up(distance: f64) -> BackUpGoal {
    BackUpGoal { target: Vector3 { x: distance, y: 0.0, z: 0.0 }, speed: 0.15, ..Default::default() }
}

#[test]
fn a_painted_stairwell_is_driven_round() {
    let stairwell = [1.2, -2.0, 2.4, 0.9];
    each(["burger", "turtlebot4", "jackal"], |robot| {
        assert_kept_out(&Scene::of(robot).map(room(&[stairwell])).start().arrive(GOAL, 60.0), stairwell);
    });
}

#[test]
fn a_painted_stairwell_is_not_entered_when_the_way_round_is_shut() {
    let (stairwell, shut) = ([1.2, -2.0, 2.4, 1.1], [1.9, 1.1, 2.0, 2.0]);
    each(["burger", "jackal"], |robot| {
        let run = Scene::of(robot).map(room(&[stairwell])).world(&room(&[shut])).start().attempt(GOAL, 60.0);
        assert_kept_out(&run, stairwell);
    });
}

#[test]
fn a_path_straight_through_a_painted_stairwell_is_not_followed_into_it() {
    let stairwell = [1.5, -2.0, 2.4, 2.0];
    each(["burger", "turtlebot4", "jackal"], |robot| {
        let run = Scene::of(robot).map(room(&[stairwell])).start().until(2.0).follow_line_to(GOAL).until(40.0);
        assert_kept_out(&run, stairwell);
        assert_eq!(run.record.outcome, Some(Outcome::Aborted));
    });
}

#[test]
fn a_robot_with_a_270_degree_laser_leaves_a_wall_without_contact() {
    each([0.24, 0.25, 0.27, 0.29, 0.31, 0.345], |from_wall| {
        Scene::of("jackal").at(2.5, from_wall - 2.0, 0.0).start().arrive(Pose::new(0.5, 0.0, 3.1), 90.0);
    });
}

#[test]
fn a_robot_backs_and_swings_only_into_space_that_is_seen_or_mapped_as_free() {
    let (unmapped, unseen) = ([-1.0, -0.6, -0.25, 0.6], [-0.5, -0.1, -0.275, 0.1]);
    let empty = room(&[]);
    let map = grid(ROOM, 0.025, |at| if is_in(unmapped, at) { Occupancy::UNKNOWN } else { empty.at(at).unwrap() });
    let before_the_unknown = || Scene::of("jackal").map(map.clone()).world(&room(&[unseen])).start().until(2.0);
    let backed = before_the_unknown().call(topics::BACK_UP, back_up(0.4)).until(20.0);
    assert_eq!(backed.record.outcome, Some(Outcome::Aborted));
    before_the_unknown().call(topics::SPIN, SpinGoal { target_yaw: 3.0, ..Default::default() }).until(15.0);

    let mapped = Scene::of("jackal").start().until(2.0).call(topics::BACK_UP, back_up(0.4)).until(10.0);
    assert_eq!(mapped.record.outcome, Some(Outcome::Succeeded), "{}", mapped.record.log);
}

#[test]
fn a_tight_door_is_passed_though_the_map_has_it_a_little_to_one_side() {
    let door = |width: f64, y: f64| room(&[[2.0, -2.0, 2.1, y - 0.5 * width], [2.0, y + 0.5 * width, 2.1, 2.0]]);
    let cases = [("burger", 0.35, 0.05), ("burger", 0.35, -0.075), ("turtlebot4", 0.5, 0.075), ("jackal", 0.6, -0.075)];
    each(cases, |(robot, width, error)| {
        Scene::of(robot).map(door(width, error)).world(&door(width, 0.0)).at(0.5, 0.6, 0.0).start().arrive(GOAL, 40.0);
    });
}
