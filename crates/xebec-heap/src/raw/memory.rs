//! Allocation of objects and their buffers, and this thread's tallies of both.
//!
//! Small freed blocks wait in a bounded list for each size, which is quicker than any general
//! allocator. They are still the global allocator's blocks, so any thread may free or resize one.
//! The feature `system-allocation` turns the lists off, for tools that watch every block.

use std::alloc::{self, Layout};
use std::cell::Cell;
use std::ptr;

use crate::{last_resort, meter, watch};

const ALIGN: usize = 8;
/// The largest block that is kept for reuse.
const LARGEST_KEPT: usize = if cfg!(feature = "system-allocation") { 0 } else { 128 };
/// The most that one list keeps, in bytes.
const LIST_BYTES: usize = 8 << 20;
/// About what the system's allocator adds to each block.
const BLOCK_OVERHEAD: usize = 16;

/// Free blocks of one size, each starting with the address of the next.
struct FreeList {
    first: Cell<*mut u8>,
    /// How many more it may take. That is none until [`Drain`] is in place, and after it has run.
    room: Cell<usize>,
}

struct Local {
    live_objects: Cell<usize>,
    /// Bytes allocated since the last collection of cycles.
    debt: Cell<usize>,
    /// Bytes taken from the global allocator, less those given back, since the last bill.
    unbilled: Cell<isize>,
    /// What the lists held at the last bill. That is free memory, so no budget pays for it.
    kept_when_billed: Cell<isize>,
    lists_opened: Cell<bool>,
    /// By size in words.
    lists: [FreeList; LARGEST_KEPT / ALIGN + 1],
}

/// Empties the lists and settles with the meter as the thread ends. It is apart from [`Local`], which
/// with no destructor needs no check at each use.
struct Drain;

thread_local! {
    static LOCAL: Local = const {
        Local {
            live_objects: Cell::new(0),
            debt: Cell::new(0),
            unbilled: Cell::new(0),
            kept_when_billed: Cell::new(0),
            lists_opened: Cell::new(false),
            lists: [const { FreeList::closed() }; _],
        }
    };
    static DRAIN: Drain = const { Drain };
}

impl FreeList {
    const fn closed() -> FreeList {
        FreeList { first: Cell::new(ptr::null_mut()), room: Cell::new(0) }
    }

    #[inline(always)]
    fn pop(&self) -> Option<*mut u8> {
        let block = self.first.get();
        (!block.is_null()).then(|| {
            // SAFETY: a block in the list starts with its link.
            self.first.set(unsafe { block.cast::<*mut u8>().read() });
            self.room.update(|room| room + 1);
            block
        })
    }

    /// Takes an unused block of this list's size, if there is room.
    #[inline(always)]
    unsafe fn push(&self, block: *mut u8) -> bool {
        let Some(room) = self.room.get().checked_sub(1) else { return false };
        self.room.set(room);
        // SAFETY: the block is aligned, unused and at least a word long.
        unsafe { block.cast::<*mut u8>().write(self.first.replace(block)) };
        true
    }
}

impl Local {
    #[inline(always)]
    fn list(&self, size: usize) -> Option<&FreeList> {
        self.lists.get(size / ALIGN).filter(|_| size.is_multiple_of(ALIGN))
    }

    fn sized_lists(&self) -> impl Iterator<Item = (usize, &FreeList)> {
        (0..).step_by(ALIGN).zip(&self.lists).skip(1)
    }

    /// The weight of the blocks in the lists.
    fn kept(&self) -> isize {
        let filled = self.sized_lists().filter(|(_, list)| !list.first.get().is_null());
        filled
            .map(|(size, list)| weight(size) * (LIST_BYTES / size - list.room.get()) as isize)
            .sum()
    }

    fn empty_lists(&self) {
        self.kept_when_billed.update(|kept| kept - self.kept());
        for (size, list) in self.sized_lists() {
            while let Some(block) = list.pop() {
                // SAFETY: the block has the size of its list.
                unsafe { alloc::dealloc(block, layout(size)) };
            }
        }
    }

    #[inline(always)]
    fn open_lists_once(&self) {
        if !self.lists_opened.get() {
            self.open_lists();
        }
    }

    #[cold]
    fn open_lists(&self) {
        self.lists_opened.set(true);
        if DRAIN.try_with(|_| ()).is_ok() {
            meter::start_batching();
            self.sized_lists().for_each(|(size, list)| list.room.set(LIST_BYTES / size));
        }
    }
}

impl Drop for Drain {
    fn drop(&mut self) {
        local().empty_lists();
        local().sized_lists().for_each(|(_, list)| list.room.set(0));
        meter::stop_batching();
    }
}

