//! The scene in which each key is tried, and its other values.

use ferronav_formats::params::Value;

/// A key's block, or how that begins; the keys; their scene; and another value, unless any other will do.
/// The first row that has a key counts. A key in no row is tried in its block's usual scene.
const TRIALS: &[(&str, &str, &str, &str)] = &[
    ("ekf", "world_frame", "drive", "map"),
    ("ekf", "two_d_mode", "spatial fusion", ""),
    ("ekf", "filter_type", "fusion", "ukf"),
    ("ekf", "odom0_config imu0_config", "drive", "[1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0]"),
    (
        "ekf",
        "process_noise_covariance initial_estimate_covariance",
        "by twist",
        "[9, 9, 9, 9, 9, 9, 9, 9, 9, 9, 9, 9, 9, 9, 9]",
    ),
    (
        "ekf",
        "wheel_sigma_per_metre wheel_turn_sigma_per_metre wheel_turn_sigma_per_radian odom0_differential",
        "drive",
        "",
    ),
    ("ekf", "odom0_travel_scale odom0_turn_scale odom0_veer imu0_gyro_scale imu0_gyro_bias", "drive", ""),
    ("ekf", "gyro_bias_sigma frequency", "drive", ""),
    ("ekf", "history_length", "late samples", "0.1"),
    ("ekf", "publish_tf", "drive", "true"),
    ("", "scan_beam_order", "", "oldest_first"),
    ("collision_monitor", "scan_mount", "towards a zone", "[0.15, 0, 0]"),
    ("", "scan_mount", "", "[0.1, 0.1, 0.3]"),
    ("amcl", "landmarks_filepath", "tags", "FOLDER/tags.yaml"),
    ("", "robot_model_type", "mcl", "OmniMotionModel"),
    ("", "laser_model_type", "mcl", "beam"),
    ("", "estimator", "drive", "mcl"),
    ("amcl", "z_short z_max lambda_short", "beam", ""),
    ("amcl", "alpha5 pf_err pf_z beam_skip_threshold beam_skip_distance recovery_alpha_fast", "mcl's options", ""),
    ("amcl", "recovery_alpha_slow", "mcl's options", "1"),
    ("amcl", "beam_skip_error_threshold", "mcl's options", "0.0"),
    ("amcl", "max_particles", "mcl's options", ""),
    ("amcl", "laser_min_range laser_max_range", "drive", "2"),
    ("amcl", "min_particles update_min_d update_min_a", "drive", ""),
    ("amcl", "search_when_lost save_pose_rate", "no start", ""),
    ("amcl", "saved_pose_filepath", "no start", "FOLDER/other.yaml"),
    ("amcl", "initial_pose.x initial_pose.y initial_pose.yaw", "given start", ""),
    ("amcl", "set_initial_pose", "given start", "false"),
    ("map_server", "yaml_filename", "map server", "''"),
    ("map_server", "default_yaml_filename", "no map named", "FOLDER/grey.yaml"),
    ("bt_navigator", "frame_prefix", "placed", "other/"),
    ("", "frame_prefix", "", "other/"),
    ("", "map_folder behavior_tree_folder", "", "FOLDER/empty"),
    ("mapper", "pose_source", "mapping", "odometry"),
    ("mapper", "algorithm", "mapping", "rbpf"),
    ("mapper", "particles", "rbpf", ""),
    ("mapper", "base_map", "mapping", "FOLDER/room.yaml"),
    ("mapper", "lasting_time", "updating", ""),
    ("mapper", "map_start_pose", "mapping", "[1, 2, 3]"),
    ("mapper", "min_laser_range max_laser_range", "mapping", "1.3"),
    ("mapper", "hit_probability max_probability", "mapping", "0.51"),
    ("", "session_filepath map_url", "mapping", "FOLDER/other"),
    ("planner", "planner_plugins", "named", "[Other]"),
    ("planner", "GridBased.plugin", "drive", "ferronav::Dijkstra"),
    ("planner", "GridBased.smoother", "drive", "ferronav::NoSmoother"),
    ("", "footprint", "drive", "[[0.3, 0.3], [-0.3, 0.3], [-0.3, -0.3], [0.3, -0.3]]"),
    ("", "plugins", "layers", "[]"),
    ("", "obstacle_layer.enabled", "layers", ""),
    ("", "obstacle_layer.observation_sources", "layers", "other"),
    ("", "obstacle_layer.scan.data_type", "drive", "PointCloud2"),
    ("", "obstacle_layer.scan.obstacle_min_range", "drive", "2"),
    ("", "obstacle_layer.scan.expected_update_rate", "silent sensor", ""),
    ("local_costmap", "speed_filter.base speed_filter.multiplier", "speed mask", ""),
    ("controller", "controller_plugins goal_checker_plugins progress_checker_plugins", "named", "[Other]"),
    ("controller", "FollowPath.plugin", "drive", "ferronav::PurePursuit"),
    ("controller", "FollowPath.trajectory_generator_name", "drive", "rollout"),
    ("controller", "goal_checker.plugin", "drive", "ferronav::PositionGoalChecker"),
    ("controller", "FollowPath.min_vel_x FollowPath.vx_min FollowPath.min_linear_vel", "backwards", "-0.2"),
    ("controller", "FollowPath.allow_reversing", "pursuit backwards", ""),
    ("controller", "failure_tolerance", "pursuit at a box", "10"),
    ("controller", "progress_checker.required_movement_radius", "drive", "9"),
    ("controller", "progress_checker.movement_time_allowance", "drive", "0.2"),
    ("controller", "stale_input_timeout", "blind", ""),
    (
        "controller",
        "FollowPath.use_collision_detection FollowPath.max_allowed_time_to_collision_up_to_carrot",
        "pursuit at a box",
        "",
    ),
    (
        "controller",
        "FollowPath.lookahead_time FollowPath.min_lookahead_dist FollowPath.max_lookahead_dist",
        "scaled lookahead",
        "",
    ),
    ("controller", "FollowPath.use_fixed_curvature_lookahead", "scaled lookahead", ""),
    ("controller", "FollowPath.curvature_lookahead_dist", "fixed curvature", ""),
    (
        "controller",
        "FollowPath.use_velocity_scaled_lookahead_dist FollowPath.lookahead_dist \
         FollowPath.use_regulated_linear_velocity_scaling FollowPath.use_cost_regulated_linear_velocity_scaling \
         FollowPath.use_rotate_to_heading FollowPath.regulated_linear_scaling_min_radius FollowPath.cost_scaling_dist \
         FollowPath.rotate_to_heading_min_angle FollowPath.cost_scaling_gain FollowPath.regulated_linear_scaling_min_speed \
         FollowPath.approach_velocity_scaling_dist FollowPath.min_approach_linear_velocity",
        "pursuit",
        "",
    ),
    ("behavior_server", "spin.plugin backup.plugin drive_on_heading.plugin", "behaviours", "test::Idle"),
    ("behavior_server", "behavior_plugins", "other clients", "[turn]"),
    ("behavior_server", "cmd_vel_teleop teleop_command_timeout", "other clients", ""),
    ("smoother_server", "smoother_plugins", "other clients", "[Other]"),
    ("smoother_server", "simple_smoother.plugin", "other clients", "ferronav::NoSmoother"),
    ("velocity_smoother", "max_velocity max_accel", "drive", "[0.1, 0, 0.1]"),
    ("velocity_smoother", "min_velocity max_decel", "drive", "[-0.1, 0, -0.1]"),
    ("bt_navigator", "hold_timeout", "no map", "1"),
    ("bt_navigator", "active_localization active_localization_speed", "twins", ""),
    ("bt_navigator", "active_localization_distance active_localization_timeout", "twins", "0.2"),
    ("bt_navigator", "max_recoveries spin_angle backup_distance backup_speed wait_duration", "no headway", ""),
    ("bt_navigator", "blocked_timeout", "blocked", "1"),
    ("bt_navigator", "default_nav_to_pose_bt_xml", "drive", "FOLDER/wait.xml"),
    ("bt_navigator", "default_nav_through_poses_bt_xml", "trees", "FOLDER/plan.xml"),
    ("bt_navigator", "always_reload_bt_xml", "trees", ""),
    ("collision_monitor", "scan_stamp_offset", "teleoperation", "-2"),
    ("collision_monitor", "polygons", "teleoperation", "[]"),
    ("collision_monitor", "observation_sources", "teleoperation", "[rear]"),
];

