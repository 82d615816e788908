//! Text files as people save them: with or without a byte-order mark, and with any line ends.

use std::fmt::Display;
use std::fs;
use std::io::ErrorKind;
use std::path::Path;

use xebec_syntax::Encoding;

use crate::error::{Context, Error, Result};

pub fn decode(bytes: &[u8]) -> Result<(String, Encoding)> {
    Ok((xebec_syntax::decode(bytes).map_err(Error::new)?, Encoding::of(bytes)))
}

/// Hands the text of a file to `parse`, and names the file in any error. `None` if it is absent.
pub fn read<T>(path: &Path, parse: impl Fn(String, Encoding) -> Result<T>) -> Result<Option<T>> {
    let name = path.strip_prefix(".").unwrap_or(path).display();
    let bytes = match fs::read(path) {
        Err(error) if error.kind() == ErrorKind::NotFound && !path.is_symlink() => return Ok(None),
        outcome => outcome.context(format_args!("can't read `{name}`"))?,
    };
    decode(&bytes).and_then(|(text, encoding)| parse(text, encoding)).map(Some).context(name)
}

/// An error at a byte offset into `text`.
pub fn error_at(text: &str, offset: usize, problem: impl Display) -> Error {
    let line = xebec_syntax::line_starts(&text.as_bytes()[..offset]).count();
    Error::new(format_args!("line {line}: {problem}"))
}

/// Runs a JSON parser, whose line numbers count only line feeds, over text with any line ends.
pub fn json<T>(text: &str, parse: impl Fn(&str) -> serde_json::Result<T>) -> Result<T> {
    parse(&text.replace("\r\n", "\n").replace('\r', "\n")).map_err(|error| {
        let message = error.to_string();
        let cause = message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause);
        Error::new(format_args!("line {}: bad JSON: {cause}", error.line()))
    })
}

/// `value` as a string literal of XCX, and so of `project.pax`.
pub fn literal(value: &str) -> String {
    format!("\"{}\"", value.replace('\\', "\\\\").replace('"', "\\\""))
}
