//! The interpreter.
//!
//! A function's registers are a window of the register stack, and a fiber's are in its heap
//! object. Calls and resumes push a [`Frame`] and go on in the same Rust loop. Only machine code,
//! and the trace recorder, start another loop further down the native stack.
//!
//! The verifier has proved every operand's index and type, so handlers check neither.

mod calls;
mod cpu;
mod execute;
mod unwind;

pub(crate) use calls::{Frame, fiber_registers};
use cpu::Cpu;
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

/// The dispatch loop, alone in its function so that its three variables stay in registers.
///
/// # Safety
/// `cursor` must be a valid place in the newest frame.
#[inline(never)]
unsafe fn run_until_stopped(vm: &mut Vm, cursor: Cursor) -> (Cursor, Stop) {
    let mut cpu = Cpu::at(vm, cursor);
    loop {
        // SAFETY: each instruction of verified code leaves a valid place.
        if let Err(stop) = unsafe { cpu.execute::<false>() } {
            return (cpu.cursor(), stop);
        }
    }
}

/// Executes one instruction.
///
/// # Safety
/// `cursor` must be a valid place in the newest frame, at a wide instruction if `WIDE`.
#[inline(never)]
pub(crate) unsafe fn step<const WIDE: bool>(vm: &mut Vm, cursor: Cursor) -> (Cursor, Step) {
    let mut cpu = Cpu::at(vm, cursor);
    // SAFETY: the caller vouches for the place.
    let step = unsafe { cpu.execute::<WIDE>() };
    (cpu.cursor(), step)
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
