//! Gets JSON text into UTF-8, whichever way an editor saved it.

use std::borrow::Cow;

/// Why some bytes are not text, after the part that is.
#[derive(Debug, PartialEq)]
pub(super) struct Undecodable {
    pub(super) decoded: String,
    pub(super) cause: String,
}

/// The text in `bytes`, which are UTF-8 unless they open with a UTF-16 byte-order mark.
pub(super) fn decode(bytes: &[u8]) -> Result<Cow<'_, str>, Undecodable> {
    let at_start = |cause: &str| Err(Undecodable { decoded: String::new(), cause: cause.into() });
    match bytes {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => {
            at_start("the text is UTF-32, not UTF-8,")
        }
        [0xFF, 0xFE, rest @ ..] => decode_utf16(rest, u16::from_le_bytes).map(Cow::Owned),
        [0xFE, 0xFF, rest @ ..] => decode_utf16(rest, u16::from_be_bytes).map(Cow::Owned),
        [1..=0xFF, 0, ..] | [0, 1..=0xFF, ..] => {
            at_start("the text looks like UTF-16 without a byte-order mark")
        }
        _ => str::from_utf8(bytes).map(Cow::Borrowed).map_err(|error| {
            let (valid, rest) = bytes.split_at(error.valid_up_to());
            Undecodable {
                decoded: String::from_utf8_lossy(valid).into_owned(),
                cause: format!("byte 0x{:02X} is not valid UTF-8", rest[0]),
            }
        }),
    }
}

fn decode_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, Undecodable> {
    let (pairs, odd) = bytes.as_chunks();
    let mut decoded = String::with_capacity(pairs.len());
    for next in char::decode_utf16(pairs.iter().copied().map(unit)) {
        match next {
            Ok(character) => decoded.push(character),
            Err(error) => {
                return Err(Undecodable { decoded, cause: format!("UTF-16 text: {error}") });
            }
        }
    }
    if !odd.is_empty() {
        return Err(Undecodable { decoded, cause: "UTF-16 text ends within a character".into() });
    }
    Ok(decoded)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn utf16_is_read_in_either_byte_order() {
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            let bytes: Vec<u8> = "\u{feff}[\"ż😀\"]".encode_utf16().flat_map(order).collect();
            assert_eq!(decode(&bytes).unwrap(), "[\"ż😀\"]");
        }
    }

    #[test]
    fn other_encodings_are_named() {
        let cases: [(&[u8], &str); 5] = [
            (b"\"caf\xE9\"", "0xE9 is not valid UTF-8"),
            (b"[\0]\0", "UTF-16 without a byte-order mark"),
            (b"\xFF\xFE\0\0", "UTF-32"),
            (b"\xFF\xFE1\0 ", "ends within a character"),
            (b"\xFF\xFE\x01\xD8", "surrogate"),
        ];
        for (bytes, cause) in cases {
            assert!(decode(bytes).unwrap_err().cause.contains(cause), "{cause}");
        }
    }
}
