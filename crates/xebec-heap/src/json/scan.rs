//! The tokens of JSON text, and errors that say where in it they are.

use std::fmt;

use crate::{Dyn, code_points};

/// Why a text is not JSON.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ParseError {
    /// In bytes, from 0.
    pub offset: usize,
    /// From 1.
    pub line: usize,
    /// In code points, from 1.
    pub column: usize,
    pub cause: String,
}

impl ParseError {
    /// An error just after the text `before`, whose lines may end in LF, CR LF or CR.
    #[cold]
    pub fn after(before: &[u8], cause: String) -> ParseError {
        let text = before.strip_prefix(BYTE_ORDER_MARK).unwrap_or(before);
        let ends = memchr::memchr2_iter(b'\n', b'\r', text);
        let line = 1 + ends.filter(|&at| !text[at..].starts_with(b"\r\n")).count();
        let line_start = memchr::memrchr2(b'\n', b'\r', text).map_or(0, |at| at + 1);
        let column = 1 + code_points(&text[line_start..]).count();
        ParseError { offset: before.len(), line, column, cause }
    }
}

impl fmt::Display for ParseError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} at line {}, column {}", self.cause, self.line, self.column)
    }
}

impl std::error::Error for ParseError {}

/// The error is boxed to keep results in registers.
pub(super) type Scanned<T> = Result<T, Box<ParseError>>;

const BYTE_ORDER_MARK: &[u8] = "\u{FEFF}".as_bytes();

/// Every power of ten up to here is exact as a float.
const POWERS_OF_TEN: [f64; 16] =
    [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];

/// How many bytes come before the first quote, backslash or control character, and whether they
/// are all ASCII. It looks at eight at a time.
#[inline(always)]
pub(super) fn plain_run(bytes: &[u8]) -> (usize, bool) {
    const ONES: u64 = u64::MAX / 255;
    const HIGH_BITS: u64 = ONES * 0x80;
    let (mut len, mut seen) = (0, 0);
    while let Some(chunk) = bytes[len..].first_chunk() {
        let word = u64::from_le_bytes(*chunk);
        // A subtraction borrows from a byte that is too small. It can disturb only later bytes.
        let below = |word: u64, limit: u64| word.wrapping_sub(ONES * limit) & !word;
        let equal = |byte: u8| below(word ^ (ONES * u64::from(byte)), 1);
        let special = (below(word, 0x20) | equal(b'"') | equal(b'\\')) & HIGH_BITS;
        if special != 0 {
            seen |= word & (special - 1) & !special;
            return (len + special.trailing_zeros() as usize / 8, seen & HIGH_BITS == 0);
        }
        seen |= word;
        len += 8;
    }
    for &byte in bytes[len..].iter().take_while(|byte| !matches!(byte, ..0x20 | b'"' | b'\\')) {
        seen |= u64::from(byte);
        len += 1;
    }
    (len, seen & HIGH_BITS == 0)
}

pub(super) struct Scanner<'a> {
    text: &'a [u8],
    at: usize,
    /// The content of the last string that had escapes.
    unescaped: Vec<u8>,
}

