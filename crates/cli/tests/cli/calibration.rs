//! `calibrate`, on simulated robots whose errors are known, and on a real one.

use crate::{Desk, number};

const TOUR: &str = "sim --map maps/flat.yaml --start -0.5,0,0 \
    --goal 2.4,-0.5,1 --goal 0.2,4,0 --goal 2.4,-0.5,-2 --goal -0.5,0,2 --goal 0.2,4,3 \
    --goal 0.2,4,0.1 --goal 0.2,4,3 --goal 0.2,4,0.1 --goal 0.2,4,-2.9 --goal 0.2,4,0 --goal 0.2,4,2.9 --goal 2.4,-0.5,0 --goal 2.4,-0.5,3 \
    --goal 2.4,-0.5,0 --goal 2.4,-0.5,-3 --goal 2.4,-0.5,0 --record run.mcap";
const ERRORS: &str = "-p sim.wheel_scale_error=0.04 -p sim.wheel_turn_error=-0.05 -p sim.gyro_bias=0.01 -p sim.gyro_scale_error=0.03 \
    -p sim.laser_timing=as_stated -p sim.laser_clock_offset=0.04 -p sim.command_delay=0.15 -p sim.motor_lag=0.1";

#[test]
fn planted_errors_are_recovered_and_the_file_improves_the_odometry() {
    let desk = Desk::new();
    desk.succeed(&format!("{TOUR} {ERRORS}"));
    // The burger's laser is 0.032 m behind its axle, and faces ahead.
    let summary = desk.succeed("calibrate run.mcap --laser-mount 0.01,0.03,0.04");
    for (key, planted, within) in [
        ("travel_scale", 1.0 / 1.04, 0.005),
        ("turn_scale", 1.0 / 0.95, 0.005),
        ("mount_x", -0.032, 0.01),
        ("mount_y", 0.0, 0.01),
        ("mount_yaw", 0.0, 0.3f64.to_radians()),
        ("scan_stamp_offset", -0.04, 0.01),
        ("gyro_scale", 1.0 / 1.03, 0.005),
        ("gyro_bias", 0.01, 0.001),
        ("lag", 0.25, 0.03),
    ] {
        let found = &summary["calibration"][key];
        assert!(found["determined"] == true && (number(&found["value"]) - planted).abs() < within, "{key}: {found}");
    }
    let error = |options: &str| {
        let ended = desk.run(&format!("fuse run.mcap --reference ground_truth --align origin {options}"));
        assert!(ended.code == 0 && !ended.stderr.contains("calibration.yaml"), "{}", ended.stderr);
        number(&ended.summary["error"]["absolute"]["rmse_m"])
    };
    let (before, after) = (error(""), error("--params out/calibrate/calibration.yaml"));
    assert!(after < 0.5 * before, "{before} and {after}");
    desk.succeed(&format!("{TOUR} {ERRORS} --params out/calibrate/calibration.yaml"));
}

#[test]
fn a_straight_drive_leaves_the_turns_open_and_says_how_to_drive() {
    let desk = Desk::new();
    desk.succeed("sim --map maps/flat.yaml --start -0.5,0,0 --goal 1,0,0 --record run.mcap");
    let found = &desk.succeed("calibrate run.mcap")["calibration"];
    assert!(found["travel_scale"]["determined"] == true && found["turn_scale"]["determined"] == false, "{found}");
    assert!(found["turn_scale"]["advice"].as_str().unwrap().contains("turn on the spot"));
    assert!(!String::from_utf8(desk.read("out/calibrate/calibration.yaml")).unwrap().contains("turn_scale"));
}

#[test]
#[ignore = "needs the recordings in FERRONAV_DATA"]
fn a_real_turtlebot_s_wheels_agree_better_with_its_scans_once_calibrated() {
    let errors = &Desk::with_data().succeed("calibrate data/bags/tb4_floor/macfirst_floor_take_2 --robot turtlebot4")["wheel_error"];
    assert!(number(&errors["after"]["position_m"]) < number(&errors["before"]["position_m"]), "{errors}");
}
