//! A machine: the globals and stacks that run one image on one thread.
//!
//! Invariant: the stacks have room for as many calls as `frames_end` allows, so a call checks the
//! depth and nothing else.

use std::io;
use std::sync::Arc;

use xebec_bytecode::{FuncId, Location, Module};
use xebec_heap::{Context, Native, raw};

use crate::image::{FunctionSlot, Image, LoopSlot};
use crate::interpreter::Frame;
use crate::runtime;
use crate::stack::Reservation;

/// The native stack that one step from machine code back into the interpreter may take. An
/// unoptimised build of the interpreter has a slot for every temporary of every handler.
const REENTRY_BYTES: usize = if cfg!(debug_assertions) { 64 << 10 } else { 2 << 10 };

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
    pub(crate) compiles_methods: bool,
    /// The lowest address of the native stack that calls may reach.
    pub(crate) native_floor: usize,
    pub(crate) native_frame_limit: usize,
    pub(crate) max_depth: usize,
    /// The frames that the error being raised has left, innermost first.
    pub(crate) backtrace: Vec<(FuncId, Location)>,
    /// Whether a handler has just declined a fatal error.
    pub(crate) passing_on: bool,
    pub(crate) faults: u64,
    /// Last, since values may be constants of the image.
    pub(crate) image: Arc<Image>,
}

impl Vm {
    /// Where a `Vm` holds the address of its globals, which never changes.
    pub const GLOBALS_OFFSET: usize = std::mem::offset_of!(Vm, globals);

    /// How many more calls may start.
    #[inline(always)]
    pub(crate) fn depth_left(&self) -> usize {
        (self.frames_end.addr() - self.frame.addr()) / size_of::<Frame>()
    }
}

/// Runs a loaded program.
pub struct Machine {
    vm: Box<Vm>,
    globals: Box<[u64]>,
    stacks: Stacks,
}

impl Machine {
    /// Fails only if the system has no address space for the stacks.
    pub fn new(image: Arc<Image>, context: Context) -> io::Result<Machine> {
        let stacks = Stacks::reserve(&image, image.config.max_depth)?;
        let mut globals: Box<[u64]> = vec![0; image.module().globals.len()].into();
        let frame: *mut Frame = stacks.frames.start().cast();
        let vm = Box::new(Vm {
            context,
            globals: globals.as_mut_ptr(),
            top: stacks.registers.start().cast(),
            frame,
            // One more, for the top-level code.
            frames_end: frame.wrapping_add(stacks.depth + 1),
            functions: image.functions.as_ptr(),
            loops: image.loops.as_ptr(),
            constants: image.constants.as_ptr(),
            natives: image.natives.as_ptr(),
            compiles_methods: image.config.methods(),
            native_floor: stacks.native.start().addr() + SPARE_NATIVE_BYTES,
            native_frame_limit: image.native_frame_limit(),
            max_depth: stacks.depth,
            backtrace: Vec::new(),
            passing_on: false,
            faults: 0,
            image,
        });
        Ok(Machine { vm, globals, stacks })
    }

    /// Runs the top-level code, reports how it ended, and gives the exit status.
    pub fn run(&mut self) -> i32 {
        let vm = &mut *self.vm;
        self.stacks.native.run(|| {
            let depth = vm.depth_left();
            // SAFETY: the top-level code takes no arguments, and this is the machine's own stack.
            let outcome = unsafe { runtime::call(vm, Module::MAIN.0, [].as_ptr(), depth) };
            vm.finish(outcome.failed != 0)
        })
    }

    /// Ends the process. Only what the built-ins hold is put away, which restores the terminal.
    pub fn exit(self, status: i32) -> ! {
        let mut machine = std::mem::ManuallyDrop::new(self);
        // SAFETY: nothing uses or drops the machine afterwards.
        unsafe { (&raw mut machine.vm.context).drop_in_place() };
        std::process::exit(status)
    }
}

impl Drop for Machine {
    fn drop(&mut self) {
        for (global, &word) in self.vm.image.module().globals.iter().zip(&self.globals) {
            if global.ty.is_counted() {
                // SAFETY: a counted global is zero or holds a count.
                unsafe { raw::release(word) };
            }
        }
        xebec_heap::collect_cycles();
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
