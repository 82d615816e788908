//! The methods of strings.
//!
//! Searches go by bytes, in linear time. Positions are turned into code points only at the end,
//! and at no cost in ASCII text.

mod number;
mod unicode;

use memchr::memmem;
use xebec_bytecode::Type;
use xebec_heap::{Array, Builtin, Dyn, Raise, Str, afford, code_points, heed};

use crate::fault::{inconvertible, quoted};
use crate::row::rows;

pub(crate) use number::{parse_float, parse_int};

pub(crate) const ROWS: &[Builtin] = rows! {
    impl Str {
        /// The number of code points.
        length | size | count | len() -> Int as Property inline StrLen
            = |text: &Str| text.char_count() as i64;
        /// The text in upper case.
        upper() -> Str = |text: &Str| recase(text, <[u8]>::to_ascii_uppercase, str::to_uppercase);
        /// The text in lower case.
        lower() -> Str = |text: &Str| recase(text, <[u8]>::to_ascii_lowercase, str::to_lowercase);
        /// The text without white space at either end.
        trim() -> Str = trim;
        /// The code points from `from` up to `to`. Both must lie within the text, in that order.
        slice(from: Int, to: Int) -> Str [FAULTS] inline StrSlice = slice;
        /// The code point at an index, as a string.
        charAt | char(index: Int) -> Str [FAULTS] inline StrCharAt = char_at;
        /// Where a part first occurs, or -1.
        indexOf(part: Str) -> Int = index_of;
        /// Where a part last occurs, or -1.
        lastIndexOf(part: Str) -> Int = last_index_of;
        /// Whether the text begins with a part.
        startsWith(part: Str) -> Bool
            = |text: &Str, part: &Str| text.as_bytes().starts_with(part.as_bytes());
        /// Whether the text ends with a part.
        endsWith(part: Str) -> Bool
            = |text: &Str, part: &Str| text.as_bytes().ends_with(part.as_bytes());
        /// The text with `new` for each occurrence of `old`, which can't be empty.
        replace(old: Str, new: Str) -> Str [FAULTS] = replace;
        /// The pieces between separators, empty ones too. An empty separator gives the code points.
        split(separator: Str) -> Array(Str) [FRESH] = split;
        /// The int that the text spells in decimal.
        toInt() -> Int [FAULTS] = |text: &Str| read(text, parse_int, Type::INT);
        /// The float that the text spells.
        toFloat() -> Float [FAULTS] = |text: &Str| read(text, parse_float, Type::FLOAT);
    }
    impl Runtime {
        /// `HAS` on strings.
        StrHas(text: Str, part: Str) -> Bool = has;
    }
};

fn recase(
    text: &Str,
    ascii: fn(&[u8]) -> Vec<u8>,
    unicode: fn(&str) -> String,
) -> Result<Str, Raise> {
    let bytes = text.as_bytes();
    afford(bytes.len())?;
    Ok(if text.is_ascii() { ascii(bytes) } else { unicode::map_valid(bytes, unicode) }.into())
}

fn trim(text: &Str) -> Str {
    let trimmed = unicode::trim(text.as_bytes());
    if trimmed.len() == text.as_bytes().len() { text.clone() } else { Str::new(trimmed) }
}

fn slice(text: &Str, from: i64, to: i64) -> Result<Str, Raise> {
    text.slice(from, to).ok_or_else(|| Raise::bad_slice(from, to, text.char_count()))
}

fn char_at(text: &Str, index: i64) -> Result<Str, Raise> {
    slice(text, index, index.wrapping_add(1))
}

fn read<T>(text: &Str, parse: fn(&[u8]) -> Option<T>, ty: Type) -> Result<T, Raise> {
    parse(text.as_bytes()).ok_or_else(|| inconvertible(text.as_dyn(), ty))
}

#[inline]
fn find(text: &[u8], part: &[u8]) -> Option<usize> {
    match *part {
        [byte] => memchr::memchr(byte, text),
        _ => memmem::find(text, part),
    }
}

/// Calls `found` with the offset of each occurrence of `part` that doesn't overlap an earlier one.
#[inline]
fn for_each_match(
    text: &[u8],
    part: &[u8],
    found: impl FnMut(usize) -> Result<(), Raise>,
) -> Result<(), Raise> {
    match *part {
        [byte] => memchr::memchr_iter(byte, text).try_for_each(found),
        _ => memmem::find_iter(text, part).try_for_each(found),
    }
}

pub(crate) fn has(text: &Str, part: &Str) -> bool {
    find(text.as_bytes(), part.as_bytes()).is_some()
}

fn index_of(text: &Str, part: &Str) -> i64 {
    let bytes = text.as_bytes();
    let position = |at| if text.is_ascii() { at } else { code_points(&bytes[..at]).count() };
    find(bytes, part.as_bytes()).map_or(-1, |at| position(at) as i64)
}

fn last_index_of(text: &Str, part: &Str) -> i64 {
    let bytes = text.as_bytes();
    let from_the_end = |at| text.char_count().saturating_sub(code_points(&bytes[at..]).count());
    let position = |at| if text.is_ascii() { at } else { from_the_end(at) };
    memmem::rfind(bytes, part.as_bytes()).map_or(-1, |at| position(at) as i64)
}

fn replace(text: &Str, old: &Str, new: &Str) -> Result<Str, Raise> {
    let (bytes, old) = (text.as_bytes(), old.as_bytes());
    if old.is_empty() {
        return Err(Raise::fault(
            307,
            format!("can't replace an empty pattern in {}", quoted(bytes)),
        ));
    }
    let (mut out, mut copied) = (Vec::new(), 0);
    for_each_match(bytes, old, |at| {
        let more = bytes.len() - copied + new.as_bytes().len();
        afford(out.len() + more)?;
        out.reserve(more);
        out.extend_from_slice(&bytes[copied..at]);
        out.extend_from_slice(new.as_bytes());
        copied = at + old.len();
        Ok(())
    })?;
    if copied == 0 {
        return Ok(text.clone());
    }
    out.extend_from_slice(&bytes[copied..]);
    Ok(out.into())
}

fn split(text: &Str, separator: &Str) -> Result<Array, Raise> {
    let (bytes, separator) = (text.as_bytes(), separator.as_bytes());
    let room_for = |count: usize| {
        afford(count * size_of::<Dyn>())
            .map(|()| Array::with_capacity(Type::array(Type::STR), count))
    };
    if separator.is_empty() {
        let pieces = room_for(text.char_count())?;
        code_points(bytes)
            .try_for_each(|piece| heed().map(|()| pieces.push(Str::new(piece).into())))?;
        return Ok(pieces);
    }
    // Counting one byte is so fast that it pays for never growing the array.
    let matches =
        if let [byte] = *separator { memchr::memchr_iter(byte, bytes).count() } else { 0 };
    let (pieces, mut start) = (room_for(matches + 1)?, 0);
    for_each_match(bytes, separator, |at| {
        pieces.push(text.byte_slice(start..at).into());
        start = at + separator.len();
        heed()
    })?;
    pieces.push(text.byte_slice(start..bytes.len()).into());
    Ok(pieces)
}
