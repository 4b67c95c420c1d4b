//! Among people: waiting for them, following them, passing them, and giving way.

use ferronav_geometry::{Point, Pose};
use ferronav_nodes::Outcome;
use ferronav_sim::Mover;

use crate::plugins::{PURE_PURSUIT, with_tree};
use crate::rig::{Block, GOAL, Run, Scene, each, hall, room};

/// A wall across the room, with a door of 0.8 m at y = 0.
const WALL: [Block; 2] = [[2.0, -2.0, 2.1, -0.4], [2.0, 0.4, 2.1, 2.0]];
const CONTROLLERS: [&str; 2] = ["", PURE_PURSUIT];

fn walker([x, y]: [f64; 2], [to_x, to_y]: [f64; 2], speed: f64) -> Mover {
    Mover::new(Point::new(x, y), Point::new(to_x, to_y), speed)
}

/// A corridor of this width along the x axis, whose people do not stop for the robot.
fn corridor(robot: &str, controller: &str, width: f64) -> Scene {
    let scene = Scene::of(robot).within(hall([-2.0, -width / 2.0, 12.0, width / 2.0]));
    scene.set("controller_server", controller).sim("movers_stop: false")
}

/// Someone who comes from the far room, steps into the door at 4 s, stands there for `seconds`, and goes back.
fn in_the_door(seconds: f64) -> Scene {
    let person = walker([3.0, 1.6], [3.0, 0.0], 0.55).then(Point::new(2.05, 0.0), 0.8);
    let person = person.then(Point::new(2.06, 0.0), 0.01 / seconds).then(Point::new(3.0, 0.0), 0.8);
    let person = person.then(Point::new(3.0, 1.4), 0.8).then(Point::zeros(), 0.0);
    Scene::of("turtlebot4").within(room(&WALL)).person(person)
}

/// The furthest that the robot has come along x by this time.
fn furthest(run: &Run, time: f64) -> f64 {
    run.record.truth.iter().filter(|(at, ..)| *at < time).map(|(_, pose, _)| pose.x).fold(0.0, f64::max)
}

#[test]
fn a_slow_walker_is_followed_at_a_steady_pace() {
    each(CONTROLLERS, |controller| {
        let scene = corridor("turtlebot4", controller, 1.2).person(walker([0.9, 0.0], [11.0, 0.0], 0.15));
        let run = scene.start().attempt(Pose::new(9.0, 0.0, 0.0), 24.0);
        let speeds: Vec<f64> = run.record.commands_in(14.0..25.0).map(|command| command.linear).collect();
        assert!(speeds.iter().all(|speed| (0.11..0.2).contains(speed)), "{speeds:.2?}");
        let gap = 0.9 + 0.15 * 25.0 - furthest(&run, 25.0) - 0.325;
        assert!((0.35..1.3).contains(&gap), "{gap}");
    });
}

#[test]
fn someone_who_comes_head_on_is_passed_on_the_right() {
    let cases = CONTROLLERS.into_iter().flat_map(|controller| [-0.05, -0.03, 0.0, 0.05].map(|lane| (controller, lane)));
    each(cases, |(controller, lane)| {
        let person = walker([8.0, lane], [-1.8, lane], 0.6).then(Point::zeros(), 0.0);
        let run = corridor("turtlebot4", controller, 2.4).person(person).start().arrive(Pose::new(4.5, 0.0, 0.0), 25.0);
        let (_, abreast, _) = run.record.truth.iter().find(|(at, pose, _)| pose.x > 8.0 - 0.6 * at).unwrap();
        assert!(lane - abreast.y > 0.325 + 0.15 && run.simulation.touches_by_people() == 0, "{abreast}");
    });
}

#[test]
fn the_robot_does_not_slow_for_someone_in_a_parallel_lane() {
    let (oncoming, overtaking, beside) = ([7.0, -1.8, 1.0], [-1.8, 11.0, 0.6], [0.0, 11.0, 0.25]);
    each([oncoming, overtaking, beside], |[from, to, speed]| {
        let scene = corridor("turtlebot4", "", 3.0).person(walker([from, 0.8], [to, 0.8], speed));
        let run = scene.start().attempt(Pose::new(6.0, 0.0, 0.0), 8.0);
        let slowest = run.record.commands_in(3.0..10.0).map(|command| command.linear).fold(f64::MAX, f64::min);
        assert!(slowest > 0.29, "{slowest}");
    });
}

