//! Joining strings and ints: measure every part, make room once, then copy.

use std::ptr;

use super::header::{FLAG_ASCII, has_flag, release};
use super::memory;
use super::string::{
    PADDING, SHORT, STR_BYTES, allocate, data, finish, leading_words, object, str_bytes,
};
use crate::watch::{growth_of, has_room_for};

/// Joins up to 32 `parts`. Part `k` is an int if bit `k` of `ints` is set, else a string. `None`
/// if the result would pass the budget.
#[inline]
pub unsafe fn str_concat(parts: &[u64], ints: u32) -> Option<u64> {
    // SAFETY: the parts are as `ints` says, and the new string has room for them all.
    unsafe {
        let (byte_len, ascii) = measure(parts, ints);
        let text = has_room_for(byte_len).then(|| allocate(byte_len, ascii))?;
        write_parts(data(text), parts, ints, |part| part);
        finish(text, byte_len);
        Some(text)
    }
}

/// Takes `text` and gives it followed by `parts`, in place if nothing else holds it. A part may be
/// `text` itself. `None`, with `text` not taken, if the result would pass the budget.
#[inline]
pub unsafe fn str_append(text: u64, parts: &[u64], ints: u32) -> Option<u64> {
    // SAFETY: `reserve` makes the room. It may move `text`, but leaves the same bytes and length
    // in `grown`, so a part that is `text` is read from there.
    unsafe {
        let (extra, ascii) = measure(parts, ints);
        let start = (*object(text)).byte_len;
        let copied = if (*object(text)).header.count == 1 { 0 } else { start };
        let grown = has_room_for(copied + extra).then(|| reserve(text, extra, ascii))?;
        let moved = |part| if part == text { grown } else { part };
        write_parts(data(grown).add(start), parts, ints, moved);
        finish(grown, start + extra);
        Some(grown)
    }
}

/// [`str_append`] for `bytes`, which must outlive the count that is taken.
#[inline]
pub(crate) unsafe fn str_append_bytes(text: u64, bytes: &[u8]) -> u64 {
    // SAFETY: `reserve` makes the room.
    unsafe {
        let start = (*object(text)).byte_len;
        let grown = reserve(text, bytes.len(), bytes.is_ascii());
        ptr::copy_nonoverlapping(bytes.as_ptr(), data(grown).add(start), bytes.len());
        finish(grown, start + bytes.len());
        grown
    }
}

/// Takes `text` and gives an unshared equal of it, about to get `extra` more bytes.
#[inline(always)]
unsafe fn reserve(mut text: u64, extra: usize, ascii: bool) -> u64 {
    // SAFETY: `text` is a string, and is written to only once it is unshared.
    unsafe {
        let needed = (*object(text)).byte_len + extra;
        if (*object(text)).header.count != 1 {
            text = unshare(text, needed);
        } else if needed > (*object(text)).capacity {
            text = grow(text, needed);
        }
        (*object(text)).hash = 0;
        if !ascii {
            (*object(text)).header.flags &= !FLAG_ASCII;
        }
        text
    }
}

unsafe fn unshare(text: u64, capacity: usize) -> u64 {
    // SAFETY: the copy has room for the bytes, and the caller gives up its count of `text`.
    unsafe {
        let bytes = str_bytes(text);
        let copy = allocate(capacity, has_flag(text, FLAG_ASCII));
        ptr::copy_nonoverlapping(bytes.as_ptr(), data(copy), bytes.len());
        finish(copy, bytes.len());
        release(text);
        copy
    }
}

unsafe fn grow(text: u64, needed: usize) -> u64 {
    let size = |capacity| STR_BYTES + capacity + PADDING;
    // SAFETY: nothing else refers to `text`, so it may move.
    unsafe {
        let old = (*object(text)).capacity;
        let capacity = needed.max(old + growth_of(old)).max(32).next_multiple_of(8);
        let grown = memory::reallocate(text as *mut u8, size(old), size(capacity)) as u64;
        (*object(grown)).capacity = capacity;
        grown
    }
}

/// The total length of `parts`, and whether they are all ASCII.
#[inline(always)]
unsafe fn measure(parts: &[u64], ints: u32) -> (usize, bool) {
    let (mut byte_len, mut flags) = (0, FLAG_ASCII);
    for (k, &part) in parts.iter().enumerate() {
        if ints >> k & 1 != 0 {
            byte_len += decimal_len(part as i64);
        } else {
            // SAFETY: a part that isn't an int is a string.
            let part = unsafe { &*object(part) };
            byte_len += part.byte_len;
            flags &= part.header.flags;
        }
    }
    (byte_len, flags != 0)
}

/// Writes `parts` at `out`, and may overwrite the eight bytes after them. `locate` says where a
/// string part now is.
#[inline(always)]
unsafe fn write_parts(mut out: *mut u8, parts: &[u64], ints: u32, locate: impl Fn(u64) -> u64) {
    for (k, &part) in parts.iter().enumerate() {
        // SAFETY: the caller has made room for what `measure` found, and the padding.
        unsafe {
            let is_int = ints >> k & 1 != 0;
            let len =
                if is_int { write_int(out, part as i64) } else { write_str(out, locate(part)) };
            out = out.add(len);
        }
    }
}

#[inline(always)]
unsafe fn write_str(out: *mut u8, text: u64) -> usize {
    // SAFETY: `out` has room for the text and eight bytes more, and lies outside the text.
    unsafe {
        let len = (*object(text)).byte_len;
        if len <= SHORT {
            let [low, high] = leading_words(text, len);
            out.cast::<u64>().write_unaligned(low);
            out.add(len.min(8)).cast::<u64>().write_unaligned(high);
        } else {
            ptr::copy_nonoverlapping(data(text), out, len);
        }
        len
    }
}

#[inline(always)]
fn decimal_len(value: i64) -> usize {
    (value.unsigned_abs() | 1).ilog10() as usize + 1 + usize::from(value < 0)
}

#[inline]
unsafe fn write_int(out: *mut u8, value: i64) -> usize {
    let len = decimal_len(value);
    let mut rest = value.unsigned_abs();
    // SAFETY: `out` has room for `len` bytes, which is at least one.
    unsafe {
        out.write(b'-');
        for at in (usize::from(value < 0)..len).rev() {
            out.add(at).write(b'0' + (rest % 10) as u8);
            rest /= 10;
        }
    }
    len
}
