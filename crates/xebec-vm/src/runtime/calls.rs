//! Calls from outside the interpreter's loop, and tail calls between the tiers.
//!
//! Machine code can't replace its frame by an interpreted one. It sets the callee aside instead and
//! returns [`TAIL_CALL_PENDING`], and whoever called it makes the call. So a chain of tail calls
//! takes constant stack, whichever tier each function is in.

use xebec_heap::{Outcome, raw};

use super::{FAILED, faults};
use crate::interpreter::{self, Cursor, Stop};
use crate::{FunctionSlot, Vm, tiering};

/// In place of the failure flag: the function has left a tail call to be made.
pub const TAIL_CALL_PENDING: u64 = 2;

/// Calls a function, as machine code if it has any, and then any tail calls that it leaves.
pub unsafe extern "C" fn call(
    vm: &mut Vm,
    callee: *const FunctionSlot,
    args: *const u64,
    depth: usize,
) -> Outcome {
    // SAFETY: see the module.
    unsafe { call_in_line(vm, callee, args, depth) }
}

#[inline(always)]
pub(crate) unsafe fn call_in_line(
    vm: &mut Vm,
    mut callee: *const FunctionSlot,
    mut args: *const u64,
    depth: usize,
) -> Outcome {
    // SAFETY: the image outlives the machine, and the register stack has spare room for arguments.
    unsafe {
        while let Some(entry) = tiering::entry_if_hot(vm, &*callee) {
            let outcome = entry.call(vm, args, depth);
            if outcome.failed != TAIL_CALL_PENDING {
                return outcome;
            }
            (callee, args) = (vm.tail_callee, vm.top);
        }
        vm.top.copy_from(args, (*callee).params);
        interpret(vm, depth, |vm, outside, result| vm.enter_function(&*callee, outside, result))
    }
}

/// Sets a tail call aside. Its arguments wait at the top of the register stack.
pub unsafe extern "C" fn defer_tail_call(
    vm: &mut Vm,
    callee: *const FunctionSlot,
    args: *const u64,
) {
    vm.tail_callee = callee;
    // SAFETY: the register stack has spare room for arguments.
    unsafe { vm.top.copy_from_nonoverlapping(args, (*callee).params) };
}

/// Makes the call that was set aside.
#[inline(never)]
pub unsafe extern "C" fn finish_tail_call(vm: &mut Vm, depth: usize) -> Outcome {
    // SAFETY: `defer_tail_call` has just left these.
    unsafe { call(vm, vm.tail_callee, vm.top, depth) }
}

/// The code of a function value. Null for a default function.
#[inline(always)]
pub(crate) unsafe fn code_of(closure: u64) -> *const FunctionSlot {
    // SAFETY: a closure's first field is its slot.
    unsafe { super::records::field(closure, 0).cast::<*const FunctionSlot>().read() }
}

/// Runs the interpreter from the frame that `enter` pushes, until that frame is left.
#[inline(always)]
pub(super) unsafe fn interpret(
    vm: &mut Vm,
    depth: usize,
    enter: impl FnOnce(&mut Vm, Cursor, *mut u64) -> Result<Cursor, Stop>,
) -> Outcome {
    if !vm.has_native_room(depth) {
        faults::too_deep(vm);
        return FAILED;
    }
    // Native calls push no frames. Skipping one for each keeps a single measure of depth.
    let frame = std::mem::replace(&mut vm.frame, vm.frames_end.wrapping_sub(depth));
    let mut value = raw::NULL;
    // SAFETY: `enter` gives the start of the frame that it pushed.
    let done = enter(vm, Cursor::OUTSIDE, &raw mut value)
        .is_ok_and(|at| unsafe { interpreter::run(vm, at) });
    vm.frame = frame;
    Outcome { value, failed: u64::from(!done) }
}