impl<'a> Scanner<'a> {
    pub(super) fn new(text: &'a [u8]) -> Scanner<'a> {
        let at = if text.starts_with(BYTE_ORDER_MARK) { BYTE_ORDER_MARK.len() } else { 0 };
        Scanner { text, at, unescaped: Vec::new() }
    }

    #[inline(always)]
    fn peek(&self) -> Option<u8> {
        self.text.get(self.at).copied()
    }

    #[inline(always)]
    fn eat_byte(&mut self, byte: u8) -> bool {
        let found = self.peek() == Some(byte);
        if found {
            self.at += 1;
        }
        found
    }

    /// Skips white space, and gives the first byte of the next token.
    #[inline(always)]
    pub(super) fn peek_token(&mut self) -> Option<u8> {
        loop {
            match self.peek()? {
                byte @ b'!'.. => return Some(byte),
                b' ' | b'\t' | b'\n' | b'\r' => self.at += 1,
                byte => return Some(byte),
            }
        }
    }

    /// Passes the next token if it is `punctuation`.
    #[inline(always)]
    pub(super) fn eat(&mut self, punctuation: u8) -> bool {
        self.eat_byte(punctuation) || self.peek_token().is_some() && self.eat_byte(punctuation)
    }

    /// Reads `true`, `false` or `null`.
    #[inline]
    pub(super) fn word(&mut self) -> Scanned<Dyn> {
        let (len, value) = match self.text[self.at..] {
            [b't', b'r', b'u', b'e', ..] => (4, Dyn::bool(true)),
            [b'f', b'a', b'l', b's', b'e', ..] => (5, Dyn::bool(false)),
            [b'n', b'u', b'l', b'l', ..] => (4, Dyn::NULL),
            _ => return Err(self.expected("a value")),
        };
        self.at += len;
        Ok(value)
    }

    #[inline]
    pub(super) fn number(&mut self) -> Scanned<Dyn> {
        let start = self.at;
        let negative = self.eat_byte(b'-');
        let mut mantissa = 0;
        let whole = self.digits(&mut mantissa)?;
        if whole > 1 && self.text[self.at - whole] == b'0' {
            return Err(self.error_at(start, "a number can't have a leading zero".into()));
        }
        let fraction = if self.eat_byte(b'.') { self.digits(&mut mantissa)? } else { 0 };
        let has_exponent = matches!(self.peek(), Some(b'e' | b'E'));
        if has_exponent {
            self.at += 1;
            self.at += usize::from(matches!(self.peek(), Some(b'+' | b'-')));
            self.digits(&mut 0)?;
        }
        if has_exponent || whole + fraction >= POWERS_OF_TEN.len() {
            return Ok(long_number(&self.text[start..self.at]));
        }
        Ok(if fraction == 0 {
            Dyn::int(if negative { -mantissa } else { mantissa })
        } else {
            // Both operands are exact, so the quotient is correctly rounded.
            let magnitude = mantissa as f64 / POWERS_OF_TEN[fraction];
            Dyn::float(if negative { -magnitude } else { magnitude })
        })
    }

    /// Appends one or more digits to `value`, wrapping, and says how many there were.
    #[inline(always)]
    fn digits(&mut self, value: &mut i64) -> Scanned<usize> {
        let (start, mut at) = (self.at, self.at);
        while let Some(digit @ b'0'..=b'9') = self.text.get(at) {
            *value = value.wrapping_mul(10).wrapping_add(i64::from(digit - b'0'));
            at += 1;
        }
        self.at = at;
        if at == start { Err(self.expected("a digit")) } else { Ok(at - start) }
    }

    /// Reads the string whose opening quote is next: its content, and whether that is ASCII.
    /// Bytes that aren't UTF-8 are kept.
    #[inline(always)]
    pub(super) fn string(&mut self) -> Scanned<(&[u8], bool)> {
        let rest = &self.text[self.at + 1..];
        let (len, ascii) = plain_run(rest);
        if rest.get(len) == Some(&b'"') {
            self.at += len + 2;
            return Ok((&rest[..len], ascii));
        }
        self.unescape()?;
        Ok((&self.unescaped, self.unescaped.is_ascii()))
    }

    fn unescape(&mut self) -> Scanned<()> {
        let opening = self.at;
        self.at += 1;
        self.unescaped.clear();
        loop {
            let rest = &self.text[self.at..];
            let (len, _) = plain_run(rest);
            self.unescaped.extend_from_slice(&rest[..len]);
            self.at += len;
            if self.eat_byte(b'"') {
                return Ok(());
            }
            if !self.eat_byte(b'\\') {
                return Err(match self.peek() {
                    Some(byte) => self.error(format!("U+{byte:04X} must be escaped in a string")),
                    None => self.error_at(opening, "a string is never closed".into()),
                });
            }
            let escaped = self.escape()?;
            self.unescaped.extend_from_slice(escaped.encode_utf8(&mut [0; 4]).as_bytes());
        }
    }

    /// Reads what follows a backslash.
    fn escape(&mut self) -> Scanned<char> {
        if self.eat_byte(b'u') {
            return self.unicode_escape();
        }
        let escaped = match self.peek() {
            Some(byte @ (b'"' | b'\\' | b'/')) => char::from(byte),
            Some(b'b') => '\x08',
            Some(b'f') => '\x0C',
            Some(b'n') => '\n',
            Some(b'r') => '\r',
            Some(b't') => '\t',
            _ => return Err(self.expected("one of `\"\\/bfnrtu` after a backslash")),
        };
        self.at += 1;
        Ok(escaped)
    }

    /// Reads what follows `\u`. The grammar allows half a surrogate pair, which gives U+FFFD.
    fn unicode_escape(&mut self) -> Scanned<char> {
        let mut code = self.code_unit()?;
        if (0xD800..0xDC00).contains(&code) && self.text[self.at..].starts_with(b"\\u") {
            let after_first = self.at;
            self.at += 2;
            match self.code_unit()? {
                low @ 0xDC00..0xE000 => code = 0x10000 + ((code - 0xD800) << 10) + (low - 0xDC00),
                _ => self.at = after_first,
            }
        }
        Ok(char::from_u32(code).unwrap_or(char::REPLACEMENT_CHARACTER))
    }

    fn code_unit(&mut self) -> Scanned<u32> {
        (0..4).try_fold(0, |unit, _| {
            let digit = self.peek().and_then(|byte| char::from(byte).to_digit(16));
            let digit = digit.ok_or_else(|| self.expected("a hexadecimal digit"))?;
            self.at += 1;
            Ok(unit * 16 + digit)
        })
    }

    #[cold]
    pub(super) fn expected(&self, wanted: &str) -> Box<ParseError> {
        let found = match code_points(&self.text[self.at..]).next() {
            None => "the end of the text".into(),
            Some(bytes) => match str::from_utf8(bytes) {
                Ok(text) if !text.contains(char::is_control) => format!("`{text}`"),
                _ => format!("byte 0x{:02X}", bytes[0]),
            },
        };
        self.error(format!("expected {wanted}, found {found}"))
    }

    #[cold]
    pub(super) fn error(&self, cause: String) -> Box<ParseError> {
        self.error_at(self.at, cause)
    }

    #[cold]
    fn error_at(&self, offset: usize, cause: String) -> Box<ParseError> {
        Box::new(ParseError::after(&self.text[..offset], cause))
    }
}

/// The value of a well-formed number that has an exponent or many digits.
fn long_number(text: &[u8]) -> Dyn {
    let text = str::from_utf8(text).expect("a number is ASCII");
    let float = |_| Dyn::float(text.parse().expect("Rust reads every JSON number as a float"));
    text.parse().map_or_else(float, Dyn::int)
}
