//! One module for each kind of job.

pub(crate) mod explore;
pub(crate) mod info;
mod judge;
pub(crate) mod plan;
pub(crate) mod replay;
pub(crate) mod sim;

use std::path::Path;

use ferronav_formats::map;
use ferronav_geometry::OccupancyGrid;
use ferronav_messages::{Message, std_msgs::Empty};
use ferronav_nodes::{Bus, Event};

use crate::args::Common;
use crate::failure::Failure;
use crate::report::Report;

fn load_map(path: &Path, args: &Common, report: &mut Report) -> Result<OccupancyGrid, Failure> {
    let loaded = map::load_with(path, if args.keep_unknown { map::Grey::Unknown } else { map::Grey::ByThreshold })?;
    report.notes.extend(loaded.warning);
    Ok(loaded.map)
}

/// A mask or a world, where only what is occupied matters.
fn load_grid(path: Option<&Path>) -> Result<Option<OccupancyGrid>, Failure> {
    Ok(path.map(map::load).transpose()?.map(|loaded| loaded.map))
}

/// The mapper's map, if there is a mapper and it has seen anything.
fn drawn_map(bus: &mut Bus) -> Option<OccupancyGrid> {
    bus.call("mapper/dynamic_map", Empty::default().into());
    bus.events().find_map(|event| match event {
        Event::Replied { message: Message::OccupancyGrid(map), .. } => map.checked().ok(),
        _ => None,
    })
}
