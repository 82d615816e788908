//! A machine: the stacks and state that run one image on one thread.
//!
//! Invariant: the stacks have room for as many calls as `frames_end` allows, so a call checks the
//! depth and nothing else.

use std::collections::HashSet;
use std::io;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicI64, AtomicUsize, Ordering::Relaxed};

use xebec_bytecode::{FuncId, FunctionKind, GlobalId, Instr, Location, Type, TypeKind};
use xebec_heap::{Context, Dyn, Native, Outcome, Raise, View, raw};

use crate::globals::Globals;
use crate::host::Failure;
use crate::image::{FunctionSlot, Image, LoopSlot};
use crate::interpreter::{Cursor, Frame};
use crate::profiler::Position;
use crate::runtime::calls;
use crate::stack::{Bounds, Reservation};
use crate::threads::Forker;
use crate::tiering::Dice;

/// The native stack that one step from machine code back into the interpreter may take. An
/// unoptimised build has a slot for every temporary.
const REENTRY_BYTES: usize = if cfg!(unoptimised) { 16 << 10 } else { 2 << 10 };

/// The native stack kept free below the deepest call, for a trace, a built-in or a compilation.
const SPARE_NATIVE_BYTES: usize = 16 << 20;

/// The state that the interpreter and machine code share.
#[repr(C)]
pub struct Vm {
    /// First, so that a pointer to the `Vm` is the pointer that built-ins take.
    pub(crate) context: Context,
    pub(crate) globals: *mut u64,
    /// The first free word of the register stack.
    pub(crate) top: *mut u64,
    /// The first free frame. Its distance from `frames_end` is the depth that is left.
    pub(crate) frame: *mut Frame,
    pub(crate) frames_end: *mut Frame,
    // The image's tables, one load nearer.
    pub(crate) functions: *const FunctionSlot,
    pub(crate) loops: *const LoopSlot,
    pub(crate) constants: *const u64,
    pub(crate) natives: *const Native,
    /// The rows from this one on are the host's.
    pub(crate) native_count: usize,
    /// The flag of the context's interrupt.
    pub(crate) interrupt: *const AtomicI64,
    /// Where the parts of a tuple result wait, by index.
    pub(crate) results: *mut u64,
    /// The function of the tail call that machine code has set aside.
    pub(crate) tail_callee: *const FunctionSlot,
    /// Whether a `catch` is waiting for errors from the fibers that run now.
    pub(crate) catching: bool,
    /// Where threaded dispatch last stopped.
    pub(crate) stopped_at: Cursor,
    /// The stack address below which a handler returns to the outer loop.
    pub(crate) handler_floor: usize,
    /// Kept up to date while profiling.
    pub(crate) position: Option<Position>,
    position_address: *const AtomicUsize,
    pub(crate) compiles_traces: bool,
    pub(crate) compiles_methods: bool,
    /// The lowest address of the native stack that calls may reach.
    pub(crate) native_floor: usize,
    pub(crate) native_frame_limit: usize,
    pub(crate) max_depth: usize,
    /// The frames that the error being raised has left, innermost first.
    pub(crate) backtrace: Vec<(FuncId, Location)>,
    /// Whether a handler is passing an error on.
    pub(crate) passing_on: bool,
    pub(crate) faults: u64,
    /// Whether a `halt.error` has been reported, which leaves the exit status alone.
    pub(crate) has_halted: bool,
    /// The first of them, if this is the machine of a [`Session`](crate::host::Session).
    pub(crate) first_fault: Option<Box<Failure>>,
    /// Whether it is. Any other has only some of the globals, or shares them with suspended code.
    pub(crate) is_session: bool,
    pub(crate) dice: Dice,
    /// Last, since values may be constants of the image.
    pub(crate) image: Arc<Image>,
}

impl Vm {
    // Where a `Vm` holds the addresses that never change.
    pub const GLOBALS_OFFSET: usize = std::mem::offset_of!(Vm, globals);
    pub const INTERRUPT_OFFSET: usize = std::mem::offset_of!(Vm, interrupt);
    pub const POSITION_OFFSET: usize = std::mem::offset_of!(Vm, position_address);
    pub const RESULTS_OFFSET: usize = std::mem::offset_of!(Vm, results);

    pub const CATCHING_OFFSET: usize = std::mem::offset_of!(Vm, catching);
    pub const DICE_OFFSET: usize = std::mem::offset_of!(Vm, dice);

    #[inline(always)]
    pub(crate) fn is_interrupted(&self) -> bool {
        // SAFETY: the context keeps its interrupt alive.
        unsafe { (*self.interrupt).load(Relaxed) != 0 }
    }

    /// How many more calls may start.
    #[inline(always)]
    pub(crate) fn depth_left(&self) -> usize {
        (self.frames_end.addr() - self.frame.addr()) / size_of::<Frame>()
    }

    /// Machine code checks only the depth, so what is left of the stack must hold that many frames.
    #[inline(always)]
    pub(crate) fn has_native_room(&self, depth: usize) -> bool {
        psm::stack_pointer().addr() - depth * self.native_frame_limit >= self.native_floor
    }

