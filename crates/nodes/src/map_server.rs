//! The `map_server` node: loads a map's files, and publishes and serves it.

use std::path::Path;

use ferronav_formats::map::{self, LoadedMap};
use ferronav_geometry::Stamp;
use ferronav_messages::nav2_msgs::{LoadMapResponse, codes::load_map};
use ferronav_messages::{Kind, Message, Service, nav_msgs::OccupancyGrid};

use crate::{Health, Input, Level, Node, Outbox, Outcome, ParamError, Params, Port, Qos, Role, retune, topics};

pub(crate) struct MapServer {
    topic: String,
    frame: String,
    /// The map named by the parameter, until it is published.
    initial: Option<LoadedMap>,
    current: OccupancyGrid,
}

impl MapServer {
    pub(crate) fn new(params: &mut Params) -> Result<Self, ParamError> {
        let path = params.optional_text("yaml_filename", "The map's YAML file; unset, the node waits for `load_map`");
        Ok(Self {
            topic: params.text("topic_name", topics::MAP, "The map's topic"),
            frame: params.frame("frame_id", "map", "The map's frame"),
            initial: path
                .map(|path| map::load(Path::new(&path)))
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
        let path = Path::new(url.strip_prefix("file://").unwrap_or(url));
        let result = match map::load(path) {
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
        vec![
            Port::new(&self.topic, Role::Publish(Kind::OccupancyGrid, Qos::Latched)),
            Port::new("~/map", Role::Serve(Service::GetMap)),
            Port::new("~/load_map", Role::Serve(Service::LoadMap)),
        ]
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
        self.initial = retune::same_kind::<Self>(fresh)?.initial;
        Ok(())
    }
}
