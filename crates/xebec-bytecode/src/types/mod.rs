//! Static types, interned for the life of the process.
//!
//! A [`Type`] is one pointer, and equal types are the same pointer. So a heap object can carry its
//! type from one module or thread to another with no table beside it. Only types that some source
//! text spells or implies are interned, which bounds the set.

mod record;

use std::collections::HashMap;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::{Mutex, OnceLock, PoisonError};

pub use record::{Field, Nominal, Variant};

/// A static type. Cheap to copy and to compare.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Type(&'static Interned);

struct Interned {
    kind: TypeKind,
    may_cycle: OnceLock<bool>,
    variants: OnceLock<Box<[Variant]>>,
    /// `array:Self`, remembered because built-ins ask for it on each call.
    array: OnceLock<Type>,
}

impl Interned {
    const fn new(kind: TypeKind) -> Interned {
        Interned {
            kind,
            may_cycle: OnceLock::new(),
            variants: OnceLock::new(),
            array: OnceLock::new(),
        }
    }
}

/// The structure of a [`Type`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum TypeKind {
    /// The result of what gives no value.
    Void,
    Int,
    Float,
    Bool,
    Str,
    Date,
    Json,
    /// Any value, unchanged: an untyped parameter or a read from an open map or table.
    Dynamic,
    Array(Type),
    Set(Type),
    Map(Type, Type),
    /// Any map.
    OpenMap,
    /// A table with these columns, or one of its rows.
    Table(Box<[Column]>),
    /// Any table or row.
    OpenTable,
    /// A fiber and what it yields: `Void` for a void fiber.
    Fiber(Type),
    Database,
    /// Two or more parts: a register for each, or one immutable record in a place on the heap.
    Tuple(Box<[Type]>),
    /// Null for `None`. See [`Type::is_bare_option`].
    Option(Type),
    Result(Type),
    /// A struct or enum.
    Nominal(Nominal),
    /// A function value, by its parameters and result.
    Function(Box<[Type]>, Type),
    /// The record behind a function value, by that value's type and what it captured. Its first
    /// field is the engine's handle on the code, or 0 in a default function.
    Closure(Type, Box<[Type]>),
    /// A variable that closures share.
    Cell(Type),
    Task(Type),
    Channel(Type),
    /// A type as an argument of a built-in.
    Meta,
    /// An expression already reported as wrong. It never leaves the checker.
    Error,
}

/// One column of a table type.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Column {
    pub name: Box<str>,
    pub ty: Type,
    pub rule: ColumnRule,
    pub primary_key: bool,
    pub unique: bool,
}

/// What a new row gets for a column.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ColumnRule {
    /// The value given, which can't be left out.
    Required,
    /// `@auto`: the next number.
    Auto,
    /// `@optional`: if left out, the type's default.
    Optional,
    /// `@default(v)`: if left out, `v`, which the table holds.
    Default,
}

/// How the eight bytes of a register are read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Repr {
    /// An `i64`, or any other word that needs no counting.
    Int,
    Float,
    /// 0 or 1; one byte in an array.
    Bool,
    /// A pointer to a counted object. It is a valid [`Repr::Dyn`] word as it stands.
    Ref,
    /// A NaN-boxed value, counted if it is a pointer.
    Dyn,
}

impl Repr {
    /// Whether a value of this form may hold a reference count.
    #[inline]
    pub fn is_counted(self) -> bool {
        matches!(self, Repr::Ref | Repr::Dyn)
    }
}

macro_rules! primitives {
    ($($name:ident = $kind:ident;)*) => {
        impl Type {
            $(pub const $name: Type = {
                static INTERNED: Interned = Interned::new(TypeKind::$kind);
                Type(&INTERNED)
            };)*
        }
    };
}

primitives! {
    VOID = Void;
    INT = Int;
    FLOAT = Float;
    BOOL = Bool;
    STR = Str;
    DATE = Date;
    JSON = Json;
    DYNAMIC = Dynamic;
    OPEN_MAP = OpenMap;
    OPEN_TABLE = OpenTable;
    DATABASE = Database;
    META = Meta;
    ERROR = Error;
}

impl Type {
    #[inline]
    pub fn array(element: Type) -> Type {
        *element.0.array.get_or_init(|| intern(TypeKind::Array(element)))
    }

    pub fn set(element: Type) -> Type {
        intern(TypeKind::Set(element))
    }

    pub fn map(key: Type, value: Type) -> Type {
        intern(TypeKind::Map(key, value))
    }

    pub fn table(columns: impl Into<Box<[Column]>>) -> Type {
        intern(TypeKind::Table(columns.into()))
    }

    pub fn fiber(yields: Type) -> Type {
        intern(TypeKind::Fiber(yields))
    }

    pub fn task(result: Type) -> Type {
        intern(TypeKind::Task(result))
    }

    pub fn channel(message: Type) -> Type {
        intern(TypeKind::Channel(message))
    }

