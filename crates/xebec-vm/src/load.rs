//! Fills the tables of an image from a verified module.

use std::sync::atomic::AtomicPtr;

use xebec_bytecode::{Constant, FuncId, Function, FunctionKind, Instr, Module, Type, Variant};
use xebec_heap::raw::{self, FrameLayout};

use crate::Config;
use crate::image::{FunctionSlot, Heat, LoopSlot};
use crate::table::Table;

/// How many functions, loops and constants a session may have. The room for them is only address
/// space until it is used.
const SESSION_ITEMS: usize = 1 << 19;
const SESSION_CODE_WORDS: usize = 1 << 24;

/// What running code and values point into.
pub(crate) struct Tables {
    /// The code of every function, in order.
    pub(crate) code: Table<u32>,
    pub(crate) functions: Table<FunctionSlot>,
    pub(crate) loops: Table<LoopSlot>,
    pub(crate) constants: Table<u64>,
    immortals: Table<Immortal>,
}

/// A constant that is an object.
struct Immortal(u64);

impl Drop for Immortal {
    fn drop(&mut self) {
        // SAFETY: `load_constant` made it, and every machine that could hold it keeps an image with
        // these tables alive.
        unsafe { raw::free_immortal(self.0) }
    }
}

fn code_words(module: &Module) -> usize {
    module.functions.iter().map(|function| function.code.len()).sum()
}

impl Tables {
    /// Empty tables that can take `module` and, in a session, its later entries.
    pub(crate) fn with_room(module: &Module, config: &Config) -> Tables {
        let (items, words) =
            if config.grows { (SESSION_ITEMS, SESSION_CODE_WORDS) } else { (0, 0) };
        Tables {
            code: Table::with_capacity(code_words(module) + words),
            functions: Table::with_capacity(module.functions.len() + items),
            loops: Table::with_capacity(module.loops as usize + items),
            constants: Table::with_capacity(module.constants.len() + items),
            immortals: Table::with_capacity(module.constants.len() + items),
        }
    }

    pub(crate) fn can_load(&self, module: &Module) -> bool {
        self.code.can_grow_to(code_words(module))
            && self.functions.can_grow_to(module.functions.len())
            && self.loops.can_grow_to(module.loops as usize)
            && self.constants.can_grow_to(module.constants.len())
    }

    /// Longer tables, which have the rest of `module` too.
    pub(crate) fn load(&self, module: &Module, config: &Config) -> Tables {
        let added = || (0..).map(FuncId).zip(&module.functions).skip(self.functions.len());
        let skips_heads = !config.traces() && !config.polls(module);
        let (mut words, mut loops) = (Vec::new(), Vec::new());
        for (id, function) in added() {
            let start = words.len();
            words.extend(&function.code);
            loops.extend(load_loops(id, function, &mut words[start..], config, skips_heads));
        }
        loops.sort_by_key(|&(id, _)| id);
        let code = self.code.extended(words);
        let mut start = code[self.code.len()..].as_ptr();
        let functions = self.functions.extended(added().map(|(id, function)| {
            let end = start.wrapping_add(function.code.len());
            function_slot(id, function, std::mem::replace(&mut start, end), config)
        }));
        let first = self.constants.len();
        let new = module.constants[first..].iter();
        let constants =
            self.constants.extended(new.clone().map(|it| load_constant(it, module, &functions)));
        let objects = new.zip(&constants[first..]).filter(|(constant, _)| is_object(constant));
        Tables {
            immortals: self.immortals.extended(objects.map(|(_, &word)| Immortal(word))),
            loops: self.loops.extended(loops.into_iter().map(|(_, slot)| slot)),
            code,
            functions,
            constants,
        }
    }
}

fn is_object(constant: &Constant) -> bool {
    !matches!(constant, Constant::Int(_) | Constant::Float(_) | Constant::Type(_))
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

pub(crate) fn closure_variant(function: &Function) -> &'static Variant {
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
