//! Paths that come from the network, and saving a map to one.

use std::path::{Component, Path, PathBuf};

use ferronav_formats::map::{self, SaveOptions};
use ferronav_geometry::OccupancyGrid;
use ferronav_messages::nav2_msgs::{SaveMapRequest, SaveMapResponse};

use crate::{CallId, Level, Outbox, Outcome, Params};

/// The folder to which requests are confined, if they are.
#[derive(Clone, Debug)]
pub(crate) struct Folder(Option<PathBuf>);

impl Folder {
    pub(crate) fn new(params: &mut Params) -> Self {
        let given = params.read_only(|params| {
            params.optional_text(
                "map_folder",
                "Confines the services that load and save to this folder; unset, any path goes",
            )
        });
        let folder =
            given.as_ref().and_then(|folder| Path::new(folder).canonicalize().ok()).filter(|folder| folder.is_dir());
        params.require("map_folder", folder.is_some() == given.is_some(), "a folder that exists");
        Self(folder)
    }

    /// The path for a request's `map_url`. A relative one is in the folder.
    pub(crate) fn resolve(&self, url: &str) -> Result<PathBuf, String> {
        let path = Path::new(url.strip_prefix("file://").unwrap_or(url));
        let Some(Component::Normal(name)) = path.components().next_back() else {
            return Err(format!("{url:?} names no file"));
        };
        let path = self
            .0
            .as_ref()
            .map_or_else(|| std::path::absolute(path).unwrap_or(path.into()), |folder| folder.join(path));
        let Some(folder) = &self.0 else { return Ok(path) };
        // Links are followed first, so that none leads out.
        let real = path.canonicalize().ok().or_else(|| Some(path.parent()?.canonicalize().ok()?.join(name)));
        real.filter(|real| real.starts_with(folder) && real != folder)
            .ok_or_else(|| format!("{url} is not in map_folder, {}", folder.display()))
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_path_leads_out_of_the_folder() {
        let outer = tempfile::tempdir().unwrap();
        let inner = outer.path().canonicalize().unwrap().join("maps");
        std::fs::create_dir(&inner).unwrap();
        std::os::unix::fs::symlink(outer.path(), inner.join("link")).unwrap();
        let folder = Folder(Some(inner.clone()));
        assert_eq!(folder.resolve("floor"), Ok(inner.join("floor")));
        for url in ["../floor", "link/floor", "/floor", "", "..", "../maps"] {
            assert!(folder.resolve(url).is_err(), "{url}");
        }
    }
}
