//! `json.parse` and raw blocks.

use std::fmt::Display;

use xebec_heap::{Dyn, Raise, Str, json};

use super::encoding::{Undecodable, decode};
use crate::fault::quoted;

pub(super) fn parse(text: &Str) -> Result<Dyn, Raise> {
    let decoded = decode(text.as_bytes()).map_err(|Undecodable { decoded, cause }| {
        let line = decoded.split('\n').count();
        let column = decoded.chars().rev().take_while(|&c| c != '\n').count() + 1;
        invalid(format!("{cause} at line {line}, column {column}"), &decoded)
    })?;
    json::parse(decoded.as_bytes()).map_err(|error| invalid(error, &decoded))
}

#[cold]
fn invalid(error: impl Display, text: &str) -> Raise {
    Raise::fatal(305, format!("invalid JSON: {error} of {}", quoted(text.as_bytes())))
}

/// The value that `text` spells, or else `text` itself.
pub(super) fn raw_block(text: &Str) -> Dyn {
    json::parse(text.as_bytes()).unwrap_or_else(|_| text.clone().into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stray_byte_is_reported_with_its_place() {
        let Err(Raise::Fatal { code, message }) = parse(&Str::new(b"[\n \"caf\xE9\"]")) else {
            panic!("Latin-1 was accepted");
        };
        assert_eq!(code, Some(305));
        assert!(message.contains("0xE9 is not valid UTF-8 at line 2, column 6"), "{message}");
    }
}
