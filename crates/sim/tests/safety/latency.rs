//! Slow bases, wrong clocks, gaps in the odometry, and skids.

use ferronav_geometry::{OccupancyGrid, Pose, Velocity};
use ferronav_messages::geometry_msgs::Twist;
use ferronav_nodes::topics;

use crate::rig::{GOAL, Scene, each, room};

/// Two walls to weave between on the way to the goal.
fn chicane() -> OccupancyGrid {
    room(&[[1.0, -2.0, 1.1, 0.4], [2.3, -0.4, 2.4, 2.0]])
}

#[test]
fn a_slow_base_arrives_and_gets_a_note() {
    let faults = ["command_delay: 0.4", "motor_lag: 0.4", "command_delay: 0.4, motor_lag: 0.2"];
    each(["burger", "jackal"].into_iter().flat_map(|robot| faults.map(|fault| (robot, fault))), |(robot, fault)| {
        let run = Scene::of(robot).within(chicane()).sim(fault).start().arrive(GOAL, 60.0);
        assert_eq!(run.record.lines("follows its commands with a delay").count(), 1, "{}", run.record.log);
    });
}

#[test]
fn a_base_that_turns_half_again_as_fast_as_commanded_arrives() {
    each(["burger", "turtlebot4", "jackal"], |robot| {
        Scene::of(robot).within(chicane()).sim("turn_gain: 1.5").start().arrive(GOAL, 50.0);
    });
}

#[test]
fn a_sound_robot_gets_no_notes() {
    each(["burger", "waffle", "turtlebot4", "jackal"], |robot| {
        let run = Scene::of(robot).within(chicane()).start().arrive(GOAL, 45.0);
        for words in ["delay", "stamps", "as fast as", "own body", "blind", "stalled", "holding"] {
            run.record.assert_never_said(words);
        }
    });
}

/// The robot arrives, and a line of the log has two stamps that are about `offset` apart.
fn check_clock(key: &str) {
    let cases = ["burger", "jackal"].into_iter().flat_map(|robot| [1.5, -1.5, 3.0, -3.0].map(|by: f64| (robot, by)));
    each(cases, |(robot, offset)| {
        let scene = Scene::of(robot).within(chicane()).sim(&format!("{key}: {offset}"));
        let run = scene.start().until(4.0).arrive(GOAL, 70.0);
        let names_both = |line: &str| {
            let words = line.split([' ', '(', ')']).map(|word| word.trim_end_matches(['.', ',']));
            let numbers: Vec<f64> = words.filter_map(|word| word.parse().ok()).collect();
            matches!(numbers[..], [.., one, other] if ((one - other).abs() - offset.abs()).abs() < 0.3)
        };
        assert!(run.record.lines("stamps").any(names_both), "{}", run.record.log);
    });
}

#[test]
fn a_robot_whose_clock_is_off_arrives_and_both_stamps_are_named() {
    check_clock("clock_offset");
}

#[test]
fn a_laser_whose_clock_is_off_arrives_and_both_stamps_are_named() {
    check_clock("laser_clock_offset");
}

#[test]
fn short_gaps_in_the_odometry_slow_the_robot_without_an_abrupt_zero() {
    let cases: [&[&str]; 3] = [&[topics::ODOM], &[topics::TF], &[topics::ODOM, topics::TF, topics::IMU]];
    each(cases, |silent| {
        let scene = Scene::of("turtlebot4").fault(move |now, topic, _| now % 2.0 < 1.7 || !silent.contains(&topic));
        let run = scene.start().arrive(GOAL, 20.0);
        let speeds: Vec<f64> = run.record.commands_in(3.0..11.0).map(|command| command.linear).collect();
        let slowest = speeds.iter().copied().fold(f64::MAX, f64::min);
        assert!((0.05..0.28).contains(&slowest), "{speeds:.2?}");
        assert!(speeds.windows(2).all(|pair| pair[0] - pair[1] < 0.091), "{speeds:.2?}");
        run.record.assert_never_said("holding");
    });
}

#[test]
fn a_skid_is_not_taken_for_a_person() {
    let corridor = room(&[[0.3, 0.5, 4.5, 0.6], [0.3, -0.6, 4.5, -0.5], [1.5, 0.4, 1.7, 0.5], [2.8, -0.5, 3.0, -0.4]]);
    each([("burger", 0), ("burger", 1), ("turtlebot4", 2), ("turtlebot4", 3)], |(robot, seed)| {
        let drive = |rate: &str| {
            let mut scene = Scene::of(robot).within(corridor.clone()).sim(rate);
            scene.setup.seed = seed;
            scene.start().arrive(Pose::new(4.0, 0.0, 0.0), 40.0)
        };
        let (steady, skidding) = (drive("skid_rate: 0"), drive("skid_rate: 30"));
        let is_slow = |command: &Velocity| command.linear < 0.6 * steady.simulation.model().speed.linear;
        assert_eq!(skidding.record.commands_in(3.0..12.0).find(is_slow), None, "{}", skidding.record.log);
        assert!(skidding.seconds() < 1.1 * steady.seconds(), "{} s against {} s", skidding.seconds(), steady.seconds());
    });
}

#[test]
fn a_link_that_is_cut_in_a_turn_teaches_no_delay() {
    each([0.1, 0.2, 0.3, 0.4, 0.5], |into_the_turn| {
        let (cut, goal) = (2.0 + into_the_turn, Pose::new(1.5, -1.0, 0.0));
        let scene = Scene::of("burger").fault(move |now, _, _| !(cut..cut + 1.2).contains(&now));
        let mut run = scene.start().until(2.0).follow_line_to(goal).until(cut);
        // None of the controller's commands reaches the base, whose watchdog stops it.
        let last = run.record.commands_in(..).last().unwrap();
        for step in 0..240 {
            let command = if step < 100 { last } else { Velocity::ZERO };
            run = run.publish(topics::CMD_VEL, Twist::from(command)).until(cut + 0.005 * f64::from(step + 1));
        }
        run.until(16.0).record.assert_never_said("with a delay");
    });
}
