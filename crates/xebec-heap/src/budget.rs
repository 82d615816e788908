//! How much memory the objects of a run may take, over all of its threads.

use std::fmt;
use std::sync::atomic::{AtomicIsize, Ordering::Relaxed};

use crate::Raise;

pub(crate) const OVER_LIMIT: u16 = 108;
const MIB: usize = 1 << 20;

/// A limit on memory, in bytes.
#[derive(Clone, Copy, Debug)]
pub struct MemoryLimit(pub(crate) usize);

impl MemoryLimit {
    pub fn mebibytes(count: usize) -> MemoryLimit {
        MemoryLimit(count.saturating_mul(MIB).clamp(MIB, isize::MAX.cast_unsigned()))
    }

    pub fn bytes(self) -> usize {
        self.0
    }

    #[cold]
    pub fn raise(self) -> Raise {
        Raise::fatal(OVER_LIMIT, self.to_string())
    }
}

impl fmt::Display for MemoryLimit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the program needs more than its limit of {} MiB of memory", self.0 / MIB)
    }
}

/// A limit, and how much of it is used. Threads report in batches, so that lags a little.
#[derive(Debug)]
pub(crate) struct Budget {
    pub(crate) limit: MemoryLimit,
    used: AtomicIsize,
}

impl Budget {
    pub(crate) fn new(limit: MemoryLimit) -> Budget {
        Budget { limit, used: AtomicIsize::new(0) }
    }

    pub(crate) fn spend(&self, bytes: isize) {
        self.used.fetch_add(bytes, Relaxed);
    }

    /// `None` if more than the limit is used.
    #[inline]
    pub(crate) fn left(&self) -> Option<usize> {
        self.limit.0.checked_sub(self.used.load(Relaxed).max(0).cast_unsigned())
    }
}
