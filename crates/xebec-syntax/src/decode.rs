//! From the bytes of a source file to its text, or to the reason why they aren't text.

use std::fmt;

use crate::source::line_starts;

/// The most bytes in one source file.
pub const MAX_SOURCE_LEN: usize = 64 << 20;

/// How many leading bytes are looked at to guess an encoding.
const SAMPLE: usize = 512;

/// Why a file can't be read as source. Displayed, it gives the cause, the line and the fix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DecodeError {
    TooLarge,
    /// Text that is not UTF-8, most likely in a legacy code page.
    NotUtf8 {
        line: usize,
        byte: u8,
    },
    Utf16WithoutBom,
    /// An unpaired surrogate, or half a code unit at the end.
    BrokenUtf16 {
        line: usize,
    },
    Utf32,
    Binary {
        line: usize,
        byte: u8,
    },
}

impl fmt::Display for DecodeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const RESAVE: &str = "save the file as UTF-8";
        match self {
            DecodeError::TooLarge => {
                let limit = MAX_SOURCE_LEN >> 20;
                write!(f, "the source is larger than {limit} MiB; split it into included files")
            }
            DecodeError::NotUtf8 { line, byte } => write!(
                f,
                "line {line}: byte 0x{byte:02X} is not valid UTF-8, so the text is probably in a \
                 legacy code page such as Windows-1252; {RESAVE}"
            ),
            DecodeError::Utf16WithoutBom => {
                write!(f, "line 1: the text looks like UTF-16 with no byte-order mark; {RESAVE}")
            }
            DecodeError::BrokenUtf16 { line } => {
                write!(f, "line {line}: the UTF-16 text has an incomplete character; {RESAVE}")
            }
            DecodeError::Utf32 => write!(f, "line 1: the text is UTF-32; {RESAVE}"),
            DecodeError::Binary { line, byte } => write!(
                f,
                "line {line}: byte 0x{byte:02X} shows that this is binary data, not text; \
                 check that the path names an XCX source file"
            ),
        }
    }
}

impl std::error::Error for DecodeError {}

/// Decodes UTF-8, or UTF-16 that has a byte-order mark. The mark is dropped; line ends are kept.
pub fn decode(bytes: &[u8]) -> Result<String, DecodeError> {
    if bytes.len() > MAX_SOURCE_LEN {
        return Err(DecodeError::TooLarge);
    }
    match bytes {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => Err(DecodeError::Utf32),
        [0xFF, 0xFE, rest @ ..] => decode_utf16(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => decode_utf16(rest, u16::from_be_bytes),
        [0xEF, 0xBB, 0xBF, rest @ ..] => decode_utf8(rest),
        _ if looks_like_utf16(bytes) => Err(DecodeError::Utf16WithoutBom),
        _ => decode_utf8(bytes),
    }
}

/// A stray control character is legal in a string or comment, so it takes more to call a file
/// binary: invalid UTF-8 as well, or a high share of them.
fn decode_utf8(bytes: &[u8]) -> Result<String, DecodeError> {
    let decoded = str::from_utf8(bytes);
    let sample = &bytes[..bytes.len().min(SAMPLE)];
    let many_controls = sample.iter().filter(|&&byte| is_binary(byte)).count() * 4 > sample.len();
    if (decoded.is_err() || many_controls)
        && let Some(at) = bytes.iter().position(|&byte| is_binary(byte))
    {
        return Err(DecodeError::Binary { line: last_line(&bytes[..at]), byte: bytes[at] });
    }
    decoded.map(str::to_owned).map_err(|error| {
        let at = error.valid_up_to();
        DecodeError::NotUtf8 { line: last_line(&bytes[..at]), byte: bytes[at] }
    })
}

fn decode_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, DecodeError> {
    let (units, odd_byte) = bytes.as_chunks();
    let broken = |text: &str| DecodeError::BrokenUtf16 { line: last_line(text.as_bytes()) };
    let mut text = String::with_capacity(units.len());
    for decoded in char::decode_utf16(units.iter().copied().map(unit)) {
        text.push(decoded.map_err(|_| broken(&text))?);
    }
    if !odd_byte.is_empty() {
        return Err(broken(&text));
    }
    if text.len() > MAX_SOURCE_LEN { Err(DecodeError::TooLarge) } else { Ok(text) }
}

/// Source is largely ASCII, which UTF-16 pads with a zero byte, always on the same side.
fn looks_like_utf16(bytes: &[u8]) -> bool {
    let (units, _) = bytes[..bytes.len().min(SAMPLE)].as_chunks::<2>();
    [0, 1].into_iter().any(|side| {
        let is_padded = |unit: &&[u8; 2]| unit[side] == 0 && !is_binary(unit[1 - side]);
        units.iter().filter(is_padded).count() * 3 > units.len()
    })
}

/// Control characters other than white space, escape and the end-of-file mark of DOS.
fn is_binary(byte: u8) -> bool {
    matches!(byte, 0..=0x08 | 0x0E..=0x19 | 0x1C..=0x1F)
}

fn last_line(bytes: &[u8]) -> usize {
    line_starts(bytes).count()
}
