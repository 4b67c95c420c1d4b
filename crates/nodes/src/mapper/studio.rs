//! The mapper's slow outputs: painting the map, and writing it and the session to disk.

use std::path::PathBuf;

use ferronav_formats::session;
use ferronav_geometry::OccupancyGrid;
use ferronav_mapping::{Painter, Session};
use ferronav_messages::nav2_msgs::SaveMapRequest;

use crate::CallId;
use crate::map_files::Folder;

/// Something that is wanted of the map as it stands.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Order {
    Publish,
    Serve(CallId),
    SaveMap(CallId, SaveMapRequest),
    SaveSession(CallId, String),
    Autosave(PathBuf),
}

pub(super) struct Studio {
    pub(super) painter: Painter,
    pub(super) folder: Folder,
}

pub(super) struct Delivery {
    pub(super) studio: Studio,
    pub(super) map: Option<OccupancyGrid>,
    /// Each order, with the file that it wrote, if it was to write one.
    pub(super) orders: Vec<(Order, Result<PathBuf, String>)>,
}

impl Studio {
    /// The map is that of `session`, unless it is `given`.
    pub(super) fn fill(
        mut self,
        orders: Vec<Order>,
        session: Option<Session>,
        given: Option<OccupancyGrid>,
    ) -> Delivery {
        let needs_map = orders.iter().any(|order| !matches!(order, Order::SaveSession(..) | Order::Autosave(_)));
        let map = given.or_else(|| self.painter.paint(&session.as_ref().filter(|_| needs_map)?.keyframes()));
        let save_session = |path: PathBuf| {
            let session = session.as_ref().ok_or("there is none: no scan has been mapped, or the poses are given")?;
            session::write(&path, session).map(|()| path).map_err(|error| error.to_string())
        };
        let fill = |order: &Order| match order {
            Order::Publish | Order::Serve(_) => Ok(PathBuf::new()),
            Order::SaveMap(_, request) => self.folder.save(request, map.as_ref()),
            Order::SaveSession(_, url) => self.folder.resolve(url).and_then(save_session),
            Order::Autosave(path) => save_session(path.clone()),
        };
        let orders = orders.into_iter().map(|order| (order.clone(), fill(&order))).collect();
        Delivery { studio: self, map, orders }
    }
}
