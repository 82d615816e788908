//! Source files, diagnostics, lexer and parser of the Xebec runtime for XCX.

#![forbid(unsafe_code)]

mod span;

pub use span::{FileId, Span};
