//! From the typed tree to SSA form.
//!
//! The tree is structured, so no search for reaching definitions is needed: a block where paths
//! meet takes a parameter for each variable that the statement around it assigns. Those that turn
//! out unused or all alike are removed later, as is code after a jump.

mod builtin;
mod calls;
mod control;
mod delegation;
mod expr;
mod fibers;
mod globals;
mod loops;
mod overflow;
mod records;
mod regions;
mod variables;
mod walk;

use std::rc::Rc;

use foldhash::{HashMap, HashSet};
use xebec_bytecode::{Constant, FuncId, FunctionKind, GlobalId, Instr, Location, Reg, Type};
use xebec_check::tree::{Function, LocalId, LoopId, Program};
use xebec_syntax::Span;

use self::fibers::Fibers;
use self::globals::{Globals, Storage};
use self::overflow::Overflow;
use self::regions::Region;
use self::variables::Slot;
use crate::context::Context;
use crate::ir::{Block, BlockId, Body, Edge, Exit, Op};
use crate::optimise::evaluate;

/// Lowers every function. The top-level code goes first, and finds the constant globals. Also gives
/// the globals that other threads read from memory.
pub fn program(program: &Program, cx: &Context) -> (Vec<Body>, Vec<GlobalId>) {
    let mut globals = match &cx.earlier {
        Some(earlier) => Globals::in_memory(program, earlier.globals),
        None => Globals::plan(program, cx.library, cx.options.optimise),
    };
    let fibers = Fibers::survey(program, cx.library, cx.earlier.is_some());
    let lower = |id: u32| match cx.needs(id as usize) {
        true => Lowerer::new(FuncId(id), program, &mut globals, &fibers, cx).finish(),
        false => Body::new(program.functions[id as usize].kind),
    };
    let mut bodies: Vec<Body> = (0..program.functions.len() as u32).map(lower).collect();
    if cx.options.inline {
        calls::absorb_named_functions(&mut bodies, &program.functions);
    }
    let mut shared = program.shared_globals.clone();
    shared.retain(|&global| matches!(globals.storage(global), Storage::Memory));
    (bodies, shared)
}

/// A block where paths meet. Its parameters are `slots`, then any that each jump gives itself.
#[derive(Clone)]
struct Label {
    block: BlockId,
    slots: Rc<[Slot]>,
}

/// Where `break` and `continue` go.
struct LoopLabels {
    id: LoopId,
    exit: Label,
    /// A labelled block has no next turn.
    next: Option<Label>,
    /// The fiber that the loop walks.
    fiber: Option<Reg>,
}

struct Lowerer<'a> {
    cx: &'a Context<'a>,
    functions: &'a [Function],
    id: FuncId,
    function: &'a Function,
    globals: &'a mut Globals,
    fibers: &'a Fibers<'a>,
    /// Whether this is a fiber that has to run deferred statements when it is closed.
    tests_closing: bool,
    /// The locals whose fibers may be handed over by `yield from`.
    private_fibers: HashSet<LocalId>,
    /// Whether an HTTP response may be on its way out through this code.
    may_respond: bool,
    body: Body,
    current: BlockId,
    /// The value in each slot at this point, once its variable is declared.
    slots: Vec<Option<Reg>>,
    first_slots: Vec<Slot>,
    overflow: Overflow,
    /// The fields of each tuple that was made here.
    tuples: HashMap<Reg, Vec<Reg>>,
    loops: Vec<LoopLabels>,
    regions: Vec<Region>,
    /// Where the function goes to `become` itself.
    start: Option<Label>,
    /// The operation that instructions now belong to.
    span: Span,
}

impl<'a> Lowerer<'a> {
    fn new(
        id: FuncId,
        program: &'a Program,
        globals: &'a mut Globals,
        fibers: &'a Fibers<'a>,
        cx: &'a Context<'a>,
    ) -> Self {
        let function = &program.functions[id.index()];
        let first_slots = variables::first_slots(function, globals);
        Lowerer {
            cx,
            functions: &program.functions,
            id,
            function,
            globals,
            fibers,
            may_respond: program.has_handlers && function.kind != FunctionKind::Main,
            tests_closing: fibers::is_deferring_fiber(function),
            private_fibers: delegation::private_fibers(function, &program.functions),
            body: Body::new(function.kind),
            current: 0,
            slots: vec![None; first_slots[first_slots.len() - 1]],
            first_slots,
            overflow: Overflow::default(),
            tuples: HashMap::default(),
            loops: Vec::new(),
            regions: Vec::new(),
            start: None,
            span: function.span,
        }
    }

