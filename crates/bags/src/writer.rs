//! Writing a ROS 2 bag as one MCAP file.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::BufWriter;
use std::path::Path;

use ferronav_geometry::Stamp;
use ferronav_messages::Message;
use mcap::records::{MessageHeader, Metadata};

use ferronav_files::atomic::Staged;
use ferronav_files::error::{FileError, InFile};

/// A bag under way. It takes its name only when it is finished.
pub struct BagWriter {
    writer: mcap::Writer<BufWriter<File>>,
    staged: Staged,
    channels: BTreeMap<String, u16>,
}

impl BagWriter {
    /// Starts a bag that will replace the file at `path`.
    pub fn create(path: &Path) -> Result<Self, FileError> {
        let staged = Staged::write(path, &[])?;
        let options = mcap::WriteOptions::new().profile("ros2").library("ferronav").compression_threads(0);
        let mut writer = options.create(BufWriter::new(staged.file()?)).in_file(path)?;
        // Left empty, this tells rosbag2 that the QoS below is given in numbers.
        let metadata = BTreeMap::from([("serialized_metadata".into(), String::new())]);
        writer.write_metadata(&Metadata { name: "rosbag2".into(), metadata }).in_file(path)?;
        Ok(Self { writer, staged, channels: BTreeMap::new() })
    }

    /// Adds a message. One on a topic that `is_latched` is played to late subscribers too.
    pub fn write(
        &mut self,
        topic: &str,
        is_latched: bool,
        received: Stamp,
        message: &Message,
    ) -> Result<(), FileError> {
        let (path, topic) = (self.staged.path(), format!("/{}", topic.trim_start_matches('/')));
        let channel_id = match self.channels.get(&topic) {
            Some(&id) => id,
            None => {
                let name = message.kind().ros_name();
                let schema =
                    message.kind().schema().ok_or_else(|| format!("{name} cannot be recorded")).in_file(path)?;
                let schema = self.writer.add_schema(name, "ros2msg", schema.as_bytes()).in_file(path)?;
                let metadata = BTreeMap::from([("offered_qos_profiles".into(), qos(is_latched))]);
                *self
                    .channels
                    .entry(topic.clone())
                    .or_insert(self.writer.add_channel(schema, &topic, "cdr", &metadata).in_file(path)?)
            }
        };
        let time = received.0.max(0) as u64;
        let header = MessageHeader { channel_id, sequence: 0, log_time: time, publish_time: time };
        self.writer.write_to_known_channel(&header, &message.encode()).in_file(path)
    }

    /// Writes the index, and gives the bag its name.
    pub fn finish(mut self) -> Result<(), FileError> {
        let path = self.staged.path();
        self.writer.finish().in_file(path)?;
        self.writer.into_inner().into_inner().in_file(path)?.sync_all().in_file(path)?;
        self.staged.commit()
    }
}

/// Keep the last 10, reliably; durability 1 is transient local and 2 volatile.
fn qos(is_latched: bool) -> String {
    let (durability, never) = (if is_latched { 1 } else { 2 }, "{sec: 0, nsec: 0}");
    format!(
        "- {{history: 1, depth: 10, reliability: 1, durability: {durability}, deadline: {never}, lifespan: {never}, \
         liveliness: 1, liveliness_lease_duration: {never}, avoid_ros_namespace_conventions: false}}"
    )
}
