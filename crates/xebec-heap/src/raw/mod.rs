//! Object layouts and operations on words, for the interpreter and the JITs.
//!
//! # Safety
//!
//! Every unsafe function here has the same contract. A word passed as an object points to a live
//! object of this thread, or an immortal, of the kind that the parameter's name says. A key or an
//! element has the container's key or element type. Words are borrowed and results are owned,
//! unless the function says that it takes or lends one.

#![expect(clippy::missing_safety_doc, reason = "the module states the one shared contract")]

pub(crate) mod array;
mod code;
pub(crate) mod code_points;
mod concat;
pub(crate) mod cycles;
pub(crate) mod entries;
mod fiber;
mod free;
pub(crate) mod graph;
pub(crate) mod hashed;
pub(crate) mod header;
mod immortal;
mod key;
pub(crate) mod memory;
pub(crate) mod record;
pub(crate) mod string;
pub(crate) mod word;

use xebec_bytecode::{Type, TypeKind};

use crate::{Dyn, Parcel};

pub use crate::table::layout::{
    COLUMN_STRIDE, ROW_TABLE, TABLE_COLUMNS, TABLE_LEN, table_cell, table_len,
};
pub use array::{
    ARRAY_CAPACITY, ARRAY_DATA, ARRAY_LEN, ArrayObject, array_get, array_grow, array_len,
    array_new, array_pop, array_push, array_push_bool,
};
pub use code::last_code_in;
pub(crate) use concat::str_append_bytes;
pub use concat::{str_append, str_concat};
pub use fiber::{
    FIBER_CLOSING, FIBER_DELEGATE, FIBER_DELIVERED, FIBER_DRIVEN, FIBER_LAYOUT, FIBER_POINT,
    FIBER_REGISTERS, FIBER_STATE, FiberObject, FiberState, FrameLayout, fiber_close,
    fiber_finished, fiber_new,
};
pub use free::free;
pub use hashed::{
    HASH_LEN, hash_contains, hash_contains_as, hash_len, hash_remove, hash_remove_as, hashed_type,
    map_get, map_get_as, map_insert, map_insert_as, set_add, set_add_as,
};
pub use header::{
    FLAG_ASCII, FLAG_CANDIDATE, HEADER_COUNT, HEADER_FLAGS, HEADER_KIND, Header, Kind, kind,
    release, retain,
};
pub use immortal::{free_immortal, immortal_path, immortal_record, immortal_str};
pub use key::{FloatKey, Key, KeyKind, StrKey, WordKey};
pub use record::{RECORD_FIELDS, RECORD_TAG, RecordObject, note_mutation, record_new};
pub use string::{
    ASCII_STRIDE, STR_BYTE_LEN, STR_BYTES, StrObject, ascii_table, char_key, char_to_str,
    empty_str, str_bytes, str_compare, str_eq, str_len, str_new, str_slice,
};
pub use word::{
    CANONICAL_NAN, FLOAT_XOR, NULL, PAYLOAD_MASK, TAG_BOOL, TAG_DATE, TAG_FIRST_FLOAT, TAG_INT,
    TAG_POINTER, TAG_SHIFT, box_bool, box_date, box_float, box_int, is_object, payload,
    type_of_word, unbox_bool, unbox_date, unbox_float, unbox_int, word_of_type,
};

/// A new empty array, map or set of type `ty`. An array has room for `capacity` elements.
///
/// This may collect cycles, so every count must be right.
#[inline]
pub fn new_container(ty: Type, capacity: usize) -> u64 {
    match ty.kind() {
        TypeKind::Array(_) => array_new(ty, capacity),
        _ => hashed::hashed_new(ty),
    }
}

/// Takes a pointer or dynamic word, and gives an object that holds a [`Parcel`] of it.
pub unsafe fn pack(word: u64) -> u64 {
    // SAFETY: the caller gives up a count.
    Parcel::new(unsafe { Dyn::from_raw(word) }).into_dyn().into_raw()
}
