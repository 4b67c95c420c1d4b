//! `--record`: everything on the bus, as a bag.

use std::path::Path;

use ferronav_bags::BagWriter;
use ferronav_formats::FileError;
use ferronav_nodes::internal::LaserOdometryNode;
use ferronav_nodes::{Bus, Event, Qos, topics};

/// Does nothing unless it was given a path.
pub(crate) struct Recorder {
    /// The first error ends the bag.
    bag: Option<Result<BagWriter, FileError>>,
    topics: Vec<(String, Qos)>,
}

impl Recorder {
    pub(crate) fn new(path: Option<&Path>, bus: &mut Bus) -> Result<Self, FileError> {
        let Some(path) = path else { return Ok(Self { bag: None, topics: Vec::new() }) };
        if path.extension().is_none_or(|extension| extension != "mcap") {
            return Err(FileError::new(path, "--record writes MCAP, so the name must end in .mcap"));
        }
        path.parent().map_or(Ok(()), std::fs::create_dir_all).map_err(|error| FileError::io(path, &error))?;
        let mut topics = bus.topics();
        topics.retain(|(topic, _)| {
            ![topics::HEARTBEAT, topics::COMMAND_COPY, topics::SCAN_POINTS, LaserOdometryNode::INPUT]
                .contains(&topic.as_str())
        });
        topics.iter().for_each(|(topic, _)| bus.watch(topic));
        Ok(Self { bag: Some(Ok(BagWriter::create(path)?)), topics })
    }

    pub(crate) fn observe(&mut self, event: &Event) {
        let (Some(Ok(bag)), Event::Published { at, topic, message }) = (&mut self.bag, event) else { return };
        let Some((_, qos)) = self.topics.iter().find(|(known, _)| known == topic.trim_start_matches('/')) else {
            return;
        };
        if let Err(error) = bag.write(topic, *qos == Qos::Latched, *at, message) {
            self.bag = Some(Err(error));
        }
    }

    pub(crate) fn finish(self) -> Result<(), FileError> {
        self.bag.map_or(Ok(()), |bag| bag?.finish())
    }
}
