//! A region of bytecode to Cranelift IR. Each register is a variable, and so ends up in SSA values.
//!
//! The interpreter's frame is read on entry and written at exits and yields, and not in between.

mod arrays;
mod calls;
mod control;
mod counts;
mod dynamic;
mod emit;
mod fibers;
mod instruction;
mod maps;
mod numbers;
mod polls;
mod records;
mod strings;
mod tables;
mod vector;
mod views;

use std::collections::{BTreeSet, HashMap};

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder, SigRef, Signature, StackSlot, Value};
use cranelift_frontend::{FunctionBuilder, Variable};
use cranelift_module::FuncId as CodeId;
use xebec_bytecode::{
    Effects, Flow, FuncId, Function, FunctionKind, Liveness, Reg, RegSet, Step, Type,
};
use xebec_vm::{Image, LoopCounts, Operands, Trace};

use crate::abi;
use crate::backend::Links;

/// What to translate: a whole function, or the part of it that a trace has seen.
#[derive(Clone, Copy)]
pub(crate) struct Subject<'a> {
    pub(crate) image: &'a Image,
    pub(crate) id: FuncId,
    pub(crate) function: &'a Function,
    pub(crate) flow: &'a Flow,
    pub(crate) liveness: &'a Liveness,
    pub(crate) trace: Option<&'a Trace>,
}

impl<'a> Subject<'a> {
    /// Whether the instruction is compiled. A trace leaves its frame only through the interpreter.
    fn includes(self, step: &Step) -> bool {
        self.trace.is_none_or(|trace| {
            trace.seen.contains_key(&step.pc) && !step.instr.opcode().leaves_frame()
        })
    }

    fn steps(self) -> impl Iterator<Item = &'a Step> {
        let all =
            self.trace.map_or(self.flow.steps(), |trace| self.flow.steps_in(trace.pcs.clone()));
        all.iter().filter(move |step| self.includes(step))
    }

    fn live_before(self, pc: u32) -> RegSet {
        self.liveness.before(self.function, self.flow, pc)
    }
}

/// How the code was entered, which decides how it is left.
#[derive(Clone, Copy)]
enum Activation {
    Function,
    Fiber { fiber: Value },
    Trace { registers: Value, caller_pinned: Value },
}

struct Translator<'a, 'b> {
    b: &'a mut FunctionBuilder<'b>,
    links: Links<'a>,
    /// The code of a function that can be called directly.
    code_of: &'a dyn Fn(FuncId) -> Option<CodeId>,
    subject: Subject<'a>,
    activation: Activation,
    /// How many more calls may start.
    depth: Value,
    /// The instruction being translated.
    step: &'a Step,
    variables: Vec<Option<Variable>>,
    /// The registers that the region writes: any other is still right in the frame.
    written: RegSet,
    blocks: HashMap<u32, Block>,
    /// The starts of blocks that are referred to and not yet translated.
    pending: BTreeSet<u32>,
    exits: Vec<(u32, Block)>,
    views: views::Views<'a>,
    polls: polls::Polls,
    signatures: HashMap<Signature, SigRef>,
    /// Where lists of words are passed to helpers.
    scratch: Option<StackSlot>,
    /// Where a helper that is called from a rare path leaves its results.
    rare_results: Option<StackSlot>,
}

pub(crate) fn translate<'a>(
    builder: &'a mut FunctionBuilder,
    links: Links<'a>,
    code_of: &'a dyn Fn(FuncId) -> Option<CodeId>,
    subject: Subject<'a>,
) -> LoopCounts {
    let params = abi::enter(builder);
    let (activation, depth) = match subject.trace {
        Some(_) => {
            let caller_pinned = builder.ins().get_pinned_reg(I64);
            builder.ins().set_pinned_reg(params[0]);
            (Activation::Trace { registers: params[1], caller_pinned }, params[2])
        }
        None if subject.function.kind == FunctionKind::Fiber => {
            (Activation::Fiber { fiber: params[1] }, builder.ins().iadd_imm_s(params[0], -1))
        }
        None => (Activation::Function, builder.ins().iadd_imm_s(params[0], -1)),
    };
    let mut written = RegSet::new(subject.function);
    subject.steps().filter_map(|step| step.instr.written()).for_each(|reg| written.insert(reg));
    let mut translator = Translator {
        b: builder,
        links,
        code_of,
        subject,
        activation,
        depth,
        step: &subject.flow.steps()[0],
        variables: vec![None; subject.function.registers.len()],
        written,
        blocks: HashMap::new(),
        pending: BTreeSet::new(),
        exits: Vec::new(),
        views: views::Views::plan(subject),
        polls: polls::Polls::plan(subject),
        signatures: HashMap::new(),
        scratch: None,
        rare_results: None,
    };
    translator.prologue(&params);
    while let Some(pc) = translator.pending.pop_first() {
        translator.block(pc);
    }
    let counts = LoopCounts { polled: translator.latches(), ..translator.preheaders() };
    translator.side_exits();
    counts
}

