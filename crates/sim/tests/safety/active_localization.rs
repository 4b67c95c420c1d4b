//! A robot that has a goal and no pose moves to find itself, and only where every hypothesis leaves it room.

use std::f64::consts::PI;

use ferronav_geometry::{Occupancy, OccupancyGrid, Point, Pose, Stamp, Velocity};
use ferronav_messages::{geometry_msgs::PoseStamped, nav_msgs, nav2_msgs::NavigateGoal};
use ferronav_nodes::{Outcome, topics};

use crate::rig::{Block, Run, Scene, each, grid, is_in};

/// It looks the same from its middle whichever way the robot faces.
const CORRIDOR: Block = [-7.0, -0.7, 7.0, 0.7];
/// Alcoves that look the same after half a turn, and that fix the robot's place along the corridor.
const ALCOVES: [Block; 2] = [[0.4, 0.7, 1.2, 1.5], [-1.2, -1.5, -0.4, -0.7]];
/// At one end, and out of the laser's range from the middle.
const SIDE_ROOM: Block = [4.8, 0.7, 7.0, 3.0];
const START: Pose = Pose::new(0.2, 0.1, 0.3);
const GOAL: Pose = Pose::new(6.0, 2.0, 0.0);
const MOVES: &str = "to find itself";

fn drawn(value: impl Fn(Point) -> Occupancy) -> OccupancyGrid {
    grid([-7.0, -3.0, 7.0, 3.0], 0.05, value)
}

/// The corridor with these rooms beside it.
fn building(rooms: &[Block]) -> OccupancyGrid {
    let is_free = |point| [CORRIDOR].iter().chain(&ALCOVES).chain(rooms).any(|&block| is_in(block, point));
    drawn(|point| if is_free(point) { Occupancy::FREE } else { Occupancy::OCCUPIED })
}

fn mask(block: Block, value: Occupancy) -> OccupancyGrid {
    drawn(|point| if is_in(block, point) { value } else { Occupancy::FREE })
}

fn scene(robot: &str) -> Scene {
    Scene::of(robot).within(building(&[SIDE_ROOM])).at(START.x, START.y, START.yaw)
}

fn without_pose(scene: Scene) -> Run {
    let mut run = scene.start();
    run.simulation.withhold_start();
    run
}

/// The other pose from which the middle of the corridor looks the same.
fn twin(pose: Pose) -> Pose {
    Pose::new(0.0, 0.0, PI) * pose
}

/// When the log first had these words, s.
fn time_of(run: &Run, words: &str) -> f64 {
    let line = run.record.lines(words).next().unwrap_or_else(|| panic!("no `{words}` in:\n{}", run.record.log));
    line[1..].split('s').next().unwrap().parse().unwrap()
}

#[test]
fn it_finds_itself_slowly_from_an_ambiguous_start_and_arrives() {
    each([START, twin(START)], |Pose { x, y, yaw }| {
        let run = without_pose(scene("burger").at(x, y, yaw)).until(10.0).arrive(GOAL, 200.0);
        run.record.assert_held(0.0..10.0);
        run.record.assert_said("localisation is ambiguous, so the robot");
        let is_slow = |command: Velocity| command.linear.abs() < 0.151 && command.angular.abs() < 0.7;
        let found = time_of(&run, "tracking, from");
        assert!(run.record.commands_in(..found).all(is_slow));
        assert!(time_of(&run, MOVES) > 12.9, "it did not wait for the localiser first");
    });
}

#[test]
fn with_the_parameter_off_it_stays_put() {
    let run = without_pose(scene("burger").set("navigator", "active_localization: false, hold_timeout: 20"));
    let run = run.attempt(GOAL, 30.0);
    run.record.assert_held(0.0..30.0);
    run.record.assert_said("gave up on (6.00, 2.00, 0.00): localisation is ambiguous");
}

#[test]
fn a_cancel_stops_it() {
    let mut run = without_pose(scene("burger")).until(2.0);
    let goal = NavigateGoal { pose: PoseStamped::new(Stamp(0), "map", GOAL), ..Default::default() };
    let call = run.simulation.bus().call(topics::NAVIGATE, goal.into());
    while run.record.commands.last().is_none_or(|(_, command)| command.linear < 0.1) {
        let now = run.seconds();
        assert!(now < 30.0, "{}", run.record.log);
        run = run.until(now + 0.2);
    }
    let now = run.simulation.bus().now().secs();
    run.simulation.bus().cancel(call);
    let run = run.until(now + 10.0);
    run.record.assert_held(now + 0.01..now + 10.0);
    assert_eq!(run.record.outcome, Some(Outcome::Canceled));
}

#[test]
fn in_a_symmetric_building_it_gives_up_within_its_limits() {
    each(["active_localization_distance: 3", "active_localization_timeout: 25"], |limit| {
        let scene = scene("burger").within(building(&[])).set("navigator", limit);
        let run = without_pose(scene).attempt(Pose::new(5.0, 0.0, 0.0), 60.0);
        run.record.assert_said("localisation is still ambiguous after the robot has driven");
        let driven: f64 = run.record.truth.windows(2).map(|pair| pair[0].1.distance_to(pair[1].1)).sum();
        assert!((1.5..3.2).contains(&driven), "{driven} m:\n{}", run.record.log);
        assert_eq!(run.record.outcome, Some(Outcome::Aborted));
    });
}

