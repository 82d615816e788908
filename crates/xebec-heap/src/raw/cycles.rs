//! The cycle collector: trial deletion, starting from candidates.
//!
//! Invariant: every cycle contains a candidate. A typed container or fiber is one from birth if
//! its type allows a cycle. A JSON container or a record becomes one when a mutation stores
//! something in it that may lead back, as building a tree from the leaves up can't close a loop.
//! Retain and release pay nothing.
//!
//! A collection takes from each object that the candidates reach the counts that those objects
//! hold themselves. What still has a count is held from outside; what that doesn't reach is
//! garbage. No roots are needed, only right counts, so it can run wherever a candidate is made.

use std::cell::{Cell, RefCell};
use std::sync::Arc;

use foldhash::fast::RandomState;
use hashbrown::HashMap;

use super::free::{delete, for_each_child, holds_containers};
use super::header::{FLAG_CANDIDATE, FLAG_SUSPECT, has_flag, header, release, retain};
use super::{is_object, memory};
use crate::budget::Budget;
use crate::watch;

/// The least allocation between two automatic collections, in bytes.
const MIN_ALLOWANCE: usize = 1 << 20;
/// The allocation that pays for looking at one live word again, which keeps the total linear.
const BYTES_PER_WORD: usize = 64;

/// Who gets the memory of a candidate back. Several runs may take turns on one thread.
type Payer = Option<Arc<Budget>>;

thread_local! {
    static CANDIDATES: RefCell<HashMap<u64, Payer, RandomState>> = RefCell::default();
    /// The debt at which the next collection runs.
    static ALLOWANCE: Cell<usize> = const { Cell::new(MIN_ALLOWANCE) };
}

/// Makes `object` a candidate, and collects if enough has been allocated since the last time.
pub(crate) unsafe fn register(object: u64) {
    // SAFETY: the object is live and mortal.
    unsafe {
        if !has_flag(object, FLAG_CANDIDATE) {
            (*header(object)).flags |= FLAG_CANDIDATE;
            remember(object);
        }
    }
    collect_if_due();
}

/// Adds a live object that is flagged as a candidate to this thread's.
pub(super) unsafe fn remember(object: u64) {
    // A thread that is ending has no set, and collects no more.
    let _ = CANDIDATES.try_with(|set| set.borrow_mut().insert(object, watch::current_budget()));
}

#[cold]
pub(super) fn forget(object: u64) {
    let _ = CANDIDATES.try_with(|set| set.borrow_mut().remove(&object));
}

#[inline]
pub(crate) fn collect_if_due() {
    if memory::debt() >= ALLOWANCE.get() {
        collect_cycles();
    }
}

/// Has the next collection run before about `bytes` more are allocated.
pub(crate) fn collect_within(bytes: usize) {
    ALLOWANCE.set(ALLOWANCE.get().min(memory::debt().saturating_add(bytes.max(MIN_ALLOWANCE))));
}

#[inline(always)]
pub(super) unsafe fn unregister(object: u64) {
    // SAFETY: the object is live, and a candidate is mortal.
    unsafe {
        if has_flag(object, FLAG_CANDIDATE) {
            (*header(object)).flags &= !FLAG_CANDIDATE;
            forget(object);
        }
    }
}

/// Frees this thread's objects that only cycles keep alive.
pub fn collect_cycles() {
    memory::clear_debt();
    let mut live_words = 0;
    for (turn, (payer, mut candidates)) in candidates_by_payer().into_iter().enumerate() {
        // An earlier turn may have freed some.
        if turn > 0 {
            CANDIDATES.with_borrow(|all| candidates.retain(|object| all.contains_key(object)));
        }
        // SAFETY: candidates are live, since freeing unregisters them.
        watch::billing(payer, || live_words += unsafe { collect_from(candidates) });
    }
    ALLOWANCE.set(MIN_ALLOWANCE.max(live_words * BYTES_PER_WORD));
    watch::settle();
}

fn candidates_by_payer() -> Vec<(Payer, Vec<u64>)> {
    let mut groups: HashMap<_, (Payer, Vec<u64>), RandomState> = HashMap::default();
    let _ = CANDIDATES.try_with(|all| {
        let mut all = all.borrow_mut();
        // Walking a table costs its capacity, which a burst of candidates may have left large.
        let len = all.len();
        all.shrink_to(4 * len);
        for (&object, payer) in all.iter() {
            let group = groups.entry(payer.as_ref().map(Arc::as_ptr));
            group.or_insert_with(|| (payer.clone(), Vec::new())).1.push(object);
        }
    });
    groups.into_values().collect()
}

/// Frees the garbage that the live `suspects` reach, and gives how many live words it looked at.
unsafe fn collect_from(mut suspects: Vec<u64>) -> usize {
    // SAFETY: each step leaves the counts and flags as the next one expects.
    unsafe {
        subtract_inner_counts(&mut suspects);
        let live_words = acquit_reachable(&suspects);
        suspects.retain(|&object| has_flag(object, FLAG_SUSPECT));
        free_garbage(&suspects);
        live_words
    }
}

/// Whether `word` is an object that takes part in a collection.
#[inline]
unsafe fn is_traced(word: u64) -> bool {
    // SAFETY: a child that is a pointer is live.
    is_object(word) && unsafe { holds_containers(word) }
}

/// Extends `suspects` to all they reach, and takes away the counts that they hold of each other.
unsafe fn subtract_inner_counts(suspects: &mut Vec<u64>) {
    // SAFETY: suspects and their children are live, and no immortal is traced.
    unsafe {
        suspects.retain(|&object| is_traced(object));
        suspects.iter().for_each(|&object| (*header(object)).flags |= FLAG_SUSPECT);
        let mut next = 0;
        while let Some(&object) = suspects.get(next) {
            next += 1;
            for_each_child(object, |child| {
                if is_traced(child) {
                    (*header(child)).count = (*header(child)).count.wrapping_sub(1);
                    if !has_flag(child, FLAG_SUSPECT) {
                        (*header(child)).flags |= FLAG_SUSPECT;
                        suspects.push(child);
                    }
                }
            });
        }
    }
}

/// Clears each suspect that is held from outside and all it reaches, and gives back the counts
/// that they hold. Returns how many words that took looking at.
unsafe fn acquit_reachable(suspects: &[u64]) -> usize {
    let (mut words, mut pending) = (0, Vec::new());
    // SAFETY: suspects and their children are live.
    unsafe {
        let acquit = |object, pending: &mut Vec<u64>| {
            if has_flag(object, FLAG_SUSPECT) {
                (*header(object)).flags &= !FLAG_SUSPECT;
                pending.push(object);
            }
        };
        for &root in suspects {
            if (*header(root)).count != 0 {
                acquit(root, &mut pending);
            }
            while let Some(object) = pending.pop() {
                words += 1;
                for_each_child(object, |child| {
                    words += 1;
                    if is_traced(child) {
                        (*header(child)).count = (*header(child)).count.wrapping_add(1);
                        acquit(child, &mut pending);
                    }
                });
            }
        }
    }
    words
}

/// Frees the remaining suspects. Their counts are 0, so retain and release pass them over.
unsafe fn free_garbage(garbage: &[u64]) {
    // SAFETY: nothing in use refers to garbage, and none is deallocated until the last pass. The
    // first pass makes the counts of live objects right again before anything is released.
    unsafe {
        for &object in garbage {
            unregister(object);
            for_each_child(object, |child| {
                if is_traced(child) {
                    retain(child);
                }
            });
        }
        garbage.iter().for_each(|&object| for_each_child(object, |child| release(child)));
        garbage.iter().for_each(|&object| delete(object));
    }
}
