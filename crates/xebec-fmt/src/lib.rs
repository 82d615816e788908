//! The formatter: one layout for every XCX file.
//!
//! The parser's tree says what each token is for, `style` turns the tokens and comments into
//! layout steps, and `layout` chooses the line breaks. The result is parsed again, and given out
//! only if it has the same tree and the same comments. The crate does no I/O.
//!
//! Like the parser, it recurses over the tree, so deeply nested source needs a large stack.

#![forbid(unsafe_code)]

mod layout;
mod style;
mod verify;
mod writer;

use std::fmt;

use xebec_syntax::{Diagnostic, FileId, line_end, parse};

use writer::Writer;

/// Why a text is left as it is.
#[derive(Debug)]
pub enum Refusal {
    /// It has syntax errors.
    Syntax(Vec<Diagnostic>),
    /// The new layout would have changed its tree or its comments.
    Unfaithful,
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Refusal::Syntax(_) => "it has syntax errors",
            Refusal::Unfaithful => "the new layout would change its meaning or its comments",
        })
    }
}

impl std::error::Error for Refusal {}

/// Formats `text`, the contents of `file`. Lines end as its first line does.
pub fn format(file: FileId, text: &str) -> Result<String, Refusal> {
    let (ast, diagnostics) = parse(file, text);
    if diagnostics.iter().any(Diagnostic::is_error) {
        return Err(Refusal::Syntax(diagnostics));
    }
    let mut writer = Writer::new(text, &ast.comments);
    writer.file(&ast.stmts);
    let mut formatted = layout::print(&writer.finish(), line_end(text));
    if text.starts_with('\u{FEFF}') {
        formatted.insert(0, '\u{FEFF}');
    }
    if formatted == text || verify::is_faithful(file, text, &ast, &formatted) {
        Ok(formatted)
    } else {
        Err(Refusal::Unfaithful)
    }
}
