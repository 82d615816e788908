//! The syntax tree of one file: plain owned data, with a span on every node.
//!
//! Invariants:
//! - The depth of a tree is at most a small multiple of [`MAX_NESTING`], so a consumer may recurse.
//!   What can be long without being nested (operator runs, `elseif` arms) is a list.
//! - An `Error` node stands for text that has already been reported.
//! - Names are not resolved. Casts and `date(…)` are calls, and modules and include aliases are
//!   names; keywords among them may be written in any case.

mod expr;
mod stmt;
mod types;
mod walk;

pub use expr::*;
pub use stmt::*;
pub use types::*;
pub use walk::Node;

use crate::Span;

/// How deeply blocks, expressions, suffixes, types and patterns may nest.
pub const MAX_NESTING: usize = 1000;

/// A parsed file.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Ast {
    pub stmts: Vec<Stmt>,
    /// Every comment, in source order. A line comment's span stops before the line end.
    pub comments: Vec<Span>,
    /// The spellings of `catch`, `spawn` and `become` that this file declares as names. The other
    /// files of its program need them: see [`crate::parse_with_names`].
    pub keyword_names: Vec<String>,
}

/// A name or label, as spelled.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

/// The decoded value of a string literal where the grammar allows nothing else.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Text {
    pub value: String,
    pub span: Span,
}
