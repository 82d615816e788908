//! The eight bytes that start every object, and counting.
//!
//! Invariant: an object whose count is 0 is immortal, and no operation writes to it. A count that
//! overflows therefore leaks its object instead of freeing it early.

use std::mem::offset_of;

use super::{free, is_object};

#[repr(C)]
pub struct Header {
    pub count: u32,
    pub kind: Kind,
    pub flags: u8,
    /// For an array, the bytes of element storage in the object's own allocation. For a record,
    /// its tag.
    pub(crate) spare: u16,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Kind {
    Str,
    /// An int that doesn't fit the 48 bits of a dynamic value.
    WideInt,
    /// A date likewise.
    WideDate,
    Array,
    JsonArray,
    Map,
    Set,
    JsonObject,
    Table,
    Row,
    Fiber,
    Path,
    Opaque,
    Record,
}

pub const HEADER_COUNT: usize = offset_of!(Header, count);
pub const HEADER_KIND: usize = offset_of!(Header, kind);
pub const HEADER_FLAGS: usize = offset_of!(Header, flags);

/// A string whose bytes are all below 128.
pub const FLAG_ASCII: u8 = 1;
/// An array, map or record whose values may hold counts.
pub(crate) const FLAG_COUNTED: u8 = 2;
/// An array with one byte to an element.
pub(crate) const FLAG_BYTES: u8 = 4;
/// An object that the cycle collector starts from.
pub const FLAG_CANDIDATE: u8 = 8;
/// During a collection, an object not yet known to be in use.
pub(crate) const FLAG_SUSPECT: u8 = 16;
/// A JSON container that the printer is inside.
pub(crate) const FLAG_PRINTING: u8 = 32;

impl Header {
    #[inline]
    pub(crate) const fn new(kind: Kind, flags: u8) -> Header {
        Header { count: 1, kind, flags, spare: 0 }
    }
}

#[inline(always)]
pub(crate) fn header(object: u64) -> *mut Header {
    object as *mut Header
}

#[inline(always)]
pub unsafe fn kind(object: u64) -> Kind {
    // SAFETY: a live object starts with its header.
    unsafe { (*header(object)).kind }
}

#[inline(always)]
pub(crate) unsafe fn has_flag(object: u64, flag: u8) -> bool {
    // SAFETY: a live object starts with its header.
    unsafe { (*header(object)).flags & flag != 0 }
}

/// Adds a count to a pointer or dynamic word. Does nothing to null and unboxed scalars.
#[inline(always)]
pub unsafe fn retain(word: u64) {
    if is_object(word) {
        // SAFETY: the word is a live object, and an immortal is only read.
        unsafe {
            let count = (*header(word)).count;
            if count != 0 {
                (*header(word)).count = count.wrapping_add(1);
            }
        }
    }
}

/// Takes a count from a pointer or dynamic word, and frees an object that has no other.
#[inline(always)]
pub unsafe fn release(word: u64) {
    // SAFETY: the caller gives up a count, and the last one may free.
    unsafe {
        if release_shared(word) {
            free(word);
        }
    }
}

/// Takes a count unless it is the last. True if it is, and the caller must free the object.
#[inline(always)]
pub(super) unsafe fn release_shared(word: u64) -> bool {
    if !is_object(word) {
        return false;
    }
    // SAFETY: the word is a live object, and an immortal is only read.
    unsafe {
        let count = (*header(word)).count;
        if count > 1 {
            (*header(word)).count = count - 1;
        }
        count == 1
    }
}
