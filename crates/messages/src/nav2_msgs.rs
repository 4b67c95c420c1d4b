//! `nav2_msgs`, in Jazzy's layouts.

use serde_bytes::ByteBuf;

use crate::geographic_msgs::GeoPose;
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
    /// The size and place of a costmap. Also the request of `GetCostmap`, which nobody reads.
    CostmapMetaData = "nav2_msgs/CostmapMetaData" {
        map_load_time: Time,
        update_time: Time,
        layer: String,
        resolution: f32,
        size_x: u32,
        size_y: u32,
        origin: Pose,
    }
    /// Costs from 0 to 255. Also the response of `GetCostmap`.
    Costmap = "nav2_msgs/Costmap" { header: Header, metadata: CostmapMetaData, data: ByteBuf }

    /// The request of `ClearCostmapAroundRobot` and of `ClearCostmapExceptRegion`: the side of a square, m.
    ClearRegionRequest { reset_distance: f32 }
    /// The request of `ClearCostmapAroundPose`.
    ClearAroundPoseRequest { pose: PoseStamped, reset_distance: f64 }
    /// The request of `GetCost`, in the costmap's frame.
    GetCostRequest { use_footprint: bool, x: f32, y: f32, theta: f32 }
    /// The response of `GetCost`.
    GetCostResponse { cost: f32 }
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
    /// The result of `FollowWaypoints` and of `FollowGPSWaypoints`.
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
    /// The result of `Spin`, `BackUp`, `DriveOnHeading`, `AssistedTeleop` and `Wait`.
    BehaviorResult { total_elapsed_time: Time = "builtin_interfaces/Duration total_elapsed_time", error: ActionError }
    /// The feedback of `Spin`, rad, and of `BackUp` and `DriveOnHeading`, m.
    BehaviorFeedback { distance_traveled: f32 }
    /// The goal of `AssistedTeleop`.
    TeleopGoal { time_allowance: Time = "builtin_interfaces/Duration time_allowance" }
    /// The feedback of `AssistedTeleop`.
    TeleopFeedback { current_teleop_duration: Time = "builtin_interfaces/Duration current_teleop_duration" }
    /// The goal of `SmoothPath`.
    SmoothPathGoal {
        path: Path,
        smoother_id: String,
        max_smoothing_duration: Time = "builtin_interfaces/Duration max_smoothing_duration",
        check_for_collisions: bool,
    }
    /// The result of `SmoothPath`.
    SmoothPathResult {
        path: Path,
        smoothing_duration: Time = "builtin_interfaces/Duration smoothing_duration",
        was_completed: bool,
        error: ActionError,
    }
    /// The goal of `FollowGPSWaypoints`.
    GpsWaypointsGoal { number_of_loops: u32, goal_index: u32, gps_poses: Vec<GeoPose> }
    /// The goal of `DockRobot`.
    DockGoal {
        use_dock_id: bool = "bool use_dock_id true",
        dock_id: String,
        dock_pose: PoseStamped,
        dock_type: String,
        max_staging_time: f32 = "float32 max_staging_time 1000.0",
        navigate_to_staging_pose: bool = "bool navigate_to_staging_pose true",
    }
    /// The result of `DockRobot`.
    DockResult { success: bool = "bool success true", error_code: u16, num_retries: u16, error_msg: String }
    /// The feedback of `DockRobot`.
    DockFeedback { state: u16, docking_time: Time = "builtin_interfaces/Duration docking_time", num_retries: u16 }
    /// The goal of `UndockRobot`.
    UndockGoal { dock_type: String, max_undocking_time: f32 = "float32 max_undocking_time 30.0" }
    /// The result of `UndockRobot`.
    UndockResult { success: bool = "bool success true", error: ActionError }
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

    /// Whether the robot cannot leave its place without reversing. The planner says so by failing with a path that has
    /// only the start.
    pub fn is_dead_end(&self) -> bool {
        self.error.error_code != 0 && self.path.poses.len() == 1
    }

    /// Whether there would be a plan but for obstacles that the sensors show, which may move away. The planner says so
    /// by an empty path that has a stamp and names no frame.
    pub fn is_blocked_by_obstacle(&self) -> bool {
        let header = &self.path.header;
        self.path.poses.is_empty() && header.frame().is_empty() && header.stamp().secs() > 0.0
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

    pub mod smooth_path {
        constants! { u16:
            UNKNOWN = 500,
            INVALID_SMOOTHER = 501,
            TIMEOUT = 502,
            SMOOTHED_PATH_IN_COLLISION = 503,
            FAILED_TO_SMOOTH_PATH = 504,
            INVALID_PATH = 505,
        }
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

    pub mod assisted_teleop {
        constants! { u16: UNKNOWN = 730, TIMEOUT = 731, TF_ERROR = 732 }
    }

    /// Jazzy gives this no name; the number is that of later distributions.
    pub mod wait {
        pub const UNKNOWN: u16 = 740;
    }

    /// `UndockRobot` has some of these.
    pub mod dock {
        constants! { u16:
            DOCK_NOT_IN_DB = 901,
            DOCK_NOT_VALID = 902,
            FAILED_TO_STAGE = 903,
            FAILED_TO_DETECT_DOCK = 904,
            FAILED_TO_CONTROL = 905,
            FAILED_TO_CHARGE = 906,
            UNKNOWN = 999,
        }
    }

    /// Jazzy gives these no names; the numbers are those of later distributions.
    pub mod navigate {
        pub const UNKNOWN: u16 = 9000;
        pub const FAILED_TO_LOAD_BEHAVIOR_TREE: u16 = 9001;
        /// Ours: navigation did not fail, but a new goal replaced this one, or the navigator was stopped.
        pub const INTERRUPTED: u16 = 9099;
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
