//! When code is hot, what to compile for it, and how the interpreter gets into the result.

mod dice;
mod queue;
mod recorder;
mod stats;

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;
use std::sync::atomic::Ordering::Acquire;
use std::sync::{Mutex, MutexGuard, PoisonError};

use xebec_bytecode::FuncId;
use xebec_heap::Outcome;

use crate::Vm;
use crate::image::{FunctionSlot, Heat, Image};
use crate::interpreter::{Cursor, Step, Stop};

pub use dice::Dice;

/// Turns regions of bytecode into machine code, which lives as long as the compiler.
///
/// # Safety
/// The code must do just what the interpreter would, within [`Image::native_frame_limit`] for each
/// call, and have the signatures that [`Compiled`] gives.
pub unsafe trait Compiler: Send {
    fn compile(&mut self, image: &Image, region: &Region) -> Result<Compiled, String>;
}

/// Makes a compiler when the first code turns hot. If it can't, everything is interpreted.
pub type CompilerFactory = fn() -> Result<Box<dyn Compiler>, String>;

pub enum Region {
    /// A whole function or fiber.
    Function(FuncId),
    Trace(Trace),
}

/// The paths through a loop that have been seen to run.
pub struct Trace {
    pub function: FuncId,
    /// The id in the loop's `Loop`.
    pub id: u32,
    /// The loop's code. The trace is entered at its start.
    pub pcs: Range<u32>,
    /// The instructions to compile, by position. To reach any other is a side exit.
    pub seen: BTreeMap<u32, Operands>,
}

/// What the dynamic operands and function values of an instruction have held.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Operands {
    /// Small ints alone.
    pub ints: bool,
    /// Numbers, with a float among them.
    pub floats: bool,
    pub others: bool,
    pub callees: Callees,
}

/// The functions that a call of a function value has gone to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Callees {
    #[default]
    None,
    One(FuncId),
    Many,
}

impl Operands {
    pub const ANY: Operands =
        Operands { ints: true, floats: true, others: true, callees: Callees::Many };

    fn add(&mut self, more: Operands) {
        self.ints |= more.ints;
        self.floats |= more.floats;
        self.others |= more.others;
        self.callees = match (self.callees, more.callees) {
            (Callees::None, either) | (either, Callees::None) => either,
            (old, new) if old == new => old,
            _ => Callees::Many,
        };
    }
}

pub struct Compiled {
    /// For a function, what other machine code calls. For a trace, the same as `entry`.
    pub code: *const u8,
    /// For a function: `extern "C" fn(vm, args, depth, code) -> Outcome`, where a fiber's one
    /// argument is itself. For a trace: `extern "C" fn(vm, registers, depth) -> u64`, which gives
    /// the position to interpret next, or [`TRACE_FAILED`].
    pub entry: *const u8,
    pub bytes: usize,
    pub loops: LoopCounts,
}

/// What the compiler did for a region's loops.
#[derive(Clone, Copy, Default)]
pub struct LoopCounts {
    /// The arrays whose length and address a loop keeps in registers.
    pub arrays_held: usize,
    pub vectorised: usize,
    /// The loops that look for an interrupt on each turn.
    pub polled: usize,
}

/// From a trace: an error is leaving the function, and its registers are released.
pub const TRACE_FAILED: u64 = u64::MAX;

/// How many uses go by between two looks at a compilation that is under way.
const POLL_TICKS: u32 = 32;

/// What the threads that run an image know of its hot code.
pub(crate) struct Tiering {
    queue: queue::Queue,
    profile: Mutex<Profile>,
}

#[derive(Default)]
struct Profile {
    functions: HashMap<FuncId, FunctionProfile>,
    loops: HashMap<u32, LoopProfile>,
    log: Vec<stats::Compilation>,
}

#[derive(Default)]
struct FunctionProfile {
    progress: Progress,
    /// The instructions that recordings have run. An outer loop's trace takes in its inner loops'.
    seen: BTreeMap<u32, Operands>,
}

#[derive(Default)]
struct LoopProfile {
    progress: Progress,
    /// How many traces have been asked for.
    versions: u32,
    exits: BTreeMap<u32, Exit>,
}

#[derive(Default)]
struct Exit {
    taken: u64,
    /// Uses since it was last recorded.
    heat: u64,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Progress {
    #[default]
    Idle,
    /// Being recorded or compiled.
    Busy,
    Failed,
}

impl Progress {
    /// Says whether the caller is to start the work. If not, `heat` is told when to ask again.
    fn claim(&mut self, heat: &Heat) -> bool {
        match *self {
            Progress::Idle => {
                *self = Progress::Busy;
                return true;
            }
            Progress::Busy => heat.wait(POLL_TICKS),
            Progress::Failed => heat.wait(u32::MAX),
        }
        false
    }
}

impl Tiering {
    pub(crate) fn new(compiler: CompilerFactory) -> Tiering {
        Tiering { queue: queue::Queue::new(compiler), profile: Mutex::default() }
    }

    fn profile(&self) -> MutexGuard<'_, Profile> {
        lock(&self.profile)
    }

