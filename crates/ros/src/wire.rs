//! Between our messages and r2r's types, by way of CDR. The difference between distributions is here.

use ferronav_messages::{Kind, Message};
use r2r::WrappedTypesupport;

/// Humble's goals and results lack the last fields of Jazzy's. Zeros read as those fields left empty,
/// and bytes beyond a message's end are ignored.
const PADDING: [u8; 16] = [0; 16];

pub(crate) fn from_ros(kind: Kind, message: &impl WrappedTypesupport) -> Result<Message, String> {
    let mut bytes = message.to_serialized_bytes().map_err(|error| error.to_string())?;
    if r2r::ROS_DISTRO == "humble" {
        bytes.extend(PADDING);
    }
    kind.decode(&bytes).map_err(|error| error.to_string())
}

pub(crate) fn to_ros<T: WrappedTypesupport>(message: &Message) -> r2r::Result<T> {
    let mut bytes = message.encode();
    bytes.extend(PADDING);
    T::from_serialized_bytes(&bytes)
}

/// Text for a C string, which cannot hold a NUL, or for a terminal.
pub(crate) fn plain(text: &str) -> String {
    text.replace(char::is_control, " ")
}
