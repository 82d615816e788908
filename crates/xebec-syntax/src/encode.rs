//! From text back to the bytes of a file, saved as it was before.

/// How a file was saved, so that an edit can be saved the same way.
#[derive(Clone, Copy, Default)]
pub enum Encoding {
    #[default]
    Utf8,
    MarkedUtf8,
    Utf16(fn(u16) -> [u8; 2]),
}

impl Encoding {
    pub fn of(bytes: &[u8]) -> Encoding {
        match bytes {
            [0xEF, 0xBB, 0xBF, ..] => Encoding::MarkedUtf8,
            [0xFF, 0xFE, ..] => Encoding::Utf16(u16::to_le_bytes),
            [0xFE, 0xFF, ..] => Encoding::Utf16(u16::to_be_bytes),
            _ => Encoding::Utf8,
        }
    }

    pub fn encode(self, text: &str) -> Vec<u8> {
        let marked = || format!("\u{FEFF}{text}");
        match self {
            Encoding::Utf8 => text.into(),
            Encoding::MarkedUtf8 => marked().into(),
            Encoding::Utf16(to_bytes) => marked().encode_utf16().flat_map(to_bytes).collect(),
        }
    }
}

/// How the first line of `text` ends: with a line feed, if it has no end.
pub fn line_end(text: &str) -> &'static str {
    match text.find(['\r', '\n']).map(|at| &text.as_bytes()[at..]) {
        Some([b'\r', b'\n', ..]) => "\r\n",
        Some([b'\r', ..]) => "\r",
        _ => "\n",
    }
}
