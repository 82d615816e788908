//! The verifier, which is why the engine checks no operand itself.
//!
//! It proves that code decodes, that indexes and jumps are in range, that every operand has the
//! type its instruction needs, that no register is read before it is written, that each count is
//! given up exactly once on every path, unwinding included, and that a borrowed value is not used
//! once what holds it may have been released or overwritten.
//!
//! What depends on values is the compiler's word in a program from source. In one from a file,
//! [`guards`] check it as the code runs: variants, closures, options, unset globals, the columns of
//! tables, the results of built-ins and the use of fibers.
//!
//! The rows of the built-ins are believed: their effects, and that one which writes does so only
//! within its first argument, or a table that it is given. Time and memory are not bounded.

mod counts;
mod extension;
mod guards;
mod loans;
mod records;
#[cfg(test)]
mod tests;
mod types;

use std::fmt;

pub use extension::verify_extension;
use foldhash::HashSet;
pub use guards::Guard;

use crate::{
    CallWrites, Effects, Flow, FuncId, Function, FunctionKind, GlobalId, Instr, Library, Location,
    MAX_SWITCH, Module, Opcode, Reg, Routine, Site, Step, Type, TypeKind,
};

/// A module that passed [`verify`]. The engine runs nothing else.
#[derive(Debug)]
pub struct Verified {
    module: Module,
    guards: Option<Vec<Guard>>,
}

impl Verified {
    /// What each `Guard` instruction demands, if the module came from a file.
    pub fn guards(&self) -> Option<&[Guard]> {
        self.guards.as_deref()
    }
}

impl std::ops::Deref for Verified {
    type Target = Module;

    fn deref(&self) -> &Module {
        &self.module
    }
}

#[derive(Debug, PartialEq, Eq)]
pub struct VerifyError {
    pub function: Box<str>,
    pub pc: u32,
    pub problem: String,
}

impl fmt::Display for VerifyError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "invalid bytecode in `{}` at {}: {}", self.function, self.pc, self.problem)
    }
}

impl std::error::Error for VerifyError {}

/// What is wrong with an instruction.
type Check<T = ()> = Result<T, String>;

fn require(holds: bool, problem: &str) -> Check {
    if holds { Ok(()) } else { Err(problem.to_owned()) }
}

/// The most registers times basic blocks in a function from a file, which bounds the memory that
/// verifying it takes.
const MAX_FRAME_CELLS: usize = 1 << 28;

/// Verifies what the compiler made.
pub fn verify(module: Module, library: &dyn Library) -> Result<Verified, VerifyError> {
    check_module(&module, library, usize::MAX)?;
    Ok(Verified { module, guards: None })
}

/// Verifies a module that anyone may have made, and has it check the rest as it runs.
pub(crate) fn verify_and_guard(
    mut module: Module,
    library: &dyn Library,
) -> Result<Verified, VerifyError> {
    check_module(&module, library, MAX_FRAME_CELLS)?;
    let guards = Some(guards::insert_guards(&mut module));
    Ok(Verified { module, guards })
}

fn check_module(module: &Module, library: &dyn Library, cells: usize) -> Result<(), VerifyError> {
    let kinds = module.functions.iter().map(|function| function.kind);
    check_only_first_is_main(kinds).map_err(whole)?;
    check_added(module, &Module::default(), library, cells)
}

fn whole(problem: String) -> VerifyError {
    VerifyError { function: "the module".into(), pc: 0, problem }
}

fn check_only_first_is_main(mut kinds: impl Iterator<Item = FunctionKind>) -> Check {
    let first = kinds.next().ok_or("no top-level code")?;
    let is_alone = first == FunctionKind::Main && kinds.all(|kind| kind != FunctionKind::Main);
    require(is_alone, "the top-level code must come first, and once")
}