    #[inline]
    pub fn kind(self) -> &'static TypeKind {
        &self.0.kind
    }

    #[inline]
    pub fn repr(self) -> Repr {
        match self.kind() {
            TypeKind::Void | TypeKind::Int | TypeKind::Date | TypeKind::Meta | TypeKind::Error => {
                Repr::Int
            }
            TypeKind::Float => Repr::Float,
            TypeKind::Bool => Repr::Bool,
            TypeKind::Json | TypeKind::Dynamic | TypeKind::Option(_) => Repr::Dyn,
            _ => Repr::Ref,
        }
    }

    #[inline]
    pub fn is_counted(self) -> bool {
        self.repr().is_counted()
    }

    /// The elements of an array or set, the values of a map, what a fiber yields, or the payload of
    /// an option, result, task or channel.
    #[inline]
    pub fn element(self) -> Option<Type> {
        match *self.kind() {
            TypeKind::Array(element)
            | TypeKind::Set(element)
            | TypeKind::Map(_, element)
            | TypeKind::Option(element)
            | TypeKind::Result(element)
            | TypeKind::Task(element)
            | TypeKind::Channel(element)
            | TypeKind::Fiber(element) => Some(element),
            TypeKind::OpenMap => Some(Type::DYNAMIC),
            _ => None,
        }
    }

    /// The keys of a map, or the elements of a set.
    #[inline]
    pub fn key(self) -> Option<Type> {
        match *self.kind() {
            TypeKind::Map(key, _) | TypeKind::Set(key) => Some(key),
            TypeKind::OpenMap => Some(Type::DYNAMIC),
            _ => None,
        }
    }

    /// Whether it is a table or a row, whether or not its columns are known.
    pub fn is_table(self) -> bool {
        matches!(self.kind(), TypeKind::Table(_) | TypeKind::OpenTable)
    }

    /// The columns of a table whose schema is known.
    pub fn columns(self) -> Option<&'static [Column]> {
        match self.kind() {
            TypeKind::Table(columns) => Some(columns),
            _ => None,
        }
    }
}

fn intern(kind: TypeKind) -> Type {
    type Table = HashMap<&'static TypeKind, Type, foldhash::fast::FixedState>;
    static TYPES: Mutex<Table> =
        Mutex::new(HashMap::with_hasher(foldhash::fast::FixedState::with_seed(0)));

    let mut types = TYPES.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(&known) = types.get(&kind) {
        return known;
    }
    let new = Type(Box::leak(Box::new(Interned::new(kind))));
    types.insert(new.kind(), new);
    new
}

impl PartialEq for Type {
    #[inline]
    fn eq(&self, other: &Type) -> bool {
        std::ptr::eq(self.0, other.0)
    }
}

impl Eq for Type {}

impl Hash for Type {
    fn hash<H: Hasher>(&self, state: &mut H) {
        std::ptr::hash(self.0, state);
    }
}

/// The type as a program spells it.
impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.kind() {
            TypeKind::Void => f.write_str("void"),
            TypeKind::Int => f.write_str("i"),
            TypeKind::Float => f.write_str("f"),
            TypeKind::Bool => f.write_str("b"),
            TypeKind::Str => f.write_str("s"),
            TypeKind::Date => f.write_str("date"),
            TypeKind::Json => f.write_str("json"),
            TypeKind::Dynamic => f.write_str("dynamic"),
            TypeKind::Array(element) => write!(f, "array:{element}"),
            TypeKind::Set(element) => write!(f, "set:{}", domain(*element)),
            TypeKind::Map(key, value) => write!(f, "map:{key}<->{value}"),
            TypeKind::OpenMap => f.write_str("map"),
            TypeKind::Table(columns) => {
                let columns: Vec<String> =
                    columns.iter().map(|c| format!("{} :: {}", c.name, c.ty)).collect();
                write!(f, "table[{}]", columns.join(", "))
            }
            TypeKind::OpenTable => f.write_str("table"),
            TypeKind::Fiber(yields) if *yields == Type::VOID => f.write_str("fiber"),
            TypeKind::Fiber(yields) => write!(f, "fiber:{yields}"),
            TypeKind::Database => f.write_str("database"),
            TypeKind::Tuple(parts) => write!(f, "({})", listed(parts)),
            TypeKind::Option(payload) => write!(f, "option:{payload}"),
            TypeKind::Result(payload) => write!(f, "result:{payload}"),
            TypeKind::Nominal(nominal) => f.write_str(&nominal.name),
            TypeKind::Function(params, result) if *result == Type::VOID => {
                write!(f, "func({})", listed(params))
            }
            TypeKind::Function(params, result) if params.is_empty() => {
                write!(f, "func(-> {result})")
            }
            TypeKind::Function(params, result) => write!(f, "func({} -> {result})", listed(params)),
            TypeKind::Closure(signature, _) => signature.fmt(f),
            TypeKind::Cell(contents) => write!(f, "cell:{contents}"),
            TypeKind::Task(result) => write!(f, "task:{result}"),
            TypeKind::Channel(message) => write!(f, "channel:{message}"),
            TypeKind::Meta => f.write_str("type"),
            TypeKind::Error => f.write_str("?"),
        }
    }
}

fn listed(types: &[Type]) -> String {
    types.iter().map(Type::to_string).collect::<Vec<_>>().join(", ")
}

fn domain(element: Type) -> char {
    match element.kind() {
        TypeKind::Float => 'Q',
        TypeKind::Str => 'S',
        TypeKind::Bool => 'B',
        _ => 'N',
    }
}

impl fmt::Debug for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equal_structure_is_one_type() {
        let nested = || Type::map(Type::STR, Type::array(Type::INT));
        assert_eq!(nested(), nested());
        assert_ne!(nested(), Type::map(Type::STR, Type::array(Type::FLOAT)));
        assert_eq!(nested().to_string(), "map:s<->array:i");
    }

    #[test]
    fn only_containers_of_fibers_or_unknown_values_may_cycle() {
        assert!(Type::array(Type::array(Type::fiber(Type::INT))).may_cycle());
        assert!(Type::map(Type::INT, Type::OPEN_MAP).may_cycle());
        assert!(!Type::array(Type::array(Type::STR)).may_cycle());
    }
}
