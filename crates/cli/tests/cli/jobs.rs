//! Each command on the project's own maps and on a recorded simulation.

use crate::{Desk, number};

const SHORT_DRIVE: &str =
    "sim --map maps/flat.yaml --start -0.5,0,0 --goal 2.4,-0.5,1 --goal 0.2,4,0 --record run.mcap";

#[test]
fn the_demo_reaches_its_goals_and_repeats_to_the_byte() {
    let desk = Desk::new();
    let summary = desk.succeed("demo --out a");
    assert!(summary["goals"].as_array().unwrap().iter().all(|goal| number(&goal["position_error_m"]) < 0.25));
    assert!(summary["collision"] == false && number(&summary["error"]["absolute"]["rmse_m"]) < 0.02);
    desk.succeed("demo --out b");
    for file in ["truth.tum", "trajectory.tum", "state.csv", "summary.json", "picture.png", "report.html"] {
        assert!(desk.read(&format!("a/{file}")) == desk.read(&format!("b/{file}")), "{file}");
    }
}

#[test]
fn a_recorded_simulation_replays_to_the_same_estimates_and_serves_as_a_test() {
    let desk = Desk::new();
    desk.succeed(SHORT_DRIVE);
    let localize = "localize run.mcap --map maps/flat.yaml";
    desk.succeed(&format!("{localize} --reference ground_truth --max-error 0.02"));
    assert!(desk.read("out/localize/trajectory.tum") == desk.read("out/sim/trajectory.tum"));
    desk.succeed(&format!("{localize} --reference map:base_link --max-error 0.02 --start 10 --duration 10"));
    desk.fail(&format!("{localize} --reference out/sim/truth.tum --max-error 0.00001"), 1, "over --max-error");
    desk.fail(&format!("{localize} --reference nowhere"), 2, "no poses on nowhere");
    desk.fail(&format!("{localize} --record run.mcap"), 2, "would replace");
    desk.succeed("fuse run.mcap --reference ground_truth --align origin --max-error 0.2");
    assert!(desk.succeed("info run.mcap")["topics"].as_array().unwrap().iter().any(|topic| topic["name"] == "/scan"));

    let bag = desk.read("run.mcap");
    desk.write("cut.mcap", &bag[..bag.len() * 2 / 3]);
    let ended = desk.run("localize cut.mcap --map maps/flat.yaml --out cut");
    assert!(ended.code == 0 && ended.stderr.contains("cut off"), "{}", ended.stderr);
    assert!(desk.read("out/sim/trajectory.tum").starts_with(&desk.read("cut/trajectory.tum")[..1000]));
}

#[test]
fn each_pose_has_its_state_and_fit() {
    let desk = Desk::new();
    desk.succeed("sim --map maps/flat.yaml --start -0.5,0,0 --goal 1,0,0 --record run.mcap");
    let summary = desk.succeed("localize run.mcap --map maps/flat.yaml");
    for command in ["sim", "localize"] {
        let text = |name: &str| String::from_utf8(desk.read(&format!("out/{command}/{name}"))).unwrap();
        let (states, poses) = (text("state.csv"), text("trajectory.tum"));
        let rows: Vec<Vec<&str>> = states.lines().map(|row| row.split(',').collect()).collect();
        assert_eq!(rows[0], ["stamp", "state", "fit"]);
        assert!(rows[1..].iter().map(|row| row[0]).eq(poses.lines().map(|row| row.split(' ').next().unwrap())));
        let last = rows.last().unwrap();
        assert!(last[1] == "tracking" && last[2].parse::<f64>().unwrap() > 0.8, "{last:?}");
        if command == "localize" {
            assert_eq!(summary["poses_tracking"], rows.iter().filter(|row| row[1] == "tracking").count());
        }
    }
}

#[test]
fn a_map_made_in_two_sittings_serves_for_localisation() {
    let desk = Desk::new();
    desk.succeed(SHORT_DRIVE);
    let first = desk.succeed("map run.mcap --duration 16 --session flat.session");
    let second = desk
        .succeed("map run.mcap --start 12 --session flat.session --reference ground_truth --align --max-error 0.03");
    assert!(number(&second["map_cells"][1]) > number(&first["map_cells"][1]));
    assert!(number(&desk.succeed("localize run.mcap --map out/map/map.yaml --initial-pose 0,0,0")["beam_fit"]) > 0.85);
}

#[test]
fn a_simulation_is_judged_by_the_truth() {
    let desk = Desk::new();
    let grid = |name: &str, origin: &str, side: usize, grey: u8| {
        let thresholds = "negate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196";
        desk.write(
            &format!("{name}.yaml"),
            format!("image: {name}.pgm\nresolution: 0.05\norigin: [{origin}, 0]\n{thresholds}"),
        );
        desk.write(
            &format!("{name}.pgm"),
            [format!("P5 {side} {side} 255\n").into_bytes(), vec![grey; side * side]].concat(),
        );
    };
    grid("field", "-3, -3", 160, 254);
    grid("shoe", "0.5, -0.5", 20, 0);
    // In an open field nothing but the wheels tells where the robot is.
    let trip = "sim --map field.yaml --start 0,0,0 --goal 3,0,0 --time-limit 60";
    assert_eq!(number(&desk.succeed(trip)["longest_push_s"]), 0.0);
    desk.fail(&format!("{trip} -p sim.wheel_scale_error=0.4"), 1, "reported an arrival, but the robot is really at");
    let summary = desk.run(&format!("{trip} --hidden shoe.yaml")).summary;
    assert!(number(&summary["longest_push_s"]) > 0.0 && summary["collision"] == false, "{summary}");
}

#[test]
fn a_plan_is_written_and_each_failure_is_one_line() {
    let desk = Desk::new();
    let plan = |goal: &str| format!("plan --map maps/flat.yaml --start -0.5,-0.2,-1 --goal {goal}");
    desk.succeed(&plan("6,-1,0.5"));
    let path = String::from_utf8(desk.read("out/plan/path.csv")).unwrap();
    assert!(path.starts_with("x,y,yaw\n-0.500000,-0.200000,") && path.ends_with("6.000000,-1.000000,0.500000\n"));
    for (goal, cause) in
        [("-1.6,4.8,0", "in or against an obstacle"), ("6.9,4.3,0", "no route"), ("99,0,0", "outside the map")]
    {
        desk.fail(&plan(goal), 1, cause);
        desk.fail(&plan(goal).replacen("plan", "sim", 1), 1, cause);
    }
    desk.fail("sim --map maps/flat.yaml --start -2,0,0 --goal 0,0,0", 1, "collided");
}

#[test]
fn a_name_from_a_file_stays_text_in_the_report() {
    let desk = Desk::new();
    desk.write("p.yaml", "planner_server: {ros__parameters: {'</script><img src=x>': 1}}");
    desk.succeed("plan --map maps/flat.yaml --start 0,0,0 --goal 1,0,0 --params p.yaml");
    let page = String::from_utf8(desk.read("out/plan/report.html")).unwrap();
    assert!(page.contains("\\u003cimg src=x>") && !page.contains("<img src=x>"));
}
