//! The `map_server` node: loads a map's files, and publishes and serves it.

use std::path::Path;

use ferronav_formats::map::{self, Grey, LoadedMap};
use ferronav_geometry::Stamp;
use ferronav_messages::nav2_msgs::{LoadMapResponse, codes::load_map};
use ferronav_messages::{Kind, Message, Service, nav_msgs::OccupancyGrid};

use crate::runtime::reconfigure;
use crate::{Health, Input, Level, Node, Outbox, Outcome, ParamError, Params, Port, Qos, Role, topics};
use crate::{folder::Folder, map_files};

pub(crate) struct MapServer {
    topic: String,
    frame: String,
    folder: Folder,
    grey: Grey,
    /// The map named by the parameter, until it is published.
    initial: Option<LoadedMap>,
    current: OccupancyGrid,
}

impl MapServer {
    pub(crate) fn new(params: &mut Params) -> Result<Self, ParamError> {
        let path = params.optional_text("yaml_filename", "The map's YAML file; unset, the node waits for `load_map`");
        let keeps_unknown = params.flag(
            "keep_unknown",
            false,
            "Keep grey cells unknown, even if the map's free_thresh makes free space of them",
        );
        let grey = if keeps_unknown { Grey::Unknown } else { Grey::ByThreshold };
        Ok(Self {
            folder: Folder::of_maps(params),
            grey,
            topic: params.topic("topic_name", topics::MAP, "The map's topic"),
            frame: params.frame("frame_id", "map", "The map's frame"),
            initial: path
                .map(|path| map::load_with(Path::new(&path), grey))
                .transpose()
                .map_err(|error| ParamError(error.to_string()))?,
            current: OccupancyGrid::default(),
        })
    }

    fn publish(&mut self, now: Stamp, loaded: LoadedMap, out: &mut Outbox) {
        let frame = loaded.map.frame();
        out.log(
            Level::Info,
            format!("loaded a map of {} × {} cells at {} m", frame.width, frame.height, frame.resolution),
        );
        loaded.warning.into_iter().for_each(|warning| out.log(Level::Warn, warning));
        self.current = OccupancyGrid::new(now, &self.frame, &loaded.map);
        out.publish(&self.topic, self.current.clone());
    }

    fn load(&mut self, now: Stamp, url: &str, out: &mut Outbox) -> LoadMapResponse {
        let path = &match self.folder.resolve(url) {
            Ok(path) => path,
            Err(cause) => {
                out.log(Level::Error, format!("{cause}; the map stays as it was"));
                return LoadMapResponse { result: load_map::MAP_DOES_NOT_EXIST, ..LoadMapResponse::default() };
            }
        };
        let result = match map::load_with(path, self.grey) {
            Ok(loaded) => {
                self.publish(now, loaded, out);
                return LoadMapResponse { map: self.current.clone(), result: load_map::SUCCESS };
            }
            Err(error) => {
                out.log(Level::Error, format!("{error}; the map stays as it was"));
                match (path.is_file(), error.path() == path) {
                    (false, _) => load_map::MAP_DOES_NOT_EXIST,
                    (true, true) => load_map::INVALID_MAP_METADATA,
                    (true, false) => load_map::INVALID_MAP_DATA,
                }
            }
        };
        LoadMapResponse { result, ..LoadMapResponse::default() }
    }
}

impl Node for MapServer {
    fn ports(&self) -> Vec<Port> {
        let mut ports = vec![
            Port::new(&self.topic, Role::Publish(Kind::OccupancyGrid, Qos::Latched)),
            Port::new("~/map", Role::Serve(Service::GetMap)),
            Port::new("~/load_map", Role::Serve(Service::LoadMap)),
        ];
        // The server of a mask must not answer in place of the map's.
        ports.extend((self.topic == topics::MAP).then(|| Port::new(topics::SAVE_MAP, Role::Serve(Service::SaveMap))));
        ports
    }

    fn handle(&mut self, now: Stamp, input: Input<'_>, out: &mut Outbox) {
        match input {
            Input::Start | Input::Wake => match self.initial.take() {
                Some(loaded) => self.publish(now, loaded, out),
                None => out.log(Level::Warn, "yaml_filename is not set, so there is no map until load_map is called"),
            },
            Input::Call(_, id, Message::LoadMapRequest(request)) => {
                let response = self.load(now, &request.map_url, out);
                out.reply(id, Outcome::Succeeded, response);
            }
            Input::Call(_, id, Message::SaveMapRequest(request)) => {
                map_files::report("map", &self.folder.save(request, self.current.checked().ok().as_ref()), id, out);
            }
            Input::Call(_, id, _) => out.reply(id, Outcome::Succeeded, self.current.clone()),
            _ => {}
        }
    }

    fn deadline(&self) -> Option<Stamp> {
        self.initial.as_ref().map(|_| Stamp(0))
    }

    fn health(&self, _: Stamp) -> Health {
        let info = &self.current.info;
        Health::well(format!("serving a map of {} × {} cells", info.width, info.height))
            .unless(self.current.data.is_empty().then_some("there is no map: set yaml_filename, or call load_map"))
    }

    fn retune(&mut self, fresh: Box<dyn Node>) -> Result<(), String> {
        Self { initial: self.initial, grey: self.grey, .. } = reconfigure::same_kind(fresh)?;
        Ok(())
    }
}
