//! From one instruction to the next. Each opcode's one handler serves two schemes.
//!
//! In threaded dispatch a handler ends by calling the next instruction's, which compiles to a jump:
//! the three variables stay in argument registers, and each opcode has its own branch history.
//! Rust doesn't promise that jump, so every handler that might miss it first looks at the stack, and
//! returns to an outer loop once that has grown. A missed jump then costs time, and nothing worse.
//!
//! Single steps serve wide instructions, the trace recorder, the profiler, and unoptimised builds.

use xebec_bytecode::operand::Code;
use xebec_bytecode::{Decode, Opcode};

use super::cpu::{Cpu, Here};
use super::execute::handlers_of;
use super::{Cursor, Step, Stop};
use crate::Vm;

/// How far the stack may grow below the outer loop.
const HANDLER_BYTES: usize = 512;

/// What an opcode does.
pub(super) trait Execute: Decode {
    const OPCODE: Opcode;

    /// # Safety
    /// These must be the operands of the verified instruction `here`, and `cpu` just past it.
    unsafe fn execute(self, cpu: &mut Cpu, here: Here) -> Step;
}

type Threaded = unsafe fn(*const u32, *mut u64, &mut Vm) -> Step;
type Single = unsafe fn(Cursor, &mut Vm, bool) -> (Cursor, Step);

#[derive(Clone, Copy)]
pub(super) struct Handlers(Threaded, Single);

impl Handlers {
    pub(super) const WIDE: Handlers = Handlers(threaded_wide, single_wide);

    pub(super) const fn of<Op: Execute>() -> Handlers {
        Handlers(threaded::<Op>, single::<Op>)
    }
}

macro_rules! table {
    ($scheme:tt) => {{
        let mut table = [Handlers::WIDE.$scheme; Opcode::ALL.len()];
        let mut opcode = 0;
        while opcode < table.len() {
            table[opcode] = handlers_of(Opcode::ALL[opcode]).$scheme;
            opcode += 1;
        }
        table
    }};
}

static THREADED: [Threaded; Opcode::ALL.len()] = table!(0);
static SINGLE: [Single; Opcode::ALL.len()] = table!(1);

/// # Safety
/// `cursor` must be a valid place in the newest frame.
#[inline(always)]
pub(super) unsafe fn run_until_stopped(vm: &mut Vm, mut cursor: Cursor) -> (Cursor, Stop) {
    // SAFETY: each instruction of verified code leaves a valid place.
    unsafe {
        if cfg!(threaded_dispatch) && vm.position.is_none() {
            let outer = std::mem::replace(&mut vm.handler_floor, stack_pointer() - HANDLER_BYTES);
            let stop = loop {
                match next(cursor.pc, cursor.regs, vm) {
                    Ok(()) => cursor = vm.stopped_at,
                    Err(stop) => break stop,
                }
            };
            vm.handler_floor = outer;
            return (vm.stopped_at, stop);
        }
        loop {
            vm.note_position(cursor.pc);
            match step(vm, cursor) {
                (next, Ok(())) => cursor = next,
                (at, Err(stop)) => return (at, stop),
            }
        }
    }
}

/// Executes one instruction.
///
/// # Safety
/// `cursor` must be a valid place in the newest frame.
#[inline(always)]
pub(crate) unsafe fn step(vm: &mut Vm, cursor: Cursor) -> (Cursor, Step) {
    // SAFETY: the verifier decoded the opcode.
    unsafe { SINGLE.get_unchecked(usize::from(Here(cursor.pc).u8(0)))(cursor, vm, false) }
}

unsafe fn single<Op: Execute>(cursor: Cursor, vm: &mut Vm, wide: bool) -> (Cursor, Step) {
    let mut cpu = Cpu::at(vm, cursor);
    // SAFETY: the table gave this handler for the opcode at the cursor.
    let step = unsafe { cpu.fetch::<Op>(wide).execute(&mut cpu, Here(cursor.pc)) };
    (cpu.cursor(), step)
}

unsafe fn single_wide(cursor: Cursor, vm: &mut Vm, _: bool) -> (Cursor, Step) {
    // SAFETY: the verifier decoded the opcode after the prefix.
    unsafe { SINGLE.get_unchecked(usize::from(Here(cursor.pc).u8(1)))(cursor, vm, true) }
}

#[inline(always)]
unsafe fn next(pc: *const u32, regs: *mut u64, vm: &mut Vm) -> Step {
    // SAFETY: the verifier decoded the opcode.
    unsafe { THREADED.get_unchecked(usize::from(Here(pc).u8(0)))(pc, regs, vm) }
}

/// Goes on to the next instruction, or else back to the loop that started the handlers.
#[inline(always)]
unsafe fn go_on(cursor: Cursor, step: Step, vm: &mut Vm, plain: bool) -> Step {
    if step.is_ok() && (plain || stack_pointer() > vm.handler_floor) {
        // SAFETY: an instruction that succeeds leaves a valid place.
        return unsafe { next(cursor.pc, cursor.regs, vm) };
    }
    vm.stopped_at = cursor;
    step
}

unsafe fn threaded<Op: Execute>(pc: *const u32, regs: *mut u64, vm: &mut Vm) -> Step {
    let mut cpu = Cpu::at(vm, Cursor { pc, regs });
    // SAFETY: the table gave this handler for the opcode at `pc`.
    unsafe {
        let step = cpu.fetch::<Op>(false).execute(&mut cpu, Here(pc));
        go_on(cpu.cursor(), step, vm, const { is_plain(Op::OPCODE) })
    }
}

unsafe fn threaded_wide(pc: *const u32, regs: *mut u64, vm: &mut Vm) -> Step {
    // SAFETY: the table gave this handler for the prefix at `pc`.
    unsafe {
        let step = detour(vm, Cursor { pc, regs }, |vm, at| single_wide(at, vm, true));
        go_on(vm.stopped_at, step, vm, false)
    }
}

/// Runs `job` and leaves its cursor in `vm.stopped_at`. A handler that lent the address of a local
/// to a callee could not end in a jump, so results too large for registers come back this way.
#[inline(never)]
pub(super) fn detour(
    vm: &mut Vm,
    at: Cursor,
    job: impl FnOnce(&mut Vm, Cursor) -> (Cursor, Step),
) -> Step {
    let (cursor, step) = job(vm, at);
    vm.stopped_at = cursor;
    step
}

/// Whether a handler is so plain, with no locals in memory, that it surely ends in a jump.
const fn is_plain(opcode: Opcode) -> bool {
    use Opcode::*;
    const fn between(opcode: Opcode, first: Opcode, last: Opcode) -> bool {
        first as u8 <= opcode as u8 && opcode as u8 <= last as u8
    }
    matches!(opcode, Move | Cast | LoadInt | LoadConst | LoadGlobal | StoreGlobal | IsNull)
        || between(opcode, AddInt, Select)
        || between(opcode, Jump, StepLe)
        || between(opcode, ArrayLen, ArraySetBool)
        || between(opcode, RecordTag, SetField)
}

#[inline(always)]
fn stack_pointer() -> usize {
    let pointer: usize;
    #[cfg(target_arch = "x86_64")]
    // SAFETY: it only reads a register.
    unsafe {
        std::arch::asm!("mov {}, rsp", out(reg) pointer, options(nomem, nostack, preserves_flags))
    };
    #[cfg(not(target_arch = "x86_64"))]
    {
        pointer = psm::stack_pointer().addr();
    }
    pointer
}
