//! The mapper's slow outputs: rendering the map, and writing it and the session to disk.

use std::path::PathBuf;

use ferronav_formats::session;
use ferronav_geometry::OccupancyGrid;
use ferronav_mapping::{MapRenderer, Session};
use ferronav_messages::nav2_msgs::SaveMapRequest;

use crate::CallId;
use crate::folder::Folder;

/// Something that is wanted of the map as it stands.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Request {
    Publish,
    Serve(CallId),
    SaveMap(CallId, SaveMapRequest),
    SaveSession(CallId, String),
    Autosave(PathBuf),
}

pub(super) struct MapOutput {
    pub(super) renderer: MapRenderer,
    pub(super) folder: Folder,
}

pub(super) struct Response {
    pub(super) output: MapOutput,
    pub(super) map: Option<OccupancyGrid>,
    /// Each request, with the file that it wrote, if it was to write one.
    pub(super) requests: Vec<(Request, Result<PathBuf, String>)>,
}

impl MapOutput {
    /// The map is that of `session`, unless it is `given`.
    pub(super) fn serve(
        mut self,
        requests: Vec<Request>,
        session: Option<Session>,
        given: Option<OccupancyGrid>,
    ) -> Response {
        let needs_map =
            requests.iter().any(|request| !matches!(request, Request::SaveSession(..) | Request::Autosave(_)));
        let map = given.or_else(|| self.renderer.render(&session.as_ref().filter(|_| needs_map)?.keyframes()));
        let save_session = |path: PathBuf| {
            let session = session.as_ref().ok_or("there is none: no scan has been mapped, or the poses are given")?;
            session::write(&path, session).map(|()| path).map_err(|error| error.to_string())
        };
        let serve = |request: &Request| match request {
            Request::Publish | Request::Serve(_) => Ok(PathBuf::new()),
            Request::SaveMap(_, request) => self.folder.save(request, map.as_ref()),
            Request::SaveSession(_, url) => self.folder.resolve(url).and_then(save_session),
            Request::Autosave(path) => save_session(path.clone()),
        };
        let requests = requests.into_iter().map(|request| (request.clone(), serve(&request))).collect();
        Response { output: self, map, requests }
    }
}
