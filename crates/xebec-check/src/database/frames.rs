//! Ties transactions to the calls of the functions that begin them.
//!
//! A function that may begin one numbers each of its calls, and reports when and how that ends:
//!
//! ```text
//! frame = DbEnterFrame(); failed = true
//! { body; failed = false } and then, however that is left, DbLeaveFrame(frame, failed)
//! ```
//!
//! Invariant: `failed` is true wherever the function's own code runs. No other function changes.

use xebec_bytecode::{BuiltinId, Helper, Type};
use xebec_syntax::Span;

use crate::builtins::Builtins;
use crate::tree::{Expr, ExprKind, Function, LocalId, LoopId, Variable, VariableInfo};

/// The frame of the top-level code. Any call that may begin a transaction is first given this one.
pub(super) const TOP_LEVEL: i64 = 0;

/// The frame of a call that can't begin one.
pub(super) const UNWATCHED: i64 = -1;

/// Which argument of [`Helper::DbBegin`] and [`Helper::DbExec`] is the frame.
const FRAME_ARGUMENT: usize = 2;

/// Rewrites those of `functions` that may begin a transaction. The top-level code isn't among them.
pub fn watch(functions: &mut [Function], builtins: &Builtins) {
    let beginners = [Helper::DbBegin, Helper::DbExec].map(|helper| builtins.helper(helper).id);
    for function in functions {
        let (mut begins, mut last_label) = (false, 0);
        function.body.walk(&mut |expr| match &expr.kind {
            ExprKind::Loop(repeated) => last_label = last_label.max(repeated.id.0),
            ExprKind::Labelled(id, _) => last_label = last_label.max(id.0),
            _ => begins |= may_begin(expr, beginners),
        });
        if begins {
            let body = function.body.take();
            function.body =
                Watcher::new(&mut function.locals, last_label).wrap(body, builtins, beginners);
        }
    }
}

fn may_begin(expr: &Expr, beginners: [BuiltinId; 2]) -> bool {
    matches!(&expr.kind, ExprKind::Builtin(id, args)
        if beginners.contains(id) && matches!(args[FRAME_ARGUMENT].kind, ExprKind::Int(TOP_LEVEL)))
}

struct Watcher<'f> {
    locals: &'f mut Vec<VariableInfo>,
    failed: Variable,
    last_label: u32,
    /// The declarations of the locals that carry the operands of tail calls.
    reserved: Vec<Expr>,
    /// Each tail call, and the label of the block that is left to make it.
    tail_calls: Vec<(LoopId, Expr)>,
}

fn new_local(locals: &mut Vec<VariableInfo>, ty: Type) -> LocalId {
    locals.push(VariableInfo { name: "(temporary)".into(), ty, shared: false });
    LocalId(locals.len() as u32 - 1)
}

impl<'f> Watcher<'f> {
    fn new(locals: &'f mut Vec<VariableInfo>, last_label: u32) -> Watcher<'f> {
        let failed = Variable::Local(new_local(locals, Type::BOOL));
        Watcher { locals, failed, last_label, reserved: Vec::new(), tail_calls: Vec::new() }
    }

    fn wrap(mut self, mut body: Expr, builtins: &Builtins, beginners: [BuiltinId; 2]) -> Expr {
        let span = body.span;
        let call = |helper, args| Expr::builtin(builtins.helper(helper), args, span);
        let mut steps = vec![Expr::declare(self.failed, Expr::bool(true, span))];
        let mut frame = call(Helper::DbEnterFrame, Vec::new());
        self.evaluate(&mut frame, &mut steps);
        body.rewrite(&mut |expr| {
            let begins = may_begin(expr, beginners);
            match &mut expr.kind {
                ExprKind::Builtin(_, args) if begins => args[FRAME_ARGUMENT] = frame.clone(),
                ExprKind::Deferring { deferred, .. } => **deferred = self.guarded(deferred.take()),
                ExprKind::Return(_) | ExprKind::Yield(_) => *expr = self.leaving(expr.take()),
                ExprKind::Become(_) => *expr = self.postponed(expr.take()),
                _ => {}
            }
        });
        let leave =
            call(Helper::DbLeaveFrame, vec![frame, Expr::get(self.failed, Type::BOOL, span)]);
        let body = Expr::statements(vec![body, self.set_failed(false, span)], span);

        // A tail call can't be made while something is deferred, so each waits outside.
        let end = self.new_label();
        let mut code = vec![body.deferring(leave), Expr::leave(end, span)];
        for (label, tail_call) in self.tail_calls {
            code = vec![Expr::labelled(label, code, span), tail_call];
        }
        steps.extend(self.reserved);
        steps.push(Expr::labelled(end, code, span));
        Expr::statements(steps, span)
    }

    fn new_label(&mut self) -> LoopId {
        self.last_label += 1;
        LoopId(self.last_label)
    }

    fn set_failed(&self, failed: bool, span: Span) -> Expr {
        Expr::assign(self.failed, Expr::bool(failed, span))
    }

    /// Moves the evaluation of `value` to `steps`.
    fn evaluate(&mut self, value: &mut Expr, steps: &mut Vec<Expr>) {
        let variable = Variable::Local(new_local(self.locals, value.ty));
        let read = Expr::get(variable, value.ty, value.span);
        steps.push(Expr::declare(variable, std::mem::replace(value, read)));
    }

    /// A `return`, or a `yield` at which the fiber may be closed. Neither is a failure.
    fn leaving(&mut self, mut exit: Expr) -> Expr {
        let (span, resumes) = (exit.span, matches!(exit.kind, ExprKind::Yield(_)));
        let mut steps = Vec::new();
        exit.for_each_child_mut(&mut |value| self.evaluate(value, &mut steps));
        steps.extend([self.set_failed(false, span), exit]);
        steps.extend(resumes.then(|| self.set_failed(true, span)));
        Expr::statements(steps, span)
    }

    /// A deferred statement, which may still fail after a `return`.
    fn guarded(&mut self, deferred: Expr) -> Expr {
        let (span, mut steps) = (deferred.span, Vec::new());
        let mut before = Expr::get(self.failed, Type::BOOL, span);
        self.evaluate(&mut before, &mut steps);
        steps.extend([self.set_failed(true, span), deferred, Expr::assign(self.failed, before)]);
        Expr::statements(steps, span)
    }

    /// Evaluates the operands of a tail call, and leaves for the place where it is made.
    fn postponed(&mut self, mut tail_call: Expr) -> Expr {
        let (span, label, mut steps) = (tail_call.span, self.new_label(), Vec::new());
        tail_call.for_each_child_mut(&mut |call| {
            call.for_each_child_mut(&mut |operand| {
                let local = new_local(self.locals, operand.ty);
                self.reserved.push(Expr::void(ExprKind::Reserve(local), span));
                let read = Expr::get(Variable::Local(local), operand.ty, span);
                steps.push(Expr::assign(Variable::Local(local), std::mem::replace(operand, read)));
            });
        });
        self.tail_calls.push((label, tail_call));
        steps.extend([self.set_failed(false, span), Expr::leave(label, span)]);
        Expr::statements(steps, span)
    }
}