    /// Counts a side exit, and says whether to record from it now.
    fn exit_is_hot(&self, id: u32, pc: u32, threshold: u32) -> bool {
        let mut profile = self.profile();
        let state = profile.loops.entry(id).or_default();
        let exit = state.exits.entry(pc).or_default();
        exit.taken += 1;
        exit.heat += 1;
        // Each merge compiles the whole region again, so it must be earned by twice the exits.
        let threshold = u64::from(threshold) << state.versions.saturating_sub(1);
        let hot = exit.heat >= threshold && state.progress == Progress::Idle;
        if hot {
            (exit.heat, state.progress) = (0, Progress::Busy);
        }
        hot
    }
}

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The way into a compiled function.
#[derive(Clone, Copy)]
pub(crate) struct Entry {
    trampoline: *const u8,
    code: *const u8,
}

impl Entry {
    #[inline(always)]
    fn of(slot: &FunctionSlot) -> Option<Entry> {
        let trampoline = slot.entry.load(Acquire).cast_const();
        (!trampoline.is_null()).then(|| Entry { trampoline, code: slot.native.load(Acquire) })
    }

    /// # Safety
    /// `args` must be the function's arguments, and `depth` calls must be free to start.
    #[inline(always)]
    pub(crate) unsafe fn call(self, vm: &mut Vm, args: *const u64, depth: usize) -> Outcome {
        type Trampoline = unsafe extern "C" fn(*mut Vm, *const u64, usize, *const u8) -> Outcome;
        // SAFETY: a `Compiler` gives entries this signature.
        unsafe {
            std::mem::transmute::<*const u8, Trampoline>(self.trampoline)(
                vm, args, depth, self.code,
            )
        }
    }
}

/// Counts a call or resume, and gives the callee's machine code if it has some.
#[inline(always)]
pub(crate) fn entry_if_hot(vm: &Vm, slot: &FunctionSlot) -> Option<Entry> {
    if !vm.compiles_methods || !slot.heat.tick() {
        return None;
    }
    if slot.entry.load(Acquire).is_null() {
        request_method(vm, slot);
    }
    Entry::of(slot)
}

#[cold]
#[inline(never)]
fn request_method(vm: &Vm, slot: &FunctionSlot) {
    let id = FuncId(slot.layout.function);
    let mut profile = vm.image.tiering.profile();
    if profile.functions.entry(id).or_default().progress.claim(&slot.heat) {
        drop(profile);
        vm.image.submit(Region::Function(id));
    }
}

/// Runs the loop's trace, or records its first. Gives where the interpreter goes on.
///
/// # Safety
/// `cursor` must be just after the `Loop` with this `id`.
#[inline(never)]
pub(crate) unsafe fn at_hot_loop(vm: &mut Vm, id: u32, cursor: Cursor) -> (Cursor, Step) {
    // SAFETY: the caller vouches for the place, and a trace's exits are valid places.
    unsafe {
        match run_trace(vm, id, cursor) {
            Some((exit, Ok(()))) if is_hot_side_exit(vm, id, exit) => {
                recorder::record(vm, id, exit)
            }
            Some(outcome) => outcome,
            None if start_first_recording(vm, id) => recorder::record(vm, id, cursor),
            None => (cursor, Ok(())),
        }
    }
}

/// `None` if the loop has no trace.
///
/// # Safety
/// `cursor` must have the registers of a frame that stands at the head of the loop.
#[inline(always)]
unsafe fn run_trace(vm: &mut Vm, id: u32, cursor: Cursor) -> Option<(Cursor, Step)> {
    type TraceCode = unsafe extern "C" fn(*mut Vm, *mut u64, usize) -> u64;
    let slot = &vm.image.tables.loops[id as usize];
    let (code, start) = (slot.trace.load(Acquire), vm.image.slot(slot.function).start);
    if code.is_null() {
        return None;
    }
    let depth = vm.depth_left();
    // SAFETY: a `Compiler` gives traces this signature, and the caller vouches for the registers.
    Some(match unsafe { std::mem::transmute::<*mut u8, TraceCode>(code)(vm, cursor.regs, depth) } {
        TRACE_FAILED => (cursor, Err(Stop::Abandoned)),
        pc => (Cursor { pc: start.wrapping_add(pc as usize), ..cursor }, Ok(())),
    })
}

/// Whether a trace has left for a part of its own loop that is worth adding to it.
fn is_hot_side_exit(vm: &Vm, id: u32, exit: Cursor) -> bool {
    let slot = &vm.image.tables.loops[id as usize];
    let pc = vm.image.position(slot.function, exit.pc);
    // SAFETY: an exit is an instruction of verified code.
    let leaves_frame = || unsafe { recorder::leaves_frame(exit.pc) };
    slot.pcs.contains(&pc)
        && !leaves_frame()
        && !vm.dice.forced_exit()
        && vm.image.tiering.exit_is_hot(id, pc, vm.image.config.loop_threshold())
}

#[cold]
fn start_first_recording(vm: &Vm, id: u32) -> bool {
    let heat = &vm.image.tables.loops[id as usize].heat;
    vm.image.tiering.profile().loops.entry(id).or_default().progress.claim(heat)
}
