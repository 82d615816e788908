//! The interpreter.
//!
//! A function's registers are a window of the register stack, and a fiber's are in its heap
//! object. Calls and resumes push a [`Frame`] and go on in the same run of handlers. Only machine
//! code, the trace recorder and `Drive` start another further down the native stack.
//!
//! The verifier has proved every operand's index and type, so handlers check neither.

mod calls;
mod cpu;
mod dispatch;
mod execute;
mod operands;
mod unwind;

pub(crate) use calls::{Frame, fiber_registers};
use cpu::Cpu;
use dispatch::run_until_stopped;
pub(crate) use dispatch::step;
use xebec_bytecode::operand::Code;
use xebec_bytecode::{Decode, Opcode, op};

use crate::Vm;

/// A place in a running function: the next instruction, and the function's registers.
#[derive(Clone, Copy)]
#[repr(C)]
pub(crate) struct Cursor {
    pub(crate) pc: *const u32,
    pub(crate) regs: *mut u64,
}

impl Cursor {
    /// The caller of a frame that no interpreted code called.
    pub(crate) const OUTSIDE: Cursor = Cursor { pc: std::ptr::null(), regs: std::ptr::null_mut() };
}

/// Why execution doesn't simply go on at the cursor.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stop {
    /// The frame that this run of the interpreter started with has returned or yielded.
    Left,
    /// The instruction before the cursor raised an error.
    Raised,
    /// An error is leaving the cursor's frame, whose registers are released already.
    Abandoned,
}

pub(crate) type Step = Result<(), Stop>;

/// Interprets until the newest frame, whose caller's `pc` is null, is left. Says whether that was
/// without an error.
///
/// # Safety
/// `cursor` must be a valid place in that frame.
pub(crate) unsafe fn run(vm: &mut Vm, mut cursor: Cursor) -> bool {
    loop {
        // SAFETY: the caller vouches for the first cursor, and unwinding gives valid ones.
        unsafe {
            let stop;
            (cursor, stop) = run_until_stopped(vm, cursor);
            match unwind::after(vm, cursor, stop) {
                Ok(handler) => cursor = handler,
                Err(left_cleanly) => return left_cleanly,
            }
        }
    }
}

/// Skips a `Loop`, without counting the turn.
///
/// # Safety
/// `cursor` must be at one.
pub(crate) unsafe fn past_loop(cursor: Cursor) -> Cursor {
    let here = cpu::Here(cursor.pc);
    let (_, words) = op::Loop::decode(here, here.u8(0) == Opcode::Wide as u8);
    Cursor { pc: cursor.pc.wrapping_add(words), ..cursor }
}