/// Checks what `module` has beyond `base`, which it starts with.
fn check_added(
    module: &Module,
    base: &Module,
    library: &dyn Library,
    cells: usize,
) -> Result<(), VerifyError> {
    check_headers(module, base).map_err(whole)?;
    let added = &module.functions[base.functions.len()..];
    let flows: Vec<Flow> = added.iter().map(Flow::new).collect();
    let twinless = &records::signatures_without_twins(module);
    let twins: HashSet<_> =
        added.iter().filter_map(|function| function.closure?.owning_twin).collect();
    let ids = (base.functions.len() as u32..).map(FuncId);
    let subjects: Vec<Subject> = (added.iter().zip(&flows).zip(ids.map(|id| twins.contains(&id))))
        .map(|((function, flow), is_twin)| Subject {
            module,
            library,
            function,
            flow,
            is_twin,
            twinless,
        })
        .collect();
    let mut loops_seen: Vec<bool> = (0..module.loops).map(|id| id < base.loops).collect();
    for subject in &subjects {
        subject.check(&mut loops_seen, cells).map_err(|found| subject.error(found))?;
    }
    require(!loops_seen.contains(&false), "a loop id is unused").map_err(whole)?;
    let writes = CallWrites::summarise_from(base.functions.len(), &subjects, library);
    subjects.iter().try_for_each(|it| it.check_counts(&writes).map_err(|found| it.error(found)))
}

/// What must hold of every function before any call can be checked against it.
fn check_headers(module: &Module, base: &Module) -> Check {
    let words: usize = module.functions.iter().map(|function| function.code.len()).sum();
    require(words < 1 << 31 && module.loops as usize <= words, "too large")?;
    let added = &module.functions[base.functions.len()..];
    for function in added {
        let is_main = function.kind == FunctionKind::Main;
        require(!is_main || function.result == Type::VOID, "the top-level code has a result")?;
        let room = if is_main { 0 } else { function.registers.len() };
        require(function.params as usize <= room, "too many parameters")?;
    }
    added.iter().try_for_each(|function| records::check_closure(module, function))?;
    let known = |global: &GlobalId| global.index() < module.globals.len();
    require(module.shared_globals.iter().all(known), "no such shared global")?;
    module.constants[base.constants.len()..]
        .iter()
        .try_for_each(|constant| records::constant_type(module, constant).map(drop))
}

/// A function under verification.
#[derive(Clone, Copy)]
struct Subject<'a> {
    module: &'a Module,
    library: &'a dyn Library,
    function: &'a Function,
    flow: &'a Flow,
    /// Whether tail calls of some function value come here.
    is_twin: bool,
    /// The function types that a tail call can't go to.
    twinless: &'a HashSet<Type>,
}

impl Routine for Subject<'_> {
    fn register_type(&self, reg: Reg) -> Type {
        self.ty(reg)
    }

    fn value_type(&self) -> Option<Type> {
        // A twin is reached through a value too, and like its original takes that value first.
        let is_reached = self.function.closure.is_some() || self.is_twin;
        let first = self.function.param_types().first().copied();
        first.filter(|ty| is_reached && matches!(ty.kind(), TypeKind::Function(..)))
    }

    fn instrs(&self) -> impl Iterator<Item = &Instr> {
        self.flow.steps().iter().map(|step| &step.instr)
    }
}

