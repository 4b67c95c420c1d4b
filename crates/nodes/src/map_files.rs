//! Saving a map where a request asks for it.

use std::path::PathBuf;

use ferronav_formats::map::{self, SaveOptions};
use ferronav_geometry::OccupancyGrid;
use ferronav_messages::nav2_msgs::{SaveMapRequest, SaveMapResponse};

use crate::folder::Folder;
use crate::{CallId, Level, Outbox, Outcome, Params};

impl Folder {
    pub(crate) fn of_maps(params: &mut Params) -> Self {
        Self::new(params, "map_folder", "Confines the services that load and save to this folder; unset, any path goes")
    }

    /// Returns the YAML file's path.
    pub(crate) fn save(&self, request: &SaveMapRequest, map: Option<&OccupancyGrid>) -> Result<PathBuf, String> {
        let mut options = SaveOptions::default();
        if !request.image_format.is_empty() {
            options.format = request.image_format.parse()?;
        }
        if !request.map_mode.is_empty() {
            options.shading.mode = request.map_mode.parse()?;
        }
        map::save(&self.resolve(&request.map_url)?, map.ok_or("there is no map yet")?, &options)
            .map_err(|error| error.to_string())
    }
}

/// Tells the user and the caller how saving `what` went.
pub(crate) fn report(what: &str, saved: &Result<PathBuf, String>, id: CallId, out: &mut Outbox) {
    match saved {
        Ok(path) => out.log(Level::Info, format!("saved the {what} as {}", path.display())),
        Err(cause) => out.log(Level::Error, format!("the {what} was not saved: {cause}")),
    }
    out.reply(id, Outcome::Succeeded, SaveMapResponse { result: saved.is_ok() });
}
