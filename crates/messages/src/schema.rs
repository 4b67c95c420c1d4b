//! The definitions that a bag must carry for its messages, in ROS 2's `ros2msg` form.

use crate::Kind;

/// Each type's fields, as `type name` with commas between.
const FIELDS: &[(&str, &str)] = &[
    ("builtin_interfaces/Time", "int32 sec,uint32 nanosec"),
    ("std_msgs/Header", "builtin_interfaces/Time stamp,string frame_id"),
    ("std_msgs/String", "string data"),
    ("std_msgs/Float32", "float32 data"),
    ("geometry_msgs/Vector3", "float64 x,float64 y,float64 z"),
    ("geometry_msgs/Point", "float64 x,float64 y,float64 z"),
    ("geometry_msgs/Point32", "float32 x,float32 y,float32 z"),
    ("geometry_msgs/Quaternion", "float64 x 0,float64 y 0,float64 z 0,float64 w 1"),
    ("geometry_msgs/Polygon", "geometry_msgs/Point32[] points"),
    ("geometry_msgs/PolygonStamped", "std_msgs/Header header,geometry_msgs/Polygon polygon"),
    ("geometry_msgs/Pose", "geometry_msgs/Point position,geometry_msgs/Quaternion orientation"),
    ("geometry_msgs/PoseStamped", "std_msgs/Header header,geometry_msgs/Pose pose"),
    ("geometry_msgs/PoseWithCovariance", "geometry_msgs/Pose pose,float64[36] covariance"),
    ("geometry_msgs/PoseWithCovarianceStamped", "std_msgs/Header header,geometry_msgs/PoseWithCovariance pose"),
    ("geometry_msgs/Twist", "geometry_msgs/Vector3 linear,geometry_msgs/Vector3 angular"),
    ("geometry_msgs/TwistStamped", "std_msgs/Header header,geometry_msgs/Twist twist"),
    ("geometry_msgs/TwistWithCovariance", "geometry_msgs/Twist twist,float64[36] covariance"),
    ("geometry_msgs/TwistWithCovarianceStamped", "std_msgs/Header header,geometry_msgs/TwistWithCovariance twist"),
    ("geometry_msgs/Transform", "geometry_msgs/Vector3 translation,geometry_msgs/Quaternion rotation"),
    (
        "geometry_msgs/TransformStamped",
        "std_msgs/Header header,string child_frame_id,geometry_msgs/Transform transform",
    ),
    ("tf2_msgs/TFMessage", "geometry_msgs/TransformStamped[] transforms"),
    (
        "sensor_msgs/Imu",
        "std_msgs/Header header,geometry_msgs/Quaternion orientation,float64[9] orientation_covariance,\
         geometry_msgs/Vector3 angular_velocity,float64[9] angular_velocity_covariance,\
         geometry_msgs/Vector3 linear_acceleration,float64[9] linear_acceleration_covariance",
    ),
    (
        "sensor_msgs/LaserScan",
        "std_msgs/Header header,float32 angle_min,float32 angle_max,float32 angle_increment,float32 time_increment,\
         float32 scan_time,float32 range_min,float32 range_max,float32[] ranges,float32[] intensities",
    ),
    ("sensor_msgs/PointField", "string name,uint32 offset,uint8 datatype,uint32 count"),
    (
        "sensor_msgs/PointCloud2",
        "std_msgs/Header header,uint32 height,uint32 width,sensor_msgs/PointField[] fields,bool is_bigendian,\
         uint32 point_step,uint32 row_step,uint8[] data,bool is_dense",
    ),
    (
        "sensor_msgs/Range",
        "std_msgs/Header header,uint8 radiation_type,float32 field_of_view,float32 min_range,float32 max_range,\
         float32 range,float32 variance",
    ),
    ("irobot_create_msgs/HazardDetection", "std_msgs/Header header,uint8 type"),
    (
        "irobot_create_msgs/HazardDetectionVector",
        "std_msgs/Header header,irobot_create_msgs/HazardDetection[] detections",
    ),
    ("nav2_msgs/CollisionMonitorState", "uint8 action_type,string polygon_name"),
    (
        "nav_msgs/MapMetaData",
        "builtin_interfaces/Time map_load_time,float32 resolution,uint32 width,uint32 height,geometry_msgs/Pose origin",
    ),
    ("nav_msgs/OccupancyGrid", "std_msgs/Header header,nav_msgs/MapMetaData info,int8[] data"),
    (
        "nav_msgs/Odometry",
        "std_msgs/Header header,string child_frame_id,geometry_msgs/PoseWithCovariance pose,\
         geometry_msgs/TwistWithCovariance twist",
    ),
    ("nav_msgs/Path", "std_msgs/Header header,geometry_msgs/PoseStamped[] poses"),
    ("nav2_msgs/Particle", "geometry_msgs/Pose pose,float64 weight"),
    ("nav2_msgs/ParticleCloud", "std_msgs/Header header,nav2_msgs/Particle[] particles"),
];

impl Kind {
    /// The type's definition and those of the types in it, if it is one that nodes publish.
    pub fn schema(self) -> Option<String> {
        let find = |name: &str| FIELDS.iter().find(|(known, _)| *known == name);
        let (mut types, mut text) = (vec![find(&self.ros_name().replace("/msg/", "/"))?], String::new());
        for index in 0.. {
            let Some(&&(name, fields)) = types.get(index) else { break };
            if index > 0 {
                text += &format!("{}\nMSG: {name}\n", "=".repeat(80));
            }
            for field in fields.split(',') {
                text += &format!("{field}\n");
                let inner = field.split([' ', '[']).next().and_then(find).filter(|inner| !types.contains(inner));
                types.extend(inner);
            }
        }
        Some(text)
    }
}
