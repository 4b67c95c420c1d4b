//! What a point cloud costs, and how well the timing of real lasers is learned.

mod cloud;
mod timing;

use crate::Outcome;
use crate::measure::tables;

pub(crate) fn run(only: Option<&str>) -> Outcome {
    tables(only, &[("cloud", cloud::table), ("timing", timing::table)])
}
