//! A function decoded into basic blocks, and which registers are live where.

use std::ops::Range;

use crate::{Function, Instr, Reg, Site};

/// The most cases that a `Switch` may have.
pub const MAX_SWITCH: u32 = 1024;

/// A function's instructions and basic blocks. Besides jumps, a block ends at a yield and at an
/// instruction that has a handler, and starts at a `Loop`.
pub struct Flow {
    steps: Vec<Step>,
    /// The index in `steps` where each block starts, then the number of steps.
    starts: Vec<usize>,
    /// For each word, whether a jump or a failure can go there.
    targets: Vec<bool>,
}

/// An instruction in its place.
pub struct Step {
    pub pc: u32,
    /// Where the next instruction starts.
    pub next: u32,
    pub instr: Instr,
    site: Option<u32>,
}

impl Step {
    pub fn site<'f>(&self, function: &'f Function) -> Option<&'f Site> {
        self.site.map(|index| &function.sites[index as usize])
    }

    /// Where control may go unless the instruction fails.
    pub fn successors(&self) -> impl Iterator<Item = u32> {
        let next = self.instr.falls_through().then_some(self.next);
        self.jumps().chain(next)
    }

    /// Where control may go other than to the next instruction.
    pub fn jumps(&self) -> impl Iterator<Item = u32> {
        let table = match self.instr {
            Instr::Switch { count, .. } => self.next..self.next + count.min(MAX_SWITCH) + 1,
            _ => 0..0,
        };
        self.instr.target().map(|to| to.0).into_iter().chain(table)
    }

    pub fn handler(&self, function: &Function) -> Option<u32> {
        self.site(function)?.handler
    }

    fn ends_block(&self, function: &Function) -> bool {
        self.instr.target().is_some()
            || !self.instr.falls_through()
            || self.instr.yield_point().is_some()
            || self.handler(function).is_some()
    }
}

impl Flow {
    /// Decodes `function` as far as it can be. Jumps into the middle of an instruction start no
    /// block.
    pub fn new(function: &Function) -> Flow {
        let mut steps = Vec::new();
        let mut sites = function.sites.iter().zip(0..).peekable();
        let mut leads = vec![false; function.code.len() + 1];
        let mut targets = leads.clone();
        let mut pc = 0;
        leads[0] = true;
        while let Some((instr, next)) = crate::decode(&function.code, pc) {
            let site = sites.next_if(|(site, _)| site.pc == pc).map(|(_, index)| index);
            let step = Step { pc, next, instr, site };
            leads[pc as usize] |= matches!(step.instr, Instr::Loop { .. });
            leads[next as usize] |= step.ends_block(function);
            for to in step.jumps().chain(step.handler(function)) {
                targets.get_mut(to as usize).into_iter().for_each(|target| *target = true);
            }
            steps.push(step);
            pc = next;
        }
        let starts_block = |pc: u32| leads[pc as usize] || targets[pc as usize];
        let starts = (0..steps.len()).filter(|&at| starts_block(steps[at].pc));
        let starts = starts.chain([steps.len()]).collect();
        Flow { steps, starts, targets }
    }

    pub fn steps(&self) -> &[Step] {
        &self.steps
    }

    /// Whether the instruction at `pc` can be reached other than from the one before it.
    pub fn is_jumped_to(&self, pc: u32) -> bool {
        self.targets[pc as usize]
    }

    pub fn block_count(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn block(&self, block: usize) -> &[Step] {
        &self.steps[self.starts[block]..self.starts[block + 1]]
    }

    /// The block that starts at `pc`.
    pub fn block_at(&self, pc: u32) -> Option<usize> {
        self.starts[..self.block_count()].binary_search_by_key(&pc, |&at| self.steps[at].pc).ok()
    }

    /// The block that holds `pc`.
    pub fn block_around(&self, pc: u32) -> usize {
        self.starts[..self.block_count()].partition_point(|&at| self.steps[at].pc <= pc) - 1
    }

    /// The steps whose positions lie in `pcs`.
    pub fn steps_in(&self, pcs: Range<u32>) -> &[Step] {
        let index = |pc| self.steps.partition_point(|step| step.pc < pc);
        &self.steps[index(pcs.start)..index(pcs.end)]
    }

    /// Each loop, from its `Loop` to the end of the last jump back to it, in order of their starts.
    pub fn loops(&self) -> Vec<Range<u32>> {
        let mut loops: Vec<Range<u32>> = Vec::new();
        for step in &self.steps {
            if let Instr::Loop { .. } = step.instr {
                loops.push(step.pc..step.next);
            }
            if let Some(to) = step.instr.target()
                && let Ok(at) = loops.binary_search_by_key(&to.0, |range| range.start)
            {
                loops[at].end = step.next;
            }
        }
        loops
    }
}

/// A set of registers.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RegSet(Box<[u64]>);

impl RegSet {
    pub fn new(function: &Function) -> RegSet {
        RegSet(vec![0; function.registers.len().div_ceil(64)].into())
    }

    pub fn insert(&mut self, reg: Reg) {
        self.0[reg.index() / 64] |= 1 << (reg.0 % 64);
    }

    pub fn remove(&mut self, reg: Reg) {
        self.0[reg.index() / 64] &= !(1 << (reg.0 % 64));
    }

    pub fn contains(&self, reg: Reg) -> bool {
        self.0[reg.index() / 64] & 1 << (reg.0 % 64) != 0
    }

    pub fn iter(&self) -> impl Iterator<Item = Reg> {
        (0..self.0.len() as u32 * 64).map(Reg).filter(|&reg| self.contains(reg))
    }

    fn add_all(&mut self, other: &RegSet) {
        self.0.iter_mut().zip(&other.0).for_each(|(word, more)| *word |= more);
    }
}

/// The registers that may yet be read, or released by unwinding, at the start of each block.
pub struct Liveness(Vec<RegSet>);

impl Liveness {
    /// `function` must be verified.
    pub fn new(function: &Function, flow: &Flow) -> Liveness {
        let mut liveness = Liveness(vec![RegSet::new(function); flow.block_count()]);
        let mut settled = false;
        while !settled {
            settled = true;
            for block in (0..flow.block_count()).rev() {
                let live = liveness.before_steps(function, flow, flow.block(block));
                settled &= live == liveness.0[block];
                liveness.0[block] = live;
            }
        }
        liveness
    }

    /// What is live just before the instruction at `pc`.
    pub fn before(&self, function: &Function, flow: &Flow, pc: u32) -> RegSet {
        let steps = flow.block(flow.block_around(pc));
        self.before_steps(function, flow, &steps[steps.partition_point(|step| step.pc < pc)..])
    }

    /// `steps` is the tail of a block.
    fn before_steps(&self, function: &Function, flow: &Flow, steps: &[Step]) -> RegSet {
        let mut live = RegSet::new(function);
        let at_start = |pc| &self.0[flow.block_around(pc)];
        for pc in steps.last().into_iter().flat_map(Step::successors) {
            live.add_all(at_start(pc));
        }
        for step in steps.iter().rev() {
            step.instr.written().into_iter().for_each(|reg| live.remove(reg));
            step.instr.registers(|reg, role, _| {
                if role.reads() {
                    live.insert(reg);
                }
            });
            if let Some(site) = step.site(function) {
                site.owned.iter().for_each(|&reg| live.insert(reg));
                site.handler.into_iter().for_each(|pc| live.add_all(at_start(pc)));
            }
        }
        live
    }
}
