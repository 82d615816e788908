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
pub mod calls;
pub mod delegation;
pub mod dynamic;
pub mod faults;
pub mod fibers;
pub mod guards;
pub mod handlers;
pub mod maps;
pub mod numbers;
pub mod records;
pub mod strings;
pub mod tables;

use std::slice;

use xebec_bytecode::BuiltinId;
use xebec_heap::{Context, Outcome, Raise};

use crate::Vm;

pub(crate) const FAILED: Outcome = Outcome { value: 0, failed: 1 };

pub(crate) fn success(value: u64) -> Outcome {
    Outcome { value, failed: 0 }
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
