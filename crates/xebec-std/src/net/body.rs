//! Message bodies, to and from a program's values.

use xebec_heap::{Dyn, Raise, Str, json};

use crate::json::to_json;
use crate::text;

/// What `value` is sent as: a string's own bytes, and compact JSON for anything else.
pub(crate) fn encode(value: &Dyn) -> Result<Vec<u8>, Raise> {
    // Enough that a small body is never moved as it grows.
    let mut bytes = Vec::with_capacity(256);
    text::write(&to_json(value)?, &mut bytes)?;
    Ok(bytes)
}

/// Received bytes as text, with U+FFFD for what is not UTF-8.
pub(crate) fn text_of(bytes: &[u8]) -> Str {
    match str::from_utf8(bytes) {
        Ok(text) => text.into(),
        Err(_) => String::from_utf8_lossy(bytes).into_owned().into(),
    }
}

/// The value of a received text if it is standard JSON, and otherwise the text itself.
pub(crate) fn decode(text: &Str) -> Dyn {
    if text.is_empty() {
        return text.clone().into();
    }
    json::parse_strict(text.as_bytes()).unwrap_or_else(|_| text.clone().into())
}

#[cfg(test)]
mod tests {
    use xebec_bytecode::Type;
    use xebec_heap::Array;

    use super::*;

    #[test]
    fn only_standard_json_is_parsed() {
        assert!(decode(&r#" {"a": [1]} "#.into()).is_json_container());
        assert_eq!(decode(&"12".into()).as_int(), Some(12));
        for text in ["", "{1, 2}", r#"[{"a"}]"#, "[1,]", "012", "{} x"] {
            assert_eq!(decode(&text.into()).as_str(), Some(&text.into()));
        }
    }

    #[test]
    fn stray_bytes_are_replaced() {
        assert_eq!(text_of(b"caf\xE9"), "caf\u{FFFD}".into());
    }

    #[test]
    fn a_string_goes_as_it_is_and_a_collection_as_json() {
        assert_eq!(encode(&"a \"b\"".into()).unwrap(), b"a \"b\"");
        assert_eq!(encode(&Array::of(Type::STR, ["a", "b"]).into()).unwrap(), br#"["a","b"]"#);
    }
}
