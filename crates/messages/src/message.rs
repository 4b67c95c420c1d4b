//! Every type that travels between nodes, and the services and actions made of them.

use crate::cdr::{self, DecodeError};
use crate::layout::{Definition, Layout};
use crate::slam_toolbox::*;
use crate::visualization_msgs::MarkerArray;
use crate::{geometry_msgs::*, irobot_create_msgs::*, nav_msgs::*, nav2_msgs::*, sensor_msgs::*, std_msgs::*};

macro_rules! messages {
    ($($name:ident = $ros_name:literal,)*) => {
        /// A message, request, response, goal, result or feedback of any type in use.
        #[derive(Clone, Debug, PartialEq)]
        #[allow(clippy::large_enum_variant, reason = "the large variants are the frequent ones")]
        #[non_exhaustive]
        pub enum Message { $(#[doc = $ros_name] $name($name),)* }

        /// The type of a [`Message`].
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum Kind { $(#[doc = $ros_name] $name,)* }

        $(impl From<$name> for Message {
            fn from(message: $name) -> Self {
                Self::$name(message)
            }
        })*

        impl Message {
            /// The message's type.
            pub fn kind(&self) -> Kind {
                match self { $(Self::$name(_) => Kind::$name,)* }
            }

            /// The message as little-endian CDR.
            pub fn encode(&self) -> Vec<u8> {
                match self { $(Self::$name(message) => cdr::encode(message),)* }
            }
        }

        impl Kind {
            /// Every type.
            pub const ALL: &[Self] = &[$(Self::$name,)*];

            /// The type that ROS 2 calls `name`, if it is one in use.
            pub fn from_ros_name(name: &str) -> Option<Self> {
                match name { $($ros_name => Some(Self::$name),)* _ => None }
            }

            /// What ROS 2 calls the type.
            pub fn ros_name(self) -> &'static str {
                match self { $(Self::$name => $ros_name,)* }
            }

            /// The definitions of this type and of those that it is made of.
            pub(crate) fn definitions(self) -> Vec<Definition> {
                let mut definitions = Vec::new();
                match self { $(Self::$name => $name::define(&mut definitions),)* }
                definitions
            }

            /// The lines of its own definition.
            pub(crate) fn fields(self) -> Vec<String> {
                match self { $(Self::$name => $name::fields(),)* }
            }

            /// Reads CDR bytes as a message of this type.
            pub fn decode(self, bytes: &[u8]) -> Result<Message, DecodeError> {
                match self { $(Self::$name => cdr::decode($ros_name, bytes).map(Message::$name),)* }
            }

            /// Reads the bytes of a ROS 1 message of the same name.
            pub fn decode_ros1(self, bytes: &[u8]) -> Result<Message, DecodeError> {
                match self { $(Self::$name => crate::ros1::decode($ros_name, bytes).map(Message::$name),)* }
            }
        }
    };
}

messages! {
    Empty = "std_msgs/msg/Empty",
    Text = "std_msgs/msg/String",
    Float32 = "std_msgs/msg/Float32",
    Clock = "rosgraph_msgs/msg/Clock",
    PoseStamped = "geometry_msgs/msg/PoseStamped",
    PoseWithCovarianceStamped = "geometry_msgs/msg/PoseWithCovarianceStamped",
    PolygonStamped = "geometry_msgs/msg/PolygonStamped",
    Twist = "geometry_msgs/msg/Twist",
    TwistStamped = "geometry_msgs/msg/TwistStamped",
    TwistWithCovarianceStamped = "geometry_msgs/msg/TwistWithCovarianceStamped",
    TfMessage = "tf2_msgs/msg/TFMessage",
    Imu = "sensor_msgs/msg/Imu",
    LaserScan = "sensor_msgs/msg/LaserScan",
    MapMetaData = "nav_msgs/msg/MapMetaData",
    OccupancyGrid = "nav_msgs/msg/OccupancyGrid",
    Odometry = "nav_msgs/msg/Odometry",
    Path = "nav_msgs/msg/Path",
    GetPlanRequest = "nav_msgs/srv/GetPlan_Request",
    ParticleCloud = "nav2_msgs/msg/ParticleCloud",
    SpeedLimit = "nav2_msgs/msg/SpeedLimit",
    LoadMapRequest = "nav2_msgs/srv/LoadMap_Request",
    LoadMapResponse = "nav2_msgs/srv/LoadMap_Response",
    SaveMapRequest = "nav2_msgs/srv/SaveMap_Request",
    SaveMapResponse = "nav2_msgs/srv/SaveMap_Response",
    NavigateGoal = "nav2_msgs/action/NavigateToPose_Goal",
    ActionError = "nav2_msgs/action/NavigateToPose_Result",
    NavigateFeedback = "nav2_msgs/action/NavigateToPose_Feedback",
    ThroughPosesGoal = "nav2_msgs/action/NavigateThroughPoses_Goal",
    ThroughPosesFeedback = "nav2_msgs/action/NavigateThroughPoses_Feedback",
    WaypointsGoal = "nav2_msgs/action/FollowWaypoints_Goal",
    WaypointsResult = "nav2_msgs/action/FollowWaypoints_Result",
    WaypointsFeedback = "nav2_msgs/action/FollowWaypoints_Feedback",
    WaitTime = "nav2_msgs/action/Wait_Goal",
    ComputeThroughGoal = "nav2_msgs/action/ComputePathThroughPoses_Goal",
    ComputePathGoal = "nav2_msgs/action/ComputePathToPose_Goal",
    ComputePathResult = "nav2_msgs/action/ComputePathToPose_Result",
    FollowPathGoal = "nav2_msgs/action/FollowPath_Goal",
    FollowPathResult = "nav2_msgs/action/FollowPath_Result",
    FollowPathFeedback = "nav2_msgs/action/FollowPath_Feedback",
    SpinGoal = "nav2_msgs/action/Spin_Goal",
    BackUpGoal = "nav2_msgs/action/BackUp_Goal",
    BehaviorResult = "nav2_msgs/action/Spin_Result",
    BehaviorFeedback = "nav2_msgs/action/Spin_Feedback",
    PointCloud2 = "sensor_msgs/msg/PointCloud2",
    Range = "sensor_msgs/msg/Range",
    HazardDetectionVector = "irobot_create_msgs/msg/HazardDetectionVector",
    CollisionMonitorState = "nav2_msgs/msg/CollisionMonitorState",
    CostmapFilterInfo = "nav2_msgs/msg/CostmapFilterInfo",
    BehaviorTreeLog = "nav2_msgs/msg/BehaviorTreeLog",
    IsPathValidRequest = "nav2_msgs/srv/IsPathValid_Request",
    IsPathValidResponse = "nav2_msgs/srv/IsPathValid_Response",
    MultiEchoLaserScan = "sensor_msgs/msg/MultiEchoLaserScan",
    Costmap = "nav2_msgs/msg/Costmap",
    CostmapMetaData = "nav2_msgs/msg/CostmapMetaData",
    ClearRegionRequest = "nav2_msgs/srv/ClearCostmapAroundRobot_Request",
    ClearAroundPoseRequest = "nav2_msgs/srv/ClearCostmapAroundPose_Request",
    GetCostRequest = "nav2_msgs/srv/GetCost_Request",
    GetCostResponse = "nav2_msgs/srv/GetCost_Response",
    TeleopGoal = "nav2_msgs/action/AssistedTeleop_Goal",
    TeleopFeedback = "nav2_msgs/action/AssistedTeleop_Feedback",
    SmoothPathGoal = "nav2_msgs/action/SmoothPath_Goal",
    SmoothPathResult = "nav2_msgs/action/SmoothPath_Result",
    GpsWaypointsGoal = "nav2_msgs/action/FollowGPSWaypoints_Goal",
    DockGoal = "nav2_msgs/action/DockRobot_Goal",
    DockResult = "nav2_msgs/action/DockRobot_Result",
    DockFeedback = "nav2_msgs/action/DockRobot_Feedback",
    UndockGoal = "nav2_msgs/action/UndockRobot_Goal",
    UndockResult = "nav2_msgs/action/UndockRobot_Result",
    SlamSaveMapRequest = "slam_toolbox/srv/SaveMap_Request",
    SlamResponse = "slam_toolbox/srv/SaveMap_Response",
    SerializeRequest = "slam_toolbox/srv/SerializePoseGraph_Request",
    DeserializeRequest = "slam_toolbox/srv/DeserializePoseGraph_Request",
    PauseResponse = "slam_toolbox/srv/Pause_Response",
    MarkerArray = "visualization_msgs/msg/MarkerArray",
}

/// The type of a service.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Service {
    /// `std_srvs/Empty`.
    Empty,
    /// `nav_msgs/GetMap`.
    GetMap,
    /// `nav_msgs/GetPlan`.
    GetPlan,
    /// `nav2_msgs/ClearEntireCostmap`.
    ClearEntireCostmap,
    /// `nav2_msgs/LoadMap`.
    LoadMap,
    /// `nav2_msgs/SaveMap`.
    SaveMap,
    /// `nav2_msgs/SetInitialPose`.
    SetInitialPose,
    /// `nav2_msgs/IsPathValid`.
    IsPathValid,
    /// `nav2_msgs/ClearCostmapAroundRobot`.
    ClearCostmapAroundRobot,
    /// `nav2_msgs/ClearCostmapExceptRegion`.
    ClearCostmapExceptRegion,
    /// `nav2_msgs/ClearCostmapAroundPose`.
    ClearCostmapAroundPose,
    /// `nav2_msgs/GetCostmap`.
    GetCostmap,
    /// `nav2_msgs/GetCost`.
    GetCost,
    /// `slam_toolbox/SaveMap`.
    SlamSaveMap,
    /// `slam_toolbox/SerializePoseGraph`.
    SerializePoseGraph,
    /// `slam_toolbox/DeserializePoseGraph`.
    DeserializePoseGraph,
    /// `slam_toolbox/Pause`.
    Pause,
}

impl Service {
    /// The types that have the layouts of the request and the response.
    pub fn kinds(self) -> (Kind, Kind) {
        match self {
            Self::Empty | Self::ClearEntireCostmap => (Kind::Empty, Kind::Empty),
            Self::GetMap => (Kind::Empty, Kind::OccupancyGrid),
            Self::GetPlan => (Kind::GetPlanRequest, Kind::Path),
            Self::IsPathValid => (Kind::IsPathValidRequest, Kind::IsPathValidResponse),
            Self::LoadMap => (Kind::LoadMapRequest, Kind::LoadMapResponse),
            Self::SaveMap => (Kind::SaveMapRequest, Kind::SaveMapResponse),
            Self::SetInitialPose => (Kind::PoseWithCovarianceStamped, Kind::Empty),
            Self::ClearCostmapAroundRobot | Self::ClearCostmapExceptRegion => (Kind::ClearRegionRequest, Kind::Empty),
            Self::ClearCostmapAroundPose => (Kind::ClearAroundPoseRequest, Kind::Empty),
            Self::GetCostmap => (Kind::CostmapMetaData, Kind::Costmap),
            Self::GetCost => (Kind::GetCostRequest, Kind::GetCostResponse),
            Self::SlamSaveMap => (Kind::SlamSaveMapRequest, Kind::SlamResponse),
            Self::SerializePoseGraph => (Kind::SerializeRequest, Kind::SlamResponse),
            Self::DeserializePoseGraph => (Kind::DeserializeRequest, Kind::Empty),
            Self::Pause => (Kind::Empty, Kind::PauseResponse),
        }
    }
}

/// The type of an action in `nav2_msgs`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "the names are those of the ROS definitions")]
#[non_exhaustive]
pub enum Action {
    NavigateToPose,
    NavigateThroughPoses,
    FollowWaypoints,
    ComputePathToPose,
    ComputePathThroughPoses,
    FollowPath,
    Spin,
    BackUp,
    Wait,
    DriveOnHeading,
    AssistedTeleop,
    SmoothPath,
    FollowGPSWaypoints,
    DockRobot,
    UndockRobot,
}

impl Action {
    /// The types that have the layouts of the goal, the result and the feedback.
    pub fn kinds(self) -> (Kind, Kind, Kind) {
        match self {
            Self::NavigateToPose => (Kind::NavigateGoal, Kind::ActionError, Kind::NavigateFeedback),
            Self::NavigateThroughPoses => (Kind::ThroughPosesGoal, Kind::ActionError, Kind::ThroughPosesFeedback),
            Self::FollowGPSWaypoints => (Kind::GpsWaypointsGoal, Kind::WaypointsResult, Kind::WaypointsFeedback),
            Self::FollowWaypoints => (Kind::WaypointsGoal, Kind::WaypointsResult, Kind::WaypointsFeedback),
            Self::ComputePathToPose => (Kind::ComputePathGoal, Kind::ComputePathResult, Kind::Empty),
            Self::ComputePathThroughPoses => (Kind::ComputeThroughGoal, Kind::ComputePathResult, Kind::Empty),
            Self::FollowPath => (Kind::FollowPathGoal, Kind::FollowPathResult, Kind::FollowPathFeedback),
            Self::Spin => (Kind::SpinGoal, Kind::BehaviorResult, Kind::BehaviorFeedback),
            Self::BackUp | Self::DriveOnHeading => (Kind::BackUpGoal, Kind::BehaviorResult, Kind::BehaviorFeedback),
            Self::Wait => (Kind::WaitTime, Kind::BehaviorResult, Kind::WaitTime),
            Self::AssistedTeleop => (Kind::TeleopGoal, Kind::BehaviorResult, Kind::TeleopFeedback),
            Self::SmoothPath => (Kind::SmoothPathGoal, Kind::SmoothPathResult, Kind::Empty),
            Self::DockRobot => (Kind::DockGoal, Kind::DockResult, Kind::DockFeedback),
            Self::UndockRobot => (Kind::UndockGoal, Kind::UndockResult, Kind::Empty),
        }
    }
}
