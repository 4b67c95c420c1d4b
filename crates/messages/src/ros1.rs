//! ROS 1's wire form: little-endian and unpadded, with no NUL after a string, and with a sequence
//! number before each header.

use serde::de::value::Error;
use serde::de::{DeserializeOwned, DeserializeSeed, Deserializer, Error as _, SeqAccess, Visitor};

use crate::DecodeError;

pub(crate) fn decode<T: DeserializeOwned>(type_name: &'static str, bytes: &[u8]) -> Result<T, DecodeError> {
    T::deserialize(&mut Reader(bytes)).map_err(|error| DecodeError { type_name, cause: error.to_string() })
}

struct Reader<'a>(&'a [u8]);

impl Reader<'_> {
    fn take<const N: usize>(&mut self) -> Result<[u8; N], Error> {
        let (taken, rest) = self.0.split_first_chunk().ok_or_else(|| Error::custom("it ends too soon"))?;
        self.0 = rest;
        Ok(*taken)
    }

    /// A length. Every item takes a byte at least.
    fn length(&mut self) -> Result<usize, Error> {
        let length = u32::from_le_bytes(self.take()?) as usize;
        if length <= self.0.len() { Ok(length) } else { Err(Error::custom("a length reaches past its end")) }
    }
}

macro_rules! numbers {
    ($($method:ident $visit:ident $type:ty,)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
            visitor.$visit(<$type>::from_le_bytes(self.take()?))
        }
    )*};
}

impl<'de> Deserializer<'de> for &mut Reader<'_> {
    type Error = Error;

    numbers! {
        deserialize_i8 visit_i8 i8,
        deserialize_u8 visit_u8 u8,
        deserialize_i32 visit_i32 i32,
        deserialize_u32 visit_u32 u32,
        deserialize_f32 visit_f32 f32,
        deserialize_f64 visit_f64 f64,
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        let length = self.length()?;
        let (text, rest) = self.0.split_at(length);
        self.0 = rest;
        visitor.visit_str(&String::from_utf8_lossy(text))
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_bool(self.take()? != [0])
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        let length = self.length()?;
        visitor.visit_seq(Items(self, length))
    }

    fn deserialize_byte_buf<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        let length = self.length()?;
        let (bytes, rest) = self.0.split_at(length);
        self.0 = rest;
        visitor.visit_bytes(bytes)
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, length: usize, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_seq(Items(self, length))
    }

    fn deserialize_struct<V: Visitor<'de>>(self, name: &str, fields: &[&str], visitor: V) -> Result<V::Value, Error> {
        if name == "Header" {
            self.take::<4>()?;
        }
        visitor.visit_seq(Items(self, fields.len()))
    }

    fn deserialize_any<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Error> {
        Err(Error::custom("ROS 1 has no such type"))
    }

    serde::forward_to_deserialize_any! {
        i16 i64 u16 u64 char str bytes option unit unit_struct newtype_struct tuple_struct map enum
        identifier ignored_any
    }
}

/// A reader, and how many items of a sequence are left in it.
struct Items<'a, 'b>(&'a mut Reader<'b>, usize);

impl<'de> SeqAccess<'de> for Items<'_, '_> {
    type Error = Error;

    fn next_element_seed<T: DeserializeSeed<'de>>(&mut self, seed: T) -> Result<Option<T::Value>, Error> {
        let Some(left) = self.1.checked_sub(1) else { return Ok(None) };
        self.1 = left;
        seed.deserialize(&mut *self.0).map(Some)
    }

    fn size_hint(&self) -> Option<usize> {
        Some(self.1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::std_msgs::{Header, Time};

    #[test]
    fn a_header_loses_its_sequence_number() {
        let bytes = [9, 0, 0, 0, 1, 0, 0, 0, 2, 0, 0, 0, 3, 0, 0, 0, b'm', b'a', b'p'];
        assert_eq!(decode("Header", &bytes), Ok(Header { stamp: Time { sec: 1, nanosec: 2 }, frame_id: "map".into() }));
        assert!(decode::<Header>("Header", &bytes[..18]).is_err());
    }
}