/// The zone bars the corridor towards the side room. Under the other hypothesis it is on the robot's other side.
#[test]
fn it_enters_no_place_that_is_in_a_keep_out_zone_under_either_hypothesis() {
    let zone = mask([1.0, -1.0, 1.5, 1.0], Occupancy::OCCUPIED);
    each([START, twin(START)], |Pose { x, y, yaw }| {
        let run = without_pose(scene("burger").at(x, y, yaw)).mask(topics::KEEP_OUT_MASK, &zone).attempt(GOAL, 60.0);
        run.record.assert_never_said("tracking, from");
        let [nearest, nearest_of_twin] = [1.0, -1.0].map(|side| run.record.least(|pose| 1.0 - side * pose.x));
        assert!(nearest.min(nearest_of_twin) > 0.105, "{nearest} {nearest_of_twin}:\n{}", run.record.log);
        assert!(run.record.least(|pose| -pose.distance_to(Pose::new(x, y, yaw))) < -0.5, "{}", run.record.log);
    });
}

#[test]
fn it_drives_past_a_keep_out_zone_and_keeps_the_lowest_speed_limit() {
    let run = without_pose(scene("burger"))
        .mask(topics::KEEP_OUT_MASK, &mask([1.5, -0.7, 2.0, -0.1], Occupancy::OCCUPIED))
        .mask(topics::SPEED_MASK, &mask([-7.0, -3.0, -6.0, 3.0], Occupancy(50)))
        .arrive(GOAL, 200.0);
    let found = time_of(&run, "tracking, from");
    assert!(run.record.commands_in(..found).all(|command| command.linear < 0.111));
    let before = run.record.truth.iter().filter(|(at, ..)| *at < found);
    assert!(
        before
            .flat_map(|&(_, pose, _)| [pose, twin(pose)])
            .all(|pose| !is_in([1.42, -1.0, 2.08, 0.0], pose.position()))
    );
}

#[test]
fn it_only_turns_where_a_keep_out_mask_cannot_be_assured() {
    let zone = mask([1.5, -0.7, 2.0, -0.1], Occupancy::OCCUPIED);
    let in_another_frame = nav_msgs::OccupancyGrid::new(Stamp(0), "site", &zone);
    let round_room = drawn(|point| if point.norm() < 2.5 { Occupancy::FREE } else { Occupancy::OCCUPIED });
    let runs = [
        without_pose(scene("burger")).publish(topics::KEEP_OUT_MASK, in_another_frame),
        without_pose(scene("burger").world(&round_room)).mask(topics::KEEP_OUT_MASK, &zone),
    ];
    for run in runs {
        let run = run.attempt(GOAL, 30.0);
        run.record.assert_said("may not drive to find itself");
        assert!(run.record.commands_in(..).all(|command| command.linear == 0.0), "{}", run.record.log);
    }
}

#[test]
fn it_does_not_drive_on_a_laser_that_may_be_blind() {
    let run = without_pose(scene("burger").scans(|_, scan| scan.ranges.fill(f32::INFINITY))).attempt(GOAL, 30.0);
    run.record.assert_said("cannot be told from a blind one");
    assert!(run.record.commands_in(..).all(|command| command.linear == 0.0), "{}", run.record.log);
}

#[test]
fn it_goes_round_what_stops_it_below_the_laser() {
    let run = without_pose(scene("burger").hidden([0.42, -0.2, 0.5, 0.4])).arrive(GOAL, 250.0);
    run.record.assert_said("the move was cut short");
}

/// The controller does not swing it into the floor behind it until its laser has seen that floor.
#[test]
fn a_long_robot_with_a_blind_sector_finds_itself() {
    each([0.3, 1.4], |yaw| {
        without_pose(scene("jackal").at(0.0, -0.1, yaw))
            .arrive(Pose::new(2.5, 0.0, 0.0), 200.0)
            .record
            .assert_said(MOVES);
    });
}

#[test]
fn a_robot_that_has_no_room_to_turn_backs_up() {
    let run = without_pose(scene("waffle").at(0.0, 0.59, 0.5 * PI)).arrive(Pose::new(2.5, 0.0, 0.0), 200.0);
    run.record.assert_said("drives -0.20 m to find itself");
}

#[test]
fn a_robot_that_is_carried_off_under_way_arrives() {
    let scene = scene("burger").at(6.0, 2.0, -1.5).sim("kidnaps: [6, -0.2, 0.1, 2.0]");
    let run = scene.start().arrive(Pose::new(4.0, 0.0, 0.0), 200.0);
    let jump = run.record.truth.windows(2).find(|pair| pair[0].1.distance_to(pair[1].1) > 1.0).map(|pair| pair[1]);
    assert!(jump.is_some_and(|(at, pose, _)| (at - 6.0).abs() < 0.1 && pose.gap_to(Pose::new(-0.2, 0.1, 2.0)) < 0.1));
    run.record.assert_said(MOVES);
}
