//! A verified module, loaded: its code in one run of words, its constants as values, and a slot
//! for each function and loop where machine code is published.
//!
//! Nothing in an image changes but the slots' atomics and the locked profile, so threads share it
//! freely. It owns the machine code.
//!
//! A session makes a longer image for each entry. The images share their tables and machine code,
//! so a value that refers to the code of one is good in all later ones.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicPtr, AtomicU32, Ordering::Relaxed};

use xebec_bytecode::{
    BuiltinId, ConstId, FuncId, Function, FunctionKind, Guard, Library, Location, Module, Site,
    Variant, Verified, verify_extension,
};
use xebec_heap::Native;
use xebec_heap::raw::FrameLayout;
use xebec_syntax::{SourceMap, Span};

use crate::Config;
use crate::host::HostFunction;
use crate::load::{Tables, closure_variant};
use crate::profiler::Profiler;
use crate::tiering::{CompilerFactory, Tiering};

pub struct Image {
    module: Verified,
    library: &'static (dyn Library + Sync),
    pub(crate) sources: Arc<SourceMap>,
    pub(crate) config: Config,
    pub(crate) tiering: Arc<Tiering>,
    pub(crate) profiler: Option<Arc<Profiler>>,
    pub(crate) natives: Box<[Native]>,
    pub(crate) tables: Tables,
    /// The top-level code.
    pub(crate) main: FuncId,
}

// SAFETY: the raw pointers lead into the tables and to immortal objects, which nothing writes to.
unsafe impl Send for Image {}
// SAFETY: as above.
unsafe impl Sync for Image {}

/// What a call needs to know of its callee.
#[repr(C)]
pub struct FunctionSlot {
    /// First, so that a fiber's pointer to its layout is a pointer to its slot.
    pub(crate) layout: FrameLayout,
    /// The function's machine code, or null.
    pub(crate) native: AtomicPtr<u8>,
    /// The way from Rust into `native`. It is published last.
    pub(crate) entry: AtomicPtr<u8>,
    pub(crate) heat: Heat,
    pub(crate) start: *const u32,
    pub(crate) params: usize,
    /// Whether a call may come back with a tail call still to be made.
    pub makes_tail_calls: bool,
    /// Whether a fiber has deferred statements, which closing it must run.
    pub(crate) cleans_up: bool,
    /// The slot that a tail call of this function's value goes to, as a distance in bytes.
    pub(crate) twin_distance: isize,
    /// Where a fiber goes on from each yield, and first where it starts.
    pub(crate) resume_points: Box<[*const u32]>,
}

impl FunctionSlot {
    /// Where the slot holds the function's machine code, or null.
    pub const NATIVE_OFFSET: usize = std::mem::offset_of!(FunctionSlot, native);

    pub const TWIN_DISTANCE_OFFSET: usize = std::mem::offset_of!(FunctionSlot, twin_distance);
}

pub(crate) struct LoopSlot {
    pub(crate) function: FuncId,
    /// From the `Loop` to the end of the last jump back to it.
    pub(crate) pcs: Range<u32>,
    pub(crate) heat: Heat,
    /// The newest trace, or null.
    pub(crate) trace: AtomicPtr<u8>,
}

/// Counts down to the next time that the interpreter asks for machine code. Threads may lose each
/// other's ticks, which only delays that.
pub(crate) struct Heat(AtomicU32);

impl Heat {
    pub(crate) fn hot_after(ticks: u32) -> Heat {
        Heat(AtomicU32::new(ticks - 1))
    }

    /// Counts one use, and says whether the count has run out.
    #[inline(always)]
    pub(crate) fn tick(&self) -> bool {
        let left = self.0.load(Relaxed);
        if left != 0 {
            self.0.store(left - 1, Relaxed);
        }
        left == 0
    }

    pub(crate) fn wait(&self, ticks: u32) {
        self.0.store(ticks, Relaxed);
    }
}

impl Image {
    /// `native_of` gives the function of each row of `library` that has one.
    pub fn new(
        module: Verified,
        sources: Arc<SourceMap>,
        library: &'static (dyn Library + Sync),
        native_of: fn(BuiltinId) -> Option<Native>,
        config: &Config,
        compiler: CompilerFactory,
    ) -> Arc<Image> {
        let native = |id| native_of(BuiltinId(id)).unwrap_or(crate::runtime::no_native);
        Image::share(Image {
            tables: Tables::with_room(&module, config).load(&module, config),
            main: Module::MAIN,
            natives: (0..library.count()).map(native).collect(),
            module,
            library,
            sources,
            config: config.clone(),
            tiering: Arc::new(Tiering::new(compiler)),
            profiler: config.profile.then(Profiler::start).flatten(),
        })
    }

    /// Verifies and loads what an entry has `added`. This must be the latest image of a session.
    pub fn extend(&self, added: Module, sources: Arc<SourceMap>) -> Result<Arc<Image>, String> {
        let module =
            verify_extension(&self.module, added, self.library).map_err(|it| it.to_string())?;
        if !self.config.grows || !self.tables.can_load(&module) {
            return Err("the session has no room for more code".to_owned());
        }
        Ok(Image::share(Image {
            tables: self.tables.load(&module, &self.config),
            main: FuncId(module.functions.len() as u32 - 1),
            natives: self.natives.clone(),
            module,
            library: self.library,
            sources,
            config: self.config.clone(),
            tiering: self.tiering.clone(),
            profiler: self.profiler.clone(),
        }))
    }

