//! `yield from` in constant time at any depth.
//!
//! A fiber that delegates to one it has just made is that one's only holder, so the program can't
//! tell whether values pass through each link. The outermost fiber therefore drives the whole chain
//! below it: it resumes the last link directly, and a link runs again only when the next has ended.

use std::mem;

use xebec_bytecode::{FuncId, Resumed};
use xebec_heap::Outcome;
use xebec_heap::raw::{self, FiberObject, FiberState};

use super::{FAILED, fibers, success};
use crate::Vm;

/// `Drive`.
pub unsafe extern "C" fn drive(vm: &mut Vm, first: *mut FiberObject, depth: usize) -> Outcome {
    // SAFETY: the caller keeps the fiber alive.
    unsafe {
        (*first).driving = true;
        let outcome = drive_chain(vm, first, depth);
        (*first).driving = false;
        outcome
    }
}

#[inline(always)]
unsafe fn drive_chain(vm: &mut Vm, first: *mut FiberObject, depth: usize) -> Outcome {
    // SAFETY: each link holds a count of the next, so the shortcuts between them stay valid.
    unsafe {
        let mut last = if (*first).link.is_null() { first } else { (*first).link };
        loop {
            last = descend(first, last);
            let outcome = fibers::resume(vm, last, depth.saturating_sub((*first).nesting));
            if outcome.failed != 0 {
                let Some(ended) = unwind(vm, first, last) else { return FAILED };
                last = ended;
            } else if outcome.value == Resumed::Yielded as u64 {
                if (*last).delegate != 0 {
                    continue;
                }
                (*first).link = last;
                fibers::deliver(first, mem::take(&mut (*last).delivered));
                return outcome;
            }
            if last == first {
                (*first).link = first;
                return success(Resumed::Ended as u64);
            }
            last = drop_link(first, last);
        }
    }
}

/// Follows the chain from `link` to its end.
#[inline(always)]
unsafe fn descend(first: *mut FiberObject, mut link: *mut FiberObject) -> *mut FiberObject {
    // SAFETY: see `drive_chain`.
    unsafe {
        while (*link).delegate != 0 {
            let next = (*link).delegate as *mut FiberObject;
            (*next).link = link;
            (*first).nesting += 1;
            link = next;
        }
        (*link).driven = true;
        link
    }
}

/// Frees the last link, which is not the first, and gives the one before.
#[inline(always)]
unsafe fn drop_link(first: *mut FiberObject, last: *mut FiberObject) -> *mut FiberObject {
    // SAFETY: see `drive_chain`.
    unsafe {
        let before = (*last).link;
        (*first).nesting -= 1;
        raw::release(mem::take(&mut (*before).delegate));
        before
    }
}

/// Raises in each link the error that the next has passed on, as if it had resumed that one itself.
/// Gives the link that the error ends at, unless it goes on past them all.
#[cold]
unsafe fn unwind(
    vm: &mut Vm,
    first: *mut FiberObject,
    mut last: *mut FiberObject,
) -> Option<*mut FiberObject> {
    // SAFETY: see `drive_chain`. A link before the last is suspended at its `Delegate`.
    unsafe {
        while last != first {
            last = drop_link(first, last);
            let slot = fibers::slot_of(last);
            let function = FuncId(slot.layout.function);
            let pc = vm.image.position(function, slot.resume_points[(*last).point as usize]) - 1;
            vm.backtrace.push((function, vm.image.site(function, pc).location));
            debug_assert_eq!((*last).state, FiberState::Suspended);
            raw::fiber_close(last as u64);
            if vm.recover_unless_catching().is_some() {
                return Some(last);
            }
        }
        (*first).link = first;
        None
    }
}
