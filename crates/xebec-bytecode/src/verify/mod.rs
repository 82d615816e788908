//! The verifier, which is why the engine checks no operand itself.
//!
//! It proves that code decodes, that indexes and jumps are in range, that every operand has the
//! type its instruction needs, that no register is read before it is written, and that each count
//! is given up exactly once on every path, unwinding included. It takes on trust that a borrowed
//! value outlives its uses, that a built-in gives the type its call expects, and that a record is
//! the variant or closure that an instruction says it is known to be.

mod counts;
mod records;
#[cfg(test)]
mod tests;
mod types;

use std::fmt;

use crate::{
    Effects, Flow, Function, FunctionKind, GlobalId, Instr, Library, Location, MAX_SWITCH, Module,
    Site, Step,
};

/// A module that passed [`verify`]. The engine runs nothing else.
#[derive(Debug)]
pub struct Verified(Module);

impl std::ops::Deref for Verified {
    type Target = Module;

    fn deref(&self) -> &Module {
        &self.0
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

pub fn verify(module: Module, library: &dyn Library) -> Result<Verified, VerifyError> {
    let whole = |problem| VerifyError { function: "the module".into(), pc: 0, problem };
    check_headers(&module).map_err(whole)?;
    let mut loops_seen = vec![false; module.loops as usize];
    for function in &module.functions {
        let flow = Flow::new(function);
        let subject = Subject { module: &module, library, function, flow: &flow };
        subject.check(&mut loops_seen).map_err(|(pc, problem)| VerifyError {
            function: function.name.clone(),
            pc,
            problem,
        })?;
    }
    require(!loops_seen.contains(&false), "a loop id is unused").map_err(whole)?;
    Ok(Verified(module))
}

/// What must hold of every function before any call can be checked against it.
fn check_headers(module: &Module) -> Check {
    let words: usize = module.functions.iter().map(|function| function.code.len()).sum();
    require(words < 1 << 31 && module.loops as usize <= words, "too large")?;
    require(!module.functions.is_empty(), "no top-level code")?;
    for (index, function) in module.functions.iter().enumerate() {
        let is_main = function.kind == FunctionKind::Main;
        require(is_main == (index == 0), "the top-level code must come first, and once")?;
        let room = if is_main { 0 } else { function.registers.len() };
        require(function.params as usize <= room, "too many parameters")?;
    }
    module.functions.iter().try_for_each(|function| records::check_closure(module, function))?;
    let known = |global: &GlobalId| global.index() < module.globals.len();
    require(module.shared_globals.iter().all(known), "no such shared global")?;
    module
        .constants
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
}

impl Subject<'_> {
    fn check(self, loops_seen: &mut [bool]) -> Result<(), (u32, String)> {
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
        self.check_tuple_results()?;
        self.check_counts()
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

    fn instr_at(self, pc: u32) -> Check<Instr> {
        let block = self.flow.block_at(pc).ok_or("control goes to no instruction")?;
        Ok(self.flow.block(block)[0].instr.clone())
    }

    fn check_jumps(self, step: &Step) -> Check {
        let at_end = step.next as usize == self.function.code.len();
        require(!(at_end && step.instr.falls_through()), "control runs off the end")?;
        if let Instr::Switch { count, .. } = step.instr {
            require(count <= MAX_SWITCH, "too many cases")?;
            let is_jump = |pc| matches!(self.instr_at(pc), Ok(Instr::Jump { .. }));
            require(step.jumps().all(is_jump), "its table must be of one-word jumps")?;
        }
        let Some(to) = step.instr.target() else { return Ok(()) };
        let heads_loop = matches!(self.instr_at(to.0)?, Instr::Loop { .. });
        require(to.0 > step.pc || heads_loop, "a backward jump must go to a Loop")
    }

    fn check_site(self, step: &Step) -> Check {
        let instr = &step.instr;
        let needed = instr.effects(self.library).contains(Effects::FAULTS)
            || instr.yield_point().is_some()
            || matches!(instr, Instr::Loop { .. });
        let Some(Site { location, owned, handler, .. }) = step.site(self.function) else {
            return require(!needed, "it has no site");
        };
        require(within(*location, self.function.inlined.len()), "no such inlined call")?;
        for &reg in owned {
            require(self.type_of(reg)?.is_counted(), "its site owns what is not counted")?;
        }
        match handler {
            Some(pc) => {
                let start = self.instr_at(*pc)?;
                let handles = matches!(
                    start,
                    Instr::Recover {} | Instr::Caught { .. } | Instr::HoldError { .. }
                );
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

/// Whether a location lies in the function itself or in one of its first `calls` inlined calls.
fn within(location: Location, calls: usize) -> bool {
    location.inlined.is_none_or(|index| (index as usize) < calls)
}
