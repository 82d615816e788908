//! A verified module, loaded: its code in one run of words, its constants as values, and a slot
//! for each function and loop where machine code is published.
//!
//! Nothing in an image changes but the slots' atomics and the locked profile, so threads share it
//! freely. It owns the machine code.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicPtr, AtomicU32, Ordering::Relaxed};

use xebec_bytecode::{
    BuiltinId, ConstId, Constant, FuncId, Function, FunctionKind, Guard, Instr, Library, Location,
    Module, Site, Type, Variant, Verified,
};
use xebec_heap::Native;
use xebec_heap::raw::{self, FrameLayout};
use xebec_syntax::{SourceMap, Span};

use crate::Config;
use crate::profiler::Profiler;
use crate::tiering::{CompilerFactory, Tiering};

pub struct Image {
    module: Verified,
    library: &'static (dyn Library + Sync),
    pub(crate) sources: Arc<SourceMap>,
    pub(crate) config: Config,
    pub(crate) tiering: Tiering,
    pub(crate) profiler: Option<Arc<Profiler>>,
    pub(crate) natives: Box<[Native]>,
    /// The code of every function, in order.
    code: Box<[u32]>,
    pub(crate) functions: Box<[FunctionSlot]>,
    pub(crate) loops: Box<[LoopSlot]>,
    pub(crate) constants: Box<[u64]>,
}

// SAFETY: the raw pointers lead into `code` and to immortal objects, which nothing writes to.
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
    fn hot_after(ticks: u32) -> Heat {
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
        let mut code: Box<[u32]> =
            module.functions.iter().flat_map(|function| &function.code).copied().collect();
        let mut loops = Vec::new();
        let mut rest = &mut code[..];
        for (id, function) in (0..).map(FuncId).zip(&module.functions) {
            let own = rest.split_off_mut(..function.code.len()).unwrap_or_default();
            loops.extend(load_loops(
                id,
                function,
                own,
                config,
                !config.traces() && !config.polls(&module),
            ));
        }
        loops.sort_by_key(|&(id, _)| id);
        let mut start = code.as_ptr();
        let functions = (0..).map(FuncId).zip(&module.functions).map(|(id, function)| {
            let end = start.wrapping_add(function.code.len());
            function_slot(id, function, std::mem::replace(&mut start, end), config)
        });
        let native = |id| native_of(BuiltinId(id)).unwrap_or(crate::runtime::no_native);
        let functions: Box<[FunctionSlot]> = functions.collect();
        let constant = |constant| load_constant(constant, &module, &functions);
        Arc::new(Image {
            loops: loops.into_iter().map(|(_, slot)| slot).collect(),
            constants: module.constants.iter().map(constant).collect(),
            functions,
            natives: (0..library.count()).map(native).collect(),
            code,
            module,
            library,
            sources,
            config: config.clone(),
            tiering: Tiering::new(compiler),
            profiler: config.profile.then(Profiler::start).flatten(),
        })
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
        self.library
    }

    pub fn function(&self, id: FuncId) -> &Function {
        &self.module.functions[id.index()]
    }

    pub fn slot(&self, id: FuncId) -> &FunctionSlot {
        &self.functions[id.index()]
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
        if id == Module::MAIN { "top level" } else { &self.function(id).name }
    }

    /// Whether any function makes a tail call.
    pub fn has_tail_calls(&self) -> bool {
        self.functions.iter().any(|slot| slot.makes_tail_calls)
    }

    /// A constant as a register holds it.
    pub fn constant(&self, id: ConstId) -> u64 {
        self.constants[id.index()]
    }

    /// The function that an address in the code belongs to, and the position there.
    pub(crate) fn locate(&self, address: *const u32) -> (FuncId, u32) {
        debug_assert!(self.code.as_ptr_range().contains(&address));
        let id = FuncId(self.functions.partition_point(|slot| slot.start <= address) as u32 - 1);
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
        self.function(Module::MAIN).registers.len() + size_of_val(&*self.code)
    }

    /// The most native stack that the machine code of one call may take.
    pub fn native_frame_limit(&self) -> usize {
        512 + 64 * self.largest_frame()
    }
}

impl Drop for Image {
    fn drop(&mut self) {
        for (constant, &word) in self.module.constants.iter().zip(&self.constants) {
            if !matches!(constant, Constant::Int(_) | Constant::Float(_) | Constant::Type(_)) {
                // SAFETY: `load_constant` made it, and every machine that could hold it keeps the
                // image alive.
                unsafe { raw::free_immortal(word) };
            }
        }
    }
}

