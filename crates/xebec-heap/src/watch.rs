//! The limits of the code that this thread is running, for work that has no context at hand.
//!
//! Small allocations can't fail, so they are only billed, and passing the budget requests the
//! thread's interrupt. Work that may be large or long asks first, with [`afford`] or [`heed`].

use std::cell::Cell;
use std::ptr;
use std::sync::Arc;

use crate::budget::Budget;
use crate::raw::{cycles, memory};
use crate::{Interrupt, MemoryLimit, Raise};

/// From this size on, a block is worth asking about.
pub const LARGE_BYTES: usize = 64 << 10;

static UNWATCHED: Interrupt = Interrupt::new();

thread_local! {
    /// Invariant: it is [`UNWATCHED`], or borrowed by an [`Interrupt::watch`] that has not returned.
    static CURRENT: Cell<*const Interrupt> = const { Cell::new(&UNWATCHED) };
}

#[inline(always)]
pub(crate) fn with_current<R>(ask: impl FnOnce(&Interrupt) -> R) -> R {
    // SAFETY: by the invariant.
    ask(unsafe { &*CURRENT.get() })
}

impl Interrupt {
    /// Does `work` under this interrupt, and bills the objects that it makes and frees to the
    /// budget. A coroutine may be resumed inside `work`, but `work` itself must not be suspended.
    #[inline]
    pub fn watch<R>(&self, work: impl FnOnce() -> R) -> R {
        struct Restore(*const Interrupt);
        impl Drop for Restore {
            #[inline]
            fn drop(&mut self) {
                // SAFETY: the call that made it current began before this one, and ends after it.
                make_current(unsafe { &*self.0 });
            }
        }
        let _restore = Restore(CURRENT.get());
        make_current(self);
        work()
    }
}

#[inline]
fn make_current(next: &Interrupt) {
    let budget_of = |interrupt: &Interrupt| interrupt.budget().map(ptr::from_ref);
    if with_current(budget_of) != budget_of(next) {
        report_usage();
    }
    CURRENT.set(next);
}

/// Bills what this thread has not yet reported, and stops it if that has passed the budget. Gives
/// what is left of a budget that is not used up.
fn report_usage() -> Option<usize> {
    let change = memory::take_unbilled();
    with_current(|current| {
        let budget = current.budget()?;
        budget.spend(change);
        let left = budget.left();
        if left.is_none() && change > 0 {
            current.request(budget.limit.raise());
        }
        left
    })
}

/// Bills a batch, and keeps free blocks and garbage to a part of what is left.
#[cold]
pub(crate) fn settle() {
    if let Some(left) = report_usage() {
        memory::keep_at_most(left / 4);
        cycles::collect_within(left / 4);
    }
}

/// The budget that new objects are billed to.
#[inline]
pub(crate) fn current_budget() -> Option<Arc<Budget>> {
    with_current(Interrupt::shared_budget)
}

/// Does `work` at the expense of `budget`, whoever is running.
pub(crate) fn billing(budget: Option<Arc<Budget>>, work: impl FnOnce()) {
    let payer = Interrupt::new();
    budget.into_iter().for_each(|budget| payer.set_budget(budget));
    payer.watch(work);
}

/// Fails if the running code has been asked to stop.
#[inline]
pub fn heed() -> Result<(), Raise> {
    with_current(Interrupt::check)
}

/// [`heed`], which also fails if `bytes` more would pass the budget.
#[inline]
pub fn afford(bytes: usize) -> Result<(), Raise> {
    has_room_for(bytes);
    heed()
}

/// Whether `bytes` more are within the budget. If they aren't, the thread is asked to stop.
#[inline]
pub(crate) fn has_room_for(bytes: usize) -> bool {
    let is_short = |current: &Interrupt| current.budget().is_some_and(|it| it.left() < Some(bytes));
    bytes < LARGE_BYTES || !with_current(is_short) || has_room_after_all(bytes)
}

/// The last bill may be from before much was freed.
#[cold]
fn has_room_after_all(bytes: usize) -> bool {
    let has_room = report_usage() >= Some(bytes);
    if let Some(limit) = memory_limit().filter(|_| !has_room) {
        with_current(|current| current.request(limit.raise()));
    }
    has_room
}

/// The limit on the memory of the running code.
pub fn memory_limit() -> Option<MemoryLimit> {
    with_current(|current| Some(current.budget()?.limit))
}

/// How many bytes to add to a full buffer of `size`: as many again, or less near the limit. So
/// unused capacity never passes the budget.
#[inline]
pub(crate) fn growth_of(size: usize) -> usize {
    let spare = |current: &Interrupt| Some(current.budget()?.left().unwrap_or(0) / 2);
    match size {
        ..LARGE_BYTES => size,
        _ => with_current(spare).map_or(size, |spare| spare.clamp(LARGE_BYTES, size)),
    }
}
