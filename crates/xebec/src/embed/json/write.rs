//! From a serde value to `json`.

use std::fmt::Display;

use serde::de::value::Error;
use serde::ser::{self, Error as _, Serialize};
use xebec_heap::{Dyn, JsonArray, JsonObject, Str, View};

type Written<T = Dyn> = Result<T, Error>;

pub(super) struct Writer;

/// An array or object under way. Making it only at the end spares the cycle collector a candidate.
pub(super) struct Container<Part> {
    parts: Vec<Part>,
    /// The variant of an enum that it is the content of.
    variant: Option<&'static str>,
}

type Items = Container<Dyn>;
type Members = Container<(Str, Dyn)>;

impl<Part> Container<Part> {
    fn start(len: usize, variant: Option<&'static str>) -> Written<Self> {
        Ok(Container { parts: Vec::with_capacity(len), variant })
    }

    fn finish<Whole: FromIterator<Part> + Into<Dyn>>(self) -> Written {
        let whole = Whole::from_iter(self.parts).into();
        Ok(match self.variant {
            Some(variant) => tagged(variant, whole),
            None => whole,
        })
    }
}

fn tagged(variant: &str, content: Dyn) -> Dyn {
    JsonObject::from_iter([(Str::from(variant), content)]).into()
}

fn int(value: impl TryInto<i64> + Display + Copy) -> Written {
    let unfit = |_| Error::custom(format!("{value} is out of range for an int"));
    value.try_into().map(Dyn::int).map_err(unfit)
}

/// The methods that convert their one argument.
macro_rules! scalars {
    ($($($method:ident($ty:ty)),+ => $convert:expr;)*) => {$($(
        #[inline]
        fn $method(self, value: $ty) -> Written {
            $convert(value)
        }
    )+)*};
}

impl ser::Serializer for Writer {
    type Ok = Dyn;
    type Error = Error;
    type SerializeSeq = Items;
    type SerializeTuple = Items;
    type SerializeTupleStruct = Items;
    type SerializeTupleVariant = Items;
    type SerializeMap = Members;
    type SerializeStruct = Members;
    type SerializeStructVariant = Members;

    scalars! {
        serialize_i8(i8), serialize_i16(i16), serialize_i32(i32), serialize_i64(i64),
        serialize_u8(u8), serialize_u16(u16), serialize_u32(u32), serialize_u64(u64),
        serialize_i128(i128), serialize_u128(u128) => int;
        serialize_bool(bool), serialize_f64(f64), serialize_str(&str) => |value| Ok(Dyn::from(value));
        serialize_f32(f32) => |value| Ok(Dyn::float(f64::from(value)));
        serialize_char(char) => |value| Ok(Dyn::from(String::from(value)));
        serialize_bytes(&[u8]) => |bytes| Serialize::serialize(bytes, Writer);
        serialize_unit_struct(&'static str) => |_| Ok(Dyn::NULL);
    }

    fn serialize_none(self) -> Written {
        Ok(Dyn::NULL)
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Written {
        value.serialize(self)
    }

    fn serialize_unit(self) -> Written {
        Ok(Dyn::NULL)
    }

    fn serialize_unit_variant(self, _: &str, _: u32, variant: &str) -> Written {
        Ok(variant.into())
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(self, _: &str, value: &T) -> Written {
        value.serialize(self)
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: &str,
        _: u32,
        variant: &str,
        value: &T,
    ) -> Written {
        Ok(tagged(variant, value.serialize(self)?))
    }

    fn serialize_seq(self, len: Option<usize>) -> Written<Items> {
        Items::start(len.unwrap_or(0), None)
    }

    fn serialize_tuple(self, len: usize) -> Written<Items> {
        Items::start(len, None)
    }

    fn serialize_tuple_struct(self, _: &str, len: usize) -> Written<Items> {
        Items::start(len, None)
    }

    fn serialize_tuple_variant(
        self,
        _: &str,
        _: u32,
        variant: &'static str,
        len: usize,
    ) -> Written<Items> {
        Items::start(len, Some(variant))
    }

    fn serialize_map(self, len: Option<usize>) -> Written<Members> {
        Members::start(len.unwrap_or(0), None)
    }

    fn serialize_struct(self, _: &str, len: usize) -> Written<Members> {
        Members::start(len, None)
    }

    fn serialize_struct_variant(
        self,
        _: &str,
        _: u32,
        variant: &'static str,
        len: usize,
    ) -> Written<Members> {
        Members::start(len, Some(variant))
    }
}

/// Each row: a trait of serde's, its container and what that becomes, and its method for one part.
macro_rules! containers {
    ($($trait:ident for $container:ident as $whole:ident: $method:ident($($name:ident)?);)*) => {$(
        impl ser::$trait for $container {
            type Ok = Dyn;
            type Error = Error;

            fn $method<T: Serialize + ?Sized>(&mut self, $($name: &str,)? value: &T) -> Written<()> {
                value.serialize(Writer).map(|value| self.parts.push(($(Str::from($name),)? value)))
            }

            fn end(self) -> Written {
                self.finish::<$whole>()
            }
        }
    )*};
}

containers! {
    SerializeSeq for Items as JsonArray: serialize_element();
    SerializeTuple for Items as JsonArray: serialize_element();
    SerializeTupleStruct for Items as JsonArray: serialize_field();
    SerializeTupleVariant for Items as JsonArray: serialize_field();
    SerializeStruct for Members as JsonObject: serialize_field(name);
    SerializeStructVariant for Members as JsonObject: serialize_field(name);
}

impl ser::SerializeMap for Members {
    type Ok = Dyn;
    type Error = Error;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Written<()> {
        let name = match key.serialize(Writer)?.view() {
            View::Str(text) => text.clone(),
            View::Int(number) => number.to_string().into(),
            View::Bool(truth) => truth.to_string().into(),
            _ => return Err(Error::custom("a key is not a string, an int or a bool")),
        };
        self.parts.push((name, Dyn::NULL));
        Ok(())
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Written<()> {
        let member = self.parts.last_mut().ok_or_else(|| Error::custom("a value has no key"))?;
        value.serialize(Writer).map(|value| member.1 = value)
    }

    fn end(self) -> Written {
        self.finish::<JsonObject>()
    }
}
