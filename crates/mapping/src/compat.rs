//! Released names, kept for programs that were written against them.
#![allow(deprecated, missing_docs)]

use ferronav_geometry::OccupancyGrid;

use crate::{Keyframe, MapRenderer};

#[deprecated = "use `MapRenderer`"]
pub type Painter = crate::MapRenderer;

impl MapRenderer {
    #[deprecated = "use `render`"]
    pub fn paint(&mut self, keyframes: &[Keyframe]) -> Option<OccupancyGrid> {
        self.render(keyframes)
    }
}
