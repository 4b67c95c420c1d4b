//! `visualization_msgs`: shapes for RViz to draw.

use serde_bytes::ByteBuf;

use crate::geometry_msgs::{Pose, Vector3};
use crate::std_msgs::{Color, Header, Time};

layouts! {
    /// `sensor_msgs/CompressedImage`, which is a marker's texture.
    Texture = "sensor_msgs/CompressedImage" { header: Header, format: String, data: ByteBuf }
    /// A point of a texture.
    UvCoordinate = "visualization_msgs/UVCoordinate" { u: f32, v: f32 }
    /// A mesh that travels with its marker.
    MeshFile = "visualization_msgs/MeshFile" { filename: String, data: ByteBuf }
    /// One shape, or a list of like ones.
    Marker = "visualization_msgs/Marker" {
        header: Header,
        ns: String,
        id: i32,
        shape: i32 = "int32 type",
        action: i32,
        pose: Pose,
        scale: Vector3,
        color: Color,
        lifetime: Time = "builtin_interfaces/Duration lifetime",
        frame_locked: bool,
        points: Vec<Vector3> = "geometry_msgs/Point[] points",
        colors: Vec<Color>,
        texture_resource: String,
        texture: Texture,
        uv_coordinates: Vec<UvCoordinate>,
        text: String,
        mesh_resource: String,
        mesh_file: MeshFile,
        mesh_use_embedded_materials: bool,
    }
    /// Several markers.
    MarkerArray = "visualization_msgs/MarkerArray" { markers: Vec<Marker> }
}

impl Marker {
    /// The shape of a line between each two points.
    pub const LINE_LIST: i32 = 5;
    /// The shape of a sphere at each point.
    pub const SPHERE_LIST: i32 = 7;
}
