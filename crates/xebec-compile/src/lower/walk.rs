//! Visiting the typed tree.

use xebec_check::tree::{Expr, ExprKind, LoopHeader};

/// Visits the operands of `expr` in the order in which they first run.
pub fn children<'e>(expr: &'e Expr, visit: &mut dyn FnMut(&'e Expr)) {
    match &expr.kind {
        ExprKind::Int(_)
        | ExprKind::Float(_)
        | ExprKind::Bool(_)
        | ExprKind::Str(_)
        | ExprKind::Type(_)
        | ExprKind::Default
        | ExprKind::Get(_)
        | ExprKind::Break(_)
        | ExprKind::Continue(_) => {}
        ExprKind::Declare(_, operand)
        | ExprKind::Assign(_, operand)
        | ExprKind::Negate(operand)
        | ExprKind::Not(operand)
        | ExprKind::Convert(_, operand) => visit(operand),
        ExprKind::Return(operand) | ExprKind::Yield(operand) => {
            operand.as_deref().into_iter().for_each(visit);
        }
        ExprKind::Elements(operands)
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
        ExprKind::Compare(_, left, right) => {
            visit(left);
            visit(right);
        }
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

/// Visits `roots` and everything in them, in no useful order.
pub fn descendants<'e>(roots: impl IntoIterator<Item = &'e Expr>, mut visit: impl FnMut(&'e Expr)) {
    let mut pending: Vec<&Expr> = roots.into_iter().collect();
    while let Some(expr) = pending.pop() {
        visit(expr);
        children(expr, &mut |child| pending.push(child));
    }
}