impl Translator<'_, '_> {
    fn prologue(&mut self, params: &[Value]) {
        match (self.activation, self.subject.trace) {
            (Activation::Trace { registers, .. }, Some(trace)) => {
                self.load_frame(registers, 0, trace.pcs.start);
                self.enter_at(trace.pcs.start);
            }
            (Activation::Fiber { fiber }, _) => {
                self.check_call();
                self.resume_switch(fiber);
            }
            _ => {
                // A tail call has looked at all that there is to check.
                if self.subject.function.kind != FunctionKind::Owning {
                    self.check_call();
                }
                (0..).map(Reg).zip(&params[1..]).for_each(|(reg, &value)| self.set(reg, value));
                self.enter_at(0);
            }
        }
    }

    fn block(&mut self, pc: u32) {
        let (flow, library) = (self.subject.flow, self.subject.image.library());
        self.b.switch_to_block(self.blocks[&pc]);
        let mut noted = None;
        for step in flow.block(flow.block_around(pc)) {
            self.step = step;
            if !self.subject.includes(step) {
                let exit = self.exit(step.pc);
                return self.jump(exit);
            }
            self.force_exit_at_times(step.pc == pc);
            // The position must be stored afresh wherever other code may have changed it.
            let location = Some(self.subject.function.location_at(step.pc));
            if std::mem::replace(&mut noted, location) != location {
                self.note_position();
            }
            self.instruction(&step.instr);
            noted.take_if(|_| step.instr.effects(library).contains(Effects::CALLS));
        }
        let last = &self.step.instr;
        if last.falls_through() && last.target().is_none() && last.yield_point().is_none() {
            let next = self.label(self.step.next);
            self.jump(next);
        }
    }

    /// What the current instruction's dynamic operands may be taken to hold.
    fn expected_operands(&self) -> Operands {
        self.subject.trace.map_or(Operands::ANY, |trace| trace.seen[&self.step.pc])
    }

    fn type_of(&self, reg: Reg) -> Type {
        self.subject.function.register_type(reg)
    }

    fn variable(&mut self, reg: Reg) -> Variable {
        let ty = abi::machine_type(self.type_of(reg));
        *self.variables[reg.index()].get_or_insert_with(|| self.b.declare_var(ty))
    }

    fn get(&mut self, reg: Reg) -> Value {
        let variable = self.variable(reg);
        self.b.use_var(variable)
    }

    /// A register as an integer word, even if it holds a float.
    fn get_word(&mut self, reg: Reg) -> Value {
        let value = self.get(reg);
        abi::reinterpret(self.b, value, I64)
    }

    /// Sets a register from a value of its type, a word with its bits, or a comparison's result.
    fn set(&mut self, reg: Reg, mut value: Value) {
        if self.b.func.dfg.value_type(value).bytes() < 8 {
            value = self.b.ins().uextend(I64, value);
        }
        let value = abi::reinterpret(
            self.b,
            value,
            abi::machine_type(self.subject.function.register_type(reg)),
        );
        let variable = self.variable(reg);
        self.b.def_var(variable, value);
    }

    /// Loads the registers that are live at `pc` from the frame at `base + offset`.
    fn load_frame(&mut self, base: Value, offset: usize, pc: u32) {
        for reg in self.subject.live_before(pc).iter() {
            self.load_into(reg, emit::Memory::Other, base, offset + 8 * reg.index());
        }
    }

    /// Brings `regs` up to date in the frame at `base + offset`.
    fn store_frame(&mut self, base: Value, offset: usize, regs: &RegSet) {
        for reg in regs.iter() {
            if self.written.contains(reg) {
                let value = self.get(reg);
                self.store(emit::Memory::Other, value, base, offset + 8 * reg.index());
            }
        }
    }
}
