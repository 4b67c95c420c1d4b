//! Released names, kept for programs that were written against them.
#![allow(deprecated, missing_docs)]

use ferronav_geometry::Point;

impl crate::Obstacles {
    #[deprecated = "use `set_keep_out_points`"]
    pub fn set_fence(&mut self, fence: Vec<Point>) {
        self.set_keep_out_points(fence);
    }
}
