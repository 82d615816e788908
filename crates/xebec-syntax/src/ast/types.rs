//! Types and patterns, as written.

use super::Name;
use crate::Span;

#[derive(Clone, Debug, PartialEq)]
pub struct Type {
    pub kind: TypeKind,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum TypeKind {
    Scalar(Scalar),
    Date,
    Json,
    Table,
    Database,
    Array(Box<Type>),
    /// Bare `set` has the domain `N`.
    Set(Domain),
    /// Key and value; `None` for bare `map`.
    Map(Option<Box<(Type, Type)>>),
    /// `None` for a void fiber.
    Fiber(Option<Box<Type>>),
    Option(Box<Type>),
    Result(Box<Type>),
    Task(Box<Type>),
    Channel(Box<Type>),
    /// Two parts or more.
    Tuple(Vec<Type>),
    Func {
        params: Vec<Type>,
        result: Option<Box<Type>>,
    },
    /// A struct or enum, after any include aliases: `Point`, `geo.Point`. Never empty.
    Named(Vec<Name>),
    Error,
}

/// The types that are also casts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scalar {
    Int,
    Float,
    Str,
    Bool,
}

impl Scalar {
    /// The type that `word` spells, in any case and at any length.
    pub fn from_word(word: &str) -> Option<Scalar> {
        const SPELLINGS: [(&str, Scalar); 10] = [
            ("i", Scalar::Int),
            ("int", Scalar::Int),
            ("f", Scalar::Float),
            ("float", Scalar::Float),
            ("s", Scalar::Str),
            ("str", Scalar::Str),
            ("string", Scalar::Str),
            ("b", Scalar::Bool),
            ("bool", Scalar::Bool),
            ("boolean", Scalar::Bool),
        ];
        SPELLINGS.iter().find(|(text, _)| word.eq_ignore_ascii_case(text)).map(|&(_, ty)| ty)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Domain {
    N,
    Z,
    Q,
    S,
    C,
    B,
}

impl Domain {
    /// The domain that `word` spells. Domains are upper case only.
    pub fn from_word(word: &str) -> Option<Domain> {
        Some(match word {
            "N" => Domain::N,
            "Z" => Domain::Z,
            "Q" => Domain::Q,
            "S" => Domain::S,
            "C" => Domain::C,
            "B" => Domain::B,
            _ => return None,
        })
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Pattern {
    pub kind: PatternKind,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum PatternKind {
    Wildcard,
    Int(i64),
    Float(f64),
    Str(String),
    Bool(bool),
    /// `lo to hi`, inclusive.
    Range(i64, i64),
    /// A new variable or, in a `match`, a variant without parts.
    Name(Name),
    /// Two parts or more.
    Tuple(Vec<Pattern>),
    /// A variant or struct: `Circle(r)`, `Shape.Dot`, `Point(x = 0.0)`. `path` is never empty, and
    /// `parts` is `None` when there are no parentheses.
    Constructor {
        path: Vec<Name>,
        parts: Option<Vec<PatternPart>>,
    },
    /// Two alternatives or more.
    Or(Vec<Pattern>),
    Error,
}

#[derive(Clone, Debug, PartialEq)]
pub struct PatternPart {
    pub label: Option<Name>,
    pub pattern: Pattern,
}
