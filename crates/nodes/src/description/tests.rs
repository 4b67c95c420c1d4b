//! What parameter files are taken to mean.

use ferronav_control::VelocityLimits;
use ferronav_formats::params::Value;
use ferronav_geometry::{Footprint, Kinematics, Twist};

use super::{RobotDescription, introduction, review};
use crate::params::outline;
use crate::{Level, NodeKind, Role, Setup, robot_parameters};

const SQUARE: &str = "footprint: '[[0.3, 0.3], [-0.3, 0.3], [-0.3, -0.3], [0.3, -0.3]]'";

/// A preset, if `robot` names one, and then each file, which is a list of blocks with their pairs.
fn setup(robot: &str, files: &[&[(&str, &str)]]) -> Setup {
    let mut setup = Setup { parameters: robot_parameters(robot).unwrap_or_default(), ..Setup::default() };
    for (file, number) in files.iter().zip(1..) {
        let block = |(name, pairs): &(&str, &str)| {
            let name = if name.ends_with("_costmap") { format!("{name}/{name}") } else { (*name).into() };
            format!("{name}: {{ros__parameters: {{{pairs}}}}}\n")
        };
        setup.parameters.parse(&file.iter().map(block).collect::<String>(), &format!("{number}.yaml")).unwrap();
    }
    setup
}

fn limits(setup: &Setup) -> VelocityLimits {
    RobotDescription::new(setup).unwrap().limits().next().unwrap()
}

/// Half the width of the body, and of what routes are planned for.
fn half_widths(setup: &Setup) -> [f64; 2] {
    let planned = setup.clone().read(NodeKind::Planner.blocks(), outline::planned).unwrap();
    let body = RobotDescription::new(setup).unwrap().body().value.clone();
    [body, planned].map(|outline| (1e3 * outline.half_width()).round() / 1e3)
}

fn notes(setup: &Setup) -> Vec<String> {
    review(setup).unwrap().notes
}

fn topics(kind: NodeKind, setup: &Setup, is_wanted: fn(&Role) -> bool) -> Vec<String> {
    let ports = kind.build(&mut setup.clone()).unwrap().ports();
    ports.into_iter().filter(|port| is_wanted(&port.role)).map(|port| port.name).collect()
}

#[test]
fn a_later_outline_wins_whether_it_is_a_disc_or_a_polygon() {
    let both = |pairs| [("local_costmap", pairs), ("global_costmap", pairs)];
    let (disc, square, mixed) = (both("robot_radius: 0.35"), both(SQUARE), format!("{SQUARE}, robot_radius: 0.5"));
    assert_eq!(half_widths(&setup("waffle", &[&disc])), [0.35; 2]);
    assert_eq!(half_widths(&setup("", &[&disc, &square])), [0.3; 2]);
    assert_eq!(half_widths(&setup("", &[&both(&mixed)])), [0.3; 2]);
    assert_eq!(half_widths(&setup("waffle", &[&both("footprint: '[]', robot_radius: 0.2")])), [0.2; 2]);
}

#[test]
fn routes_are_never_planned_for_less_than_the_body_and_its_padding() {
    let of =
        |robot, local, global| half_widths(&setup(robot, &[&[("local_costmap", local), ("global_costmap", global)]]));
    assert_eq!(of("", SQUARE, "robot_radius: 0.2"), [0.3, 0.3]);
    assert_eq!(of("", SQUARE, "robot_radius: 0.4"), [0.3, 0.4]);
    assert_eq!(of("burger", SQUARE, ""), [0.3, 0.3]);
    assert_eq!(of("burger", "", SQUARE), [0.3, 0.3]);
    assert_eq!(of("turtlebot4", "footprint_padding: 0.2", "footprint_padding: 0.01"), [0.175, 0.375]);
    assert_eq!(of("turtlebot4", "", "footprint_padding: 0.1"), [0.175, 0.275]);
}

#[test]
fn an_outline_that_the_named_robot_sticks_out_of_gets_a_safety_note() {
    let of = |robot, radius| notes(&setup(robot, &[&[("local_costmap", radius), ("global_costmap", radius)]]));
    let said = of("waffle", "robot_radius: 0.15");
    assert!(said[0].starts_with("safety: ") && said[0].ends_with("footprint sticks out of that by 0.09 m"), "{said:?}");
    assert_eq!(of("burger", "robot_radius: 0.1"), [""; 0]);
}