    /// Makes the outermost call.
    ///
    /// # Safety
    /// `callee` must be a function of the image and `args` its arguments, and the caller must be
    /// near the base of the machine's native stack.
    pub(crate) unsafe fn call(&mut self, callee: *const FunctionSlot, args: &[u64]) -> Outcome {
        // SAFETY: the caller vouches for the call and the stack.
        let outcome = unsafe { calls::call(self, callee, args.as_ptr(), self.max_depth + 1) };
        self.note_position(std::ptr::null());
        outcome
    }

    /// # Safety
    /// The caller must be near the base of the machine's native stack.
    unsafe fn call_dynamic(&mut self, function: &Dyn, argument: &Dyn) -> Result<Dyn, Raise> {
        let is_dynamic = |ty: Type| matches!(ty.kind(), TypeKind::Function(params, result) if **params == [Type::DYNAMIC] && *result == Type::DYNAMIC);
        let args =
            [function, argument].map(|value| value.to_register(Type::DYNAMIC).unwrap_or(raw::NULL));
        let callee = match function.view() {
            View::Record(record) => match record.variant().ty.kind() {
                // SAFETY: it is a closure.
                TypeKind::Closure(signature, _) if is_dynamic(*signature) => unsafe {
                    calls::code_of(args[0])
                },
                _ => std::ptr::null(),
            },
            _ => std::ptr::null(),
        };
        if !self.image.tables.functions.as_ptr_range().contains(&callee) {
            return Err(Raise::fault(105, "the value is not a function of this program"));
        }
        // SAFETY: the code is this image's, and takes its closure and a dynamic value.
        let outcome = unsafe { self.call(callee, &args) };
        match self.context.take_raised() {
            Some(raise) => Err(raise),
            // SAFETY: it returns an owned dynamic value.
            None => Ok(unsafe { Dyn::from_raw(outcome.value) }),
        }
    }
}

/// Runs a loaded program.
pub struct Machine {
    pub(crate) vm: Box<Vm>,
    stacks: Stacks,
    _results: Box<[u64]>,
    pub(crate) globals: Rc<Globals>,
}

impl Machine {
    /// Fails only if the system has no address space for the stacks.
    pub fn new(image: Arc<Image>, context: Context) -> io::Result<Machine> {
        Machine::with_globals(Globals::new(image), context)
    }

    pub(crate) fn with_globals(globals: Rc<Globals>, context: Context) -> io::Result<Machine> {
        let stacks = Stacks::reserve(globals.image(), globals.image().config.max_depth)?;
        Ok(Machine::assemble(globals, stacks, context))
    }

    /// Moves on to a later image of the same session, with the globals and the context as they are.
    pub fn advance(&mut self, image: Arc<Image>) -> io::Result<()> {
        let stacks = Stacks::reserve(&image, image.config.max_depth)?;
        let globals = self.globals.hand_on(image);
        let blank = self.vm.context.inheritance().into_context(Arc::default());
        *self = Machine::assemble(globals, stacks, std::mem::replace(&mut self.vm.context, blank));
        Ok(())
    }

    fn assemble(globals: Rc<Globals>, stacks: Stacks, mut context: Context) -> Machine {
        let image = globals.image().clone();
        let parts =
            image.module().functions.iter().map(|function| function.result.flattened().len());
        let mut results: Box<[u64]> = vec![0; parts.max().unwrap_or(0)].into();
        if image.is_guarded() {
            context.distrust_arguments();
        }
        context.engine = Some(Rc::new(Forker(globals.clone())));
        let position = image.profiler.as_ref().map(|profiler| profiler.watch());
        let frame: *mut Frame = stacks.frames.start().cast();
        let vm = Box::new(Vm {
            interrupt: Arc::as_ptr(&context.interrupt).cast(),
            context,
            globals: globals.start(),
            top: stacks.registers.start().cast(),
            frame,
            // One more, for the top-level code.
            frames_end: frame.wrapping_add(stacks.depth + 1),
            functions: image.tables.functions.as_ptr(),
            loops: image.tables.loops.as_ptr(),
            constants: image.tables.constants.as_ptr(),
            natives: image.natives.as_ptr(),
            native_count: image.natives.len(),
            results: results.as_mut_ptr(),
            tail_callee: std::ptr::null(),
            catching: false,
            stopped_at: Cursor::OUTSIDE,
            handler_floor: 0,
            position_address: position.as_ref().map_or(std::ptr::null(), Arc::as_ptr),
            position,
            compiles_traces: image.config.traces(),
            compiles_methods: image.config.methods(),
            native_floor: stacks.native.start().addr() + SPARE_NATIVE_BYTES,
            native_frame_limit: image.native_frame_limit(),
            max_depth: stacks.depth,
            backtrace: Vec::new(),
            passing_on: false,
            faults: 0,
            has_halted: false,
            first_fault: None,
            is_session: false,
            dice: Dice::default(),
            image,
        });
        Machine { vm, stacks, _results: results, globals }
    }

