//! The names that more than one node or driver uses. They are relative to the namespace.
#![allow(missing_docs, reason = "docs/interfaces.md describes each")]

pub const TF: &str = "/tf";
pub const TF_STATIC: &str = "/tf_static";
pub const ODOM: &str = "odom";
pub const IMU: &str = "imu";
pub const SCAN: &str = "scan";
pub const FILTERED: &str = "odometry/filtered";
pub const MAP: &str = "map";
pub const INITIAL_POSE: &str = "initialpose";
pub const AMCL_POSE: &str = "amcl_pose";
pub const PARTICLES: &str = "particle_cloud";
pub const BEST_GUESS: &str = "localization/best_guess";
pub const LOCALIZATION_STATE: &str = "localization/state";
pub const LOCALIZATION_FIT: &str = "localization/fit";
pub const SCAN_POINTS: &str = "localization/scan_points";
pub const MAPPER_POSE: &str = "pose";
pub const TRAJECTORY: &str = "trajectory";
pub const EXPLORATION_STATE: &str = "exploration/state";
pub const PLAN: &str = "plan";
pub const TOPOLOGY: &str = "topology";
pub const KEEP_OUT_MASK: &str = "keepout_filter_mask";
pub const SPEED_MASK: &str = "speed_filter_mask";
pub const HEARTBEAT: &str = "navigation/heartbeat";
pub const COMMAND_COPY: &str = "navigation/command";
pub const CONTACTS: &str = "navigation/contacts";
pub const BEHAVIOR_TREE_LOG: &str = "behavior_tree_log";
pub const CMD_VEL: &str = "cmd_vel";

pub const DYNAMIC_MAP: &str = "~/dynamic_map";
pub const SAVE_MAP: &str = "map_saver/save_map";
pub const CLEAR_GLOBAL: &str = "global_costmap/clear_entirely_global_costmap";
pub const CLEAR_LOCAL: &str = "local_costmap/clear_entirely_local_costmap";
pub const REINITIALIZE: &str = "reinitialize_global_localization";
pub const NEXT_MOVE: &str = "localization/next_move";
pub const IS_PATH_VALID: &str = "is_path_valid";

pub const NAVIGATE: &str = "navigate_to_pose";
pub const COMPUTE_PATH: &str = "compute_path_to_pose";
pub const COMPUTE_PATH_THROUGH: &str = "compute_path_through_poses";
pub const NAVIGATE_THROUGH: &str = "navigate_through_poses";
pub const FOLLOW_WAYPOINTS: &str = "follow_waypoints";
pub const WAIT: &str = "wait";
pub const FOLLOW_PATH: &str = "follow_path";
pub const SPIN: &str = "spin";
pub const BACK_UP: &str = "backup";
/// The action that backs the robot out the way that it came.
pub const BACK_OUT: &str = "back_out";
pub const DRIVE_ON_HEADING: &str = "drive_on_heading";
pub const ASSISTED_TELEOP: &str = "assisted_teleop";
pub const SMOOTH_PATH: &str = "smooth_path";
