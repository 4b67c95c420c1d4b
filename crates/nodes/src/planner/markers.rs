//! Rooms and doors as RViz draws them.

use ferronav_geometry::{Point, Pose, Stamp};
use ferronav_messages::geometry_msgs::Vector3;
use ferronav_messages::std_msgs::{Color, Header};
use ferronav_messages::visualization_msgs::{Marker, MarkerArray};
use ferronav_planning::Topology;

/// One marker each for the Voronoi graph, the doors and the rooms. They replace those of an earlier map.
pub(super) fn of_topology(now: Stamp, frame: &str, topology: &Topology) -> MarkerArray {
    let marker = |name: &str, shape, size, [r, g, b]: [f32; 3], points: Vec<Point>| Marker {
        header: Header::new(now, frame),
        ns: name.into(),
        shape,
        pose: Pose::default().into(),
        scale: Vector3 { x: size, y: size, z: size },
        color: Color { r, g, b, a: 1.0 },
        points: points.into_iter().map(|point| Vector3 { x: point.x, y: point.y, z: 0.0 }).collect(),
        ..Marker::default()
    };
    let markers = vec![
        marker("graph", Marker::LINE_LIST, 0.02, [0.5, 0.8, 0.8], topology.edges.concat()),
        marker(
            "doors",
            Marker::LINE_LIST,
            0.08,
            [0.8, 0.2, 0.5],
            topology.doors.iter().flat_map(|door| door.posts).collect(),
        ),
        marker("rooms", Marker::SPHERE_LIST, 0.3, [0.2, 0.5, 0.5], topology.rooms.clone()),
    ];
    MarkerArray { markers }
}
