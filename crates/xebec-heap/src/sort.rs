//! Sorts that give up when the running code is asked to stop. The items are then in any order.

use std::cmp::Ordering;
use std::panic::{self, AssertUnwindSafe};

use crate::watch::{heed, with_current};
use crate::{Interrupt, Raise};

/// So many numbers take a tenth of a second.
const NUMBERS_AT_ONCE: usize = 1 << 22;

/// Equal items keep their order.
pub fn stable<T>(items: &mut [T], order: impl Fn(&T, &T) -> Ordering) -> Result<(), Raise> {
    stoppably(|interrupt| items.sort_by(heeding(interrupt, order)))
}

pub(crate) fn unstable<T>(
    items: &mut [T],
    order: impl Fn(&T, &T) -> Ordering,
) -> Result<(), Raise> {
    stoppably(|interrupt| items.sort_unstable_by(heeding(interrupt, order)))
}

/// Numbers compare too quickly to poll each time, so a long list is sorted in pieces.
pub(crate) fn numbers<T: Ord>(items: &mut [T]) -> Result<(), Raise> {
    heed()?;
    if items.len() <= NUMBERS_AT_ONCE {
        items.sort_unstable();
        return Ok(());
    }
    let (lower, _, upper) = items.select_nth_unstable(items.len() / 2);
    numbers(lower).and_then(|()| numbers(upper))
}

/// The only way out of a standard sort is to unwind, which loses no item.
struct Stopped;

#[inline(always)]
fn heeding<T>(
    interrupt: &Interrupt,
    order: impl Fn(&T, &T) -> Ordering,
) -> impl Fn(&T, &T) -> Ordering {
    move |a, b| {
        if cfg!(panic = "unwind") && interrupt.is_pending() {
            stop();
        }
        order(a, b)
    }
}

#[cold]
fn stop() -> ! {
    panic::resume_unwind(Box::new(Stopped))
}

fn stoppably(sort: impl FnOnce(&Interrupt)) -> Result<(), Raise> {
    with_current(|current| match panic::catch_unwind(AssertUnwindSafe(|| sort(current))) {
        Ok(()) => Ok(()),
        Err(payload) if payload.is::<Stopped>() => Err(current.raised()),
        Err(payload) => panic::resume_unwind(payload),
    })
}