/// The scene for a key, and the values to try in place of the `usual` one.
pub(crate) fn trial(block: &str, key: &str, usual: &Value) -> (&'static str, Vec<Value>) {
    let is_for_it = |row: &&(&str, &str, _, _)| block.starts_with(row.0) && row.1.split(' ').any(|known| known == key);
    let (scene, value) = TRIALS.iter().find(is_for_it).map_or(("", ""), |row| (row.2, row.3));
    let values = if value.is_empty() { others(key, usual) } else { vec![Value::parse(value).unwrap()] };
    (if scene.is_empty() { usual_scene(block, key) } else { scene }, values)
}

fn usual_scene(block: &str, key: &str) -> &'static str {
    match block {
        "ekf_filter_node" => "fusion",
        "amcl" => "mcl",
        "map_server" => "map server",
        "mapper" | "explorer" => "mapping",
        "behavior_server" => "behaviours",
        "waypoint_follower" => "waypoints",
        "watchdog" | "collision_monitor" => "teleoperation",
        _ if key == "behavior_tree_folder" => "trees",
        _ => "drive",
    }
}

fn others(key: &str, usual: &Value) -> Vec<Value> {
    let is_name = ["frame", "frame_id", "topic"].iter().any(|end| key.ends_with(end));
    match *usual {
        Value::Bool(flag) => vec![Value::Bool(!flag)],
        Value::Integer(count) => vec![Value::Integer(count / 4), Value::Integer(count * 3)],
        Value::Real(number) if number != 0.0 => [0.3, 3.0, 0.02].map(|factor| Value::Real(factor * number)).into(),
        Value::Real(_) | Value::Null if !is_name => vec![Value::Real(0.1), Value::Real(0.001), Value::Bool(true)],
        _ => vec![Value::Text("other".into())],
    }
}
