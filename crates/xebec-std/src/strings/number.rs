//! Reads numbers from text.

use super::unicode::trim;

/// The rule of `toInt`: white space, a sign and decimal digits that fit 64 bits.
pub(crate) fn parse_int(text: &[u8]) -> Option<i64> {
    str::from_utf8(trim(text)).ok()?.parse().ok()
}

/// The rule of `toFloat`: white space around a decimal with an optional exponent, `inf` or `nan`.
pub(crate) fn parse_float(text: &[u8]) -> Option<f64> {
    let text = str::from_utf8(trim(text)).ok()?;
    // Rust alone knows the long spelling.
    let spelled_out = text.trim_start_matches(['+', '-']).eq_ignore_ascii_case("infinity");
    if spelled_out { None } else { text.parse().ok() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_must_fill_the_trimmed_text() {
        assert_eq!(parse_int("\u{a0}+42\n".as_bytes()), Some(42));
        assert_eq!(parse_float(b" -.5"), Some(-0.5));
        for text in ["", "-", "1.5", "1_0", "9223372036854775808"] {
            assert_eq!(parse_int(text.as_bytes()), None, "{text}");
        }
        for text in ["", ".", "1e", "1,5", "-Infinity"] {
            assert_eq!(parse_float(text.as_bytes()), None, "{text}");
        }
    }
}
