//! The traits of the values that cross between Rust and XCX, and the scalars that have them.

use std::borrow::Cow;
use std::time::{Duration, SystemTime};

use xebec_bytecode::Type;
use xebec_heap::{Array, Date, Dyn, Raise, Reader, Registers, Str};
use xebec_vm::host::Failure;

use super::copied;

/// The code of the fault of a value that the other side can't hold.
const UNFIT: u16 = 351;

pub type Converted<T> = Result<T, Box<Failure>>;

#[cold]
pub(super) fn unfit(message: impl Into<String>) -> Box<Failure> {
    Failure::new(Raise::fault(UNFIT, message))
}

/// For a part of an open map, whose type is known only now.
#[cold]
pub(super) fn not_a<T: Typed>() -> Box<Failure> {
    unfit(format!("the host expects a value of type `{}`", T::ty()))
}

/// A Rust type that has an XCX type. No other crate can name this, so it seals the public traits.
pub trait Typed {
    fn ty() -> Type;
}

/// A type that can be a key of a map or an element of a set.
#[diagnostic::on_unimplemented(message = "an XCX key is an integer, a bool or a string")]
pub trait Key {}

/// A Rust value that can be copied into a script.
///
/// | Rust | XCX |
/// |---|---|
/// | `i64`, and the other integers up to 64 bits | `i` |
/// | `f64`, `f32` | `f` |
/// | `bool` | `b` |
/// | `String`, `str`, `Cow<str>` | `s` |
/// | `SystemTime` | `date` |
/// | `Vec<T>`, `[T]`, `[T; N]` | `array:T` |
/// | `HashMap<K, V>`, `BTreeMap<K, V>` | `map:K<->V` |
/// | `HashSet<K>`, `BTreeSet<K>` | `set:N`, `set:S` or `set:B` |
/// | `Option<T>` | `option:T` |
/// | a tuple of two to eight | a tuple |
/// | [`Json<T>`](super::Json), for any serde type | `json` |
///
/// A reference stands for what it refers to. A value that the other side can't hold, such as a
/// `u64` above `i64::MAX`, is the fault R351.
#[diagnostic::on_unimplemented(note = "wrap a type that has `Serialize` in `xebec::Json`")]
pub trait ToXcx: Typed {
    /// `ty` is this type's own, which saves looking it up for each element.
    #[doc(hidden)]
    fn to_dyn(&self, ty: Type) -> Converted<Dyn>;

    #[doc(hidden)]
    #[inline]
    fn push_to(&self, registers: &mut Registers) -> Converted<()> {
        push_whole(self, registers)
    }

    /// `ty` is the array's type.
    #[doc(hidden)]
    fn to_array(items: &[Self], ty: Type) -> Converted<Array>
    where
        Self: Sized,
    {
        let (array, element) = (Array::with_capacity(ty, items.len()), element_of(ty));
        items.iter().try_for_each(|item| item.to_dyn(element).map(|item| array.push(item)))?;
        Ok(array)
    }
}

pub(super) fn element_of(container: Type) -> Type {
    container.element().expect("a container is given its own type")
}

/// Puts `value` into one register.
#[inline]
pub(super) fn push_whole<T: ToXcx + ?Sized>(value: &T, registers: &mut Registers) -> Converted<()> {
    let declared = registers.next_type();
    let is_open = declared == Type::DYNAMIC || declared == Type::OPEN_MAP;
    value.to_dyn(if is_open { T::ty() } else { declared }).map(|value| registers.push(value))
}

/// A Rust value that can be copied out of a script: any owned type that is [`ToXcx`], or
/// `Result<T, String>` for a `result:T`.
///
/// A value that doesn't fit, such as 300 for a `u8` or a string that is not UTF-8, is the fault R351.
#[diagnostic::on_unimplemented(note = "wrap a type that has `Deserialize` in `xebec::Json`")]
pub trait FromXcx: Typed + Sized {
    #[doc(hidden)]
    fn from_dyn(value: &Dyn) -> Converted<Self>;

    #[doc(hidden)]
    #[inline]
    fn read_from(reader: &mut Reader) -> Converted<Self> {
        copied::begin();
        Self::from_dyn(&reader.value())
    }

    #[doc(hidden)]
    fn from_array(array: &Array) -> Converted<Vec<Self>> {
        collect(array.len(), array.iter().map(|item| Self::from_dyn(&item)))
    }
}

/// Allocates once, which collecting into a `Result` doesn't.
#[inline]
fn collect<T>(len: usize, mut items: impl Iterator<Item = Converted<T>>) -> Converted<Vec<T>> {
    copied::count(len * size_of::<T>())?;
    let mut all = Vec::with_capacity(len);
    items.try_for_each(|item| item.map(|item| all.push(item))).map(|()| all)
}

impl<T: Typed + ?Sized> Typed for &T {
    fn ty() -> Type {
        T::ty()
    }
}

impl<T: Key + ?Sized> Key for &T {}

impl<T: ToXcx + ?Sized> ToXcx for &T {
    #[inline]
    fn to_dyn(&self, ty: Type) -> Converted<Dyn> {
        T::to_dyn(self, ty)
    }

    #[inline(always)]
    fn push_to(&self, registers: &mut Registers) -> Converted<()> {
        T::push_to(self, registers)
    }
}

