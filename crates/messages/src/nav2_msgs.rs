//! `nav2_msgs`, in Jazzy's layouts.

use crate::geometry_msgs::{Pose, PoseStamped, Vector3};
use crate::nav_msgs::{OccupancyGrid, Path};
use crate::std_msgs::{Empty, Header, Time};

layouts! {
    /// One weighted pose hypothesis.
    Particle { pose: Pose, weight: f64 }
    /// The particle filter's hypotheses.
    ParticleCloud { header: Header, particles: Vec<Particle> }
    /// A cap on the speed, in m/s or per cent; zero for none.
    SpeedLimit { header: Header, percentage: bool, speed_limit: f64 }
    /// What the collision monitor is doing, as one of [`codes::collision_monitor`], and for which zone.
    CollisionMonitorState { action_type: u8, polygon_name: String }
    /// How to read a mask. `kind` is ROS's `type`, one of [`codes::costmap_filter`].
    CostmapFilterInfo { header: Header, kind: u8, filter_mask_topic: String, base: f32, multiplier: f32 }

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
        navigation_time: Time,
        estimated_time_remaining: Time,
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
    MissedWaypoint { index: u32, goal: PoseStamped, error_code: u16 }
    /// The result of `FollowWaypoints`.
    WaypointsResult { missed_waypoints: Vec<MissedWaypoint>, error: ActionError }
    /// The feedback of `FollowWaypoints`.
    WaypointsFeedback { current_waypoint: u32 }
    /// The goal of `Wait`, and its feedback, which is the time left.
    WaitTime { time: Time }
    /// The goal of `ComputePathThroughPoses`.
    ComputeThroughGoal { goals: Vec<PoseStamped>, start: PoseStamped, planner_id: String, use_start: bool }
    /// The goal of `ComputePathToPose`.
    ComputePathGoal { goal: PoseStamped, start: PoseStamped, planner_id: String, use_start: bool }
    /// The result of `ComputePathToPose` and of `ComputePathThroughPoses`.
    ComputePathResult { path: Path, planning_time: Time, error: ActionError }
    /// The goal of `FollowPath`.
    FollowPathGoal { path: Path, controller_id: String, goal_checker_id: String, progress_checker_id: String }
    /// The result of `FollowPath`.
    FollowPathResult { result: Empty, error: ActionError }
    /// The feedback of `FollowPath`.
    FollowPathFeedback { distance_to_goal: f32, speed: f32 }
    /// The goal of `Spin`.
    SpinGoal { target_yaw: f32, time_allowance: Time }
    /// The goal of `BackUp`.
    BackUpGoal { target: Vector3, speed: f32, time_allowance: Time }
    /// The result of `Spin`, `BackUp` and `Wait`.
    BehaviorResult { total_elapsed_time: Time, error: ActionError }
    /// The feedback of `Spin`, rad, and of `BackUp`, m.
    BehaviorFeedback { distance_traveled: f32 }
}

impl ActionError {
    /// The error with one of the [`codes`] and its reason in words.
    pub fn new(error_code: u16, reason: impl ToString) -> Self {
        Self { error_code, error_msg: reason.to_string() }
    }
}

/// The values of `error_code`, and of the other fields that hold one of several constants.
#[allow(missing_docs, reason = "the names are those of the ROS definitions")]
pub mod codes {
    pub mod follow_path {
        pub const UNKNOWN: u16 = 100;
        pub const TF_ERROR: u16 = 102;
        pub const INVALID_PATH: u16 = 103;
        pub const FAILED_TO_MAKE_PROGRESS: u16 = 105;
        pub const NO_VALID_CONTROL: u16 = 106;
        pub const CONTROLLER_TIMED_OUT: u16 = 107;
    }

    pub mod compute_path {
        pub const UNKNOWN: u16 = 200;
        pub const TF_ERROR: u16 = 202;
        pub const START_OUTSIDE_MAP: u16 = 203;
        pub const GOAL_OUTSIDE_MAP: u16 = 204;
        pub const START_OCCUPIED: u16 = 205;
        pub const GOAL_OCCUPIED: u16 = 206;
        pub const NO_VALID_PATH: u16 = 208;
        /// `ComputePathThroughPoses` has the same codes, higher by this.
        pub const THROUGH_POSES: u16 = 100;
        pub const NO_VIAPOINTS_GIVEN: u16 = 209;
    }

    pub mod follow_waypoints {
        pub const UNKNOWN: u16 = 600;
    }

    pub mod spin {
        pub const UNKNOWN: u16 = 700;
        pub const TIMEOUT: u16 = 701;
        pub const TF_ERROR: u16 = 702;
        pub const COLLISION_AHEAD: u16 = 703;
    }

    pub mod back_up {
        pub const UNKNOWN: u16 = 710;
        pub const TIMEOUT: u16 = 711;
        pub const TF_ERROR: u16 = 712;
        pub const INVALID_INPUT: u16 = 713;
        pub const COLLISION_AHEAD: u16 = 714;
    }

    pub mod collision_monitor {
        pub const DO_NOTHING: u8 = 0;
        pub const STOP: u8 = 1;
        pub const SLOWDOWN: u8 = 2;
        pub const APPROACH: u8 = 3;
        pub const LIMIT: u8 = 4;
    }

    pub mod costmap_filter {
        pub const KEEPOUT: u8 = 0;
        pub const SPEED_PERCENT: u8 = 1;
        pub const SPEED_ABSOLUTE: u8 = 2;
    }

    pub mod load_map {
        pub const SUCCESS: u8 = 0;
        pub const MAP_DOES_NOT_EXIST: u8 = 1;
        pub const INVALID_MAP_DATA: u8 = 2;
        pub const INVALID_MAP_METADATA: u8 = 3;
    }
}
