//! One module for each kind of job.

pub(crate) mod plan;
pub(crate) mod replay;
pub(crate) mod sim;

use std::path::Path;

use ferronav_formats::map;
use ferronav_geometry::OccupancyGrid;

use crate::failure::Failure;
use crate::report::Report;

fn load_map(path: &Path, report: &mut Report) -> Result<OccupancyGrid, Failure> {
    let loaded = map::load(path)?;
    report.notes.extend(loaded.warning);
    Ok(loaded.map)
}

fn load_mask(path: Option<&Path>) -> Result<Option<OccupancyGrid>, Failure> {
    Ok(path.map(map::load).transpose()?.map(|loaded| loaded.map))
}
