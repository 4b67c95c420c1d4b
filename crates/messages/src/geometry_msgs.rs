//! `geometry_msgs`, with `tf2_msgs/TFMessage`.

use ferronav_geometry::{self as geometry, MAX_COORDINATE, Stamp, Velocity};
use nalgebra::UnitQuaternion;

use crate::check::{Invalid, require};
use crate::{Covariance, std_msgs::Header};

layouts! {
    /// `Vector3`, and `Point`, which has the same layout.
    Vector3 = "geometry_msgs/Vector3" { x: f64, y: f64, z: f64 }
    /// A point in single precision.
    Point32 = "geometry_msgs/Point32" { x: f32, y: f32, z: f32 }
    /// A rotation.
    Quaternion = "geometry_msgs/Quaternion" {
        x: f64 = "float64 x 0",
        y: f64 = "float64 y 0",
        z: f64 = "float64 z 0",
        w: f64 = "float64 w 1",
    }
    /// `Pose`, and `Transform`, which has the same layout.
    Pose = "geometry_msgs/Pose" { position: Vector3 = "geometry_msgs/Point position", orientation: Quaternion }
    /// A pose on the floor.
    Pose2D = "geometry_msgs/Pose2D" { x: f64, y: f64, theta: f64 }
    /// A pose in a frame.
    PoseStamped = "geometry_msgs/PoseStamped" { header: Header, pose: Pose }
    /// An uncertain pose.
    PoseWithCovariance = "geometry_msgs/PoseWithCovariance" { pose: Pose, covariance: Covariance<36> }
    /// An uncertain pose in a frame.
    PoseWithCovarianceStamped = "geometry_msgs/PoseWithCovarianceStamped" { header: Header, pose: PoseWithCovariance }
    /// A velocity.
    Twist = "geometry_msgs/Twist" { linear: Vector3, angular: Vector3 }
    /// A velocity in a frame.
    TwistStamped = "geometry_msgs/TwistStamped" { header: Header, twist: Twist }
    /// An uncertain velocity.
    TwistWithCovariance = "geometry_msgs/TwistWithCovariance" { twist: Twist, covariance: Covariance<36> }
    /// An uncertain velocity in a frame.
    TwistWithCovarianceStamped = "geometry_msgs/TwistWithCovarianceStamped" {
        header: Header,
        twist: TwistWithCovariance,
    }
    /// An outline in a frame.
    PolygonStamped = "geometry_msgs/PolygonStamped" {
        header: Header,
        points: Vec<Point32> = "geometry_msgs/Polygon polygon",
    }
    /// One edge of the transform tree: the child's pose in the header's frame.
    TransformStamped = "geometry_msgs/TransformStamped" {
        header: Header,
        child_frame_id: String,
        transform: Pose = "geometry_msgs/Transform transform",
    }
    /// `tf2_msgs/TFMessage`.
    TfMessage = "tf2_msgs/TFMessage" { transforms: Vec<TransformStamped> }
}

impl Vector3 {
    /// The vector, if it is finite and of earthly size. `what` names it in the error.
    pub fn checked(&self, what: &str) -> Result<nalgebra::Vector3<f64>, Invalid> {
        let Self { x, y, z } = *self;
        require([x, y, z].iter().all(|value| value.abs() <= MAX_COORDINATE), || {
            format!("the {what} ({x}, {y}, {z}) is not finite or beyond ±{MAX_COORDINATE:e}")
        })?;
        Ok(nalgebra::Vector3::new(x, y, z))
    }
}

impl Quaternion {
    /// The rotation, normalised.
    pub fn checked(&self) -> Result<UnitQuaternion<f64>, Invalid> {
        let quaternion = nalgebra::Quaternion::new(self.w, self.x, self.y, self.z);
        require(quaternion.norm().is_finite(), || "the quaternion is not finite".into())?;
        UnitQuaternion::try_new(quaternion, 1e-6).ok_or(Invalid("the quaternion is zero".into()))
    }
}

impl Pose {
    /// The pose in three dimensions.
    pub fn transform(&self) -> Result<geometry::Transform, Invalid> {
        let position = self.position.checked("position")?;
        Ok(geometry::Transform::from_parts(position.into(), self.orientation.checked()?))
    }

    /// The pose on the floor.
    pub fn planar(&self) -> Result<geometry::Pose, Invalid> {
        Ok(geometry::Pose::from_transform(&self.transform()?))
    }
}

impl From<geometry::Transform> for Pose {
    fn from(transform: geometry::Transform) -> Self {
        let (t, q) = (transform.translation, transform.rotation);
        Self {
            position: Vector3 { x: t.x, y: t.y, z: t.z },
            orientation: Quaternion { x: q.i, y: q.j, z: q.k, w: q.w },
        }
    }
}

impl From<geometry::Pose> for Pose {
    fn from(pose: geometry::Pose) -> Self {
        pose.to_transform().into()
    }
}

impl PoseStamped {
    /// `pose` in `frame` at `stamp`.
    pub fn new(stamp: Stamp, frame: &str, pose: geometry::Pose) -> Self {
        Self { header: Header::new(stamp, frame), pose: pose.into() }
    }
}

impl Twist {
    /// The forward and turning parts.
    pub fn planar(&self) -> Result<Velocity, Invalid> {
        let linear = self.linear.checked("linear velocity")?;
        Ok(Velocity::new(linear.x, self.angular.checked("angular velocity")?.z))
    }

    /// Those and the sideways part.
    pub fn in_plane(&self) -> Result<geometry::Twist, Invalid> {
        Ok(geometry::Twist::from(self.planar()?).with_lateral(self.linear.y))
    }
}

impl From<Velocity> for Twist {
    fn from(velocity: Velocity) -> Self {
        geometry::Twist::from(velocity).into()
    }
}

impl From<geometry::Twist> for Twist {
    fn from(twist: geometry::Twist) -> Self {
        Self {
            linear: Vector3 { x: twist.linear, y: twist.lateral, z: 0.0 },
            angular: Vector3 { z: twist.angular, ..Vector3::default() },
        }
    }
}

impl TransformStamped {
    /// The edge `parent` → `child` at `stamp`.
    pub fn new(stamp: Stamp, parent: &str, child: &str, parent_from_child: impl Into<Pose>) -> Self {
        let transform = parent_from_child.into();
        Self { header: Header::new(stamp, parent), child_frame_id: child.into(), transform }
    }

    /// The child frame, without a leading slash.
    pub fn child(&self) -> &str {
        self.child_frame_id.trim_start_matches('/')
    }
}

impl From<TransformStamped> for TfMessage {
    fn from(edge: TransformStamped) -> Self {
        Self { transforms: vec![edge] }
    }
}
