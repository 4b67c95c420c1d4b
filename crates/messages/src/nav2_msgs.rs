//! `nav2_msgs`, in Jazzy's layouts.

use crate::geometry_msgs::{Pose, PoseStamped, Vector3};
use crate::nav_msgs::{OccupancyGrid, Path};
use crate::std_msgs::{Empty, Header, Time};

layouts! {
    /// One weighted pose hypothesis.
    Particle = "nav2_msgs/Particle" { pose: Pose, weight: f64 }
    /// The particle filter's hypotheses.
    ParticleCloud = "nav2_msgs/ParticleCloud" { header: Header, particles: Vec<Particle> }
    /// A cap on the speed, in m/s or per cent; zero for none.
    SpeedLimit = "nav2_msgs/SpeedLimit" { header: Header, percentage: bool, speed_limit: f64 }
    /// What the collision monitor is doing, as one of [`codes::collision_monitor`], and for which zone.
    CollisionMonitorState = "nav2_msgs/CollisionMonitorState" { action_type: u8, polygon_name: String }
    /// How to read a mask. `kind` is ROS's `type`, one of [`codes::costmap_filter`].
    CostmapFilterInfo = "nav2_msgs/CostmapFilterInfo" {
        header: Header,
        kind: u8 = "uint8 type",
        filter_mask_topic: String,
        base: f32,
        multiplier: f32,
    }
    /// A node of a behaviour tree has changed to `IDLE`, `RUNNING`, `SUCCESS` or `FAILURE`.
    BehaviorTreeStatusChange = "nav2_msgs/BehaviorTreeStatusChange" {
        timestamp: Time,
        node_name: String,
        uid: u16,
        previous_status: String,
        current_status: String,
    }
    /// The changes of one tick.
    BehaviorTreeLog = "nav2_msgs/BehaviorTreeLog" { timestamp: Time, event_log: Vec<BehaviorTreeStatusChange> }

    /// The request of `IsPathValid`.
    IsPathValidRequest { path: Path }
    /// The response of `IsPathValid`.
    IsPathValidResponse { is_valid: bool, invalid_pose_indices: Vec<i32> }
    /// The request of `LoadMap`.
    LoadMapRequest { map_url: String }
    /// The response of `LoadMap`.
    LoadMapResponse { map: OccupancyGrid, result: u8 }
    /// The request of `SaveMap`.
    SaveMapRequest {
        map_topic: String,
        map_url: String,
        image_format: String,
        map_mode: String,
        free_thresh: f32,
        occupied_thresh: f32,
    }
    /// The response of `SaveMap`.
    SaveMapResponse { result: bool }

    /// How an action ended: the result of `NavigateToPose`, and the tail of the other results.
    ActionError { error_code: u16, error_msg: String }
    /// The goal of `NavigateToPose`.
    NavigateGoal { pose: PoseStamped, behavior_tree: String }
    /// The feedback of `NavigateToPose`.
    NavigateFeedback {
        current_pose: PoseStamped,
        navigation_time: Time = "builtin_interfaces/Duration navigation_time",
        estimated_time_remaining: Time = "builtin_interfaces/Duration estimated_time_remaining",
        number_of_recoveries: i16,
        distance_remaining: f32,
    }
    /// The goal of `NavigateThroughPoses`.
    ThroughPosesGoal { poses: Vec<PoseStamped>, behavior_tree: String }
    /// The feedback of `NavigateThroughPoses`.
    ThroughPosesFeedback { trip: NavigateFeedback, number_of_poses_remaining: i16 }
    /// The goal of `FollowWaypoints`.
    WaypointsGoal { number_of_loops: u32, goal_index: u32, poses: Vec<PoseStamped> }
    /// A waypoint that was not reached.
    MissedWaypoint = "nav2_msgs/MissedWaypoint" { index: u32, goal: PoseStamped, error_code: u16 }
    /// The result of `FollowWaypoints`.
    WaypointsResult { missed_waypoints: Vec<MissedWaypoint>, error: ActionError }
    /// The feedback of `FollowWaypoints`.
    WaypointsFeedback { current_waypoint: u32 }
    /// The goal of `Wait`, and its feedback, which is the time left.
    WaitTime { time: Time = "builtin_interfaces/Duration time" }
    /// The goal of `ComputePathThroughPoses`.
    ComputeThroughGoal { goals: Vec<PoseStamped>, start: PoseStamped, planner_id: String, use_start: bool }
    /// The goal of `ComputePathToPose`.
    ComputePathGoal { goal: PoseStamped, start: PoseStamped, planner_id: String, use_start: bool }
    /// The result of `ComputePathToPose` and of `ComputePathThroughPoses`.
    ComputePathResult {
        path: Path,
        planning_time: Time = "builtin_interfaces/Duration planning_time",
        error: ActionError,
    }
    /// The goal of `FollowPath`.
    FollowPathGoal { path: Path, controller_id: String, goal_checker_id: String, progress_checker_id: String }
    /// The result of `FollowPath`.
    FollowPathResult { result: Empty, error: ActionError }
    /// The feedback of `FollowPath`.
    FollowPathFeedback { distance_to_goal: f32, speed: f32 }
    /// The goal of `Spin`.
    SpinGoal { target_yaw: f32, time_allowance: Time = "builtin_interfaces/Duration time_allowance" }
    /// The goal of `BackUp` and of `DriveOnHeading`.
    BackUpGoal {
        target: Vector3 = "geometry_msgs/Point target",
        speed: f32,
        time_allowance: Time = "builtin_interfaces/Duration time_allowance",
    }
    /// The result of `Spin`, `BackUp`, `DriveOnHeading` and `Wait`.
    BehaviorResult { total_elapsed_time: Time = "builtin_interfaces/Duration total_elapsed_time", error: ActionError }
    /// The feedback of `Spin`, rad, and of `BackUp` and `DriveOnHeading`, m.
    BehaviorFeedback { distance_traveled: f32 }
}