fn load_constant(constant: &Constant, module: &Module, slots: &[FunctionSlot]) -> u64 {
    match constant {
        Constant::Int(value) => *value as u64,
        Constant::Float(bits) => *bits,
        Constant::Str(text) => raw::immortal_str(text),
        Constant::Path(text) => raw::immortal_path(text),
        Constant::Type(ty) => raw::word_of_type(*ty),
        // SAFETY: the verifier found the variant, and that it has no fields.
        Constant::Unit(ty, tag) => unsafe {
            raw::immortal_record(&ty.variants()[usize::from(*tag)], &[])
        },
        Constant::Function(id) => {
            let code = &raw const slots[id.index()] as u64;
            // SAFETY: the verifier found that the closure's only field is its code.
            unsafe { raw::immortal_record(closure_variant(&module.functions[id.index()]), &[code]) }
        }
    }
}

fn closure_variant(function: &Function) -> &'static Variant {
    &function.closure.expect("the verifier asks for a closure here").record.variants()[0]
}

/// Finds a function's loops, by id. If there is nothing to do at their heads, the jumps back in its
/// loaded `code` are made to `skip_heads`.
fn load_loops(
    id: FuncId,
    function: &Function,
    code: &mut [u32],
    config: &Config,
    skip_heads: bool,
) -> Vec<(u32, LoopSlot)> {
    let mut loops: Vec<(u32, LoopSlot)> = Vec::new();
    for (pc, next, instr) in function.instructions() {
        if let Instr::Loop { id: loop_id } = instr {
            let heat = Heat::hot_after(config.loop_threshold());
            let slot = LoopSlot { function: id, pcs: pc..next, heat, trace: AtomicPtr::default() };
            loops.push((loop_id, slot));
        }
        let Some(to) = instr.target() else { continue };
        if let Ok(at) = loops.binary_search_by_key(&to.0, |(_, slot)| slot.pcs.start) {
            loops[at].1.pcs.end = next;
            if skip_heads {
                xebec_bytecode::jump_one_further(code, pc);
            }
        }
    }
    loops
}

/// Whether a fiber's frame may take in a reference that leads back to it. Fibers that it makes are
/// younger than it, so a cycle through one of those is closed by some other object.
fn may_close_cycle(fiber: &Function) -> bool {
    let takes_in = |(.., instr): (u32, u32, Instr)| {
        !matches!(instr, Instr::NewFiber { .. } | Instr::Move { .. })
            && instr.written().is_some_and(|reg| fiber.register_type(reg).may_cycle())
    };
    fiber.param_types().iter().any(|ty| ty.may_cycle()) || fiber.instructions().any(takes_in)
}

fn function_slot(
    id: FuncId,
    function: &Function,
    start: *const u32,
    config: &Config,
) -> FunctionSlot {
    let mut owned = Vec::new();
    let mut resume_points = Vec::new();
    if function.kind == FunctionKind::Fiber {
        let params = (0..).zip(function.param_types());
        owned.push(params.filter(|(_, ty)| ty.is_counted()).map(|(reg, _)| reg).collect());
        resume_points.push(start);
        for (pc, next, _) in function.instructions().filter(|(.., i)| i.yield_point().is_some()) {
            let site = function.site_at(pc).into_iter();
            owned.push(site.flat_map(|site| &site.owned).map(|reg| reg.0).collect());
            resume_points.push(start.wrapping_add(next as usize));
        }
    }
    let is_fiber = function.kind == FunctionKind::Fiber;
    let (mut makes_tail_calls, mut cleans_up) = (false, false);
    for (.., instr) in function.instructions() {
        makes_tail_calls |= matches!(instr, Instr::TailCall { .. } | Instr::TailCallValue { .. });
        cleans_up |= matches!(instr, Instr::IsClosing { .. });
    }
    let twin = function.closure.and_then(|closure| closure.owning_twin).unwrap_or(id);
    FunctionSlot {
        layout: FrameLayout {
            function: id.0,
            registers: function.registers.len() as u32,
            ty: if is_fiber { Type::fiber(function.result) } else { Type::VOID },
            may_cycle: is_fiber && may_close_cycle(function),
            owned: owned.into(),
        },
        native: AtomicPtr::default(),
        entry: AtomicPtr::default(),
        heat: Heat::hot_after(config.call_threshold()),
        start,
        params: function.params as usize,
        makes_tail_calls,
        cleans_up,
        twin_distance: (twin.0 as isize - id.0 as isize) * size_of::<FunctionSlot>() as isize,
        resume_points: resume_points.into(),
    }
}
