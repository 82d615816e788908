//! The size of a value that is being copied out to the host.
//!
//! A part that is held in many places is copied for each of them, so a small value may have an
//! enormous copy. The copy must therefore fit in what is left of the memory limit.

use std::cell::Cell;

use xebec_heap::afford;
use xebec_vm::host::Failure;

use super::value::Converted;

/// About what an element or member takes on the host's side.
pub(super) const PART_BYTES: usize = 32;

thread_local! {
    static COPIED: Cell<usize> = const { Cell::new(0) };
}

/// Begins the copy of one argument or result.
#[inline]
pub(super) fn begin() {
    COPIED.set(0);
}

/// Fails if the copy can't have `bytes` more, or the script has been asked to stop.
#[inline]
pub(super) fn count(bytes: usize) -> Converted<()> {
    COPIED.set(COPIED.get().saturating_add(bytes));
    afford(COPIED.get()).map_err(Failure::new)
}