#[test]
fn the_robot_drives_into_nobody_who_stops_turns_back_or_cuts_in() {
    let for_good = |person: Mover| person.then(Point::zeros(), 0.0);
    // Each does so at about 5 s, when the robot is near x = 0.8.
    let people = |x: f64| {
        [
            for_good(walker([x, 1.4], [x, 1.39], 0.003).then(Point::new(x, 0.0), 1.0)),
            walker([x, 1.4], [x, 1.39], 0.004).then(Point::new(x, -0.7), 1.0),
            for_good(walker([x + 4.5, 0.8], [x, 0.8], 1.0).then(Point::new(x, -1.3), 0.6)),
        ]
    };
    let robots = [("turtlebot4", ""), ("waffle", ""), ("turtlebot4", PURE_PURSUIT)];
    each(robots.into_iter().flat_map(|robot| [1.1, 1.35].map(|x| (robot, x))), |((robot, controller), x)| {
        for person in people(x) {
            corridor(robot, controller, 3.2).person(person).start().attempt(Pose::new(4.0, 0.0, 0.0), 6.0);
        }
    });
}

#[test]
fn someone_who_paces_in_the_nearer_of_two_passages_is_gone_round() {
    let blocks = [[1.2, -2.0, 2.8, -0.4], [1.2, 0.4, 2.8, 1.1]];
    let scene = Scene::of("turtlebot4").within(room(&blocks)).sim("movers_stop: false");
    let run = scene.person(walker([1.4, 0.0], [2.6, 0.0], 1.0)).start().arrive(GOAL, 50.0);
    assert!(run.record.least(|pose| -pose.y) < -1.2, "{}", run.record.log);
}

#[test]
fn the_robot_waits_at_a_distance_from_someone_who_steps_into_the_door() {
    each(CONTROLLERS, |controller| {
        let run = in_the_door(20.0).set("controller_server", controller).start().arrive(GOAL, 40.0);
        assert!((0.8..1.25).contains(&furthest(&run, 24.0)), "{}", furthest(&run, 24.0));
        assert_eq!(run.record.lines("an obstacle blocks the only way").count(), 1, "{}", run.record.log);
        run.record.assert_held(11.0..24.0);
        run.record.assert_never_said("spinning");
    });
}

#[test]
fn under_a_tree_that_cannot_wait_failure_tolerance_says_how_long_the_robot_does() {
    let body = "<Sequence><ComputePathToPose goal='{goal}' path='{path}'/><FollowPath path='{path}'/></Sequence>";
    each([(0.0, Outcome::Aborted), (15.0, Outcome::Succeeded)], |(tolerance, outcome)| {
        let scene = in_the_door(18.0).set("controller_server", &format!("failure_tolerance: {tolerance}"));
        let scene = scene.set("controller_server", "progress_checker.movement_time_allowance: 30");
        let run = with_tree(scene.at(-0.7, 0.0, 0.0), body).attempt(GOAL, 40.0);
        assert!(run.record.outcome == Some(outcome) && furthest(&run, 22.0) < 1.25, "{}", run.record.log);
    });
}

#[test]
fn the_robot_waits_for_someone_in_the_only_door_says_why_and_goes_on() {
    let scene = Scene::of("turtlebot4").within(room(&WALL)).sim("movers: [2.05, 0, 4.5, 1.0, 0.015]");
    let run = scene.start().arrive(Pose::new(3.5, -1.2, 0.0), 90.0);
    assert_eq!(run.record.lines("an obstacle blocks the only way").count(), 1, "{}", run.record.log);
    assert!(furthest(&run, 15.0) < 1.4, "{}", furthest(&run, 15.0));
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

#[test]
fn what_has_never_moved_is_squeezed_past_without_a_wait() {
    // It leaves 0.42 m of a door of 0.9 m to a robot of 0.35 m.
    let wall = [[2.0, -2.0, 2.1, -0.45], [2.0, 0.45, 2.1, 2.0]];
    let scene = Scene::of("turtlebot4").within(room(&wall)).sim("movers: [2.05, 0.12, 4.5, 0, 0]");
    scene.start().arrive(GOAL, 30.0).record.assert_never_said("blocks the only way");
}
