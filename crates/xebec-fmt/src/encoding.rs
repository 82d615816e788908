//! From text back to the bytes of a file.

/// Encodes `text` as `original` is encoded, with a byte-order mark if that has one.
pub fn encode_like(original: &[u8], text: &str) -> Vec<u8> {
    let marked_utf16 = || std::iter::once(0xFEFF).chain(text.encode_utf16());
    match original {
        [0xFF, 0xFE, ..] => marked_utf16().flat_map(u16::to_le_bytes).collect(),
        [0xFE, 0xFF, ..] => marked_utf16().flat_map(u16::to_be_bytes).collect(),
        [0xEF, 0xBB, 0xBF, ..] => ["\u{FEFF}", text].concat().into_bytes(),
        _ => text.as_bytes().to_vec(),
    }
}
