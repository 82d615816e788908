//! `json.parse` and raw blocks.

use xebec_heap::json::ParseError;
use xebec_heap::{Dyn, Raise, Str, heed, json};

use super::encoding::{Undecodable, decode};
use crate::fault::quoted;

pub(super) fn parse(text: &Str) -> Result<Dyn, Raise> {
    let decoded = decode(text.as_bytes()).map_err(|Undecodable { decoded, cause }| {
        invalid(ParseError::after(decoded.as_bytes(), cause), &decoded)
    })?;
    json::parse(decoded.as_bytes()).or_else(|error| heed().and(Err(invalid(error, &decoded))))
}

#[cold]
fn invalid(error: ParseError, text: &str) -> Raise {
    let of =
        if text.is_empty() { String::new() } else { format!(" of {}", quoted(text.as_bytes())) };
    Raise::fatal(305, format!("invalid JSON: {error}{of}"))
}

/// The value that `text` spells, or else `text` itself.
pub(super) fn raw_block(text: &Str) -> Result<Dyn, Raise> {
    json::parse(text.as_bytes()).or_else(|_| heed().map(|()| text.clone().into()))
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
