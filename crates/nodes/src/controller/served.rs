//! The local costmap, for the services that read and clear it.

use ferronav_costmap::{Region, costs};
use ferronav_geometry::{Footprint, Grid, Pose, Stamp};

use super::ControllerNode;
use crate::costmap_services::ServedCostmap;
use crate::inputs::Frames;

impl ControllerNode {
    /// `odom_from_local`, and the base in the local frame.
    fn place(&self) -> Result<(Pose, Pose), String> {
        let inputs = &self.safety.inputs;
        let odom_from_local = inputs.motion.odom_from_local(Stamp(i64::MAX), &inputs.frames)?;
        let odom_from_base = inputs.frames.odometry(Stamp(i64::MAX)).map_err(|error| error.to_string())?;
        Ok((odom_from_local, odom_from_local.inverse() * odom_from_base))
    }
}

impl ServedCostmap for ControllerNode {
    fn frames(&self) -> &Frames {
        &self.safety.inputs.frames
    }

    fn frame(&self) -> &str {
        &self.safety.inputs.frames.odom
    }

    fn footprint(&self) -> &Footprint {
        &self.params.footprint
    }

    fn costs(&mut self) -> Option<Grid<u8>> {
        let (odom_from_local, pose) = self.place().ok()?;
        let grid = self.surroundings.grid(pose, odom_from_local, &self.safety.inputs, &self.params);
        Some(grid.map(costs::from_occupancy))
    }

    fn clear(&mut self, region: Region) -> Result<(), String> {
        let (odom_from_local, pose) = self.place()?;
        self.surroundings.clear_region(region.moved(odom_from_local.inverse()), pose, &self.params);
        Ok(())
    }
}
