//! Flat arrays, typed and JSON: one byte to a bool, eight to anything else.
//!
//! An array made with a small capacity keeps its elements in its own allocation until it outgrows
//! them. `data` is always aligned and never null.

use std::mem::offset_of;
use std::{ptr, slice};

use xebec_bytecode::{Repr, Type};

use super::header::{FLAG_BYTES, FLAG_COUNTED, Header, Kind, has_flag};
use super::{cycles, memory};
use crate::watch::growth_of;

#[repr(C)]
pub struct ArrayObject {
    pub header: Header,
    pub len: usize,
    pub capacity: usize,
    pub data: *mut u8,
    /// The array's own type: `json` for a JSON array.
    pub ty: Type,
}

pub const ARRAY_LEN: usize = offset_of!(ArrayObject, len);
pub const ARRAY_CAPACITY: usize = offset_of!(ArrayObject, capacity);
pub const ARRAY_DATA: usize = offset_of!(ArrayObject, data);

const MAX_INLINE_BYTES: usize = 128;
const MIN_GROWN_BYTES: usize = 32;

#[inline(always)]
pub(crate) fn object(array: u64) -> *mut ArrayObject {
    array as *mut ArrayObject
}

/// A new empty array of the array type `ty`. This may collect cycles.
#[inline]
pub fn array_new(ty: Type, capacity: usize) -> u64 {
    let flags = match ty.element().map(Type::repr) {
        Some(Repr::Bool) => FLAG_BYTES,
        Some(Repr::Ref | Repr::Dyn) => FLAG_COUNTED,
        _ => 0,
    };
    let array = allocate(Header::new(Kind::Array, flags), ty, capacity);
    if ty.may_cycle() {
        // SAFETY: the array is complete.
        unsafe { cycles::register(array) };
    }
    array
}

#[inline]
pub(crate) fn json_array_new(capacity: usize) -> u64 {
    allocate(Header::new(Kind::JsonArray, FLAG_COUNTED), Type::JSON, capacity)
}

#[inline(always)]
fn allocate(mut header: Header, ty: Type, capacity: usize) -> u64 {
    let bytes = capacity.saturating_mul(width(&header));
    let inline = if bytes <= MAX_INLINE_BYTES { bytes } else { 0 };
    header.spare = inline as u16;
    let array = ArrayObject { header, len: 0, capacity, data: ptr::null_mut(), ty };
    let array = memory::new_object(array, inline);
    let data = if inline == bytes { inline_data(array) } else { memory::allocate(bytes) };
    // SAFETY: the array is new.
    unsafe { (*object(array)).data = data };
    array
}

/// A new array with the same elements, and no counts of them.
pub(super) unsafe fn shallow_copy(array: u64) -> u64 {
    // SAFETY: the copy has the same width, and room for the elements.
    unsafe {
        let source = &*object(array);
        let flags = source.header.flags & (FLAG_BYTES | FLAG_COUNTED);
        let copy = allocate(Header::new(source.header.kind, flags), source.ty, source.len);
        let bytes = source.len * width(&source.header);
        ptr::copy_nonoverlapping(source.data, (*object(copy)).data, bytes);
        (*object(copy)).len = source.len;
        copy
    }
}

#[inline(always)]
fn width(header: &Header) -> usize {
    if header.flags & FLAG_BYTES != 0 { 1 } else { 8 }
}

#[inline(always)]
fn inline_data(array: u64) -> *mut u8 {
    object(array).wrapping_add(1).cast()
}

impl ArrayObject {
    /// The size of the separate buffer, if the elements are in one.
    #[inline(always)]
    fn buffer_size(&self) -> Option<usize> {
        let bytes = self.capacity * width(&self.header);
        (bytes > usize::from(self.header.spare)).then_some(bytes)
    }
}

/// Deallocates an array without releasing its elements.
#[inline(always)]
pub(super) unsafe fn delete(array: u64) {
    // SAFETY: the sizes are those that `allocate` and `array_grow` used.
    unsafe {
        let this = &*object(array);
        if let Some(size) = this.buffer_size() {
            memory::deallocate(this.data, size);
        }
        memory::delete_object::<ArrayObject>(array, this.header.spare.into());
    }
}

/// Makes room for at least one more element, and usually for twice as many. `data` may move.
#[inline(never)]
pub unsafe fn array_grow(array: u64) {
    // SAFETY: the new buffer is larger than the old, whose `len` elements it receives.
    unsafe {
        let this = &mut *object(array);
        let width = width(&this.header);
        let full = this.capacity * width;
        let size = (full + growth_of(full)).max(MIN_GROWN_BYTES) / width * width;
        this.data = if let Some(old_size) = this.buffer_size() {
            memory::reallocate(this.data, old_size, size)
        } else {
            let buffer = memory::allocate(size);
            ptr::copy_nonoverlapping(inline_data(array), buffer, this.len * width);
            buffer
        };
        this.capacity = size / width;
    }
}

#[inline(always)]
pub unsafe fn array_len(array: u64) -> usize {
    // SAFETY: `array` is an array.
    unsafe { (*object(array)).len }
}

/// Lends the elements, as bytes for bools and else as words, until the array next changes.
#[inline(always)]
pub(crate) unsafe fn elements<'a, T>(array: u64) -> &'a mut [T] {
    // SAFETY: the first `len` elements are initialised.
    unsafe {
        debug_assert_eq!(size_of::<T>(), width(&(*object(array)).header));
        slice::from_raw_parts_mut((*object(array)).data.cast(), array_len(array))
    }
}

/// Lends an element of either width, or gives `None` if `index` is out of range.
#[inline]
pub unsafe fn array_get(array: u64, index: usize) -> Option<u64> {
    // SAFETY: the flag gives the width.
    unsafe {
        if has_flag(array, FLAG_BYTES) {
            elements::<u8>(array).get(index).map(|&byte| byte.into())
        } else {
            elements::<u64>(array).get(index).copied()
        }
    }
}

/// Takes an eight-byte element and appends it.
#[inline]
pub unsafe fn array_push(array: u64, value: u64) {
    // SAFETY: the caller knows the width.
    unsafe { push(array, value) }
}

#[inline]
pub unsafe fn array_push_bool(array: u64, value: bool) {
    // SAFETY: the caller knows the width.
    unsafe { push(array, value) }
}

#[inline(always)]
unsafe fn push<T>(array: u64, value: T) {
    // SAFETY: after growing, the slot at `len` is within the capacity.
    unsafe {
        let len = array_len(array);
        if len == (*object(array)).capacity {
            array_grow(array);
        }
        (*object(array)).data.cast::<T>().add(len).write(value);
        (*object(array)).len = len + 1;
    }
}

/// Removes the last element, of either width, and hands it over.
#[inline]
pub unsafe fn array_pop(array: u64) -> Option<u64> {
    // SAFETY: `array` is an array.
    unsafe {
        let last = array_len(array).checked_sub(1)?;
        let value = array_get(array, last);
        (*object(array)).len = last;
        value
    }
}

/// Moves the element at `from` to `to`, shifting those between. Both must be in range.
pub(crate) unsafe fn relocate(array: u64, from: usize, to: usize) {
    fn within<T>(elements: &mut [T], from: usize, to: usize) {
        if from <= to {
            elements[from..=to].rotate_left(1);
        } else {
            elements[to..=from].rotate_right(1);
        }
    }
    // SAFETY: the flag gives the width.
    unsafe {
        if has_flag(array, FLAG_BYTES) {
            within(elements::<u8>(array), from, to);
        } else {
            within(elements::<u64>(array), from, to);
        }
    }
}
