//! Trying a parameter file: `check`, and `sim` without a map.

use crate::{Desk, number};

const MINE: &str = "
controller_server: {ros__parameters: {FollowPath: {plugin: other::Controller, vx_max: 0.6, temperature: 0.3}}}
local_costmap: {local_costmap: {ros__parameters: {robot_radius: 0.3}}}
";

#[test]
fn check_gives_each_fact_its_key_and_puts_safety_first() {
    let desk = Desk::new();
    desk.write("mine.yaml", MINE);
    let (code, printed) = desk.print("check --params mine.yaml");
    let words = printed.split_whitespace().collect::<Vec<_>>().join(" ");
    let parts = [
        "body a disc of radius 0.3 m mine.yaml: local_costmap.robot_radius",
        "top speed 0.6 m/s mine.yaml: controller_server.FollowPath.vx_max",
        "braking 0.5 m/s² assumed",
        "safety: cautious values",
        "other::Controller, which is not built in",
        "no effect: FollowPath.temperature",
    ];
    assert!(code == 0 && parts.map(|part| words.find(part).expect(&printed)).is_sorted(), "{printed}");
    assert!(desk.print("check --robot waffle_pi --params mine.yaml").1.contains("so it is capped at 0.26 m/s"));
    let (code, printed) = desk.print("check --params mine.yaml -p amcl.max_particles=-1");
    assert!(code == 2 && printed.contains("top speed") && printed.contains("amcl.max_particles is -1"), "{printed}");
}

#[test]
fn sim_needs_only_the_file_and_drives_its_robot() {
    let desk = Desk::new();
    desk.write("mine.yaml", MINE);
    let summary = desk.succeed("sim --params mine.yaml");
    assert_eq!((number(&summary["top_speed_m_s"]), summary["goals"].as_array().unwrap().len()), (0.6, 2));
}

#[test]
fn no_safety_note_is_hidden_behind_the_others() {
    let (desk, names) = (Desk::new(), (0..20).map(|number| format!("layer{number}")).collect::<Vec<_>>());
    let layers: String = names.iter().map(|name| format!("{name}.plugin: other::Layer, ")).collect();
    desk.write(
        "mine.yaml",
        format!("local_costmap/local_costmap: {{ros__parameters: {{{layers} plugins: {names:?}}}}}"),
    );
    let stderr = desk.run("sim --params mine.yaml --time-limit 0").stderr;
    assert_eq!(stderr.lines().filter(|line| line.starts_with("warning: safety: the layer")).count(), 20, "{stderr}");
}
