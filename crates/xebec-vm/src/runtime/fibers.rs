//! Making, resuming and finishing fibers.

use xebec_bytecode::{FuncId, Location, Resumed, Type};
use xebec_heap::Outcome;
use xebec_heap::raw::{self, FiberObject, FiberState};

use super::calls::interpret;
use super::{FAILED, faults, success};
use crate::interpreter::fiber_registers;
use crate::{FunctionSlot, Vm, tiering};

/// `NewFiber`.
pub unsafe extern "C" fn new(slot: *const FunctionSlot, args: *const u64, count: usize) -> u64 {
    // SAFETY: the image outlives its fibers, and the parameters are the first registers.
    unsafe {
        let fiber = raw::fiber_new(&raw const (*slot).layout);
        fiber_registers(fiber as *mut FiberObject).copy_from_nonoverlapping(args, count);
        fiber
    }
}

/// `FinishedFiber`.
pub unsafe extern "C" fn finished(ty: u64) -> u64 {
    // SAFETY: see the module.
    raw::fiber_finished(unsafe { raw::type_of_word(ty) })
}

/// `FiberClose`.
pub unsafe extern "C" fn close(fiber: u64) {
    // SAFETY: see the module.
    unsafe { raw::fiber_close(fiber) }
}

/// `RequestClose`.
pub unsafe extern "C" fn request_close(fiber: *mut FiberObject) -> u64 {
    // SAFETY: a suspended fiber has a slot.
    unsafe {
        let started = (*fiber).state == FiberState::Suspended && (*fiber).point != 0;
        let cleans_up = started && slot_of(fiber).cleans_up;
        if cleans_up {
            (*fiber).closing = true
        } else {
            close(fiber as u64)
        }
        cleans_up.into()
    }
}

/// `Resume`, in whatever state the fiber is.
pub unsafe extern "C" fn resume(vm: &mut Vm, fiber: *mut FiberObject, depth: usize) -> Outcome {
    // SAFETY: only a suspended fiber is entered.
    unsafe {
        if (*fiber).state != FiberState::Suspended {
            return refuse(vm, fiber);
        }
        match tiering::entry_if_hot(vm, slot_of(fiber)) {
            Some(entry) => entry.call(vm, &(fiber as u64), depth),
            None => interpret(vm, depth, |vm, outside, out| vm.enter_fiber(fiber, outside, out)),
        }
    }
}

/// `Resume` of a fiber that is not suspended.
#[inline(never)]
pub(crate) unsafe fn refuse(vm: &mut Vm, fiber: *mut FiberObject) -> Outcome {
    // SAFETY: see the module.
    match unsafe { (*fiber).state } {
        FiberState::Done => success(Resumed::AlreadyDone as u64),
        _ => faults::fault(vm, 105, "the fiber is already running"),
    }
}

/// Finishes a fiber that an error has unwound. Its resumer goes on, unless the error is fatal or
/// a `catch` is waiting for it.
#[cold]
pub unsafe extern "C" fn fail(vm: &mut Vm, fiber: *mut FiberObject) -> Outcome {
    // SAFETY: see the module.
    unsafe { (*fiber).state = FiberState::Done };
    vm.recover_unless_catching().map_or(FAILED, |()| success(Resumed::Ended as u64))
}

/// `ReportFinished`, at `pc` of `function`.
#[cold]
#[inline(never)]
pub extern "C" fn report_finished(vm: &mut Vm, function: u32, pc: u32) -> Outcome {
    faults::fault(vm, 306, "the fiber has already finished");
    if !vm.catching {
        // Nothing unwinds, so the callers are unknown. Those that were inlined are left out as well.
        let (function, span) =
            vm.image.source_of(FuncId(function), vm.image.site(FuncId(function), pc).location);
        vm.backtrace.push((function, Location { span, inlined: None }));
    }
    vm.recover_unless_catching().map_or(FAILED, |()| success(raw::NULL))
}

/// The fiber must not have been made finished.
#[inline(always)]
pub(crate) unsafe fn slot_of<'a>(fiber: *mut FiberObject) -> &'a FunctionSlot {
    // SAFETY: `new` gave the fiber a layout that is the first field of a slot.
    unsafe { &*(*fiber).layout.cast() }
}

/// Leaves a value for the resumer, releasing one that a `run` didn't take.
#[inline(always)]
pub(crate) unsafe fn deliver(fiber: *mut FiberObject, value: u64) {
    // SAFETY: a counted value that was delivered holds a count until it is taken.
    unsafe {
        let old = std::mem::replace(&mut (*fiber).delivered, value);
        if old != 0 && (*fiber).ty.element().is_some_and(Type::is_counted) {
            raw::release(old);
        }
    }
}
