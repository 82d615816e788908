//! The operations that are too large or too rare to do inline, for the interpreter and machine
//! code alike. Sharing them is what keeps the tiers in agreement.
//!
//! # Safety
//!
//! Every unsafe function here has the same contract: its arguments are the operands of a verified
//! instruction, with the types and ownership that the opcode table gives them, and `depth` calls
//! are free to start.

#![expect(clippy::missing_safety_doc, reason = "the module states the one shared contract")]

pub mod arrays;
pub mod dynamic;
pub mod faults;
pub mod fibers;
pub mod maps;
pub mod numbers;
pub mod strings;

use std::{ptr, slice};

use xebec_bytecode::BuiltinId;
use xebec_heap::{Context, Outcome, Raise};

use crate::interpreter::{self, Cursor, Stop};
use crate::{Vm, tiering};

const FAILED: Outcome = Outcome { value: 0, failed: 1 };

fn success(value: u64) -> Outcome {
    Outcome { value, failed: 0 }
}

/// Calls a function, as machine code if it has any.
pub unsafe extern "C" fn call(
    vm: &mut Vm,
    function: u32,
    args: *const u64,
    depth: usize,
) -> Outcome {
    // SAFETY: the id is verified, and the register stack has spare room for the arguments.
    unsafe {
        let callee = &*vm.functions.add(function as usize);
        if let Some(entry) = tiering::entry_if_hot(vm, callee) {
            return entry.call(vm, args, depth);
        }
        let count = vm.image.module().functions[function as usize].params as usize;
        vm.top.copy_from_nonoverlapping(args, count);
        interpret(vm, depth, |vm, outside, result| vm.enter_function(callee, outside, result))
    }
}

/// Runs the interpreter from the frame that `enter` pushes, until that frame is left.
#[inline(always)]
unsafe fn interpret(
    vm: &mut Vm,
    depth: usize,
    enter: impl FnOnce(&mut Vm, Cursor, *mut u64) -> Result<Cursor, Stop>,
) -> Outcome {
    // Machine code checks only the depth, so what is left of the stack must hold that many frames.
    if (psm::stack_pointer().addr() - depth * vm.native_frame_limit) < vm.native_floor {
        faults::too_deep(vm);
        return FAILED;
    }
    // Native calls push no frames. Skipping one for each keeps a single measure of depth.
    let frame = std::mem::replace(&mut vm.frame, vm.frames_end.wrapping_sub(depth));
    let mut value = 0;
    let outside = Cursor { pc: ptr::null(), regs: ptr::null_mut() };
    // SAFETY: `enter` gives the start of the frame that it pushed.
    let done =
        enter(vm, outside, &raw mut value).is_ok_and(|at| unsafe { interpreter::run(vm, at) });
    vm.frame = frame;
    Outcome { value, failed: u64::from(!done) }
}

#[inline(always)]
pub(crate) unsafe fn call_builtin(
    vm: &mut Vm,
    id: BuiltinId,
    args: *const u64,
    count: usize,
) -> Outcome {
    // SAFETY: the verifier checked the id, and the arguments against the row's signature.
    unsafe { (*vm.natives.add(id.index()))(&raw mut vm.context, args, count) }
}

/// Stands for a row that has no function.
pub(crate) unsafe extern "C" fn no_native(
    context: *mut Context,
    _: *const u64,
    _: usize,
) -> Outcome {
    let message = "the bytecode calls a built-in that has no code".to_owned();
    // SAFETY: built-ins are given the machine's context.
    unsafe { (*context).raise(Raise::Fatal { code: None, message }) };
    FAILED
}

/// `Recover`. Gives 1 if the error must go on.
pub extern "C" fn recover(vm: &mut Vm) -> u64 {
    vm.passing_on = !vm.recover();
    vm.passing_on.into()
}

/// Frees an object whose last count has been given up.
pub unsafe extern "C" fn free(object: u64) {
    // SAFETY: see the module.
    unsafe { xebec_heap::raw::free(object) }
}

#[inline(always)]
unsafe fn words<'a>(start: *const u64, count: usize) -> &'a [u64] {
    // SAFETY: a list operand is passed as its gathered values.
    unsafe { slice::from_raw_parts(start, count) }
}
