//! The layout of strings, and the operations that read them.
//!
//! Invariants:
//! - The eight bytes after a string's last are zero. So a string of up to 16 bytes is hashed,
//!   compared and copied as two words, with no branch on its length. Compiled code must not write
//!   to a string.
//! - [`FLAG_ASCII`] is set exactly when every byte is ASCII.
//! - Bytes change only by an append to a string whose count is 1.

use std::cmp::Ordering;
use std::mem::offset_of;
use std::{ptr, slice};

use super::code_points::{self, Breadcrumbs};
use super::header::{FLAG_ASCII, Header, Kind, has_flag};
use super::key::hash_of;
use super::memory;

/// The bytes follow this in the same allocation.
#[repr(C)]
pub struct StrObject {
    pub header: Header,
    pub byte_len: usize,
    pub capacity: usize,
    /// 0 until it is needed.
    pub(super) hash: u64,
    /// Only a long string that isn't ASCII has them, once it is measured or sliced.
    breadcrumbs: Option<Box<Breadcrumbs>>,
}

pub const STR_BYTE_LEN: usize = offset_of!(StrObject, byte_len);
pub const STR_BYTES: usize = size_of::<StrObject>();

/// The zero bytes after the text.
pub(super) const PADDING: usize = 8;
/// The longest string that two words cover.
pub(super) const SHORT: usize = 16;
/// The most bytes that are scanned for a position instead of being indexed.
const UNINDEXED: usize = 32;

#[repr(C)]
struct StaticStr(StrObject, [u8; 16]);

/// The distance between two strings of [`ascii_table`].
pub const ASCII_STRIDE: usize = size_of::<StaticStr>();

const fn static_str(byte: u8, byte_len: usize) -> StaticStr {
    let header = Header { count: 0, ..Header::new(Kind::Str, FLAG_ASCII) };
    let mut bytes = [0; 16];
    bytes[0] = byte;
    StaticStr(StrObject { header, byte_len, capacity: byte_len, hash: 0, breadcrumbs: None }, bytes)
}

static EMPTY: StaticStr = static_str(0, 0);

static ASCII: [StaticStr; 128] = {
    let mut table = [const { static_str(0, 1) }; 128];
    let mut byte = 0;
    while byte < 128 {
        table[byte].1[0] = byte as u8;
        byte += 1;
    }
    table
};

/// The immortal empty string. Other strings may be empty too.
#[inline]
pub fn empty_str() -> u64 {
    &raw const EMPTY as u64
}

/// The first of the 128 immortal one-byte strings. Other strings may equal them.
#[inline]
pub fn ascii_table() -> u64 {
    &raw const ASCII as u64
}

#[inline(always)]
pub(super) fn object(text: u64) -> *mut StrObject {
    text as *mut StrObject
}

#[inline(always)]
pub(super) fn data(text: u64) -> *mut u8 {
    (text as usize + STR_BYTES) as *mut u8
}

/// A string with room for `capacity` bytes, which [`finish`] must complete.
#[inline(always)]
pub(super) fn allocate(capacity: usize, ascii: bool) -> u64 {
    let capacity = capacity.next_multiple_of(8);
    let header = Header::new(Kind::Str, if ascii { FLAG_ASCII } else { 0 });
    let text = StrObject { header, byte_len: 0, capacity, hash: 0, breadcrumbs: None };
    memory::new_object(text, capacity + PADDING)
}

/// Sets the length of a string whose first `byte_len` bytes are written, and pads it.
#[inline(always)]
pub(super) unsafe fn finish(text: u64, byte_len: usize) {
    // SAFETY: the allocation has `PADDING` bytes beyond its capacity.
    unsafe {
        debug_assert!(byte_len <= (*object(text)).capacity);
        (*object(text)).byte_len = byte_len;
        data(text).add(byte_len).cast::<u64>().write_unaligned(0);
    }
}

#[inline(always)]
pub(super) unsafe fn delete(text: u64) {
    // SAFETY: `allocate` and appends keep the capacity in step with the allocation.
    unsafe { memory::delete_object::<StrObject>(text, (*object(text)).capacity + PADDING) }
}

#[inline]
pub fn str_new(bytes: &[u8]) -> u64 {
    with_known_ascii(bytes, bytes.is_ascii())
}

/// [`str_new`] for a caller that has already looked at every byte.
#[inline]
pub(crate) fn with_known_ascii(bytes: &[u8], ascii: bool) -> u64 {
    debug_assert_eq!(ascii, bytes.is_ascii());
    match *bytes {
        [] => empty_str(),
        [byte] if byte < 128 => ascii_table() + u64::from(byte) * ASCII_STRIDE as u64,
        _ => copy_of(bytes, ascii),
    }
}

#[inline]
pub(super) fn copy_of(bytes: &[u8], ascii: bool) -> u64 {
    let text = allocate(bytes.len(), ascii);
    // SAFETY: the new string has room for the bytes.
    unsafe {
        ptr::copy_nonoverlapping(bytes.as_ptr(), data(text), bytes.len());
        finish(text, bytes.len());
    }
    text
}

/// Lends the bytes until the string is freed or appended to.
#[inline(always)]
pub unsafe fn str_bytes<'a>(text: u64) -> &'a [u8] {
    // SAFETY: `byte_len` initialised bytes follow the object.
    unsafe { slice::from_raw_parts(data(text), (*object(text)).byte_len) }
}