/// Implements the traits for Rust types that cross as the scalar `$ty`. `to` and `from` convert to
/// and from its own Rust type, and the rest are that type's ways into and out of the heap.
macro_rules! scalars {
    ($($rust:ty),+ => $ty:ident {
        to: $to:expr, from: $from:expr, to_bits: $to_bits:expr, from_bits: $from_bits:expr,
        boxed: $boxed:ident, unboxed: $unboxed:ident, push: $push:ident,
    }) => {$(
        impl Typed for $rust {
            fn ty() -> Type {
                Type::$ty
            }
        }

        impl ToXcx for $rust {
            #[inline]
            fn to_dyn(&self, _: Type) -> Converted<Dyn> {
                $to(*self).map(Dyn::$boxed)
            }

            #[inline(always)]
            fn push_to(&self, registers: &mut Registers) -> Converted<()> {
                $to(*self).map(|value| registers.$push(value))
            }

            #[inline]
            fn to_array(items: &[Self], ty: Type) -> Converted<Array> {
                Array::of_bits(ty, items.iter().map(|&item| $to(item).map($to_bits)))
            }
        }

        impl FromXcx for $rust {
            #[inline]
            fn from_dyn(value: &Dyn) -> Converted<Self> {
                value.$unboxed().ok_or_else(not_a::<Self>).and_then($from)
            }

            #[inline(always)]
            fn read_from(reader: &mut Reader) -> Converted<Self> {
                $from($from_bits(reader.bits()))
            }

            #[inline]
            fn from_array(array: &Array) -> Converted<Vec<Self>> {
                if array.element_type() != Type::$ty {
                    return Err(not_a::<Vec<Self>>());
                }
                collect(array.len(), array.bits().map(|bits| $from($from_bits(bits))))
            }
        }
    )+};
}

scalars!(i8, i16, i32, i64, isize, u8, u16, u32, u64, usize => INT {
    to: resize, from: resize, to_bits: i64::cast_unsigned, from_bits: u64::cast_signed,
    boxed: int, unboxed: as_int, push: push_int,
});
scalars!(f32, f64 => FLOAT {
    to: widen, from: |value| Ok(value as Self),
    to_bits: f64::to_bits, from_bits: f64::from_bits,
    boxed: float, unboxed: as_number, push: push_float,
});
scalars!(bool => BOOL {
    to: Ok, from: Ok, to_bits: u64::from, from_bits: |bits| bits != 0,
    boxed: bool, unboxed: as_bool, push: push_bool,
});

#[inline(always)]
fn widen(value: impl Into<f64>) -> Converted<f64> {
    Ok(value.into())
}

#[inline(always)]
fn resize<A: Copy + std::fmt::Display, B: TryFrom<A>>(value: A) -> Converted<B> {
    #[cold]
    fn out_of_range<B>(value: impl std::fmt::Display) -> Box<Failure> {
        unfit(format!("{value} is out of range for `{}`", std::any::type_name::<B>()))
    }
    B::try_from(value).map_err(|_| out_of_range::<B>(value))
}

macro_rules! keys {
    ($($rust:ty),*) => {$(impl Key for $rust {})*};
}

keys!(i8, i16, i32, i64, isize, u8, u16, u32, u64, usize, bool, str, String, Cow<'_, str>);

macro_rules! strings {
    ($($rust:ty),*) => {$(
        impl Typed for $rust {
            fn ty() -> Type {
                Type::STR
            }
        }

        impl ToXcx for $rust {
            #[inline]
            fn to_dyn(&self, _: Type) -> Converted<Dyn> {
                Ok(Str::new(self.as_bytes()).into())
            }
        }
    )*};
}

strings!(str, String, Cow<'_, str>);

impl FromXcx for String {
    #[inline]
    fn from_dyn(value: &Dyn) -> Converted<String> {
        let text = value.as_str().ok_or_else(not_a::<Self>)?;
        copied::count(text.as_bytes().len())?;
        text_of(text).map(String::from)
    }

    #[inline]
    fn read_from(reader: &mut Reader) -> Converted<String> {
        text_of(reader.string()).map(String::from)
    }
}

#[inline]
pub(super) fn text_of(text: &Str) -> Converted<&str> {
    text.to_str().ok_or_else(|| unfit("the host expects a string that is UTF-8"))
}

impl Typed for SystemTime {
    fn ty() -> Type {
        Type::DATE
    }
}

impl ToXcx for SystemTime {
    /// Rounds down to a millisecond.
    fn to_dyn(&self, _: Type) -> Converted<Dyn> {
        let nanoseconds = match self.duration_since(SystemTime::UNIX_EPOCH) {
            Ok(after) => after.as_nanos().cast_signed(),
            Err(before) => -before.duration().as_nanos().cast_signed(),
        };
        resize(nanoseconds.div_euclid(1_000_000)).map(|milliseconds| Dyn::date(Date(milliseconds)))
    }
}

impl FromXcx for SystemTime {
    fn from_dyn(value: &Dyn) -> Converted<SystemTime> {
        let Date(milliseconds) = value.as_date().ok_or_else(not_a::<Self>)?;
        let shift =
            if milliseconds < 0 { SystemTime::checked_sub } else { SystemTime::checked_add };
        shift(&SystemTime::UNIX_EPOCH, Duration::from_millis(milliseconds.unsigned_abs()))
            .ok_or_else(|| unfit("the date is out of range for the system's clock"))
    }
}
