//! Allocation of objects and their buffers, and this thread's tallies of both.

use std::alloc::{self, Layout};
use std::cell::Cell;

const ALIGN: usize = 8;

struct Tally {
    live_objects: Cell<usize>,
    /// Bytes allocated since the last collection of cycles.
    debt: Cell<usize>,
}

thread_local! {
    static TALLY: Tally = const { Tally { live_objects: Cell::new(0), debt: Cell::new(0) } };
}

/// How many objects this thread has made and not yet freed. Immortals don't count.
pub fn live_objects() -> usize {
    TALLY.with(|tally| tally.live_objects.get())
}

#[inline(always)]
pub(super) fn count_objects(change: isize) {
    TALLY.with(|tally| tally.live_objects.update(|live| live.wrapping_add_signed(change)));
}

/// Brings the next collection of cycles nearer, for memory that an object has taken.
#[inline(always)]
pub(super) fn charge(bytes: usize) {
    TALLY.with(|tally| tally.debt.update(|debt| debt.wrapping_add(bytes)));
}

#[inline]
pub(super) fn debt() -> usize {
    TALLY.with(|tally| tally.debt.get())
}

pub(super) fn clear_debt() {
    TALLY.with(|tally| tally.debt.set(0));
}

/// Moves `object` to the heap, with `trailing` uninitialised bytes after it.
#[inline(always)]
pub(crate) fn new_object<T>(object: T, trailing: usize) -> u64 {
    const { assert!(align_of::<T>() <= ALIGN && size_of::<T>() > 0) };
    let block = allocate(size_of::<T>().saturating_add(trailing)).cast::<T>();
    count_objects(1);
    // SAFETY: the block is fresh, aligned and large enough.
    unsafe { block.write(object) };
    block as u64
}

/// Drops and deallocates what [`new_object`] made with the same `T` and `trailing`.
#[inline(always)]
pub(super) unsafe fn delete_object<T>(object: u64, trailing: usize) {
    count_objects(-1);
    // SAFETY: the caller names the object's type and size, and nothing else refers to it.
    unsafe {
        (object as *mut T).drop_in_place();
        deallocate(object as *mut u8, size_of::<T>() + trailing);
    }
}

#[inline(always)]
pub(super) fn allocate(size: usize) -> *mut u8 {
    debug_assert!(size > 0);
    charge(size);
    // SAFETY: no caller asks for zero bytes.
    checked(unsafe { alloc::alloc(layout(size)) }, size)
}

/// Resizes a block of `old_size` bytes, keeping its contents.
pub(super) unsafe fn reallocate(block: *mut u8, old_size: usize, size: usize) -> *mut u8 {
    charge(size);
    // SAFETY: `allocate` made the block with this layout, and `layout` checks the new size.
    checked(unsafe { alloc::realloc(block, layout(old_size), layout(size).size()) }, size)
}

#[inline(always)]
pub(super) unsafe fn deallocate(block: *mut u8, size: usize) {
    // SAFETY: `allocate` made the block with this layout.
    unsafe { alloc::dealloc(block, Layout::from_size_align_unchecked(size, ALIGN)) }
}

#[inline(always)]
fn layout(size: usize) -> Layout {
    Layout::from_size_align(size, ALIGN).unwrap_or_else(|_| exhausted(size))
}

#[inline(always)]
fn checked(block: *mut u8, size: usize) -> *mut u8 {
    if block.is_null() { exhausted(size) } else { block }
}

/// Ends the process, since no caller can go on without the memory it asked for.
#[cold]
pub(super) fn exhausted(size: usize) -> ! {
    eprintln!("out of memory: can't allocate {size} bytes");
    std::process::exit(1)
}
