//! Real recordings, maps and parameter files. These are skipped without the data.

use std::path::{Path, PathBuf};

use crate::{Desk, number};

const INTEL: &str = "data/carmen/intel/intel";

/// The entries two levels below `folder`, relative to the desk.
fn entries(desk: &Desk, folder: &str) -> Vec<PathBuf> {
    let list = |folder: &Path| {
        std::fs::read_dir(folder).into_iter().flatten().map(|entry| entry.unwrap().path()).collect::<Vec<_>>()
    };
    let found = list(&desk.path(folder)).into_iter().flat_map(|inner| list(&inner));
    found.map(|path| path.strip_prefix(desk.path("")).unwrap().into()).collect()
}

#[test]
#[ignore = "needs the recordings in FERRONAV_DATA"]
fn a_real_turtlebot_4_is_tracked_and_a_standing_one_is_found() {
    let desk = Desk::with_data();
    let floor = "data/bags/tb4_floor/macfirst_floor_take_2 --map data/bags/tb4_floor/mac_1st_floor_9_23.yaml";
    let summary = desk.succeed(&format!("localize {floor} --initial-pose 6.44,-8.90,1.70"));
    assert!(number(&summary["beam_fit"]) >= 0.95 && summary["poses_tracking"] == 357, "{summary}");
    let end =
        &desk.succeed("localize data/bags/tb4_maze/point2 --map data/bags/tb4_maze/map_maze_1.yaml")["final_pose"];
    assert!((number(&end[0]) + 0.27).hypot(number(&end[1]) + 1.51) < 0.1, "{end}");
}

#[test]
#[ignore = "needs the recordings in FERRONAV_DATA"]
fn the_intel_log_is_mapped_at_given_poses_and_tracked_on_that_map() {
    let desk = Desk::with_data();
    desk.succeed(&format!("map {INTEL}-raw.clf --poses {INTEL}-reference.tum"));
    let limits = format!("--reference {INTEL}-reference.tum --max-error 0.05 --max-yaw-error 0.0175");
    let summary = desk.succeed(&format!(
        "localize {INTEL}-raw.clf --map out/map/map.yaml --initial-pose 0.6,-0.032,-0.3547 {limits}"
    ));
    // Where the odometry is far off, the pose waits for the next scan to bear it out.
    assert!(number(&summary["poses_tracking"]) >= 905.0, "{summary}");
}

#[test]
#[ignore = "needs the recordings in FERRONAV_DATA"]
fn slam_closes_the_loops_of_the_intel_log() {
    let desk = Desk::with_data();
    desk.succeed(&format!(
        "map {INTEL}-raw.clf --reference {INTEL}-reference.tum --align --max-error 0.15 --max-relative-error 0.05"
    ));
}

#[test]
#[ignore = "needs the recordings in FERRONAV_DATA"]
fn both_forms_of_one_recording_give_the_same_trajectory() {
    let desk = Desk::with_data();
    desk.succeed("map data/bags/pioneer/trace0 --out ros2");
    desk.succeed("map data/bags/pioneer/trace0.bag --out ros1");
    assert!(desk.read("ros1/trajectory.tum") == desk.read("ros2/trajectory.tum"));
}

#[test]
#[ignore = "needs the recordings in FERRONAV_DATA"]
fn every_bag_runs_or_is_told_what_it_lacks() {
    let desk = Desk::with_data();
    let mut bags = entries(&desk, "data/bags");
    bags.retain(|bag| desk.path("").join(bag).is_dir() || bag.extension().is_some_and(|extension| extension == "bag"));
    assert!(bags.len() > 12);
    for bag in bags.iter().map(|bag| bag.display().to_string()) {
        desk.succeed(&format!("info {bag}"));
        if bag.contains("formats") || bag.contains("ekf_regression") {
            desk.fail(&format!("map {bag}"), 2, "it has no laser scans");
        } else {
            desk.succeed(&format!("map {bag}"));
        }
    }
}

#[test]
#[ignore = "needs the recordings in FERRONAV_DATA"]
fn every_parameter_file_loads_and_all_but_the_ekfs_example_drive() {
    let desk = Desk::with_data();
    let files = entries(&desk, "data/params");
    assert!(files.len() > 5);
    for file in files.iter().map(|file| file.display().to_string()) {
        let robot = if file.contains("turtlebot4") { "turtlebot4" } else { "burger" };
        let ended = desk.run(&format!(
            "sim --map maps/flat.yaml --start 0,0,0 --goal 0.2,4,1 --time-limit 60 --robot {robot} --params {file}"
        ));
        assert!(
            ended.code == 0 || (ended.code == 1 && file.contains("robot_localization")),
            "{file}: {}",
            ended.stderr
        );
    }
}

#[test]
#[ignore = "needs the recordings in FERRONAV_DATA"]
fn every_map_loads_and_a_scenario_gets_its_published_lengths() {
    let desk = Desk::with_data();
    for map in
        entries(&desk, "data/maps").iter().filter(|file| file.extension().is_some_and(|extension| extension == "yaml"))
    {
        let ended = desk.run(&format!("plan --start 1e5,0,0 --goal 0,0,0 --map {}", map.display()));
        assert_eq!(ended.code, if map.ends_with("invalid_image.yaml") { 2 } else { 1 }, "{map:?}: {}", ended.stderr);
    }
    let summary =
        desk.succeed("plan --map data/movingai/Berlin_0_256.map --scenario data/movingai/Berlin_0_256.map.scen");
    assert!(summary["as_published"] == 930 && summary["queries"] == 930);
}

#[test]
#[ignore = "needs the recordings in FERRONAV_DATA"]
fn a_real_turtlebot_4_is_tracked_and_mapped_without_its_odometry() {
    let desk = Desk::with_data();
    let bag = "data/bags/tb4_floor/macfirst_floor_take_2";
    let localize =
        format!("localize {bag} --map data/bags/tb4_floor/mac_1st_floor_9_23.yaml --initial-pose 6.44,-8.90,1.70");
    desk.succeed(&format!("{localize} --out wheels"));
    for job in [localize, format!("map {bag} --align")] {
        desk.succeed(&format!("{job} --odom none --reference wheels/trajectory.tum --max-error 0.08"));
    }
}

#[test]
#[ignore = "needs the recordings in FERRONAV_DATA"]
fn no_sound_gyro_or_odometry_is_accused_but_an_imu_on_its_side_is() {
    let desk = Desk::with_data();
    let warnings = |bag: &str| desk.succeed(&format!("fuse data/bags/{bag}"))["warnings"].to_string();
    for bag in [
        "ekf_regression/test1.bag --imu-mount 0,-0.3,0.52,1.5708,0,-1.5708",
        "ekf_regression/test2.bag",
        "tb3_gazebo/rosbag2_2025_11_20-19_18_06",
        "tb3_imu/rosbag2_2025_11_06-17_00_32",
        "tb3_imu/rosbag2_2025_11_06-17_30_33",
    ] {
        let warnings = warnings(bag);
        assert!(!warnings.contains("the gyro") && !warnings.contains("its twist"), "{bag}: {warnings}");
    }
    assert!(warnings("ekf_regression/test1.bag").contains("which of its axes points up"));
}
