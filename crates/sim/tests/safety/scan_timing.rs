//! The order of a laser's beams and the offset of its stamp are learned from the first turns.

use ferronav_geometry::Pose;

use crate::rig::{Scene, each, room};

/// Drives a zigzag, and checks the order and the seconds from the stamp to the first beam that the log gives.
#[track_caller]
fn check(scene: Scene, order: &str, offset: f64) {
    let mut run = scene.within(room(&[[1.8, -0.4, 2.2, 0.2], [0.2, -1.6, 0.6, -1.3]])).start();
    for goal in [Pose::new(0.0, 0.8, -1.5), Pose::new(0.8, 0.0, 3.0), Pose::new(0.8, 0.8, -1.0), Pose::default()] {
        run = run.arrive(goal, 30.0);
    }
    let lines: Vec<&str> = run.record.lines("is learned").collect();
    let [line] = lines[..] else { panic!("the timing must be told once:\n{}", run.record.log) };
    let seconds: f64 = line.split(' ').find_map(|word| word.parse().ok()).unwrap();
    let learned = if line.contains("before the stamp") { -seconds } else { seconds };
    assert!(line.contains(order) && (learned - offset).abs() < 0.025, "{line}");
}

#[test]
fn the_drivers_of_the_turtlebot_3_stamp_after_the_sweep() {
    each(["stock", "lds02"], |model| {
        check(Scene::of("burger").sim(&format!("laser_model: {model}")), "newest first", 0.0);
    });
}

#[test]
fn the_driver_of_the_turtlebot_4_stamps_at_publication() {
    check(Scene::of("turtlebot4"), "newest first", -0.065);
}

#[test]
fn the_driver_by_slamtec_stamps_the_start_of_the_sweep() {
    let scene = Scene::of("turtlebot4").scans(|_, scan| {
        scan.header.stamp = scan.header.stamp().after(-1.5 * f64::from(scan.scan_time)).into();
    });
    check(scene, "newest first", 0.13);
}

#[test]
fn a_driver_that_keeps_to_the_definition_is_learned_as_such() {
    each(["burger", "jackal"], |robot| check(Scene::of(robot).sim("laser_timing: as_stated"), "oldest first", 0.0));
}

#[test]
fn a_simulated_laser_takes_all_beams_at_once_whatever_time_increment_it_states() {
    each([0.0, 0.2 / 360.0], |stated| {
        let scene = Scene::of("burger").sim("laser_timing: instant").scans(move |_, scan| scan.time_increment = stated);
        check(scene, "all at once", 0.0);
    });
}
