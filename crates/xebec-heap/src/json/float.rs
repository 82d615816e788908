//! The text form of floats.

use std::io::Write;

/// Appends the shortest decimal that reads back as `value`, with no exponent and no `.0`, or else
/// `inf`, `-inf` or `NaN`.
pub fn write_float(value: f64, out: &mut Vec<u8>) {
    let mut buffer = ryu::Buffer::new();
    let text = buffer.format(value).as_bytes();
    if text.contains(&b'e') {
        // The standard library is slower, but never uses an exponent.
        write!(out, "{value}").expect("a vector takes any write");
    } else {
        out.extend_from_slice(text.strip_suffix(b".0").unwrap_or(text));
    }
}
