//! `nav_msgs`.

use ferronav_geometry::{self as geometry, Grid, GridFrame, MAX_CELLS, Occupancy, Stamp};

use crate::check::{Invalid, require};
use crate::geometry_msgs::{Pose, PoseStamped, PoseWithCovariance, TwistWithCovariance};
use crate::std_msgs::{Header, Time};

layouts! {
    /// A pose in the header's frame and a velocity in the child frame.
    Odometry = "nav_msgs/Odometry" {
        header: Header,
        child_frame_id: String,
        pose: PoseWithCovariance,
        twist: TwistWithCovariance,
    }
    /// The size and place of a map.
    MapMetaData = "nav_msgs/MapMetaData" { map_load_time: Time, resolution: f32, width: u32, height: u32, origin: Pose }
    /// A map or costmap. Also the response of `GetMap`.
    OccupancyGrid = "nav_msgs/OccupancyGrid" { header: Header, info: MapMetaData, data: Vec<i8> }
    /// A route. Also the response of `GetPlan`.
    Path = "nav_msgs/Path" { header: Header, poses: Vec<PoseStamped> }
    /// The request of `GetPlan`.
    GetPlanRequest { start: PoseStamped, goal: PoseStamped, tolerance: f32 }
}

impl Odometry {
    /// The child frame, without a leading slash.
    pub fn child(&self) -> &str {
        self.child_frame_id.trim_start_matches('/')
    }
}

impl OccupancyGrid {
    /// `map` in `frame` at `stamp`.
    pub fn new(stamp: Stamp, frame: &str, map: &geometry::OccupancyGrid) -> Self {
        let GridFrame { width, height, resolution, origin } = *map.frame();
        let info = MapMetaData {
            map_load_time: stamp.into(),
            resolution: resolution as f32,
            width: width as u32,
            height: height as u32,
            origin: origin.into(),
        };
        Self { header: Header::new(stamp, frame), info, data: map.cells().iter().map(|cell| cell.0).collect() }
    }

    /// The map, if its size, resolution and data agree.
    pub fn checked(&self) -> Result<geometry::OccupancyGrid, Invalid> {
        let (width, height) = (self.info.width as usize, self.info.height as usize);
        let resolution = self.info.resolution;
        require((1e-3..=100.0).contains(&resolution), || {
            format!("the resolution is {resolution}; it must be from 0.001 to 100 m")
        })?;
        require((1..=MAX_CELLS).contains(&width.saturating_mul(height)), || {
            format!("the map is {width} × {height} cells; it needs 1 to {MAX_CELLS}")
        })?;
        // The shortest decimal that gives this f32 is what the sender meant: 0.05, not 0.0500000007.
        let resolution = resolution.to_string().parse().unwrap_or(resolution.into());
        let frame = GridFrame { width, height, resolution, origin: self.info.origin.planar()? };
        Grid::from_cells(frame, self.data.iter().map(|&value| Occupancy(value)).collect())
            .ok_or_else(|| Invalid(format!("the map is {width} × {height} cells but has {} values", self.data.len())))
    }
}

impl Path {
    /// The route through `poses` in `frame`, all at `stamp`.
    pub fn new(stamp: Stamp, frame: &str, poses: &[geometry::Pose]) -> Self {
        let poses = poses.iter().map(|&pose| PoseStamped::new(stamp, frame, pose)).collect();
        Self { header: Header::new(stamp, frame), poses }
    }

    /// The poses on the floor.
    pub fn planar(&self) -> Result<Vec<geometry::Pose>, Invalid> {
        self.poses.iter().map(|stamped| stamped.pose.planar()).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Kind, Message};

    #[test]
    fn a_map_survives_the_wire_exactly() {
        let map = geometry::OccupancyGrid::from_ascii("#.? ..#", 0.05);
        let bytes = Message::from(OccupancyGrid::new(Stamp(7), "map", &map)).encode();
        let Ok(Message::OccupancyGrid(message)) = Kind::OccupancyGrid.decode(&bytes) else { panic!() };
        assert_eq!(message.checked(), Ok(map));
    }

    #[test]
    fn a_map_at_odds_with_itself_is_refused() {
        let mut message = OccupancyGrid::new(Stamp(0), "map", &geometry::OccupancyGrid::from_ascii("..", 1.0));
        message.data.pop();
        assert_eq!(message.checked().unwrap_err().0, "the map is 2 × 1 cells but has 1 values");
        message.info.resolution = -1.0;
        assert!(message.checked().unwrap_err().0.contains("resolution is -1"));
    }
}
