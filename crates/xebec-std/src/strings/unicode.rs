//! Unicode operations on bytes that need not be UTF-8.
//!
//! A byte outside every valid sequence is one code point, and is passed through unchanged.

/// The character that `bytes` starts with, if they start with a valid sequence.
#[inline]
fn first_char(bytes: &[u8]) -> Option<char> {
    let width = match *bytes.first()? {
        ascii @ ..0x80 => return Some(char::from(ascii)),
        lead => lead.leading_ones() as usize,
    };
    str::from_utf8(bytes.get(..width)?).ok()?.chars().next()
}

/// The character that `bytes` ends with, if they end with a valid sequence.
fn last_char(bytes: &[u8]) -> Option<char> {
    let is_lead = |&at: &usize| bytes[at] & 0xC0 != 0x80;
    let start = (bytes.len().saturating_sub(4)..bytes.len()).rfind(is_lead)?;
    first_char(&bytes[start..]).filter(|last| start + last.len_utf8() == bytes.len())
}

/// Drops Unicode white space from both ends.
pub(super) fn trim(mut bytes: &[u8]) -> &[u8] {
    while let Some(space) = first_char(bytes).filter(|c| c.is_whitespace()) {
        bytes = &bytes[space.len_utf8()..];
    }
    while let Some(space) = last_char(bytes).filter(|c| c.is_whitespace()) {
        bytes = &bytes[..bytes.len() - space.len_utf8()];
    }
    bytes
}

/// Applies `change` to each valid stretch of `bytes`.
pub(super) fn map_valid(bytes: &[u8], change: fn(&str) -> String) -> Vec<u8> {
    let mut out = Vec::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        out.extend_from_slice(change(chunk.valid()).as_bytes());
        out.extend_from_slice(chunk.invalid());
    }
    out
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn case_mapping_passes_invalid_bytes_through() {
        assert_eq!(map_valid(b"a\xFF\xC5\xBC\x80", str::to_uppercase), b"A\xFF\xC5\xBB\x80");
    }

    #[test]
    fn trimming_keeps_bytes_that_only_resemble_spaces() {
        assert_eq!(trim("\u{2003}\t x y\u{85}".as_bytes()), b"x y");
        assert_eq!(trim(b" \xA0x \x85 "), b"\xA0x \x85");
        assert_eq!(trim(b" \n"), b"");
    }
}
