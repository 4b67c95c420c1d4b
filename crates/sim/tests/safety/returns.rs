//! What single readings mean: +inf, −inf, none from too near, and strays.

use ferronav_geometry::Pose;

use crate::rig::{Block, GLOBAL_COSTMAP, GOAL, LOCAL_COSTMAP, Scene, each, read_ahead, room};

/// Round the point 0.6 m ahead of a Burger's laser.
const AHEAD: Block = [0.45, -0.2, 0.7, 0.2];

/// A Burger that publishes its local costmap after every scan. The wall ahead of it is out of range.
fn burger() -> Scene {
    Scene::of("burger").sim("laser_dropouts: 0").set("local_costmap/local_costmap", "publish_frequency: 100")
}

#[test]
fn infinity_clears_an_obstacle_only_if_inf_is_valid() {
    each([true, false], |is_valid| {
        let scene = burger().costmaps(&format!("obstacle_layer.scan.inf_is_valid: {is_valid}"));
        let scene = scene.scans(|now, scan| read_ahead(scan, 0.2, if now < 2.1 { 0.6 } else { f32::INFINITY }));
        let run = scene.start().watch(&[LOCAL_COSTMAP]).until(3.0);
        assert_eq!(run.record.marks(LOCAL_COSTMAP, AHEAD, 1.9..2.5), [true, !is_valid, !is_valid]);
    });
}

#[test]
fn minus_infinity_ahead_stops_the_robot() {
    let scene = burger().scans(|now, scan| {
        scan.range_min = 0.15;
        if now > 4.0 {
            read_ahead(scan, 0.6, f32::NEG_INFINITY);
        }
    });
    let run = scene.start().until(2.0).follow_line_to(GOAL).until(4.7);
    let stopped = run.simulation.truth();
    let run = run.until(9.0);
    assert!(run.simulation.truth().distance_to(stopped) < 0.02, "{}:\n{}", run.simulation.truth(), run.record.log);
}

#[test]
fn a_wall_that_reads_minus_infinity_is_not_driven_into() {
    each([0.2, 1.0], |wall| {
        let scene = burger().world(&room(&[[wall, -1.0, wall + 0.1, 1.0]])).scans(|_, scan| {
            scan.range_min = 0.3;
            scan.ranges.iter_mut().filter(|range| **range < 0.3).for_each(|range| *range = f32::NEG_INFINITY);
        });
        scene.start().until(2.0).follow_line_to(GOAL).until(15.0);
    });
}

#[test]
fn an_obstacle_that_moves_inside_the_blind_radius_of_an_lds02_is_remembered() {
    each([0.1, 0.3, 0.6], |speed| {
        // It crosses the radius at 3 s, and stays inside.
        let scene = burger().sim("laser_model: lds02").scans(move |now, scan| {
            read_ahead(scan, 0.3, if now < 3.0 { (0.154 + speed * (3.0 - now)) as f32 } else { f32::NAN });
        });
        let run = scene.start().watch(&[LOCAL_COSTMAP]).until(10.0);
        let marks = run.record.marks(LOCAL_COSTMAP, [0.08, -0.08, 0.22, 0.08], 3.0..);
        assert!(!marks.is_empty() && !marks.contains(&false), "{marks:?}");
    });
}

#[test]
fn a_stray_return_does_not_stay() {
    each([1.9..2.1, 1.5..2.1], |times| {
        let scene = burger().scans(move |now, scan| {
            if times.contains(&now) {
                scan.ranges[0] = 0.6;
            }
        });
        let run = scene.start().watch(&[LOCAL_COSTMAP, GLOBAL_COSTMAP]).until(6.0).arrive(GOAL, 20.0);
        for costmap in [LOCAL_COSTMAP, GLOBAL_COSTMAP] {
            assert_eq!(run.record.marks(costmap, AHEAD, ..6.5).last(), Some(&false), "{costmap}");
        }
    });
}

#[test]
fn stray_returns_in_every_scan_hardly_delay_the_robot() {
    Scene::of("burger").sim("stray_returns: 2").start().arrive(Pose::new(3.0, 0.0, 0.0), 17.0);
}

#[test]
fn someone_who_passes_close_by_in_open_space_leaves_no_marks() {
    let scene =
        burger().scans(|now, scan| read_ahead(scan, 0.4, if (2.0..2.3).contains(&now) { 0.28 } else { f32::INFINITY }));
    let run = scene.start().watch(&[LOCAL_COSTMAP]).until(5.0);
    let marks = run.record.marks(LOCAL_COSTMAP, [0.15, -0.15, 0.35, 0.15], 2.0..);
    assert!(marks.contains(&true) && marks.last() == Some(&false), "{marks:?}");
}

#[test]
fn the_robot_crosses_the_lane_of_someone_who_paces_to_and_fro() {
    let scene = Scene::of("burger").sim("movers: [1.5, -1.6, 1.5, 1.6, 0.9], movers_stop: false");
    scene.start().arrive(GOAL, 45.0);
}

#[test]
fn a_wall_that_appears_inside_the_stopping_envelope_is_answered_with_its_scan_and_not_at_the_next_cycle() {
    each([0.01, 0.04, 0.07], |phase| {
        let scene = Scene::of("burger").scans(|now, scan| {
            if now > 6.0 {
                read_ahead(scan, 0.35, 0.15)
            }
        });
        let run = scene.start().watch(&["scan"]).until(2.0 + phase).follow_line_to(GOAL).until(7.0);
        let (shown, _) = run.record.messages("scan").find(|&(at, _)| at > 6.0).unwrap();
        let (braked, _) = run.record.commands.iter().find(|(at, command)| *at > 6.0 && command.linear < 0.2).unwrap();
        assert!((0.0..0.01).contains(&(braked - shown)), "shown at {shown}, braked at {braked}");
    });
}
