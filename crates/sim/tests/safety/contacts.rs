//! What no sensor shows is found by a stall, a bump, a cliff or a tilt. The robot backs off and plans round it.

use ferronav_geometry::{Occupancy, Point, Pose, Velocity};
use ferronav_messages::irobot_create_msgs::HazardDetection;
use ferronav_messages::{Message, nav2_msgs::SpinGoal, std_msgs::Header};

use crate::rig::{Block, GLOBAL_COSTMAP, GOAL, LOCAL_COSTMAP, Record, Scene, each, grid, room};

const SHOE: Block = [1.2, -0.12, 1.3, 0.12];
const BOTH: [&str; 2] = [LOCAL_COSTMAP, GLOBAL_COSTMAP];

/// The robot has named the cause, backed off, and marked `place` in both costmaps.
#[track_caller]
fn assert_escaped(record: &Record, cause: &str, place: Block) {
    record.assert_said(cause);
    assert!(record.commands_in(..).any(|command| command.linear < -0.05), "{}", record.log);
    for costmap in BOTH {
        assert!(record.marks(costmap, place, ..).contains(&true), "{costmap}:\n{}", record.log);
    }
}

#[test]
fn a_stall_ends_within_two_seconds() {
    each(["burger", "waffle", "turtlebot4", "jackal"], |robot| {
        let run = Scene::of(robot).sim("bumper: false").hidden(SHOE).start().watch(&BOTH).arrive(GOAL, 60.0);
        let push = run.simulation.longest_push();
        assert!(push > 0.0 && push < 2.0, "{push} s:\n{}", run.record.log);
        // The local costmap is in the odometry's frame, which the spinning wheels have moved.
        assert_escaped(&run.record, "stalled", [1.1, -0.2, 3.0, 0.2]);
        assert!(run.record.marks(GLOBAL_COSTMAP, [1.1, -0.2, 1.4, 0.2], ..).contains(&true), "{}", run.record.log);
    });
}

#[test]
fn a_stall_ends_within_two_seconds_under_slam() {
    let corridor = room(&[[-1.0, 0.7, 3.0, 2.0], [-1.0, -2.0, 3.0, -0.7], [0.4, 0.55, 0.6, 0.7]]);
    let mut run = Scene::of("burger").world(&corridor).hidden(SHOE).explore();
    while !run.record.log.contains("back at the start") {
        let seconds = run.seconds();
        assert!(seconds < 200.0, "{}", run.record.log);
        run = run.until(seconds + 5.0);
    }
    let push = run.simulation.longest_push();
    assert!(push > 0.0 && push < 2.0, "{push} s:\n{}", run.record.log);
    assert!(run.record.truth.iter().any(|(_, pose, _)| pose.x > 2.0), "{}", run.record.log);
    assert!(run.simulation.truth().distance_to(Pose::default()) < 0.5, "{}", run.simulation.truth());
}

#[test]
fn a_bump_stops_the_robot_at_once() {
    let run = Scene::of("turtlebot4").hidden(SHOE).start().watch(&BOTH).arrive(GOAL, 45.0);
    assert!(run.simulation.longest_push() < 0.3, "{} s", run.simulation.longest_push());
    assert_escaped(&run.record, "bumper", [1.1, -0.2, 1.4, 0.2]);
}

#[test]
fn a_cliff_stops_the_robot_at_once() {
    let scene = Scene::of("turtlebot4").fault(|now, _, message| {
        if let (Message::HazardDetectionVector(report), true) = (message, (5.0..5.5).contains(&now)) {
            let header = Header::new(report.header.stamp(), "cliff_front_left");
            report.detections.push(HazardDetection { header, kind: HazardDetection::CLIFF });
        }
        true
    });
    let run = scene.start().watch(&BOTH).arrive(GOAL, 45.0);
    run.record.assert_held(5.06..5.5);
    assert_escaped(&run.record, "cliff", [0.8, -0.1, 1.3, 0.3]);
}

#[test]
fn a_sudden_tilt_stops_the_robot() {
    let scene = Scene::of("burger").fault(|now, _, message| {
        if let Message::Imu(imu) = message {
            // The front rides up by 12°, and comes down again as the robot backs off.
            imu.angular_velocity.y = match now {
                5.0..5.3 => -0.7,
                6.3..6.6 => 0.7,
                _ => 0.0,
            };
        }
        true
    });
    let run = scene.start().watch(&BOTH).arrive(GOAL, 45.0);
    assert!(run.record.commands_in(5.0..5.4).any(|command| command == Velocity::ZERO), "{}", run.record.log);
    assert_escaped(&run.record, "tilted", [0.6, -0.2, 1.1, 0.2]);
}

#[test]
fn a_stall_is_noticed_in_an_aisle_with_one_post_in_view() {
    let occupancy = |point: Point| {
        let is_solid = point.y.abs() > 1.9 || (point - Point::new(-0.9, 0.3)).norm() < 0.17;
        if is_solid { Occupancy::OCCUPIED } else { Occupancy::FREE }
    };
    each(["burger", "turtlebot4"], |robot| {
        let scene = Scene::of(robot).within(grid([-16.0, -2.0, 18.0, 2.0], 0.05, occupancy));
        let run = scene.sim("bumper: false").hidden(SHOE).start().attempt(GOAL, 12.0);
        let push = run.simulation.longest_push();
        assert!(push > 0.0 && push < 2.0, "{push} s:\n{}", run.record.log);
    });
}

#[test]
fn the_marks_of_one_bump_do_not_bar_the_retreat_from_the_next() {
    // The bumper is pressed in two turns on the spot, and the second retreat leads to the first place.
    let mut pressed = 0;
    let scene = Scene::of("turtlebot4").fault(move |now, _, message| {
        if let (Message::HazardDetectionVector(report), true) = (message, now > [3.0, 8.8, f64::MAX][pressed]) {
            let header = Header::new(report.header.stamp(), "bump_front_center");
            report.detections.push(HazardDetection { header, kind: HazardDetection::BUMP });
            pressed += 1;
        }
        true
    });
    let turn = || SpinGoal { target_yaw: 4.0, ..Default::default() };
    let run = scene.start().until(2.0).call("spin", turn()).until(5.6).call("spin", turn()).until(8.9);
    let touched = run.simulation.truth();
    let run = run.until(12.0);
    assert_eq!(run.record.lines("its bumper is pressed. It backs off").count(), 2, "{}", run.record.log);
    assert!(run.simulation.truth().distance_to(touched) > 0.14, "{touched}, {}", run.simulation.truth());
}
