//! Released names, kept for programs that were written against them.
#![allow(deprecated, missing_docs)]

use ferronav_geometry::{Pose, Scan};

pub use crate::{match_scan as refine, match_scan_cautiously as refine_warily, subsample as spread};

#[deprecated = "use `ScanMatch`"]
pub type Refined = crate::ScanMatch;

impl crate::SweepOrder {
    #[deprecated = "use `deskew`"]
    pub fn straighten(&self, scan: &Scan, start_from_end: Pose) -> Scan {
        self.deskew(scan, start_from_end)
    }
}