    fn finish(mut self) -> Body {
        let function = self.function;
        self.prologue();
        self.make_overflow();
        if function.kind == FunctionKind::Main {
            for (global, ty) in self.globals.needing_defaults() {
                let default = self.default(ty);
                self.store_global(global, default);
            }
        }
        self.expr(&function.body);
        let result =
            (function.kind == FunctionKind::Function).then(|| self.default(function.result));
        self.return_with(result);
        self.body
    }

    fn location(&self) -> Location {
        Location { span: self.span, inlined: None }
    }

    fn push(&mut self, instr: Instr) {
        if !self.regions.is_empty() && self.cx.may_fail(&instr) {
            self.arm();
        }
        let op = Op { instr, at: self.location() };
        self.body.blocks[self.current].ops.push(op);
    }

    /// Adds an instruction with a result of type `ty`, unless that result is a constant.
    fn compute(&mut self, ty: Type, instr: impl FnOnce(Reg) -> Instr) -> Reg {
        let dst = self.body.add_value(ty);
        let instr = instr(dst);
        self.push_or_fold(instr, dst)
    }

    fn push_or_fold(&mut self, instr: Instr, dst: Reg) -> Reg {
        if self.cx.options.optimise
            && let Some(constant) = evaluate(&instr, &self.body)
        {
            return self.body.add_constant(self.body.ty(dst), constant);
        }
        self.push(instr);
        dst
    }

    fn bool(&mut self, value: bool) -> Reg {
        self.body.add_constant(Type::BOOL, Constant::Int(value.into()))
    }

    /// The value of a statement, which nothing reads.
    fn void(&mut self) -> Reg {
        self.body.add_constant(Type::VOID, Constant::Int(0))
    }

    fn new_block(&mut self) -> BlockId {
        self.body.add_block(Block::default())
    }

    fn add_param(&mut self, block: BlockId, ty: Type) -> Reg {
        let param = self.body.add_value(ty);
        self.body.blocks[block].params.push(param);
        param
    }

    fn values_of(&self, slots: &[Slot]) -> Vec<Reg> {
        slots.iter().filter_map(|&slot| self.slots[slot]).collect()
    }

    fn restore(&mut self, slots: &[Slot], values: &[Reg]) {
        slots.iter().zip(values).for_each(|(&slot, &value)| self.slots[slot] = Some(value));
    }

    fn label(&mut self, slots: &Rc<[Slot]>) -> Label {
        let block = self.new_block();
        for value in self.values_of(slots) {
            self.add_param(block, self.body.ty(value));
        }
        Label { block, slots: Rc::clone(slots) }
    }

    /// A label for paths on which no variable changes.
    fn plain_label(&mut self) -> Label {
        self.label(&Rc::default())
    }

    fn edge(&self, label: &Label, extra: &[Reg]) -> Edge {
        let mut args = self.values_of(&label.slots);
        args.extend(extra);
        Edge { to: label.block, args }
    }

    /// Goes on at `label`, and gives the parameters after its slots. The current block must have
    /// been ended.
    fn enter(&mut self, label: &Label) -> Vec<Reg> {
        self.current = label.block;
        let mut params = self.body.blocks[label.block].params.clone();
        self.restore(&label.slots, &params);
        params.split_off(label.slots.len())
    }

    fn end(&mut self, exit: Exit) {
        let at = self.location();
        let block = &mut self.body.blocks[self.current];
        (block.exit, block.exit_at) = (exit, at);
    }

    /// Ends the block, and lowers whatever follows into one that nothing reaches.
    fn leave(&mut self, exit: Exit) {
        self.end(exit);
        self.current = self.new_block();
    }

    /// Follows an instruction after which control never goes on.
    fn diverge(&mut self) {
        self.leave(Exit::Unreachable(self.location()));
    }

    fn jump(&mut self, label: &Label, extra: &[Reg]) {
        self.end(Exit::Jump(self.edge(label, extra)));
    }

    fn branch(&mut self, cond: Reg, then: &Label, otherwise: &Label) {
        self.end(Exit::branch(cond, self.edge(then, &[]), self.edge(otherwise, &[])));
    }

    /// Goes on if `cond` holds, and otherwise to `label`.
    fn require(&mut self, cond: Reg, label: &Label) {
        let holds = self.plain_label();
        self.branch(cond, &holds, label);
        self.enter(&holds);
    }

    /// Runs `code`, which changes no variable, if `cond` holds.
    fn when(&mut self, cond: Reg, code: impl FnOnce(&mut Self)) {
        let join = self.plain_label();
        self.require(cond, &join);
        code(self);
        self.jump(&join, &[]);
        self.enter(&join);
    }
}