#[test]
fn every_controller_s_keys_state_the_same_limits() {
    let mut expected = VelocityLimits::new(Twist::new(0.7, 1.2), Twist::new(0.4, 0.9), Twist::new(0.8, 0.9));
    expected.reverse = 0.1;
    let under = |keys: &str| format!("controller_plugins: [Mine], Mine: {{{keys}}}");
    for keys in [
        "max_vel_x: 0.9, max_speed_xy: 0.7, min_vel_x: -0.1, max_vel_theta: 1.2, acc_lim_x: 0.4, decel_lim_x: -0.8, acc_lim_theta: 0.9",
        "vx_max: 0.7, vx_min: -0.1, wz_max: 1.2, ax_max: 0.4, ax_min: -0.8, az_max: 0.9",
        "max_linear_vel: 0.7, min_linear_vel: -0.1, max_angular_vel: 1.2, max_linear_accel: 0.4, max_linear_decel: -0.8, max_angular_accel: 0.9",
    ] {
        for robot in ["", "jackal"] {
            assert_eq!(limits(&setup(robot, &[&[("controller_server", &under(keys))]])), expected, "{robot}: {keys}");
        }
    }
    let graceful = under("v_linear_max: 0.7, v_angular_max: 1.2, max_speed_xy: -1");
    assert_eq!(limits(&setup("", &[&[("controller_server", &graceful)]])).speed, expected.speed);
    let smoother = "max_velocity: [0.7, 0, 3], min_velocity: [-0.1, 0, -1.2], max_accel: [0.4, 0, 0.9], max_decel: [-0.8, 0, -0.9]";
    let loose = under("vx_max: 2, vx_min: -2, wz_max: 2, ax_max: 3, ax_min: -3, az_max: 3");
    assert_eq!(limits(&setup("", &[&[("controller_server", &loose), ("velocity_smoother", smoother)]])), expected);
}

#[test]
fn a_later_source_replaces_a_limit_under_any_key_but_not_the_smoother_s() {
    let first: &[_] =
        &[("controller_server", "FollowPath.max_vel_x: 0.3"), ("velocity_smoother", "max_velocity: [1, 0, 1]")];
    let speed = |later| limits(&setup("", &[first, &[("controller_server", later)]])).speed.linear;
    assert_eq!([speed("FollowPath.vx_max: 0.8"), speed("FollowPath.vx_max: 1.8")], [0.8, 1.0]);
}

#[test]
fn each_controller_has_its_own_limits_and_takes_the_rest_from_the_others() {
    let keys = "controller_plugins: [Fast, Slow], Fast: {vx_max: 1.0, ax_min: -2.0}, Slow.max_vel_x: 0.1";
    let robot = RobotDescription::new(&setup("", &[&[("controller_server", keys)]])).unwrap();
    let each: Vec<_> = robot.limits().map(|limits| (limits.speed.linear, limits.deceleration.linear)).collect();
    assert_eq!(each, [(1.0, 2.0), (0.1, 2.0)]);
}

#[test]
fn a_preset_caps_what_its_robot_cannot_do_and_names_the_key() {
    let setup = setup("turtlebot4", &[&[("controller_server", "FollowPath: {vx_max: 0.5, ax_max: 3.0}")]]);
    assert_eq!((limits(&setup).speed.linear, limits(&setup).deceleration.linear), (0.306, 0.9));
    let said = notes(&setup);
    assert!(said[0].starts_with("1.yaml: controller_server.FollowPath.vx_max is 0.5, more than"), "{said:?}");
    assert!(said[1].ends_with("0.9 m/s² (ferronav/config/turtlebot4.yaml: controller_server.robot_acc_lim_x)"));
}

#[test]
fn what_a_robot_s_own_file_leaves_out_is_cautious_and_is_said() {
    let own = setup("", &[&[("controller_server", "FollowPath: {plugin: a::B, vx_max: 1.0, ax_max: 2.0}")]]);
    assert_eq!((limits(&own).speed.linear, limits(&own).deceleration.linear), (1.0, 0.5));
    assert_eq!(half_widths(&own), [0.35; 2]);
    let said = notes(&own);
    assert!(said[0].starts_with("safety: ") && said[0].contains("taken to be a disc of radius 0.35 m"), "{said:?}");
    assert!(said[1].starts_with("safety: ") && said[1].contains("braking 0.5 m/s² (decel_lim_x)"), "{said:?}");
    assert!(said[2].contains("a::B, which is not built in"), "{said:?}");
}

#[test]
fn neither_a_single_setting_nor_a_file_about_something_else_describes_a_robot() {
    let mut setup = setup("", &[&[("amcl", "max_particles: 900")]]);
    setup.parameters.set("controller", "FollowPath.max_vel_x", Value::Real(0.1), "-p");
    assert_eq!(RobotDescription::new(&setup).unwrap().body().value, Footprint::round(0.105));
    assert_eq!(limits(&setup).deceleration.linear, 2.5);
    assert!(notes(&setup)[0].ends_with("taken to be a disc of radius 0.105 m"));
}