    fn share(image: Image) -> Arc<Image> {
        let image = Arc::new(image);
        image.take_over_compiling();
        image
    }

    /// Whether this is `earlier`, or was made from it by extensions.
    pub(crate) fn continues(&self, earlier: &Image) -> bool {
        Arc::ptr_eq(&self.tiering, &earlier.tiering) && self.main.0 >= earlier.main.0
    }

    /// Whether a later entry has made a longer image.
    pub(crate) fn is_outgrown(&self) -> bool {
        self.config.grows && !self.tables.functions.can_grow_to(0)
    }

    pub fn module(&self) -> &Verified {
        &self.module
    }

    pub(crate) fn guard(&self, id: u32) -> Guard {
        self.module.guards().expect("only a guarded module has the instruction")[id as usize]
    }

    /// Whether the module came from a file, so that any built-in may refuse its arguments.
    pub fn is_guarded(&self) -> bool {
        self.module.guards().is_some()
    }

    pub fn library(&self) -> &dyn Library {
        self.config.host.as_deref().map_or(self.library, |host| host as _)
    }

    /// The function of a row that the host has added.
    #[inline]
    pub fn host_function(&self, id: BuiltinId) -> Option<&HostFunction> {
        self.config.host.as_ref()?.function(id)
    }

    pub fn function(&self, id: FuncId) -> &Function {
        &self.module.functions[id.index()]
    }

    pub fn slot(&self, id: FuncId) -> &FunctionSlot {
        &self.tables.functions[id.index()]
    }

    pub fn native(&self, id: BuiltinId) -> Native {
        self.natives[id.index()]
    }

    /// The layout of the values of a function that is a closure.
    pub fn closure_variant(&self, id: FuncId) -> &'static Variant {
        closure_variant(self.function(id))
    }

    /// Whether traces are to throw the [`Dice`](crate::Dice).
    pub fn forces_exits(&self) -> bool {
        self.config.force_exits
    }

    /// Whether running code must look out for interrupts.
    pub fn is_interruptible(&self) -> bool {
        self.config.polls(&self.module)
    }

    /// While profiling, what machine code must store as its position at this instruction.
    pub fn profiled_position(&self, function: FuncId, pc: u32) -> Option<*const u32> {
        self.profiler.as_ref().map(|_| self.slot(function).start.wrapping_add(pc as usize))
    }

    /// The function, inlined into `id` or not, in whose source a location lies.
    pub(crate) fn source_of(&self, id: FuncId, location: Location) -> (FuncId, Span) {
        let inlined = location.inlined.map(|call| &self.function(id).inlined[call as usize]);
        (inlined.map_or(id, |call| call.callee), location.span)
    }

    pub(crate) fn function_name(&self, id: FuncId) -> &str {
        let function = self.function(id);
        if function.kind == FunctionKind::Main { "top level" } else { &function.name }
    }

    /// Whether any function makes a tail call, or one that is yet to come may.
    pub fn has_tail_calls(&self) -> bool {
        self.config.grows || self.tables.functions.iter().any(|slot| slot.makes_tail_calls)
    }

    /// A constant as a register holds it.
    pub fn constant(&self, id: ConstId) -> u64 {
        self.tables.constants[id.index()]
    }

    /// The function that an address in the code belongs to, and the position there.
    pub(crate) fn locate(&self, address: *const u32) -> (FuncId, u32) {
        let Tables { code, functions, .. } = &self.tables;
        debug_assert!(code.as_ptr_range().contains(&address));
        let id = FuncId(functions.partition_point(|slot| slot.start <= address) as u32 - 1);
        (id, self.position(id, address))
    }

    /// Where an address lies in the code of `function`.
    pub(crate) fn position(&self, function: FuncId, address: *const u32) -> u32 {
        ((address.addr() - self.slot(function).start.addr()) / size_of::<u32>()) as u32
    }

    /// The site of the instruction that `pc` lies in.
    pub(crate) fn site(&self, function: FuncId, pc: u32) -> &Site {
        self.function(function).site_at(pc).expect("the verifier asks for a site here")
    }

    /// The most registers that a call of any function needs.
    pub(crate) fn largest_frame(&self) -> usize {
        let functions = self.module.functions.iter();
        let called = functions.filter(|function| function.kind != FunctionKind::Main);
        called.map(|function| function.registers.len()).max().unwrap_or(0)
    }

    /// More than the top-level code's registers, and than the arguments of any instruction.
    pub(crate) fn spare_registers(&self) -> usize {
        self.function(self.main).registers.len() + size_of_val(&*self.tables.code)
    }

    /// The most native stack that the machine code of one call may take.
    pub fn native_frame_limit(&self) -> usize {
        self.frame_limit_for(self.largest_frame())
    }

    /// The same for one function. In a session, machines with shorter images run its code too.
    pub fn native_frame_limit_of(&self, id: FuncId) -> usize {
        match self.config.grows {
            true => self.frame_limit_for(self.function(id).registers.len()),
            false => self.native_frame_limit(),
        }
    }

    fn frame_limit_for(&self, registers: usize) -> usize {
        let least = if self.config.grows { 64 } else { 0 };
        512 + 64 * registers.max(least)
    }
}
