//! Patterns such as `YYYY-MM-DD`, scanned the same way for writing and for parsing.

use super::zone::{EPOCH, Reading};

/// A number in a pattern.
struct Field {
    spelling: &'static [u8],
    slot: fn(&mut Reading) -> &mut i64,
    /// It is written with zeros in front up to this many digits.
    padded: usize,
    /// The fewest and the most digits that parsing takes.
    digits: (usize, usize),
}

/// Where two spellings fit, the earlier wins.
static FIELDS: [Field; 10] = [
    Field { spelling: b"YYYY", slot: |r| &mut r.year, padded: 4, digits: (4, 4) },
    Field { spelling: b"MM", slot: |r| &mut r.month, padded: 2, digits: (1, 2) },
    Field { spelling: b"DD", slot: |r| &mut r.day, padded: 2, digits: (1, 2) },
    Field { spelling: b"HH", slot: |r| &mut r.hour, padded: 2, digits: (1, 2) },
    Field { spelling: b"mm", slot: |r| &mut r.minute, padded: 2, digits: (1, 2) },
    Field { spelling: b"ss", slot: |r| &mut r.second, padded: 2, digits: (1, 2) },
    Field { spelling: b"SSS", slot: |r| &mut r.millisecond, padded: 3, digits: (3, 3) },
    Field { spelling: b"ms", slot: |r| &mut r.millisecond, padded: 3, digits: (3, 3) },
    Field { spelling: b"M", slot: |r| &mut r.month, padded: 1, digits: (1, 2) },
    Field { spelling: b"D", slot: |r| &mut r.day, padded: 1, digits: (1, 2) },
];

enum Token {
    Field(&'static Field),
    Literal(u8),
}

fn tokens(mut pattern: &[u8]) -> impl Iterator<Item = Token> {
    std::iter::from_fn(move || {
        let first = *pattern.first()?;
        let field = FIELDS.iter().find(|field| pattern.starts_with(field.spelling));
        pattern = &pattern[field.map_or(1, |field| field.spelling.len())..];
        Some(field.map_or(Token::Literal(first), Token::Field))
    })
}

pub(super) fn write(mut reading: Reading, pattern: &[u8], out: &mut Vec<u8>) {
    for token in tokens(pattern) {
        match token {
            Token::Field(field) => write_padded(*(field.slot)(&mut reading), field.padded, out),
            Token::Literal(byte) => out.push(byte),
        }
    }
}

fn write_padded(number: i64, width: usize, out: &mut Vec<u8>) {
    if number < 0 {
        out.push(b'-');
    }
    let mut buffer = itoa::Buffer::new();
    let digits = buffer.format(number.unsigned_abs()).as_bytes();
    out.resize(out.len() + width.saturating_sub(digits.len()), b'0');
    out.extend_from_slice(digits);
}

/// The fields of `text`, if all of it fits `pattern`. They may yet name an impossible date.
pub(super) fn parse(mut text: &[u8], pattern: &[u8]) -> Option<Reading> {
    let mut reading = Reading::of(EPOCH);
    for token in tokens(pattern) {
        match token {
            Token::Field(field) => *(field.slot)(&mut reading) = take_number(&mut text, field)?,
            Token::Literal(byte) => text = text.strip_prefix(&[byte])?,
        }
    }
    text.is_empty().then_some(reading)
}

fn take_number(text: &mut &[u8], field: &Field) -> Option<i64> {
    let (fewest, most) = field.digits;
    let count = text.iter().take(most).take_while(|byte| byte.is_ascii_digit()).count();
    let digits = text.split_off(..count)?;
    (count >= fewest)
        .then(|| digits.iter().fold(0, |sum, digit| sum * 10 + i64::from(digit - b'0')))
}

#[cfg(test)]
mod tests {
    use super::*;

    const SAMPLE: Reading =
        Reading { year: 987, month: 7, day: 4, hour: 1, minute: 2, second: 3, millisecond: 45 };

    fn written(reading: Reading, pattern: &str) -> String {
        let mut out = Vec::new();
        write(reading, pattern.as_bytes(), &mut out);
        String::from_utf8(out).unwrap()
    }

    #[test]
    fn the_earlier_spelling_wins() {
        assert_eq!(
            written(SAMPLE, "YYYYY MMM DDD mms mss SSSS é"),
            "0987Y 077 044 02s 045s 045S é"
        );
    }

    #[test]
    fn years_beyond_four_digits_keep_their_sign_and_digits() {
        assert_eq!(written(Reading { year: -12, ..SAMPLE }, "YYYY"), "-0012");
        assert_eq!(written(Reading { year: 123_456, ..SAMPLE }, "YYYY"), "123456");
    }

    #[test]
    fn parsing_reads_back_what_was_written() {
        for pattern in ["YYYYMMDDHHmmssSSS", "D.M.YYYY ms ss:mm:HH"] {
            let text = written(SAMPLE, pattern);
            assert_eq!(parse(text.as_bytes(), pattern.as_bytes()), Some(SAMPLE));
        }
    }

    #[test]
    fn text_must_fit_in_full() {
        for text in ["", "987-7.045", "0987-.045", "0987-007.045", "0987-7.45", "0987-7.045 "] {
            assert_eq!(parse(text.as_bytes(), b"YYYY-MM.SSS"), None, "{text}");
        }
    }
}
