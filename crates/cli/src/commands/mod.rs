//! One module for each kind of job.

pub(crate) mod calibrate;
pub(crate) mod check;
pub(crate) mod explore;
pub(crate) mod info;
mod judge;
pub(crate) mod plan;
pub(crate) mod replay;
pub(crate) mod sim;

use std::path::Path;

use ferronav_formats::map;
use ferronav_geometry::OccupancyGrid;
use ferronav_messages::{Message, nav2_msgs::SaveMapRequest, std_msgs::Empty};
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

/// Has the mapper save its session. The error is in the mapper's words.
fn save_session(bus: &mut Bus, path: &Path) -> Result<(), String> {
    let request = SaveMapRequest { map_url: path.display().to_string(), ..Default::default() };
    bus.call("mapper/save_session", request.into());
    let mut said = String::new();
    for event in bus.events() {
        match event {
            Event::Replied { message: Message::SaveMapResponse(saved), .. } if saved.result => return Ok(()),
            Event::Logged { text, .. } => said = text,
            _ => {}
        }
    }
    Err(said)
}
