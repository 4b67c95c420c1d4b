//! The global costmap, for the services that read and clear it.

use ferronav_costmap::Region;
use ferronav_geometry::{Footprint, Grid};

use super::PlannerNode;
use crate::costmap_services::ServedCostmap;
use crate::inputs::Frames;

impl ServedCostmap for PlannerNode {
    fn frames(&self) -> &Frames {
        &self.inputs.frames
    }

    fn frame(&self) -> &str {
        &self.global_frame
    }

    fn footprint(&self) -> &Footprint {
        &self.layers.params.footprint
    }

    fn costs(&mut self) -> Option<Grid<u8>> {
        // A mask that cannot be placed is reported with the next plan.
        let _ = self.layers.place_mask(&self.inputs.frames, &self.global_frame);
        Some(self.layers.costmap()?.costs())
    }

    fn clear(&mut self, region: Region) -> Result<(), String> {
        self.layers.costmap().into_iter().for_each(|costmap| costmap.clear_region(region));
        Ok(())
    }
}
