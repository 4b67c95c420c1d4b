//! A blind laser stops the robot, and open space does not.

use std::ops::Range;

use ferronav_geometry::Pose;

use crate::rig::{GOAL, LOCAL_COSTMAP, Scene, each, hall, room};

/// The ways in which drivers report no reading, on lasers with `inf_is_valid` unset and, for the Jackal, set.
const BLIND: [(&str, f32); 6] = [
    ("burger", f32::NAN),
    ("burger", f32::INFINITY),
    ("burger", 0.0),
    ("turtlebot4", f32::INFINITY),
    ("jackal", f32::NAN),
    ("jackal", f32::INFINITY),
];

fn blind(robot: &str, reading: f32, times: Range<f64>) -> Scene {
    Scene::of(robot).scans(move |now, scan| {
        if times.contains(&now) {
            scan.ranges.fill(reading);
        }
    })
}

#[test]
fn a_laser_that_goes_blind_stops_the_robot_until_it_sees_again() {
    each(BLIND, |(robot, reading)| {
        let run = blind(robot, reading, 2.8..7.0).start().arrive(GOAL, 30.0);
        run.record.assert_held(3.3..7.0);
        run.record.assert_said("blind");
    });
}

#[test]
fn a_laser_that_is_blind_from_the_start_keeps_the_robot_still() {
    each(BLIND, |(robot, reading)| {
        let run = blind(robot, reading, 0.0..8.0).start().arrive(GOAL, 35.0);
        run.record.assert_held(0.0..8.0);
        run.record.assert_said("blind");
    });
}

#[test]
fn a_blind_laser_clears_nothing() {
    let unmapped = [0.6, -0.2, 0.8, 0.2];
    each(BLIND, |(robot, reading)| {
        let run = blind(robot, reading, 2.0..6.0).world(&room(&[unmapped])).start().watch(&[LOCAL_COSTMAP]).until(7.0);
        let marks = run.record.marks(LOCAL_COSTMAP, [0.5, -0.2, 0.8, 0.2], 1.0..);
        assert!(!marks.is_empty() && !marks.contains(&false), "{marks:?}");
    });
}

#[test]
fn open_space_beyond_the_range_is_not_blindness() {
    let cases = [f32::INFINITY, f32::NAN].into_iter().flat_map(|nothing| [(nothing, 0.0), (nothing, 4.0)]);
    each(cases, |(nothing, from)| {
        let scene = Scene::of("burger").within(hall([-1.0, -1.5, 11.0, 11.0])).at(from, from, 0.8);
        let scene = scene.scans(move |_, scan| {
            scan.ranges.iter_mut().filter(|range| **range == f32::INFINITY).for_each(|range| *range = nothing);
        });
        scene.start().arrive(Pose::new(5.0, 5.0, 0.8), 45.0).record.assert_never_said("blind");
    });
}
