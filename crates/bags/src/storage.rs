//! What every kind of file gives: topics, and records on them.

use std::ops::ControlFlow;

use ferronav_geometry::Stamp;
use ferronav_messages::{Kind, Message};

use crate::rosbag2;

/// One topic of a recording.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Topic {
    /// The name, with a leading slash.
    pub name: String,
    /// The type as the recording names it.
    pub type_name: String,
    /// The type, if it is one that can be decoded.
    pub kind: Option<Kind>,
}

impl Topic {
    pub(crate) fn new(name: &str, type_name: &str) -> Self {
        let name = format!("/{}", name.trim_start_matches('/'));
        Self { name, type_name: type_name.into(), kind: Kind::from_ros_name(type_name) }
    }
}

/// One recorded message.
#[derive(Debug)]
pub struct Record<'a> {
    /// Its topic.
    pub topic: &'a Topic,
    /// When the recorder received it, on the recorder's clock.
    pub received: Stamp,
    pub(crate) payload: Payload<'a>,
}

#[derive(Debug)]
pub(crate) enum Payload<'a> {
    Cdr(&'a [u8]),
    Ros1(&'a [u8]),
    Parsed(&'a Message),
}

impl Record<'_> {
    /// Decodes the message.
    pub fn message(&self) -> Result<Message, String> {
        let kind = self.topic.kind.ok_or_else(|| format!("{} is not a known type", self.topic.type_name));
        match self.payload {
            Payload::Parsed(message) => Ok(message.clone()),
            Payload::Ros1(bytes) => kind?.decode_ros1(bytes).map_err(|error| error.to_string()),
            Payload::Cdr(bytes) if bytes.starts_with(&rosbag2::ZSTD_MAGIC) => {
                kind?.decode(&rosbag2::unpack_message(bytes)?).map_err(|error| error.to_string())
            }
            Payload::Cdr(bytes) => kind?.decode(bytes).map_err(|error| error.to_string()),
        }
    }
}

pub(crate) type Visitor<'a> = dyn FnMut(Record<'_>) -> ControlFlow<()> + 'a;

/// One file of a recording.
pub(crate) trait Storage {
    fn topics(&self) -> Vec<Topic>;

    /// The first and the last time of receipt, if an index tells.
    fn span(&self) -> Option<(Stamp, Stamp)> {
        None
    }

    /// Visits the messages of `wanted`. An error is damage, after which nothing more can be read.
    fn read(&self, wanted: &[Topic], visit: &mut Visitor<'_>) -> Result<ControlFlow<()>, String>;
}
