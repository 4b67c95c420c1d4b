//! Rooms and doors, as a planner describes them.

use ferronav_geometry::Point;

/// A building as rooms and the doors between them, in the map's frame.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Topology {
    /// The most open point of each room.
    pub rooms: Vec<Point>,
    /// The openings that the robot fits through.
    pub doors: Vec<Door>,
    /// The lines of the Voronoi graph.
    pub edges: Vec<[Point; 2]>,
}

/// An opening between two rooms.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Door {
    /// The nearest obstacle on either side.
    pub posts: [Point; 2],
    /// Indices into [`Topology::rooms`].
    pub rooms: [usize; 2],
}
