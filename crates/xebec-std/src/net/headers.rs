//! Headers as a program writes them and as it reads them.
//!
//! Nothing that leaves here can end a header line early or change how a message is framed.

use hyper::HeaderMap;
use hyper::header::{CONTENT_LENGTH, HeaderName, HeaderValue, TRANSFER_ENCODING};
use xebec_heap::{Dyn, JsonObject, Str, View};

use super::body::text_of;
use crate::fault::{quoted, shown};
use crate::text;
use crate::walk::Members;

const SEPARATOR: &[u8] = b" :: ";

/// The headers in a map, a JSON object, or an array of those or of `Name :: value` strings. Null
/// has none. The error says which header is refused and why.
pub(crate) fn from_value(value: &Dyn) -> Result<HeaderMap, String> {
    let mut headers = HeaderMap::new();
    match value.view() {
        View::Null => {}
        View::Array(_) | View::JsonArray(_) => {
            Members::of(value).try_for_each(|(_, item)| add_item(&mut headers, &item))?;
        }
        _ => add_item(&mut headers, value)?,
    }
    Ok(headers)
}

fn add_item(headers: &mut HeaderMap, item: &Dyn) -> Result<(), String> {
    let text = |part| text::of(&part).map_err(|_| "a header contains itself");
    match item.view() {
        View::Map(_) | View::JsonObject(_) => Members::of(item).try_for_each(|(name, value)| {
            add(headers, text(name)?.as_bytes(), text(value)?.as_bytes())
        }),
        View::Str(line) if let Some(at) = memchr::memmem::find(line.as_bytes(), SEPARATOR) => {
            let (name, value) = line.as_bytes().split_at(at);
            add(headers, name.trim_ascii(), value[SEPARATOR.len()..].trim_ascii())
        }
        _ => Err(format!("{} is not a header: write a map or \"Name :: value\"", shown(item))),
    }
}

fn add(headers: &mut HeaderMap, name: &[u8], value: &[u8]) -> Result<(), String> {
    let Some(checked_name) = HeaderName::from_bytes(name).ok().filter(|_| is_token(name)) else {
        return Err(format!("{} is not a valid header name", quoted(name)));
    };
    let Some(value) = HeaderValue::from_bytes(value).ok().filter(|_| !has_control(value)) else {
        return Err(format!("the value of the header {} has a control character", quoted(name)));
    };
    if checked_name != CONTENT_LENGTH && checked_name != TRANSFER_ENCODING {
        headers.try_append(checked_name, value).map_err(|_| "there are too many headers")?;
    }
    Ok(())
}

/// Whether `text` may be a header's name or a method.
fn is_token(text: &[u8]) -> bool {
    let is_allowed = |byte: &u8| byte.is_ascii_alphanumeric() || b"!#$%&'*+-.^_`|~".contains(byte);
    !text.is_empty() && text.iter().all(is_allowed)
}

fn has_control(value: &[u8]) -> bool {
    value.utf8_chunks().any(|chunk| chunk.valid().chars().any(|c| c.is_control() && c != '\t'))
}

/// Received headers as an object of strings: the first value of each lower-cased name, in the
/// order of names that parsed JSON has.
pub(crate) fn to_json(headers: &HeaderMap) -> JsonObject {
    let mut names: Vec<&HeaderName> = headers.keys().collect();
    names.sort_unstable_by_key(|name| name.as_str());
    let member = |name: &HeaderName| {
        (Str::from(name.as_str()), Dyn::from(text_of(headers[name].as_bytes())))
    };
    names.into_iter().map(member).collect()
}

#[cfg(test)]
mod tests {
    use xebec_bytecode::Type;
    use xebec_heap::{Array, Map, json};

    use super::*;

    fn lines(value: impl Into<Dyn>) -> Result<Vec<String>, String> {
        let line = |(name, value): (&HeaderName, &HeaderValue)| {
            format!("{name}: {}", text_of(value.as_bytes()))
        };
        Ok(from_value(&value.into())?.iter().map(line).collect())
    }

    fn map(name: &str, value: &str) -> Map {
        let map = Map::new(Type::map(Type::STR, Type::STR));
        map.insert(&name.into(), value.into());
        map
    }

    #[test]
    fn every_form_is_read() {
        assert_eq!(lines(map("X-Id", "a\tż")).unwrap(), ["x-id: a\tż"]);
        let maps = Array::of(map("", "").ty(), [map("A", "1"), map("a", "2")]);
        assert_eq!(lines(maps).unwrap(), ["a: 1", "a: 2"]);
        let strings = Array::of(Type::STR, [" A  ::  x :: y ", "B :: "]);
        assert_eq!(lines(strings).unwrap(), ["a: x :: y", "b: "]);
        for text in [r#"{"A": 7, "B": true}"#, r#"[{"A": "7"}, "B :: true"]"#] {
            assert_eq!(lines(json::parse(text.as_bytes()).unwrap()).unwrap(), ["a: 7", "b: true"]);
        }
    }

    #[test]
    fn framing_headers_are_dropped() {
        let given = ["content-LENGTH :: 3", "Transfer-Encoding :: chunked", "A :: 1"];
        assert_eq!(lines(Array::of(Type::STR, given)).unwrap(), ["a: 1"]);
    }

    #[test]
    fn what_could_inject_is_refused() {
        for name in ["", "A B", "A:", "A\r\nB", "\"A\"", "ż"] {
            assert!(lines(map(name, "1")).unwrap_err().contains("header name"), "{name:?}");
        }
        for value in ["1\r\nB: 2", "1\n", "\0", "\x7F", "\u{85}"] {
            assert!(lines(map("A", value)).unwrap_err().contains("control"), "{value:?}");
        }
        assert!(lines(Array::of(Type::STR, ["A: 1"])).unwrap_err().contains("not a header"));
    }

    #[test]
    fn too_many_headers_are_an_error() {
        let many = Array::of(Type::STR, (0..40_000).map(|n| format!("H{n} :: 1")));
        assert_eq!(lines(many).unwrap_err(), "there are too many headers");
    }
}
