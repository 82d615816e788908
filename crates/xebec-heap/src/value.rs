//! The dynamic value, and its conversions to and from the words of typed registers.

use std::fmt;
use std::marker::PhantomData;

use xebec_bytecode::{Type, TypeKind};

use crate::handle::Handle;
use crate::raw::graph::{Graph, Purpose};
use crate::raw::word::{WideObject, payload};
use crate::raw::{self, Kind};
use crate::{Array, Fiber, JsonArray, JsonObject, Map, Opaque, Path, Record, Row, Set, Str, Table};

/// Any value. A `json` value is one that holds null, a bool, a number, a string or a JSON
/// container.
#[repr(transparent)]
pub struct Dyn(u64, PhantomData<*const ()>);

// SAFETY: it is a transparent wrapper of a dynamic word, and releases it when dropped.
unsafe impl Handle for Dyn {}

/// Milliseconds since the Unix epoch.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(transparent)]
pub struct Date(pub i64);

/// What a [`Dyn`] holds.
#[derive(Clone, Copy, Debug)]
pub enum View<'a> {
    Null,
    Bool(bool),
    Int(i64),
    Float(f64),
    Date(Date),
    Str(&'a Str),
    Array(&'a Array),
    Set(&'a Set),
    Map(&'a Map),
    JsonArray(&'a JsonArray),
    JsonObject(&'a JsonObject),
    Table(&'a Table),
    Row(&'a Row),
    Fiber(&'a Fiber),
    Path(&'a Path),
    Opaque(&'a Opaque),
    Record(&'a Record),
}

impl Dyn {
    pub const NULL: Dyn = Dyn(raw::NULL, PhantomData);

    #[inline]
    pub fn int(value: i64) -> Dyn {
        Dyn(raw::box_int(value), PhantomData)
    }

    #[inline]
    pub fn float(value: f64) -> Dyn {
        Dyn(raw::box_float(value), PhantomData)
    }

    #[inline]
    pub const fn bool(value: bool) -> Dyn {
        Dyn(raw::box_bool(value), PhantomData)
    }

    #[inline]
    pub fn date(value: Date) -> Dyn {
        Dyn(raw::box_date(value.0), PhantomData)
    }

    #[inline(always)]
    pub fn view(&self) -> View<'_> {
        match self.0 >> raw::TAG_SHIFT {
            raw::TAG_POINTER if self.is_null() => View::Null,
            // SAFETY: any other word with this tag is an object, whose kind gives its handle.
            raw::TAG_POINTER => unsafe {
                let wide = || (*(self.0 as *const WideObject)).value;
                match raw::kind(self.0) {
                    Kind::Str => View::Str(self.cast()),
                    Kind::WideInt => View::Int(wide()),
                    Kind::WideDate => View::Date(Date(wide())),
                    Kind::Array => View::Array(self.cast()),
                    Kind::JsonArray => View::JsonArray(self.cast()),
                    Kind::Map => View::Map(self.cast()),
                    Kind::Set => View::Set(self.cast()),
                    Kind::JsonObject => View::JsonObject(self.cast()),
                    Kind::Table => View::Table(self.cast()),
                    Kind::Row => View::Row(self.cast()),
                    Kind::Fiber => View::Fiber(self.cast()),
                    Kind::Path => View::Path(self.cast()),
                    Kind::Opaque => View::Opaque(self.cast()),
                    Kind::Record => View::Record(self.cast()),
                }
            },
            raw::TAG_INT => View::Int(payload(self.0)),
            raw::TAG_BOOL => View::Bool(self.0 & 1 != 0),
            raw::TAG_DATE => View::Date(Date(payload(self.0))),
            _ => View::Float(f64::from_bits(self.0 ^ raw::FLOAT_XOR)),
        }
    }

    #[inline]
    pub fn is_null(&self) -> bool {
        self.0 == raw::NULL
    }

    #[inline]
    pub fn as_int(&self) -> Option<i64> {
        // SAFETY: this is a live dynamic word.
        unsafe { raw::unbox_int(self.0) }
    }

    /// The float that this holds. An int gives `None`.
    #[inline]
    pub fn as_float(&self) -> Option<f64> {
        raw::unbox_float(self.0)
    }

    /// The float that this holds, or the one nearest to its int.
    #[inline]
    pub fn as_number(&self) -> Option<f64> {
        self.as_float().or_else(|| self.as_int().map(|int| int as f64))
    }

    #[inline]
    pub fn as_bool(&self) -> Option<bool> {
        raw::unbox_bool(self.0)
    }

    #[inline]
    pub fn as_date(&self) -> Option<Date> {
        // SAFETY: this is a live dynamic word.
        unsafe { raw::unbox_date(self.0).map(Date) }
    }

    #[inline]
    pub fn as_str(&self) -> Option<&Str> {
        Str::from_dyn(self)
    }

    #[inline]
    pub fn is_json_container(&self) -> bool {
        matches!(self.kind(), Some(Kind::JsonArray | Kind::JsonObject))
    }

    /// Whether both are the same object, or the same unboxed scalar.
    #[inline]
    pub fn is_same(&self, other: &Dyn) -> bool {
        self.0 == other.0
    }

    /// A copy that shares no collection, table or struct with this. What occurs twice in this, or
    /// contains itself, does so in the copy.
    pub fn deep_clone(&self) -> Dyn {
        raw::cycles::collect_if_due();
        // SAFETY: this is live, and the copy comes with its count.
        Dyn(unsafe { Graph::copy(self.0, Purpose::SameThread) }.adopt(), PhantomData)
    }

    /// Boxes the word in a register of type `ty`, with a count of its own. An option becomes a
    /// record.
    ///
    /// # Safety
    ///
    /// `word` is a live value of type `ty`.
    #[inline]
    pub unsafe fn from_register(word: u64, ty: Type) -> Dyn {
        // SAFETY: the caller vouches for the type, and the count that is taken is added here.
        unsafe {
            if ty.is_counted() {
                raw::retain(word);
            }
            Dyn::take_register(word, ty)
        }
    }

    /// [`Dyn::from_register`], taking the register's count.
    #[inline]
    pub(crate) unsafe fn take_register(word: u64, ty: Type) -> Dyn {
        match ty.kind() {
            TypeKind::Int => Dyn::int(word as i64),
            TypeKind::Float => Dyn::float(f64::from_bits(word)),
            TypeKind::Bool => Dyn::bool(word != 0),
            TypeKind::Date => Dyn::date(Date(word as i64)),
            TypeKind::Void | TypeKind::Meta | TypeKind::Error => Dyn::NULL,
            TypeKind::Option(_) => Record::of_option(Dyn(word, PhantomData), ty).into(),
            _ => Dyn(word, PhantomData),
        }
    }

    /// Lends the word that a register of type `ty` would hold, if this is of that type's kind. An
    /// int will do for a float. The element types of a container are not compared. An option
    /// has no such word to lend: see [`Record::to_option`].
    #[inline]
    pub fn to_register(&self, ty: Type) -> Option<u64> {
        let object_of = |kinds: &[Kind]| kinds.contains(&self.kind()?).then_some(self.0);
        match ty.kind() {
            TypeKind::Int => self.as_int().map(|int| int as u64),
            TypeKind::Float => self.as_number().map(f64::to_bits),
            TypeKind::Bool => self.as_bool().map(u64::from),
            TypeKind::Date => self.as_date().map(|date| date.0 as u64),
            TypeKind::Json | TypeKind::Dynamic => Some(self.0),
            TypeKind::Str => object_of(&[Kind::Str]),
            TypeKind::Array(_) => object_of(&[Kind::Array]),
            TypeKind::Set(_) => object_of(&[Kind::Set]),
            TypeKind::Map(..) | TypeKind::OpenMap => object_of(&[Kind::Map]),
            TypeKind::Table(_) | TypeKind::OpenTable => object_of(&[Kind::Table, Kind::Row]),
            TypeKind::Fiber(_) => object_of(&[Kind::Fiber]),
            TypeKind::Database | TypeKind::Task(_) | TypeKind::Channel(_) => {
                object_of(&[Kind::Opaque])
            }
            TypeKind::Tuple(_)
            | TypeKind::Result(_)
            | TypeKind::Nominal(_)
            | TypeKind::Function(..)
            | TypeKind::Closure(..)
            | TypeKind::Cell(_) => object_of(&[Kind::Record]),
            TypeKind::Option(_) | TypeKind::Void | TypeKind::Meta | TypeKind::Error => None,
        }
    }

    /// [`Dyn::to_register`] for a value that must fit, handing over its count.
    #[inline]
    pub(crate) fn into_register(self, ty: Type) -> u64 {
        match (self.to_register(ty), ty.kind()) {
            (Some(_), _) if ty.is_counted() => self.into_place(ty),
            (Some(word), _) => word,
            (None, TypeKind::Option(_)) if let Some(option) = Record::from_dyn(&self) => {
                option.to_option().into_place(ty)
            }
            (None, TypeKind::Void | TypeKind::Meta) => 0,
            (None, _) => self.expect_register(ty),
        }
    }

    #[inline]
    pub(crate) fn expect_register(&self, ty: Type) -> u64 {
        self.to_register(ty).unwrap_or_else(|| panic!("{self:?} was stored as `{ty}`"))
    }

    /// Takes the count of a pointer or dynamic word.
    ///
    /// # Safety
    ///
    /// `word` is live, and the caller owns the count.
    #[inline]
    pub unsafe fn from_raw(word: u64) -> Dyn {
        Dyn(word, PhantomData)
    }

    /// The dynamic word, with this value's count.
    #[inline]
    pub fn into_raw(self) -> u64 {
        self.into_word()
    }

    #[inline(always)]
    pub(crate) fn kind(&self) -> Option<Kind> {
        // SAFETY: our count keeps the object alive.
        raw::is_object(self.0).then(|| unsafe { raw::kind(self.0) })
    }

    /// Sees this as `H`, which must be the handle of its kind.
    #[inline(always)]
    pub(crate) unsafe fn cast<H: Handle>(&self) -> &H {
        // SAFETY: the caller has checked the kind.
        unsafe { H::borrow_word(&self.0) }
    }
}

impl Clone for Dyn {
    #[inline]
    fn clone(&self) -> Dyn {
        // SAFETY: our count keeps the object alive.
        unsafe { raw::retain(self.0) };
        Dyn(self.0, PhantomData)
    }
}

impl Drop for Dyn {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: the count is ours.
        unsafe { raw::release(self.0) }
    }
}

impl Default for Dyn {
    fn default() -> Dyn {
        Dyn::NULL
    }
}

macro_rules! conversions {
    ($($source:ty => $convert:expr,)*) => {$(
        impl From<$source> for Dyn {
            #[inline]
            fn from(value: $source) -> Dyn {
                $convert(value).into()
            }
        }
    )*};
}

conversions! {
    i64 => Dyn::int,
    f64 => Dyn::float,
    bool => Dyn::bool,
    Date => Dyn::date,
    &str => Str::from,
    String => Str::from,
}

/// Scalars in full, and any other object by kind and address, since it may contain itself.
impl fmt::Debug for Dyn {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.view(), self.kind()) {
            (View::Str(text), _) => write!(f, "\"{}\"", text.as_bytes().escape_ascii()),
            (scalar, None | Some(Kind::WideInt | Kind::WideDate)) => scalar.fmt(f),
            (_, Some(kind)) => write!(f, "{kind:?}@{:#x}", self.0),
        }
    }
}
