//! Parameters, calls, tail calls, returns and function values. Tuples cross them all flattened.

use std::rc::Rc;

use xebec_bytecode::operand::Regs;
use xebec_bytecode::{Constant, FuncId, FunctionKind, Instr, Reg, Type};
use xebec_check::tree::{Expr, ExprKind, Function, LocalId, Variable};

use super::regions::Way;
use super::variables::held_type;
use super::{Lowerer, walk};
use crate::ir::{Body, Exit};

/// The largest function that is copied into its function value.
const MAX_ABSORBED: usize = 400;

/// A named function as a value is a closure that only becomes that function. Gives each such
/// closure the function's code instead. They have one name, so no backtrace changes.
pub fn absorb_named_functions(bodies: &mut [Body], sources: &[Function]) {
    for id in 0..bodies.len() {
        let Some(signature) = bodies[id].signature() else { continue };
        let entry = &bodies[id].blocks[0];
        if let [only] = &entry.ops[..]
            && let Instr::TailCall { function, ref args } = only.instr
            && args[..] == entry.params[1..]
            && sources[function.index()].name == sources[id].name
            && bodies[function.index()].size() <= MAX_ABSORBED
        {
            let mut copy = bodies[function.index()].clone();
            let closure = copy.add_value(signature);
            copy.blocks[0].params.insert(0, closure);
            copy.closure = bodies[id].closure;
            bodies[id] = copy;
        }
    }
}

fn param_types(function: &Function) -> impl Iterator<Item = Type> {
    function.locals[..function.params as usize].iter().map(|param| param.ty)
}

impl Lowerer<'_> {
    /// Gives the parameters and captures their values.
    pub(super) fn prologue(&mut self) {
        let function = self.function;
        if let Some(captures) = &function.captures {
            self.open_closure(captures);
        }
        let types: Vec<Type> = param_types(function).flat_map(Type::flattened).collect();
        let mut parts: Vec<Reg> = types.iter().map(|&ty| self.add_param(0, ty)).collect();
        if self.becomes_itself() {
            let start = self.open(&Rc::default(), &parts);
            parts = types.iter().map(|&ty| self.add_param(start.block, ty)).collect();
            self.start = Some(start);
        }
        let mut rest = &parts[..];
        for (param, ty) in (0..).map(LocalId).zip(param_types(function)) {
            let value = self.assemble_next(ty, &mut rest);
            self.bind(param, value);
        }
    }

    fn open_closure(&mut self, captures: &[LocalId]) {
        let params: Vec<Type> = param_types(self.function).collect();
        let signature = Type::function(params, self.function.result);
        let types: Vec<Type> = captures.iter().map(|&local| held_type(self.local(local))).collect();
        let (closure, function) = (self.add_param(0, signature), self.id);
        for (index, (&local, &ty)) in (0..).zip(captures.iter().zip(&types)) {
            let value = self.compute(ty, |dst| Instr::GetCapture { dst, closure, function, index });
            self.hold(Variable::Local(local), value);
        }
        self.body.closure = Some(Type::closure(signature, types));
    }

    fn becomes_itself(&self) -> bool {
        walk::any(&self.function.body, |expr| {
            matches!(&expr.kind, ExprKind::Become(call)
                if matches!(call.kind, ExprKind::Call(callee, _) if callee == self.id))
        })
    }

    pub(super) fn closure(&mut self, function: FuncId, captured: &[LocalId], ty: Type) -> Reg {
        if captured.is_empty() {
            return self.body.add_constant(ty, Constant::Function(function));
        }
        let held = |&local| self.held(Variable::Local(local), held_type(self.local(local)));
        let captures = Regs(captured.iter().map(held).collect());
        self.compute(ty, |dst| Instr::NewClosure { dst, function, captures })
    }

    fn arguments(&mut self, args: &[Expr]) -> Regs {
        let values = self.exprs(args);
        Regs(self.flatten(&values))
    }

    fn is_fiber(&self, function: FuncId) -> bool {
        self.functions[function.index()].kind == FunctionKind::Fiber
    }

    pub(super) fn call(&mut self, function: FuncId, args: &[Expr], ty: Type) -> Reg {
        let args = self.arguments(args);
        if self.is_fiber(function) {
            return self.compute(ty, |dst| Instr::NewFiber { dst, function, args });
        }
        self.recovering(ty, |this| this.results(ty, |dst| Instr::Call { dst, function, args }))
    }

    pub(super) fn call_value(&mut self, callee: &Expr, args: &[Expr], ty: Type) -> Reg {
        let (callee, args) = (self.expr(callee), self.arguments(args));
        self.recovering(ty, |this| this.results(ty, |dst| Instr::CallValue { dst, callee, args }))
    }

    /// Adds `call`, and takes every part of its result.
    fn results(&mut self, ty: Type, call: impl FnOnce(Reg) -> Instr) -> Reg {
        let types = ty.flattened();
        let mut parts = vec![self.compute(types[0], call)];
        for (index, &part) in (0..).zip(&types).skip(1) {
            parts.push(self.compute(part, |dst| Instr::TakeResult { dst, index }));
        }
        self.assemble(ty, &parts)
    }

    pub(super) fn tail_call(&mut self, call: &Expr) {
        let instr = match call.kind {
            ExprKind::Call(function, ref args) if !self.is_fiber(function) => {
                let args = self.arguments(args);
                if let Some(start) = self.start.as_ref().filter(|_| function == self.id) {
                    return self.leave(Exit::Jump(self.edge(start, &args)));
                }
                Instr::TailCall { function, args }
            }
            ExprKind::CallValue(ref callee, ref args) => {
                Instr::TailCallValue { callee: self.expr(callee), args: self.arguments(args) }
            }
            // Making a fiber takes no frame.
            _ => {
                let value = self.expr(call);
                return self.return_with(Some(value));
            }
        };
        self.span = call.span;
        self.push(instr);
        self.diverge();
    }

    /// A fiber delivers a tuple as one record.
    pub(super) fn return_with(&mut self, value: Option<Reg>) {
        let mut parts = Vec::from_iter(value.filter(|_| self.function.result != Type::VOID));
        if self.function.kind != FunctionKind::Fiber {
            parts = self.flatten(&parts);
        }
        self.go(Way::Return { parts: parts.len() }, &parts);
    }
}