impl Subject<'_> {
    fn error(self, (pc, problem): (u32, String)) -> VerifyError {
        VerifyError { function: self.function.name.clone(), pc, problem }
    }

    fn check(self, loops_seen: &mut [bool], cells: usize) -> Result<(), (u32, String)> {
        let fits = self.flow.block_count().saturating_mul(self.function.registers.len()) <= cells;
        require(fits, "the function is too large").map_err(|problem| (0, problem))?;
        let end = self.flow.steps().last().map_or(0, |step| step.next);
        self.check_whole(end).map_err(|problem| (end, problem))?;
        let mut yields = 0;
        for step in self.flow.steps() {
            self.check_types(&step.instr)
                .and_then(|()| self.check_jumps(step))
                .and_then(|()| self.check_site(step))
                .and_then(|()| self.check_numbering(&step.instr, &mut yields, loops_seen))
                .map_err(|problem| (step.pc, format!("{}: {problem}", step.instr)))?;
        }
        self.check_tuple_results()
    }

    fn check_whole(self, end: u32) -> Check {
        let function = self.function;
        require(end > 0 && end as usize == function.code.len(), "not an instruction")?;
        let placed = self.flow.steps().iter().filter_map(|step| step.site(function)).count();
        require(placed == function.sites.len(), "a site is out of order, or at no instruction")?;
        let known = |&(_, location): &(u32, Location)| within(location, function.inlined.len());
        require(function.lines.iter().all(known), "a line is in no inlined call")?;
        for (index, call) in function.inlined.iter().enumerate() {
            let known = call.callee.index() < self.module.functions.len();
            require(known && within(call.call, index), "a bad record of an inlined call")?;
        }
        Ok(())
    }

    fn instr_at(&self, pc: u32) -> Check<&Instr> {
        let block = self.flow.block_at(pc).ok_or("control goes to no instruction")?;
        Ok(&self.flow.block(block)[0].instr)
    }

    fn check_jumps(self, step: &Step) -> Check {
        let at_end = step.next as usize == self.function.code.len();
        require(!(at_end && step.instr.falls_through()), "control runs off the end")?;
        if let Instr::Switch { count, .. } = step.instr {
            require(count <= MAX_SWITCH, "too many cases")?;
            let is_jump = |pc| {
                self.instr_at(pc).is_ok()
                    && self.function.code[pc as usize] as u8 == Opcode::Jump as u8
            };
            require(step.jumps().all(is_jump), "its table must be of one-word jumps")?;
        }
        let enters_handler = |pc: u32| {
            self.flow.steps_in(pc..pc.saturating_add(1)).iter().any(|to| starts_handler(&to.instr))
        };
        let mut entered = step.successors().chain((step.pc == 0).then_some(0));
        require(!entered.any(enters_handler), "only an error leads to a handler")?;
        let Some(to) = step.instr.target() else { return Ok(()) };
        let heads_loop = matches!(self.instr_at(to.0)?, Instr::Loop { .. });
        require(to.0 > step.pc || heads_loop, "a backward jump must go to a Loop")
    }

    fn check_site(self, step: &Step) -> Check {
        let instr = &step.instr;
        let needed = instr.effects(self.library).contains(Effects::FAULTS)
            || instr.yield_point().is_some()
            || instr.may_stop();
        let Some(Site { location, owned, handler, .. }) = step.site(self.function) else {
            return require(!needed, "it has no site");
        };
        require(within(*location, self.function.inlined.len()), "no such inlined call")?;
        for &reg in owned {
            require(self.type_of(reg)?.is_counted(), "its site owns what is not counted")?;
        }
        match handler {
            Some(pc) => {
                let handles = starts_handler(self.instr_at(*pc)?) && *pc > step.pc;
                require(handles && !matches!(instr, Instr::Loop { .. }), "a bad handler")
            }
            None => Ok(()),
        }
    }

    fn check_numbering(self, instr: &Instr, yields: &mut u32, loops_seen: &mut [bool]) -> Check {
        if let Some(point) = instr.yield_point() {
            *yields += 1;
            require(point == *yields, "yields must be numbered in order")?;
        }
        if let Instr::Loop { id } = instr {
            let seen = loops_seen.get_mut(*id as usize).ok_or("no such loop")?;
            require(!std::mem::replace(seen, true), "the loop id is taken")?;
        }
        Ok(())
    }
}

fn starts_handler(instr: &Instr) -> bool {
    matches!(instr, Instr::Recover {} | Instr::Caught { .. } | Instr::HoldError { .. })
}

/// Whether a location lies in the function itself or in one of its first `calls` inlined calls.
fn within(location: Location, calls: usize) -> bool {
    location.inlined.is_none_or(|index| (index as usize) < calls)
}
