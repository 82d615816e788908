//! The global allocator of a process that exists to run one program.
//!
//! A run's budget counts its objects, and fails gently. This is the backstop for all else: it ends
//! the process with a message when the system refuses a block, or when the whole heap is far past
//! the limit. With no limit set, nothing is counted.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::hint::black_box;
use std::sync::atomic::{AtomicIsize, AtomicUsize, Ordering::Relaxed};

use crate::budget::OVER_LIMIT;
use crate::raw::memory::{checked, weight};
use crate::{MemoryLimit, last_resort};

/// The heap may be this many times the limit, since a built-in may hold a result and its draft.
const SLACK_FACTOR: usize = 3;
/// And this much more, for the JIT, password hashes and HTTP responses.
const SLACK_BYTES: usize = 128 << 20;
/// How far a thread's tally may run ahead of the total, or behind it.
const BATCH: usize = 64 << 10;

/// In bytes, or 0 for none.
static LIMIT: AtomicUsize = AtomicUsize::new(0);
/// How much more is allocated than when the limit was set.
static USED: AtomicIsize = AtomicIsize::new(0);

struct Tally {
    unreported: Cell<isize>,
    /// It is 0 unless the thread is sure to report before it ends.
    batch: Cell<usize>,
}

thread_local! {
    static TALLY: Tally = const { Tally { unreported: Cell::new(0), batch: Cell::new(0) } };
}

/// The system's allocator, with a count. Install it with `#[global_allocator]`.
pub struct Meter;

// SAFETY: every block is the system allocator's, and nothing here unwinds or allocates.
unsafe impl GlobalAlloc for Meter {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(weight(layout.size()));
        // SAFETY: the caller's promises are passed on.
        checked(unsafe { System.alloc(layout) }, layout.size())
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        count(weight(layout.size()));
        // SAFETY: the caller's promises are passed on.
        checked(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        count(weight(size) - weight(layout.size()));
        // SAFETY: the caller's promises are passed on.
        checked(unsafe { System.realloc(block, layout, size) }, size)
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        count(-weight(layout.size()));
        // SAFETY: the caller's promises are passed on.
        unsafe { System.dealloc(block, layout) }
    }
}

#[inline(always)]
fn count(change: isize) {
    if LIMIT.load(Relaxed) != 0 {
        TALLY.with(|tally| {
            tally.unreported.update(|bytes| bytes.saturating_add(change));
            if tally.unreported.get().unsigned_abs() > tally.batch.get() {
                report(tally.unreported.take());
            }
        });
    }
}

#[inline(never)]
fn report(change: isize) {
    let used = USED.fetch_add(change, Relaxed).saturating_add(change);
    let limit = LIMIT.load(Relaxed);
    let most = limit.saturating_mul(SLACK_FACTOR).saturating_add(SLACK_BYTES);
    if change > 0 && limit != 0 && used.max(0).cast_unsigned() > most {
        last_resort::fail(format_args!("R{OVER_LIMIT}: {}", MemoryLimit(limit)));
    }
}

/// Lets this thread report in batches, until it calls [`stop_batching`], as it must before it ends.
pub(crate) fn start_batching() {
    TALLY.with(|tally| tally.batch.set(BATCH));
}

pub(crate) fn stop_batching() {
    TALLY.with(|tally| tally.batch.set(0));
    count(0);
}

/// Whether the system would grant a block of this size now.
pub fn system_has_room(size: usize) -> bool {
    let Ok(layout) = Layout::array::<u8>(size.max(1)) else { return false };
    // SAFETY: the size is not zero, and the block is freed with its layout.
    unsafe {
        let block = black_box(System.alloc(layout));
        if !block.is_null() {
            System.dealloc(block, layout);
        }
        !block.is_null()
    }
}

/// Has [`Meter`] count, until this is dropped.
pub struct Backstop(());

impl Backstop {
    /// `None` in a process that has other work than the program.
    pub fn behind(limit: MemoryLimit) -> Option<Backstop> {
        last_resort::is_owned().then(|| {
            USED.store(0, Relaxed);
            LIMIT.store(limit.bytes(), Relaxed);
            Backstop(())
        })
    }
}

impl Drop for Backstop {
    fn drop(&mut self) {
        LIMIT.store(0, Relaxed);
    }
}
