//! The global allocator that enforces a limit on memory.
//!
//! Most code can't go on without the block that it asked for, so a request that would pass the
//! limit, or that the system refuses, ends the process with a message. With no limit set, nothing is
//! counted.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::fmt;
use std::hint::black_box;
use std::sync::atomic::{AtomicIsize, AtomicUsize, Ordering::Relaxed};

use crate::raw::memory::checked;
use crate::{Raise, last_resort};

const OVER_LIMIT: u16 = 108;
const MIB: usize = 1 << 20;
/// How far a thread's tally may run ahead of the total, or behind it.
const BATCH: usize = 64 << 10;
/// About what the system's allocator adds to each block.
const BLOCK_OVERHEAD: usize = 16;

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
fn weight(size: usize) -> isize {
    size.cast_signed().saturating_add_unsigned(BLOCK_OVERHEAD)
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
    if let Some(limit) = MemoryLimit::current().filter(|limit| change > 0 && !limit.admits(used)) {
        last_resort::fail(format_args!("R{OVER_LIMIT}: {limit}"));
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

/// How many more bytes the process may allocate than it had when the limit was imposed.
#[derive(Clone, Copy, Debug)]
pub struct MemoryLimit(usize);

/// Lifts the limit when it is dropped.
pub struct Imposed(());

impl MemoryLimit {
    pub fn current() -> Option<MemoryLimit> {
        Some(MemoryLimit(LIMIT.load(Relaxed))).filter(|limit| limit.0 != 0)
    }

    /// Fails if there is a limit already, or if [`Meter`] is not the global allocator.
    pub fn impose(mebibytes: usize) -> Result<Imposed, &'static str> {
        let bytes = mebibytes.max(1).saturating_mul(MIB);
        LIMIT
            .compare_exchange(0, bytes, Relaxed, Relaxed)
            .map_err(|_| "another run in this process has a memory limit")?;
        let imposed = Imposed(());
        USED.store(0, Relaxed);
        let _probe = black_box(Vec::<u8>::with_capacity(3 * BATCH));
        match USED.load(Relaxed) {
            0 => Err("a memory limit needs `Meter` as the global allocator"),
            _ => Ok(imposed),
        }
    }

    /// Fails if `bytes` more would pass the current limit. Asking first gives an error with a place.
    pub fn check(bytes: u128) -> Result<(), Raise> {
        let wanted = USED.load(Relaxed).saturating_add(bytes.try_into().unwrap_or(isize::MAX));
        let passed = MemoryLimit::current().filter(|limit| !limit.admits(wanted));
        passed.map_or(Ok(()), |limit| Err(limit.raise()))
    }

    pub fn bytes(self) -> usize {
        self.0
    }

    pub fn raise(self) -> Raise {
        Raise::fatal(OVER_LIMIT, self.to_string())
    }

    fn admits(self, used: isize) -> bool {
        used.max(0).cast_unsigned() <= self.0
    }
}

impl fmt::Display for MemoryLimit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the program needs more than its limit of {} MiB of memory", self.0 / MIB)
    }
}

impl Drop for Imposed {
    fn drop(&mut self) {
        LIMIT.store(0, Relaxed);
    }
}