impl ActionError {
    /// The error with one of the [`codes`] and its reason in words.
    pub fn new(error_code: u16, reason: impl ToString) -> Self {
        Self { error_code, error_msg: reason.to_string() }
    }
}

impl ComputePathResult {
    /// Whether the plan failed on the map alone, so that no clearing of obstacles can help. The planner says so by an
    /// empty path that names the map's frame.
    pub fn is_barred_by_map(&self) -> bool {
        self.path.poses.is_empty() && !self.path.header.frame().is_empty()
    }
}

/// The values of `error_code`, and of the other fields that hold one of several constants.
#[allow(missing_docs, reason = "the names are those of the ROS definitions")]
pub mod codes {
    pub mod follow_path {
        constants! { u16:
            UNKNOWN = 100,
            INVALID_CONTROLLER = 101,
            TF_ERROR = 102,
            INVALID_PATH = 103,
            PATIENCE_EXCEEDED = 104,
            FAILED_TO_MAKE_PROGRESS = 105,
            NO_VALID_CONTROL = 106,
            CONTROLLER_TIMED_OUT = 107,
        }
    }

    pub mod compute_path {
        constants! { u16:
            UNKNOWN = 200,
            INVALID_PLANNER = 201,
            TF_ERROR = 202,
            START_OUTSIDE_MAP = 203,
            GOAL_OUTSIDE_MAP = 204,
            START_OCCUPIED = 205,
            GOAL_OCCUPIED = 206,
            TIMEOUT = 207,
            NO_VALID_PATH = 208,
        }
        /// `ComputePathThroughPoses` has the same codes, higher by this.
        pub const THROUGH_POSES: u16 = 100;
        pub const NO_VIAPOINTS_GIVEN: u16 = 209;
    }

    pub mod follow_waypoints {
        constants! { u16: UNKNOWN = 600, TASK_EXECUTOR_FAILED = 601 }
    }

    pub mod spin {
        constants! { u16: UNKNOWN = 700, TIMEOUT = 701, TF_ERROR = 702, COLLISION_AHEAD = 703 }
    }

    pub mod back_up {
        constants! { u16: UNKNOWN = 710, TIMEOUT = 711, TF_ERROR = 712, INVALID_INPUT = 713, COLLISION_AHEAD = 714 }
    }

    pub mod drive_on_heading {
        constants! { u16: UNKNOWN = 720, TIMEOUT = 721, TF_ERROR = 722, COLLISION_AHEAD = 723, INVALID_INPUT = 724 }
    }

    /// Jazzy gives these no names; the numbers are those of later distributions.
    pub mod navigate {
        pub const UNKNOWN: u16 = 9000;
        pub const FAILED_TO_LOAD_BEHAVIOR_TREE: u16 = 9001;
        /// `NavigateThroughPoses` has the same codes, higher by this.
        pub const THROUGH_POSES: u16 = 100;
    }

    pub mod collision_monitor {
        constants! { u8: DO_NOTHING = 0, STOP = 1, SLOWDOWN = 2, APPROACH = 3, LIMIT = 4 }
    }

    pub mod costmap_filter {
        pub const KEEPOUT: u8 = 0;
        pub const SPEED_PERCENT: u8 = 1;
        pub const SPEED_ABSOLUTE: u8 = 2;
    }

    pub mod load_map {
        constants! { u8:
            SUCCESS = 0,
            MAP_DOES_NOT_EXIST = 1,
            INVALID_MAP_DATA = 2,
            INVALID_MAP_METADATA = 3,
            UNDEFINED_FAILURE = 255,
        }
    }

    pub mod manage_lifecycle_nodes {
        constants! { u8: STARTUP = 0, PAUSE = 1, RESUME = 2, RESET = 3, SHUTDOWN = 4, CONFIGURE = 5, CLEANUP = 6 }
    }
}
