//! Moves code out of the current body into a function of its own, and finds what closures share.
//!
//! Such code is checked among the locals of its maker. Those that it uses and doesn't declare are
//! what it captures.

use foldhash::{HashMap, HashSet};
use xebec_bytecode::{FunctionKind, Type};
use xebec_syntax::Span;

use crate::checker::{Checker, Frame};
use crate::tree::{Expr, ExprKind, Function, LocalId, Variable};
use crate::types::function_type;
use crate::walk::Mention;

/// The locals that `code` uses and doesn't declare, other than `params`, in order of first use.
pub fn free_locals(params: &[LocalId], code: &mut Expr) -> Vec<LocalId> {
    let mut seen: HashSet<_> = params.iter().copied().collect();
    let mut free = Vec::new();
    code.for_each_local(&mut |local, mention| {
        if seen.insert(*local) && mention == Mention::Uses {
            free.push(*local);
        }
    });
    free
}

impl<'a> Checker<'a> {
    /// A function of `code`, whose locals start with `params` and then the free ones, given too.
    fn lift(
        &self,
        name: &str,
        frame: Frame<'a>,
        params: &[LocalId],
        mut code: Expr,
    ) -> (Function, Vec<LocalId>) {
        let free = free_locals(params, &mut code);
        let (mut locals, mut renamed) = (Vec::new(), HashMap::default());
        let mut rename = |old: LocalId| {
            *renamed.entry(old).or_insert_with(|| {
                locals.push(self.body.locals[old.0 as usize].clone());
                LocalId(locals.len() as u32 - 1)
            })
        };
        for &local in params.iter().chain(&free) {
            rename(local);
        }
        code.for_each_local(&mut |local, _| *local = rename(*local));
        (frame.into_function(name, params.len(), locals, code), free)
    }

    /// The code of a function value that runs the statement `code`, and the locals it captures.
    pub fn closure_code(
        &self,
        name: &str,
        params: &[LocalId],
        result: Type,
        code: Expr,
        span: Span,
    ) -> (Function, Vec<LocalId>) {
        let frame = Frame::new(FunctionKind::Function, result, span);
        let (function, captured) = self.lift(name, frame, params, code);
        let captures = Some((function.params..).map(LocalId).take(captured.len()).collect());
        (Function { captures, ..function }, captured)
    }

    pub fn closure_type(&self, params: &[LocalId], result: Type) -> Type {
        function_type(
            params.iter().map(|local| self.body.locals[local.0 as usize].ty).collect(),
            result,
        )
    }

    /// A function value that runs the statement `code`.
    pub fn closure(
        &mut self,
        name: &str,
        params: &[LocalId],
        result: Type,
        code: Expr,
        span: Span,
    ) -> Expr {
        let (function, captured) = self.closure_code(name, params, result, code, span);
        Expr::new(
            ExprKind::Closure(self.add_function(function), captured),
            self.closure_type(params, result),
            span,
        )
    }

    /// A new fiber that runs the statement `code`, with copies of the locals that it uses.
    pub fn detached_fiber(&mut self, name: &str, yields: Type, code: Expr, span: Span) -> Expr {
        let (function, free) =
            self.lift(name, Frame::new(FunctionKind::Fiber, yields, span), &[], code);
        let id = self.add_function(Function { params: free.len() as u32, ..function });
        let args = free.into_iter().map(|local| self.read_local(local, span)).collect();
        Expr::new(ExprKind::Call(id, args), Type::fiber(yields), span)
    }

    /// A copy of `code` that declares locals of its own, so that both may be in one function.
    pub fn duplicate(&mut self, mut code: Expr) -> Expr {
        let mut renamed = HashMap::default();
        code.for_each_local(&mut |local, mention| {
            if mention == Mention::Declares {
                let locals = &mut self.body.locals;
                renamed.insert(*local, LocalId(locals.len() as u32));
                locals.push(locals[local.0 as usize].clone());
            }
            *local = renamed.get(local).copied().unwrap_or(*local);
        });
        code
    }
}

/// Marks each captured local that anything assigns, with all its captures, as shared.
pub fn mark_shared(functions: &mut [Function]) {
    if functions.iter().all(|function| function.captures.as_ref().is_none_or(Vec::is_empty)) {
        return;
    }
    let mut same: HashMap<(usize, LocalId), Vec<(usize, LocalId)>> = HashMap::default();
    let mut assigned = Vec::new();
    for (index, function) in functions.iter().enumerate() {
        function.body.walk(&mut |expr| match &expr.kind {
            ExprKind::Assign(Variable::Local(local), _) => assigned.push((index, *local)),
            ExprKind::Closure(id, captured) => {
                for (&outer, &inner) in
                    captured.iter().zip(functions[id.index()].captures.iter().flatten())
                {
                    same.entry((index, outer)).or_default().push((id.index(), inner));
                    same.entry((id.index(), inner)).or_default().push((index, outer));
                }
            }
            _ => {}
        });
    }
    while let Some((function, local)) = assigned.pop() {
        if let Some(others) = same.remove(&(function, local)) {
            functions[function].locals[local.0 as usize].shared = true;
            assigned.extend(others);
        }
    }
}
