//! From the typed tree to SSA form.
//!
//! The tree is structured, so no search for reaching definitions is needed: a block where paths
//! meet takes a parameter for each variable that the statement around it assigns. Those that turn
//! out unused or all alike are removed later, as is code after a jump.

mod builtin;
mod control;
mod expr;
mod globals;
mod loops;
mod walk;

use std::rc::Rc;

use xebec_bytecode::{Constant, FunctionKind, GlobalId, Instr, Location, Reg, Type};
use xebec_check::tree::{Expr, ExprKind, Function, LoopId, Program, Variable};
use xebec_syntax::Span;

use self::globals::{Globals, Storage};
use crate::context::Context;
use crate::ir::{Block, BlockId, Body, Edge, Exit, Op};
use crate::optimise::evaluate;

/// Lowers every function. The top-level code goes first, and finds the constant globals.
pub fn program(program: &Program, cx: &Context) -> Vec<Body> {
    let mut globals = Globals::plan(program, cx.options.optimise);
    let lower = |function| Lowerer::new(function, program, &mut globals, cx).finish();
    program.functions.iter().map(lower).collect()
}

/// A variable that lives in SSA values: a local, or after those a global of the top-level code.
type Slot = usize;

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
    next: Label,
}

struct Lowerer<'a> {
    cx: &'a Context<'a>,
    functions: &'a [Function],
    function: &'a Function,
    globals: &'a mut Globals,
    body: Body,
    current: BlockId,
    /// The handler of the blocks now being made.
    handler: Option<BlockId>,
    /// The value of each variable at this point, once it is declared.
    slots: Vec<Option<Reg>>,
    loops: Vec<LoopLabels>,
    /// The operation that instructions now belong to.
    span: Span,
}

impl<'a> Lowerer<'a> {
    fn new(
        function: &'a Function,
        program: &'a Program,
        globals: &'a mut Globals,
        cx: &'a Context<'a>,
    ) -> Self {
        let promoted = if function.kind == FunctionKind::Main { globals.count() } else { 0 };
        Lowerer {
            cx,
            functions: &program.functions,
            function,
            globals,
            body: Body::new(function.kind),
            current: 0,
            handler: None,
            slots: vec![None; function.locals.len() + promoted],
            loops: Vec::new(),
            span: function.span,
        }
    }

    fn finish(mut self) -> Body {
        let function = self.function;
        for (slot, local) in function.locals[..function.params as usize].iter().enumerate() {
            self.slots[slot] = Some(self.add_param(0, local.ty));
        }
        if function.kind == FunctionKind::Main {
            for (global, ty) in self.globals.needing_defaults() {
                let default = self.default(ty);
                self.store_global(global, default);
            }
        }
        self.expr(&function.body);
        let has_result = function.kind == FunctionKind::Function && function.result != Type::VOID;
        let result = has_result.then(|| self.default(function.result));
        self.body.blocks[self.current].exit = Exit::Return(result);
        self.body
    }

    fn location(&self) -> Location {
        Location { span: self.span, inlined: None }
    }

    fn push(&mut self, instr: Instr) {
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

    fn slot(&self, variable: Variable) -> Option<Slot> {
        match variable {
            Variable::Local(local) => Some(local.0 as usize),
            Variable::Global(global) => matches!(self.globals.storage(global), Storage::Promoted)
                .then(|| self.function.locals.len() + global.index()),
        }
    }

    fn get(&mut self, variable: Variable, ty: Type) -> Reg {
        if let Variable::Global(global) = variable {
            if let Some(constant) = self.globals.constant(global) {
                return self.body.add_constant(ty, constant.clone());
            }
            if self.slot(variable).is_none() {
                return self.compute(ty, |dst| Instr::LoadGlobal { dst, global });
            }
        }
        let value = self.slot(variable).and_then(|slot| self.slots[slot]);
        value.expect("a variable is declared before it is read")
    }

    fn set(&mut self, variable: Variable, value: Reg) {
        if let Some(slot) = self.slot(variable) {
            self.slots[slot] = Some(value);
        } else if let Variable::Global(global) = variable
            && !self.globals.make_constant(global, self.body.constant(value))
        {
            self.store_global(global, value);
        }
    }

    fn store_global(&mut self, global: GlobalId, src: Reg) {
        self.push(if self.body.ty(src).is_counted() {
            Instr::ReplaceGlobal { src, global }
        } else {
            Instr::StoreGlobal { src, global }
        });
    }

    /// The variables that exist now and that any of `exprs` may change.
    fn changed_by<'e>(&self, exprs: impl IntoIterator<Item = &'e Expr>) -> Rc<[Slot]> {
        let mut slots = Vec::new();
        walk::descendants(exprs, |expr| {
            if let ExprKind::Assign(variable, _) | ExprKind::Declare(variable, _) = expr.kind {
                slots.extend(self.slot(variable).filter(|&slot| self.slots[slot].is_some()));
            }
        });
        slots.sort_unstable();
        slots.dedup();
        slots.into()
    }

    /// A variable declared inside a condition outlives it, so it has to exist before paths part.
    fn predeclare<'e>(&mut self, conditions: impl IntoIterator<Item = &'e Expr>) {
        walk::descendants(conditions, |expr| {
            if let ExprKind::Declare(variable, value) = &expr.kind
                && let Some(slot) = self.slot(*variable).filter(|&slot| self.slots[slot].is_none())
            {
                self.slots[slot] = Some(self.default(value.ty));
            }
        });
    }

    fn new_block(&mut self) -> BlockId {
        self.body.add_block(Block { handler: self.handler, ..Block::default() })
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

    /// Goes on at `label`. The current block must have been ended.
    fn enter(&mut self, label: &Label) {
        self.current = label.block;
        let params = self.body.blocks[label.block].params.clone();
        self.restore(&label.slots, &params);
    }

    fn end(&mut self, exit: Exit) {
        self.body.blocks[self.current].exit = exit;
    }

    /// Ends the block, and lowers whatever follows into one that nothing reaches.
    fn leave(&mut self, exit: Exit) {
        self.end(exit);
        self.current = self.new_block();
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
}
