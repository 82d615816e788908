//! A module's constants: objects that are never counted or written to, so threads can share them.

use xebec_bytecode::Variant;

use super::header::{FLAG_ASCII, FLAG_COUNTED, Kind, has_flag, header, kind};
use super::string::{breadcrumbs, copy_of, str_hash};
use super::{free, memory, record};
use crate::handle::Handle;
use crate::path::PathObject;
use crate::{Path, Str};

/// A string that lives until [`free_immortal`].
pub fn immortal_str(bytes: &[u8]) -> u64 {
    let text = copy_of(bytes, bytes.is_ascii());
    // SAFETY: the string is new. Its caches are filled now, since later it can't be written to.
    unsafe {
        str_hash(text);
        if !has_flag(text, FLAG_ASCII) {
            breadcrumbs(text);
        }
        make_immortal(text)
    }
}

/// A pre-split JSON path that lives until [`free_immortal`].
pub fn immortal_path(text: &[u8]) -> u64 {
    // SAFETY: `immortal_str` makes a string.
    let immortal = |bytes: &[u8]| unsafe { Str::from_word(immortal_str(bytes)) };
    // SAFETY: the path is new.
    unsafe { make_immortal(Path::with_strings(text, immortal).into_word()) }
}

/// A record that lives until [`free_immortal`]. Any of `fields` that is an object is immortal.
pub unsafe fn immortal_record(variant: &'static Variant, fields: &[u64]) -> u64 {
    // SAFETY: the record is new. Without the flag, the collector leaves it alone.
    unsafe {
        let record = record::record_of(variant, fields);
        (*header(record)).flags &= !FLAG_COUNTED;
        make_immortal(record)
    }
}

/// Frees an immortal made here. Nothing may still refer to it, nor to a string of a path.
pub unsafe fn free_immortal(object: u64) {
    // SAFETY: the caller is the last user, so the object can be counted again, and freed.
    unsafe {
        if kind(object) == Kind::Path {
            (*(object as *const PathObject)).strings().for_each(|text| make_mortal(text.word()));
        }
        make_mortal(object);
        // A record holds no counts, and the immortals in its fields may be gone already.
        if kind(object) == Kind::Record { record::delete(object) } else { free(object) }
    }
}

unsafe fn make_immortal(object: u64) -> u64 {
    // SAFETY: the caller holds the only count.
    unsafe { (*header(object)).count = 0 };
    memory::count_objects(-1);
    object
}

unsafe fn make_mortal(object: u64) {
    // SAFETY: no other thread uses the object any more.
    unsafe { (*header(object)).count = 1 };
    memory::count_objects(1);
}
