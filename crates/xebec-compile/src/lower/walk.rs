//! Visiting the typed tree.

use xebec_check::tree::{Expr, ExprKind, LoopHeader};

/// Visits the operands of `expr` in the order in which they may first run. Deferred code comes
/// before the body, which may fail at once.
pub fn children<'e>(expr: &'e Expr, visit: &mut dyn FnMut(&'e Expr)) {
    match &expr.kind {
        ExprKind::Int(_)
        | ExprKind::Float(_)
        | ExprKind::Bool(_)
        | ExprKind::Str(_)
        | ExprKind::Type(_)
        | ExprKind::Default
        | ExprKind::Get(_)
        | ExprKind::Reserve(_)
        | ExprKind::Closure(..)
        | ExprKind::Break(_)
        | ExprKind::Continue(_) => {}
        ExprKind::Declare(_, operand)
        | ExprKind::Assign(_, operand)
        | ExprKind::Tag(operand)
        | ExprKind::Part { of: operand, .. }
        | ExprKind::Become(operand)
        | ExprKind::Catch(operand)
        | ExprKind::Labelled(_, operand)
        | ExprKind::Negate(operand)
        | ExprKind::Not(operand)
        | ExprKind::Convert(_, operand) => visit(operand),
        ExprKind::Return(operand) | ExprKind::Yield(operand) => {
            operand.as_deref().into_iter().for_each(visit);
        }
        ExprKind::Elements(operands)
        | ExprKind::Construct(_, operands)
        | ExprKind::And(operands)
        | ExprKind::Or(operands)
        | ExprKind::Concat(operands)
        | ExprKind::Call(_, operands)
        | ExprKind::Builtin(_, operands)
        | ExprKind::Block(operands) => operands.iter().for_each(visit),
        ExprKind::Entries(entries) => entries.iter().flat_map(|(k, v)| [k, v]).for_each(visit),
        ExprKind::Arithmetic(first, operations) => {
            visit(first);
            operations.iter().for_each(|operation| visit(&operation.operand));
        }
        ExprKind::Compare(_, first, second)
        | ExprKind::SetField { of: first, value: second, .. }
        | ExprKind::Deferring { deferred: first, body: second } => {
            visit(first);
            visit(second);
        }
        ExprKind::CallValue(callee, args) => [&**callee].into_iter().chain(args).for_each(visit),
        ExprKind::If { arms, otherwise } => {
            let parts = arms.iter().flat_map(|(condition, body)| [condition, body]);
            parts.chain(otherwise.as_deref()).for_each(visit);
        }
        ExprKind::Loop(repeated) => {
            match &repeated.header {
                LoopHeader::Range { from, to, step, .. } => {
                    [from, to].into_iter().chain(step).for_each(&mut *visit);
                }
                LoopHeader::While(operand)
                | LoopHeader::Array { array: operand, .. }
                | LoopHeader::Fiber { fiber: operand, .. }
                | LoopHeader::Yields { fiber: operand, .. } => visit(operand),
            }
            visit(&repeated.body);
        }
    }
}

/// Whether `root` or anything in it passes `test`.
pub fn any(root: &Expr, test: impl Fn(&Expr) -> bool) -> bool {
    let mut found = false;
    descendants([root], |expr| found = found || test(expr));
    found
}

/// Visits `roots` and everything in them, in no useful order.
pub fn descendants<'e>(roots: impl IntoIterator<Item = &'e Expr>, mut visit: impl FnMut(&'e Expr)) {
    let mut pending: Vec<&Expr> = roots.into_iter().collect();
    while let Some(expr) = pending.pop() {
        visit(expr);
        children(expr, &mut |child| pending.push(child));
    }
}
