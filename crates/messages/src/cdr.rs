//! CDR with the four-byte header that ROS 2 puts before it.

use byteorder::{BigEndian, LittleEndian};
use serde::{Serialize, de::DeserializeOwned};

/// Why bytes are not a message of the expected type.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("not a valid {type_name}: {cause}")]
pub struct DecodeError {
    pub(crate) type_name: &'static str,
    pub(crate) cause: String,
}

pub(crate) fn decode<T: DeserializeOwned>(type_name: &'static str, bytes: &[u8]) -> Result<T, DecodeError> {
    let fail = |cause: String| DecodeError { type_name, cause };
    let decoded = match bytes {
        [0, 0, _, _, body @ ..] => cdr_encoding::from_bytes::<T, BigEndian>(body),
        [0, 1, _, _, body @ ..] => cdr_encoding::from_bytes::<T, LittleEndian>(body),
        _ => return Err(fail("it has no plain CDR header".into())),
    };
    decoded.map(|(value, _)| value).map_err(|error| fail(error.to_string()))
}

pub(crate) fn encode<T: Serialize>(value: &T) -> Vec<u8> {
    let mut bytes = vec![0, 1, 0, 0];
    cdr_encoding::to_writer::<T, LittleEndian, _>(&mut bytes, value)
        .expect("every layout has known lengths, and a Vec takes every write");
    bytes
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::std_msgs::{Header, Time};

    #[test]
    fn a_header_has_the_bytes_that_ros_gives_it_in_either_order() {
        let header = Header { stamp: Time { sec: 1, nanosec: 2 }, frame_id: "map".into() };
        let little = [0, 1, 0, 0, 1, 0, 0, 0, 2, 0, 0, 0, 4, 0, 0, 0, b'm', b'a', b'p', 0];
        let big = [0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0, 2, 0, 0, 0, 4, b'm', b'a', b'p', 0];
        assert_eq!(encode(&header), little);
        assert_eq!(decode("Header", &big), Ok(header));
    }

    #[test]
    fn a_length_beyond_the_bytes_is_an_error() {
        assert!(decode::<Vec<f64>>("list", &[0, 1, 0, 0, 255, 255, 255, 255, 1]).is_err());
        assert!(decode::<Header>("Header", &[0, 1]).is_err());
    }
}