    /// Runs the top-level code, reports how it ended, and gives the exit status.
    pub fn run(&mut self) -> i32 {
        self.vm.context.interrupt.clone().watch(|| {
            let failed = self.run_top_level();
            self.vm.finish(failed)
        })
    }

    /// Runs the top-level code of a session's entry. Reports and gives what ends it early.
    pub fn run_entry(&mut self) -> Option<Raise> {
        let failed = self.vm.context.interrupt.clone().watch(|| self.run_top_level());
        let raised = self.vm.ending(failed);
        raised.or(self.vm.context.console.end_line().err()).inspect(|raise| self.report(raise))
    }

    /// Frees what the variables of a failed entry hold, given the image from before that entry.
    /// Those that its functions read are kept, since a value of such a function may live on.
    pub fn discard_entry(&mut self, before: &Image) {
        let (now, before) = (self.vm.image.module(), before.module());
        let added = now.functions[before.functions.len()..].iter();
        let code =
            added.filter(|it| it.kind != FunctionKind::Main).flat_map(|it| it.instructions());
        let read = |(_, _, instr): (u32, u32, Instr)| {
            if let Instr::LoadGlobal { global, .. } = instr { Some(global) } else { None }
        };
        let kept: HashSet<GlobalId> = code.filter_map(read).collect();
        let is_discarded = |id: GlobalId| id.index() >= before.globals.len() && !kept.contains(&id);
        self.vm.context.interrupt.watch(|| self.globals.release(is_discarded));
    }

    /// Whether a `halt.error` was reported, even one that the program outlived.
    pub fn has_halted(&self) -> bool {
        self.vm.has_halted
    }

    /// Writes an error to standard error.
    pub fn report(&mut self, raise: &Raise) {
        self.vm.report(raise);
    }

    /// Says whether an error ended it.
    pub(crate) fn run_top_level(&mut self) -> bool {
        // SAFETY: the top-level code takes no arguments, and this is the machine's own stack.
        self.on_own_stack(|vm| unsafe { vm.call(vm.image.slot(vm.image.main), &[]) }).failed != 0
    }

    #[inline(always)]
    pub(crate) fn on_own_stack<R>(&mut self, job: impl FnOnce(&mut Vm) -> R) -> R {
        let vm = &mut *self.vm;
        self.stacks.native.run(|| job(vm))
    }

    /// Calls a `func(dynamic -> dynamic)` that this machine's image made.
    pub(crate) fn call_dynamic(&mut self, function: &Dyn, argument: &Dyn) -> Result<Dyn, Raise> {
        // SAFETY: this is the machine's own stack.
        let result = self.on_own_stack(|vm| unsafe { vm.call_dynamic(function, argument) });
        self.vm.backtrace.clear();
        result
    }

    pub(crate) fn native_stack(&self) -> Bounds {
        self.stacks.native.bounds()
    }

    /// Calls a `func(dynamic -> dynamic)` for its effects. Reports and gives what ends it early.
    ///
    /// # Safety
    /// The caller must be near the base of [`Machine::native_stack`].
    pub(crate) unsafe fn call_in_place(&mut self, function: &Dyn, argument: &Dyn) -> Option<Raise> {
        // SAFETY: the caller vouches for the stack.
        let raise = unsafe { self.vm.call_dynamic(function, argument) }.err()?;
        self.vm.report(&raise);
        // What nothing catches may have left a `catch` without ending it.
        self.vm.catching = false;
        Some(raise)
    }

    pub fn context_mut(&mut self) -> &mut Context {
        &mut self.vm.context
    }

    /// Ends the process. Only what the built-ins hold is put away, which restores the terminal.
    pub fn exit(self, status: i32) -> ! {
        let mut machine = std::mem::ManuallyDrop::new(self);
        // SAFETY: nothing uses or drops the machine afterwards.
        unsafe { (&raw mut machine.vm.context).drop_in_place() };
        std::process::exit(status)
    }
}

struct Stacks {
    depth: usize,
    registers: Reservation,
    frames: Reservation,
    native: Reservation,
}

impl Stacks {
    /// Reserves room for `depth` calls or, where address space is limited, for as many as fit.
    fn reserve(image: &Image, depth: usize) -> io::Result<Stacks> {
        let mut depth = depth.min(1 << 30);
        loop {
            match Stacks::for_depth(image, depth) {
                Err(_) if depth > 1000 => depth /= 2,
                outcome => return outcome,
            }
        }
    }

    fn for_depth(image: &Image, depth: usize) -> io::Result<Stacks> {
        let room = |each: usize, spare: usize| {
            let bytes = (depth + 2).checked_mul(each).filter(|&bytes| bytes < 1 << 44);
            Reservation::new(bytes.ok_or(io::ErrorKind::OutOfMemory)? + spare)
        };
        Ok(Stacks {
            depth,
            registers: room(8 * image.largest_frame(), 8 * image.spare_registers())?,
            frames: room(size_of::<Frame>(), 0)?,
            native: room(image.native_frame_limit() + REENTRY_BYTES, 2 * SPARE_NATIVE_BYTES)?,
        })
    }
}
