//! Between our messages and r2r's types, by way of CDR in the layouts of the ROS that this was built against.

use std::sync::LazyLock;

use ferronav_messages::Message;
use ferronav_messages::internal::{self, Dialect};
use r2r::WrappedTypesupport;

pub(crate) static DIALECT: LazyLock<Dialect> =
    LazyLock::new(|| Dialect::new(include!(concat!(env!("OUT_DIR"), "/definitions.rs"))));

pub(crate) type Part = internal::Part<'static>;

pub(crate) fn from_ros(part: &Part, message: &impl WrappedTypesupport) -> Result<Message, String> {
    part.decode(&message.to_serialized_bytes().map_err(|error| error.to_string())?).map_err(|error| error.to_string())
}

pub(crate) fn to_ros<T: WrappedTypesupport>(part: &Part, message: &Message) -> r2r::Result<T> {
    T::from_serialized_bytes(&to_bytes(part, message)?)
}

pub(crate) fn to_bytes(part: &Part, message: &Message) -> r2r::Result<Vec<u8>> {
    part.encode(message).map_err(|error| r2r::Error::SerdeError { err: error.to_string() })
}

/// Text for a C string, which cannot hold a NUL, or for a terminal.
pub(crate) fn plain(text: &str) -> String {
    text.replace(char::is_control, " ")
}