/// The first 16 bytes of a string of `byte_len` bytes, zero-extended.
#[inline(always)]
pub(super) unsafe fn leading_words(text: u64, byte_len: usize) -> [u64; 2] {
    // SAFETY: both reads end within the padding.
    unsafe { [0, byte_len.min(8)].map(|at| data(text).add(at).cast::<u64>().read_unaligned()) }
}

#[inline]
pub unsafe fn str_eq(a: u64, b: u64) -> bool {
    // SAFETY: both are strings.
    unsafe {
        let (left, right) = (str_bytes(a), str_bytes(b));
        if left.len() != right.len() {
            return false;
        }
        if left.len() > SHORT {
            return a == b || left == right;
        }
        let ([a0, a1], [b0, b1]) = (leading_words(a, left.len()), leading_words(b, left.len()));
        (a0 ^ b0) | (a1 ^ b1) == 0
    }
}

/// -1, 0 or 1, as the bytes of `a` sort before, with or after those of `b`.
#[inline]
pub unsafe fn str_compare(a: u64, b: u64) -> i64 {
    // SAFETY: both are strings, so each has eight bytes of text and padding.
    let order = unsafe {
        let first = |text| u64::from_be(data(text).cast::<u64>().read());
        match first(a).cmp(&first(b)) {
            Ordering::Equal => str_bytes(a).cmp(str_bytes(b)),
            decided => decided,
        }
    };
    order as i64
}

#[inline]
pub(super) unsafe fn str_hash(text: u64) -> u64 {
    // SAFETY: `text` is a string, written to only if it is mortal.
    unsafe {
        if (*object(text)).hash != 0 {
            return (*object(text)).hash;
        }
        let bytes = str_bytes(text);
        let hash = if bytes.len() <= SHORT {
            let [low, high] = leading_words(text, bytes.len());
            hash_of(u128::from(high) << 64 | u128::from(low))
        } else {
            hash_of(bytes)
        };
        if (*object(text)).header.count != 0 {
            (*object(text)).hash = hash;
        }
        hash
    }
}

/// The number of code points.
#[inline]
pub unsafe fn str_len(text: u64) -> i64 {
    // SAFETY: `text` is a string.
    unsafe {
        let ascii = has_flag(text, FLAG_ASCII);
        (if ascii { (*object(text)).byte_len } else { count_code_points(text) }) as i64
    }
}

unsafe fn count_code_points(text: u64) -> usize {
    // SAFETY: `text` is a string.
    unsafe { breadcrumbs(text).map_or_else(|| code_points::count(str_bytes(text)), |b| b.count()) }
}

/// The code points `from..to`, or `None` if that range isn't within the string.
#[inline]
pub unsafe fn str_slice(text: u64, from: i64, to: i64) -> Option<u64> {
    let (from, to) = (usize::try_from(from).ok()?, usize::try_from(to).ok()?);
    // SAFETY: `text` is a string.
    unsafe {
        if has_flag(text, FLAG_ASCII) {
            Some(with_known_ascii(str_bytes(text).get(from..to)?, true))
        } else {
            code_points_between(text, from, to).map(str_new)
        }
    }
}

/// The bytes of the code point at `index`, from the top of 32 bits.
#[inline]
pub unsafe fn char_key(text: u64, index: i64) -> Option<u32> {
    let index = usize::try_from(index).ok()?;
    // SAFETY: `text` is a string.
    unsafe {
        if has_flag(text, FLAG_ASCII) {
            return Some(u32::from(*str_bytes(text).get(index)?) << 24);
        }
        code_points_between(text, index, index + 1).map(xebec_bytecode::char_key)
    }
}

/// The string of one code point that has this key.
#[inline]
pub fn char_to_str(key: u32) -> u64 {
    // Only a first byte can be zero.
    let len = (4 - key.trailing_zeros() as usize / 8).max(1);
    str_new(&key.to_be_bytes()[..len])
}

#[inline(never)]
unsafe fn code_points_between<'a>(text: u64, from: usize, to: usize) -> Option<&'a [u8]> {
    // SAFETY: `text` is a string.
    let (bytes, breadcrumbs) = unsafe { (str_bytes(text), breadcrumbs(text)) };
    let start = match breadcrumbs {
        Some(breadcrumbs) if to > breadcrumbs.count() => return None,
        Some(breadcrumbs) => breadcrumbs.offset(bytes, from)?,
        None => code_points::skip(bytes, 0, from)?,
    };
    let end = code_points::skip(bytes, start, to.checked_sub(from)?)?;
    Some(&bytes[start..end])
}

/// The up-to-date index of a string that isn't ASCII, unless it is short enough to scan.
pub(super) unsafe fn breadcrumbs<'a>(text: u64) -> Option<&'a Breadcrumbs> {
    // SAFETY: `text` is a string. An immortal is indexed when it is made, so it is only read.
    unsafe {
        let bytes = str_bytes(text);
        if bytes.len() <= UNINDEXED {
            return None;
        }
        let slot = &raw mut (*object(text)).breadcrumbs;
        if !(*slot).as_ref().is_some_and(|breadcrumbs| breadcrumbs.covers(bytes)) {
            (*slot).get_or_insert_default().extend(bytes);
        }
        (*slot).as_deref()
    }
}
