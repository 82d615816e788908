//! Address space for stacks.
//!
//! Each stack is reserved for the deepest run that the depth limit allows, and the system backs
//! only the pages that are touched. So no stack ever moves, and one check of the depth protects
//! them all.

use std::io;
use std::panic::{self, AssertUnwindSafe};

use corosensei::stack::{Stack, StackPointer};

/// A multiple of the page size on every supported system.
const GUARD: usize = 64 << 10;

/// Zeroed memory with an inaccessible guard at each end.
pub(crate) struct Reservation {
    mapping: *mut u8,
    bytes: usize,
}

impl Reservation {
    pub(crate) fn new(bytes: usize) -> io::Result<Reservation> {
        let bytes = bytes.next_multiple_of(GUARD);
        let flags = libc::MAP_PRIVATE | libc::MAP_ANON | libc::MAP_NORESERVE;
        // SAFETY: a new anonymous mapping overlaps nothing.
        let mapping = unsafe {
            libc::mmap(std::ptr::null_mut(), bytes + 2 * GUARD, libc::PROT_NONE, flags, -1, 0)
        };
        if mapping == libc::MAP_FAILED {
            return Err(io::Error::last_os_error());
        }
        let reservation = Reservation { mapping: mapping.cast(), bytes };
        let usable = libc::PROT_READ | libc::PROT_WRITE;
        let (start, in_place) = (reservation.start().cast(), flags | libc::MAP_FIXED);
        // `mprotect` would do, but valgrind takes seconds to follow it over so large a range.
        // SAFETY: the range lies within the mapping just made.
        if unsafe { libc::mmap(start, bytes, usable, in_place, -1, 0) } == libc::MAP_FAILED {
            return Err(io::Error::last_os_error());
        }
        // A huge page would cost a shallow program two megabytes for each stack.
        #[cfg(target_os = "linux")]
        // SAFETY: as above, and the advice changes no contents.
        unsafe {
            libc::madvise(start, bytes, libc::MADV_NOHUGEPAGE);
        }
        Ok(reservation)
    }

    pub(crate) fn start(&self) -> *mut u8 {
        self.mapping.wrapping_add(GUARD)
    }

    pub(crate) fn bounds(&self) -> Bounds {
        let pointer = |at: *mut u8| StackPointer::new(at as usize).expect("no mapping starts at 0");
        Bounds {
            base: pointer(self.start().wrapping_add(self.bytes)),
            limit: pointer(self.mapping),
        }
    }

    /// Runs `job` with this memory as its native stack.
    #[inline(always)]
    pub(crate) fn run<R>(&mut self, job: impl FnOnce() -> R) -> R {
        let guarded = || panic::catch_unwind(AssertUnwindSafe(job));
        // SAFETY: the memory is page-aligned, writable and borrowed for the call, and no panic
        // crosses the switch of stacks.
        let outcome = unsafe { psm::on_stack(self.start(), self.bytes, guarded) };
        outcome.unwrap_or_else(|payload| panic::resume_unwind(payload))
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        // SAFETY: this is the whole of a mapping that nothing else owns.
        unsafe { libc::munmap(self.mapping.cast(), self.bytes + 2 * GUARD) };
    }
}

/// A [`Reservation`] as the stack of a coroutine, which must keep the reservation alive.
pub(crate) struct Bounds {
    base: StackPointer,
    limit: StackPointer,
}

// SAFETY: the ends are page-aligned, with a guard and more than a page of memory between them.
unsafe impl Stack for Bounds {
    fn base(&self) -> StackPointer {
        self.base
    }

    fn limit(&self) -> StackPointer {
        self.limit
    }
}

/// Runs `job` on this thread, with a stack of `bytes`.
pub fn on_large_stack<R>(bytes: usize, job: impl FnOnce() -> R) -> io::Result<R> {
    Ok(Reservation::new(bytes)?.run(job))
}
