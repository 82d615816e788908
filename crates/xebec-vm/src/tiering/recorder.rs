//! The trace recorder: interprets a few turns of a loop one instruction at a time, noting the path,
//! the types of dynamic operands and the targets of indirect calls.
//!
//! A trace stays within one frame. What the compiler didn't inline is a call in the trace, so the
//! recorder runs a callee at full speed, as a single step.

use std::collections::BTreeMap;

use xebec_bytecode::{FuncId, Function, Instr, Opcode, Repr, decode};
use xebec_heap::raw;

use super::{Callees, Operands, Progress, Region, Trace, run_trace};
use crate::Vm;
use crate::interpreter::{self, Cursor, Step, Stop};
use crate::runtime::{calls, dynamic};

/// A recording follows up to this many turns, so that common branches are in the first trace.
const TURNS: u32 = 16;

/// A recording ends after this many instructions. What it missed becomes side exits.
const STEPS: u32 = 4000;

/// After this many traces of one loop, the next takes the whole loop and assumes no types.
const VERSIONS: u32 = 4;

/// How many turns to wait before looking again at a loop that was left to the method JIT.
const RETRY_TICKS: u32 = 2000;

/// Records from `cursor` in loop `id`, asks for the trace, and gives where to go on.
///
/// # Safety
/// `cursor` must be a valid place in the newest frame.
#[cold]
#[inline(never)]
pub(super) unsafe fn record(vm: &mut Vm, id: u32, mut cursor: Cursor) -> (Cursor, Step) {
    let image = vm.image.clone();
    let slot = &image.tables.loops[id as usize];
    let function = image.function(slot.function);
    let mut seen = BTreeMap::from([(slot.pcs.start, Operands::default())]);
    let mut turns = TURNS.min(vm.image.config.loop_threshold());
    let mut step = Ok(());
    for _ in 0..STEPS {
        let pc = image.position(slot.function, cursor.pc);
        turns -= u32::from(pc == slot.pcs.start);
        let Some((instr, _)) = decode(&function.code, pc) else { break };
        if instr.yield_point().is_some() && leave_to_method_jit(vm, id) {
            return (cursor, Ok(()));
        }
        // SAFETY: `cursor` stays a valid place in this frame until a step fails.
        unsafe {
            if turns == 0 || !slot.pcs.contains(&pc) || leaves_frame(cursor.pc) {
                break;
            }
            observe(&instr, function, cursor, seen.entry(pc).or_default());
            (cursor, step) = step_over(vm, id, &instr, cursor);
        }
        if step.is_err() {
            break;
        }
    }
    let trace = grown_trace(vm, id, seen);
    vm.image.submit(Region::Trace(trace));
    (cursor, step)
}

/// Whether the instruction at `pc` leaves its frame. A trace leaves those to the interpreter.
///
/// # Safety
/// `pc` must be at an instruction of verified code.
pub(super) unsafe fn leaves_frame(pc: *const u32) -> bool {
    // SAFETY: the caller vouches for the word.
    let [first, second, ..] = unsafe { pc.read() }.to_le_bytes();
    let opcode = if first == Opcode::Wide as u8 { second } else { first };
    Opcode::ALL[usize::from(opcode)].leaves_frame()
}

/// Gives up the first recording of a loop that yields, if its fiber is to be compiled whole.
fn leave_to_method_jit(vm: &Vm, id: u32) -> bool {
    let mut profile = vm.image.tiering.profile();
    let state = profile.loops.entry(id).or_default();
    let leave = vm.compiles_methods && state.versions == 0;
    if leave {
        state.progress = Progress::Idle;
        vm.image.tables.loops[id as usize].heat.wait(RETRY_TICKS);
    }
    leave
}

/// Adds what the instruction's dynamic operands hold now.
///
/// # Safety
/// `cursor` must be at `instr`.
unsafe fn observe(instr: &Instr, function: &Function, cursor: Cursor, seen: &mut Operands) {
    let (mut floats, mut others) = (false, false);
    instr.registers(|reg, role, _| {
        if role.reads() && function.register_type(reg).repr() == Repr::Dyn {
            // SAFETY: the verifier proved that the register exists and has been written.
            let word = unsafe { cursor.regs.add(reg.index()).read() };
            let is_float = raw::unbox_float(word).is_some();
            floats |= is_float;
            others |= !is_float && dynamic::small_int(word).is_none();
        }
    });
    let callees = match *instr {
        Instr::CallValue { callee, .. } => {
            // SAFETY: the verifier proved that the register holds a function value.
            unsafe { calls::code_of(cursor.regs.add(callee.index()).read()).as_ref() }
                .map_or(Callees::Many, |slot| Callees::One(FuncId(slot.layout.function)))
        }
        _ => Callees::None,
    };
    seen.add(Operands { ints: !floats && !others, floats: floats && !others, others, callees });
}

/// Executes one instruction, together with any function, fiber or inner trace that it enters.
///
/// # Safety
/// `cursor` must be at `instr`, in the newest frame.
unsafe fn step_over(vm: &mut Vm, id: u32, instr: &Instr, cursor: Cursor) -> (Cursor, Step) {
    // SAFETY: the caller vouches for the place. A frame that the step pushed is made the first of
    // a new run of the interpreter, which comes back here when it is left.
    unsafe {
        if let Instr::Loop { id: reached } = *instr {
            let inner = (reached != id).then(|| run_trace(vm, reached, cursor)).flatten();
            return inner.unwrap_or_else(|| (interpreter::past_loop(cursor), Ok(())));
        }
        let callee = vm.frame;
        vm.note_position(cursor.pc);
        let (next, step) = interpreter::step(vm, cursor);
        if vm.frame == callee {
            return (next, step);
        }
        let back = (*callee).caller;
        (*callee).caller.pc = std::ptr::null();
        (back, if interpreter::run(vm, next) { Ok(()) } else { Err(Stop::Raised) })
    }
}

/// Merges a recording into its function's profile, and gives all that is known of the loop.
fn grown_trace(vm: &Vm, id: u32, recorded: BTreeMap<u32, Operands>) -> Trace {
    let slot = &vm.image.tables.loops[id as usize];
    let mut profile = vm.image.tiering.profile();
    let state = profile.loops.entry(id).or_default();
    state.versions += 1;
    let takes_all = state.versions > VERSIONS;
    let known = &mut profile.functions.entry(slot.function).or_default().seen;
    for (pc, new) in recorded {
        known.entry(pc).or_default().add(new);
    }
    if takes_all {
        let (code, mut pc) = (&vm.image.function(slot.function).code, slot.pcs.start);
        while let Some((_, next)) = decode(code, pc).filter(|_| pc < slot.pcs.end) {
            known.insert(std::mem::replace(&mut pc, next), Operands::ANY);
        }
    }
    let seen = known.range(slot.pcs.clone()).map(|(&pc, &operands)| (pc, operands)).collect();
    Trace { function: slot.function, id, pcs: slot.pcs.clone(), seen }
}
