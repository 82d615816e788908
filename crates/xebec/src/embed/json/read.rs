//! From `json` to a serde value.
//!
//! A script chooses the value, which may be of any depth, contain itself, or hold one part in very
//! many places. So the depth is bounded, and the size of the copy counts against the limits.

use serde::de::value::{Error, MapAccessDeserializer, MapDeserializer, SeqDeserializer};
use serde::de::{DeserializeOwned, Deserializer, Error as _, IntoDeserializer, Visitor};
use serde::forward_to_deserialize_any;
use xebec_heap::{Dyn, JsonObject, Str, View};

use crate::embed::copied::{self, PART_BYTES};

/// Serde recurses on the host's own stack.
const MAX_DEPTH: usize = 128;

type Read<T> = Result<T, Error>;

pub(super) fn read<T: DeserializeOwned>(value: &Dyn) -> Read<T> {
    T::deserialize(Reader { value: value.clone(), depth: 0 })
}

struct Reader {
    value: Dyn,
    depth: usize,
}

impl Reader {
    fn count(&self, bytes: usize) -> Read<()> {
        copied::count(bytes).map_err(|_| Error::custom("reading was stopped"))
    }

    /// What makes the readers of this container's `len` parts.
    fn descend(&self, len: usize) -> Read<impl Fn(Dyn) -> Reader + use<>> {
        let depth = self.depth + 1;
        if depth > MAX_DEPTH {
            let message = format!("it is nested more than {MAX_DEPTH} deep, or contains itself");
            return Err(Error::custom(message));
        }
        self.count(len * PART_BYTES).map(|()| move |value| Reader { value, depth })
    }

    fn members(&self, object: &JsonObject) -> Read<impl Iterator<Item = (Name, Reader)> + use<>> {
        let reader = self.descend(object.len())?;
        Ok(object.iter().map(move |(name, value)| (Name(name), reader(value))))
    }
}

fn text_of(text: &Str) -> Read<&str> {
    text.to_str().ok_or_else(|| Error::custom("a string is not UTF-8"))
}

impl<'de> Deserializer<'de> for Reader {
    type Error = Error;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Read<V::Value> {
        match self.value.view() {
            View::Bool(truth) => visitor.visit_bool(truth),
            View::Int(number) => visitor.visit_i64(number),
            View::Float(number) => visitor.visit_f64(number),
            View::Str(text) => {
                self.count(text.as_bytes().len())?;
                visitor.visit_str(text_of(text)?)
            }
            View::JsonArray(array) => {
                let items = array.iter().map(self.descend(array.len())?);
                SeqDeserializer::new(items).deserialize_any(visitor)
            }
            View::JsonObject(object) => {
                MapDeserializer::new(self.members(object)?).deserialize_any(visitor)
            }
            _ => visitor.visit_unit(),
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Read<V::Value> {
        if self.value.is_null() { visitor.visit_none() } else { visitor.visit_some(self) }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, _: &str, visitor: V) -> Read<V::Value> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_enum<V: Visitor<'de>>(self, _: &str, _: &[&str], visitor: V) -> Read<V::Value> {
        match self.value.view() {
            View::Str(variant) => visitor.visit_enum(text_of(variant)?.into_deserializer()),
            View::JsonObject(object) if object.len() == 1 => visitor.visit_enum(
                MapAccessDeserializer::new(MapDeserializer::new(self.members(object)?)),
            ),
            _ => self.deserialize_any(visitor),
        }
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Read<V::Value> {
        visitor.visit_unit()
    }

    forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf unit
        unit_struct seq tuple tuple_struct map struct identifier
    }
}

/// The name of a member, which may spell the int or bool that a map has for a key.
struct Name(Str);

macro_rules! spelt {
    ($($($method:ident)+ => $visit:ident;)*) => {$($(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Read<V::Value> {
            match text_of(&self.0)?.parse() {
                Ok(key) => visitor.$visit(key),
                Err(_) => self.deserialize_any(visitor),
            }
        }
    )+)*};
}

impl<'de> Deserializer<'de> for Name {
    type Error = Error;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Read<V::Value> {
        visitor.visit_str(text_of(&self.0)?)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, _: &str, visitor: V) -> Read<V::Value> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_enum<V: Visitor<'de>>(self, _: &str, _: &[&str], visitor: V) -> Read<V::Value> {
        visitor.visit_enum(text_of(&self.0)?.into_deserializer())
    }

    spelt! {
        deserialize_bool => visit_bool;
        deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64 deserialize_i128
        deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u64 deserialize_u128 => visit_i64;
    }

    forward_to_deserialize_any! {
        f32 f64 char str string bytes byte_buf option unit unit_struct seq tuple tuple_struct map
        struct identifier ignored_any
    }
}

impl IntoDeserializer<'_> for Reader {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

impl IntoDeserializer<'_> for Name {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}
