//! The encoding of a dynamic value in one word.
//!
//! A float is its bits XOR [`FLOAT_XOR`]. With every NaN made canonical first, that leaves the
//! tags 0 to 7 in the top 16 bits free. Tag 0 is a pointer, so an object needs no boxing.

use xebec_bytecode::Type;

use super::header::{Header, Kind, kind};
use super::memory;

pub const NULL: u64 = 0;
pub const TAG_SHIFT: u32 = 48;
pub const PAYLOAD_MASK: u64 = (1 << TAG_SHIFT) - 1;
pub const TAG_POINTER: u64 = 0;
pub const TAG_INT: u64 = 1;
pub const TAG_BOOL: u64 = 2;
pub const TAG_DATE: u64 = 3;
/// This tag and all above it are floats.
pub const TAG_FIRST_FLOAT: u64 = 8;
pub const FLOAT_XOR: u64 = 0xFFF8_0000_0000_0000;
pub const CANONICAL_NAN: u64 = 0x7FF8_0000_0000_0000;

/// The cell of an int or date that needs more than 48 bits.
#[repr(C)]
pub(crate) struct WideObject {
    header: Header,
    pub(crate) value: i64,
}

/// Whether a pointer or dynamic word points to an object.
#[inline(always)]
pub fn is_object(word: u64) -> bool {
    word.wrapping_sub(1) < PAYLOAD_MASK
}

/// The signed 48 bits under the tag.
#[inline(always)]
pub fn payload(word: u64) -> i64 {
    (word as i64) << 16 >> 16
}

#[inline]
pub fn box_int(value: i64) -> u64 {
    box_integer(value, TAG_INT, Kind::WideInt)
}

#[inline]
pub fn box_date(millis: i64) -> u64 {
    box_integer(millis, TAG_DATE, Kind::WideDate)
}

#[inline]
pub fn box_float(value: f64) -> u64 {
    (if value.is_nan() { CANONICAL_NAN } else { value.to_bits() }) ^ FLOAT_XOR
}

#[inline]
pub const fn box_bool(value: bool) -> u64 {
    TAG_BOOL << TAG_SHIFT | value as u64
}

#[inline(always)]
fn box_integer(value: i64, tag: u64, wide: Kind) -> u64 {
    if payload(value as u64) == value {
        tag << TAG_SHIFT | value as u64 & PAYLOAD_MASK
    } else {
        box_wide(value, wide)
    }
}

#[cold]
pub(super) fn box_wide(value: i64, kind: Kind) -> u64 {
    memory::new_object(WideObject { header: Header::new(kind, 0), value }, 0)
}

#[inline]
pub unsafe fn unbox_int(word: u64) -> Option<i64> {
    // SAFETY: the caller passes a dynamic word.
    unsafe { unbox_integer(word, TAG_INT, Kind::WideInt) }
}

#[inline]
pub unsafe fn unbox_date(word: u64) -> Option<i64> {
    // SAFETY: the caller passes a dynamic word.
    unsafe { unbox_integer(word, TAG_DATE, Kind::WideDate) }
}

/// The float that `word` holds. An int gives `None`.
#[inline]
pub fn unbox_float(word: u64) -> Option<f64> {
    (word >> TAG_SHIFT >= TAG_FIRST_FLOAT).then(|| f64::from_bits(word ^ FLOAT_XOR))
}

#[inline]
pub fn unbox_bool(word: u64) -> Option<bool> {
    (word >> TAG_SHIFT == TAG_BOOL).then_some(word & 1 != 0)
}

#[inline(always)]
unsafe fn unbox_integer(word: u64, tag: u64, wide: Kind) -> Option<i64> {
    if word >> TAG_SHIFT == tag {
        return Some(payload(word));
    }
    // SAFETY: an object of a wide kind is a `WideObject`.
    unsafe { (is_object(word) && kind(word) == wide).then(|| (*(word as *const WideObject)).value) }
}

/// A type as the word in a register of type `META`.
#[inline]
pub fn word_of_type(ty: Type) -> u64 {
    // SAFETY: `Type` is a transparent wrapper of one reference.
    unsafe { std::mem::transmute::<Type, *const u8>(ty) as u64 }
}

/// The inverse of [`word_of_type`], which must have made `word`.
#[inline]
pub unsafe fn type_of_word(word: u64) -> Type {
    // SAFETY: the word is the address of an interned type, which lives for ever.
    unsafe { std::mem::transmute::<*const u8, Type>(word as *const u8) }
}
