//! Source files, diagnostics, lexer and parser of the Xebec runtime for XCX.

#![forbid(unsafe_code)]

pub mod ast;
mod decode;
mod diagnostic;
mod encode;
mod lexer;
mod parser;
mod render;
mod source;
mod span;
mod token;

pub use ast::Ast;
pub use decode::{DecodeError, MAX_SOURCE_LEN, decode};
pub use diagnostic::{Code, Diagnostic, Label};
pub use encode::{Encoding, line_end};
pub use lexer::literal::string_value;
pub use lexer::scan::{comment_len, quoted_len};
pub use lexer::{Lexemes, lexemes};
pub use parser::{is_unfinished, parse, parse_entry, parse_with_names};
pub use render::render;
pub use source::{Position, SourceMap, line_starts};
pub use span::{FileId, Span};
pub use token::is_keyword;