#[inline(always)]
fn local<'a>() -> &'a Local {
    // SAFETY: it has no destructor, so it lasts as long as the thread, and a reference to cells
    // can't leave the thread.
    unsafe { &*LOCAL.with(ptr::from_ref) }
}

/// How many objects this thread has made or received, and not yet freed or sent away. Immortals
/// don't count.
pub fn live_objects() -> usize {
    local().live_objects.get()
}

/// Takes over the [`live_objects`] of a thread that has ended, so that its leaks show here.
pub fn inherit_objects(count: usize) {
    count_objects(count.cast_signed());
}

#[inline(always)]
pub(crate) fn count_objects(change: isize) {
    local().live_objects.update(|live| live.wrapping_add_signed(change));
}

/// Brings the next collection of cycles nearer, for memory that an object has taken.
#[inline(always)]
pub(super) fn charge(bytes: usize) {
    local().debt.update(|debt| debt.wrapping_add(bytes));
}

#[inline]
pub(super) fn debt() -> usize {
    local().debt.get()
}

pub(super) fn clear_debt() {
    local().debt.set(0);
}

/// What a block of `size` bytes costs.
#[inline(always)]
pub(crate) fn weight(size: usize) -> isize {
    size.cast_signed().saturating_add_unsigned(BLOCK_OVERHEAD)
}

/// Notes memory that objects have taken from the global allocator, or given back.
#[inline(always)]
pub(super) fn bill(change: isize) {
    local().unbilled.update(|bytes| bytes.wrapping_add(change));
    if local().unbilled.get().unsigned_abs() >= watch::LARGE_BYTES {
        watch::settle();
    }
}

/// By how much this thread's objects have grown since this was last asked.
pub(crate) fn take_unbilled() -> isize {
    let (local, kept) = (local(), local().kept());
    local.unbilled.take() - (kept - local.kept_when_billed.replace(kept))
}

/// Empties the lists if they held more than `bytes` at the last bill.
pub(crate) fn keep_at_most(bytes: usize) {
    if local().kept_when_billed.get() > bytes.cast_signed() {
        local().empty_lists();
    }
}

/// Moves `object` to the heap, with `trailing` uninitialised bytes after it.
#[inline(always)]
pub(crate) fn new_object<T>(object: T, trailing: usize) -> u64 {
    const { assert!(align_of::<T>() <= ALIGN && size_of::<T>() > 0) };
    count_objects(1);
    let block = allocate(size_of::<T>().saturating_add(trailing)).cast::<T>();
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
    reuse(size).unwrap_or_else(|| allocate_new(size))
}

/// A block that this thread has freed, if it has kept one of that size. It is not charged, which
/// lets garbage grow by no more than the lists hold.
#[inline(always)]
pub(super) fn reuse(size: usize) -> Option<*mut u8> {
    local().list(size)?.pop()
}

#[inline(never)]
fn allocate_new(size: usize) -> *mut u8 {
    local().open_lists_once();
    bill(weight(size));
    // SAFETY: no caller asks for zero bytes.
    checked(unsafe { alloc::alloc(layout(size)) }, size)
}

/// Resizes a block of `old_size` bytes, keeping its contents.
pub(super) unsafe fn reallocate(block: *mut u8, old_size: usize, size: usize) -> *mut u8 {
    charge(size);
    bill(weight(size) - weight(old_size));
    // SAFETY: `allocate` made the block with this layout, and `layout` checks the new size.
    checked(unsafe { alloc::realloc(block, layout(old_size), layout(size).size()) }, size)
}

#[inline(always)]
pub(super) unsafe fn deallocate(block: *mut u8, size: usize) {
    // SAFETY: `allocate` made the block with this size.
    unsafe {
        if !local().list(size).is_some_and(|list| list.push(block)) {
            std::hint::cold_path();
            give_back(block, size);
        }
    }
}

#[inline(never)]
unsafe fn give_back(block: *mut u8, size: usize) {
    local().open_lists_once();
    bill(-weight(size));
    // SAFETY: `allocate` made the block with this layout.
    unsafe { alloc::dealloc(block, Layout::from_size_align_unchecked(size, ALIGN)) }
}

#[inline(always)]
fn layout(size: usize) -> Layout {
    Layout::from_size_align(size, ALIGN).unwrap_or_else(|_| exhausted(size))
}

#[inline(always)]
pub(crate) fn checked(block: *mut u8, size: usize) -> *mut u8 {
    if block.is_null() { exhausted(size) } else { block }
}

/// Ends the process, since no caller can go on without the memory it asked for.
#[cold]
pub(crate) fn exhausted(size: usize) -> ! {
    last_resort::fail(format_args!("out of memory: can't allocate {size} bytes"))
}
