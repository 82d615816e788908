//! Calls of functions, function values and built-ins.

use std::collections::HashMap;
use std::rc::Rc;
use std::sync::LazyLock;

use xebec_bytecode::{BuiltinId, FuncId, FunctionKind, Helper, Intrinsic, Owner, Type};
use xebec_check::tree::{Expr, ExprKind, LocalId, Variable};
use xebec_heap::{Builtin, Dyn, Operand, Raise, Record};
use xebec_syntax::Span;

use super::expr::as_record;
use super::scalars::integer;
use super::{Evaluated, Frame, Jump, Place, World};

#[derive(Clone)]
pub(super) struct Closure {
    function: FuncId,
    captures: Vec<Place>,
}

/// A call whose operands have been evaluated.
pub(super) struct Call {
    /// `None` for a default function value.
    callee: Option<Closure>,
    args: Vec<Dyn>,
    span: Span,
}

impl Closure {
    pub(super) fn enter<'a>(
        &self,
        world: &'a Rc<World>,
        args: Vec<Dyn>,
        caught: bool,
    ) -> Frame<'a> {
        let mut frame = Frame::new(world, self.function, args, caught);
        for (local, place) in frame.function.captures.iter().flatten().zip(&self.captures) {
            frame.locals[local.0 as usize] = Some(place.clone());
        }
        frame
    }
}

impl Frame<'_> {
    pub(super) fn closure(&self, function: FuncId, captured: &[LocalId], ty: Type) -> Dyn {
        let capture = |&local: &LocalId| {
            let place = self.place(Variable::Local(local));
            let is_shared = self.function.locals[local.0 as usize].shared;
            if is_shared { place.clone() } else { Rc::new((**place).clone()) }
        };
        let mut closures = self.world.closures.borrow_mut();
        let position = Dyn::int(closures.len() as i64);
        closures.push(Closure { function, captures: captured.iter().map(capture).collect() });
        Record::new(Type::closure(ty, [Type::INT]), 0, [Dyn::NULL, position]).into()
    }

    pub(super) fn prepare(&mut self, call: &Expr) -> Evaluated<Call> {
        let (callee, args) = match &call.kind {
            ExprKind::Call(function, args) => {
                (Some(Closure { function: *function, captures: Vec::new() }), args)
            }
            ExprKind::CallValue(callee, args) => {
                let position = as_record(&self.eval(callee)?).get(1);
                let closures = self.world.closures.borrow();
                (position.map(|position| closures[integer(&position) as usize].clone()), args)
            }
            other => unreachable!("{other:?} is no call"),
        };
        Ok(Call { callee, args: self.eval_all(args)?, span: call.span })
    }

    pub(super) fn call(&mut self, expr: &Expr) -> Evaluated {
        let call = self.prepare(expr)?;
        let outcome = self.world.deeper(|| self.follow(call));
        self.recover_at_top_level(outcome, expr.ty)
    }

    /// Makes a call, and each tail call that replaces it.
    fn follow(&self, mut call: Call) -> Evaluated {
        loop {
            let Some(callee) = call.callee else {
                let message = "the function that is called was never given a value";
                return Err(Jump::fault(105, message, call.span));
            };
            let function = &self.world.program.functions[callee.function.index()];
            if function.kind == FunctionKind::Fiber {
                return Ok(self.world.fibers.create(callee, call.args, function.result));
            }
            match callee.enter(self.world, call.args, self.is_catching()).run_body() {
                Ok(value) => {
                    return Ok(value.unwrap_or_else(|| self.world.default(function.result)));
                }
                Err(Jump::Become(next)) => call = next,
                Err(jump) => return Err(jump),
            }
        }
    }

    fn recover_at_top_level(&self, outcome: Evaluated, ty: Type) -> Evaluated {
        match outcome {
            Err(Jump::Error(raise, span))
                if self.function.kind == FunctionKind::Main && !self.is_catching() =>
            {
                self.world.report(&raise, span);
                Ok(self.world.default(ty))
            }
            other => other,
        }
    }

    pub(super) fn builtin(&mut self, id: BuiltinId, args: &[Expr], whole: &Expr) -> Evaluated {
        let row = xebec_std::builtin(id);
        match (row.signature.owner, row.signature.intrinsic) {
            (_, Some(Intrinsic::IntConstant(value))) => return Ok(Dyn::int(value)),
            (_, Some(Intrinsic::FloatConstant(value))) => return Ok(Dyn::float(value)),
            (Owner::Fiber, Some(method)) => {
                let fiber = self.eval(&args[0])?;
                return self.fiber_method(method, &fiber, whole);
            }
            _ => {}
        }
        let operands = args.iter().map(|arg| match arg.kind {
            ExprKind::Type(ty) => Ok(Operand::Type(ty)),
            _ => self.eval(arg).map(Operand::Value),
        });
        let operands = operands.collect::<Evaluated<Vec<_>>>()?;
        let outcome = self.world.native(row, &operands);
        if let Some(text) = outcome.as_ref().ok().and_then(Dyn::as_str) {
            self.world.spend(text.as_bytes().len() / 8)?;
        }
        let outcome = outcome.map_err(|raise| Jump::raise(raise, whole.span));
        match row.signature.owner {
            Owner::Math => self.recover_at_top_level(outcome, whole.ty),
            _ => outcome,
        }
    }
}

impl World {
    fn native(&self, row: &Builtin, operands: &[Operand]) -> Result<Dyn, Raise> {
        let outcome = row.call(&mut self.context.borrow_mut(), operands);
        outcome.unwrap_or_else(|| panic!("can't call {:?} with {operands:?}", row.signature.names))
    }

    pub(super) fn helper(&self, helper: Helper, operands: &[Operand]) -> Result<Dyn, Raise> {
        static ROWS: LazyLock<HashMap<Owner, &Builtin>> = LazyLock::new(|| {
            xebec_std::builtins().map(|(_, row)| (row.signature.owner, row)).collect()
        });
        self.native(ROWS[&Owner::Runtime(helper)], operands)
    }

    pub(super) fn default(&self, ty: Type) -> Dyn {
        self.helper(Helper::Default, &[Operand::Type(ty)]).expect("every type has a default")
    }
}