#[test]
fn the_kinematics_follow_the_controller_and_not_leftover_keys() {
    let of = |controller, planner| {
        let setup = setup("", &[&[("controller_server", controller), ("planner_server", planner)]]);
        RobotDescription::new(&setup).unwrap().kinematics.value
    };
    let (smac, car) = ("GridBased.minimum_turning_radius: 0.8", Kinematics::Ackermann { turning_radius: 0.8 });
    assert_eq!(of("FollowPath: {motion_model: Ackermann, AckermannConstraints.min_turning_r: 0.8}", ""), car);
    assert_eq!(of("FollowPath.use_rotate_to_heading: false", smac), car);
    assert_eq!(of("FollowPath.max_vel_y: 0.5", ""), Kinematics::Omnidirectional);
    let leftovers = "FollowPath: {motion_model: DiffDrive, vy_max: 0.5, AckermannConstraints.min_turning_r: 0.2}";
    assert_eq!(of(leftovers, smac), Kinematics::Differential);
}

#[test]
fn each_block_keeps_its_own_frames_and_topics() {
    let setup = setup(
        "",
        &[&[
            ("controller_server", "odom_topic: wheels"),
            ("local_costmap", "global_frame: drift, robot_base_frame: chassis"),
            ("behavior_server", "global_frame: map, robot_base_frame: nowhere"),
            ("velocity_smoother", "odom_topic: other"),
        ]],
    );
    let value = |kind: NodeKind, key: &str| {
        let mut setup = setup.clone();
        kind.build(&mut setup).unwrap();
        setup.declared.iter().find(|declared| declared.key == key).unwrap().value.to_string()
    };
    let own = ["global_frame", "robot_base_frame", "odom_topic"].map(|key| value(NodeKind::Controller, key));
    assert_eq!(own, ["drift", "chassis", "wheels"]);
    // The nodes whose blocks are silent follow.
    assert_eq!([value(NodeKind::Planner, "odom_frame"), value(NodeKind::Ekf, "odom0")], ["drift", "wheels"]);
    assert!(
        review(&setup).unwrap().unused[0].ends_with("behavior_server have no effect: global_frame, robot_base_frame")
    );
}

#[test]
fn the_controller_and_the_watchdog_send_on_the_same_topic_in_the_same_type() {
    let file: &[_] =
        &[("collision_monitor", "cmd_vel_out_topic: mux"), ("velocity_smoother", "enable_stamped_cmd_vel: true")];
    for (later, topic) in [("", "mux"), ("cmd_vel_topic: base", "base")] {
        let setup = setup("", &[file, &[("/**", later)]]);
        for kind in [NodeKind::Controller, NodeKind::Watchdog, NodeKind::CollisionMonitor] {
            assert_eq!(topics(kind, &setup, |role| *role == Role::Command { stamped: Some(true) }), [topic]);
        }
    }
}

#[test]
fn layers_are_known_by_their_plugins_and_one_that_is_lacking_is_a_safety_matter() {
    let layers = "plugins: [floor, cushion, depth], floor: {plugin: 'nav2_costmap_2d::StaticLayer', map_topic: plan_a}, \
                  cushion: {plugin: nav2_costmap_2d/InflationLayer, inflation_radius: 0.9}, depth.plugin: other::Layer";
    let setup = setup("burger", &[&[("global_costmap", layers)]]);
    let review = review(&setup).unwrap();
    assert!(topics(NodeKind::Planner, &setup, |role| matches!(role, Role::Subscribe(..))).contains(&"plan_a".into()));
    assert!(review.unused.iter().all(|line| !line.contains("inflation_radius")), "{:?}", review.unused);
    assert!(review.notes[0].starts_with("safety: the layer depth (other::Layer)"), "{:?}", review.notes);
}

#[test]
fn a_node_logs_a_few_lines_with_every_likely_mistake_among_them() {
    let critics: String = (0..40).map(|number| format!("FollowPath.Critic{number}.weight: 1, ")).collect();
    let mut setup = setup("burger", &[&[("controller_server", &format!("{critics} controler_frequency: 5"))]]);
    NodeKind::Controller.build(&mut setup).unwrap();
    let lines = introduction(&setup, NodeKind::Controller.blocks());
    assert_eq!(lines.iter().map(|(level, _)| *level).collect::<Vec<_>>(), [Level::Info, Level::Warn, Level::Info]);
    assert!(lines[0].1.starts_with("the robot is a disc of radius 0.105 m; it drives at up to 0.22 m/s"));
    assert!(lines[1].1.ends_with("(did you mean controller_frequency?)"));
    assert!(lines[2].1.ends_with("and 37 more, which `ferronav check` lists"));
}
