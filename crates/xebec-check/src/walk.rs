//! Visits the nodes of the typed tree.

use crate::tree::{Expr, ExprKind, LocalId, LoopHeader, Variable};

/// The body of both visitors of children, which differ only in how they borrow.
macro_rules! visit_children {
    ($expr:ident, $visit:ident $(, $mut:tt)?) => {
        match &$($mut)? $expr.kind {
            ExprKind::Int(_)
            | ExprKind::Float(_)
            | ExprKind::Bool(_)
            | ExprKind::Str(_)
            | ExprKind::Type(_)
            | ExprKind::Default
            | ExprKind::Closure(..)
            | ExprKind::Get(_)
            | ExprKind::Reserve(_)
            | ExprKind::Break(_)
            | ExprKind::Continue(_)
            | ExprKind::Return(None)
            | ExprKind::Yield(None) => {}
            ExprKind::Tag(operand)
            | ExprKind::Part { of: operand, .. }
            | ExprKind::Declare(_, operand)
            | ExprKind::Assign(_, operand)
            | ExprKind::Negate(operand)
            | ExprKind::Not(operand)
            | ExprKind::Convert(_, operand)
            | ExprKind::Become(operand)
            | ExprKind::Catch(operand)
            | ExprKind::Labelled(_, operand)
            | ExprKind::Return(Some(operand))
            | ExprKind::Yield(Some(operand)) => $visit(operand),
            ExprKind::SetField { of: first, value: second, .. }
            | ExprKind::Compare(_, first, second)
            | ExprKind::Deferring { body: first, deferred: second } => {
                $visit(first);
                $visit(second);
            }
            ExprKind::Elements(operands)
            | ExprKind::Construct(_, operands)
            | ExprKind::And(operands)
            | ExprKind::Or(operands)
            | ExprKind::Concat(operands)
            | ExprKind::Call(_, operands)
            | ExprKind::Builtin(_, operands)
            | ExprKind::Block(operands) => operands.into_iter().for_each($visit),
            ExprKind::Entries(entries) => {
                entries.into_iter().flat_map(|(key, value)| [key, value]).for_each($visit);
            }
            ExprKind::Arithmetic(first, rest) => {
                $visit(first);
                rest.into_iter().for_each(|operation| $visit(&$($mut)? operation.operand));
            }
            ExprKind::CallValue(callee, args) => {
                $visit(callee);
                args.into_iter().for_each($visit);
            }
            ExprKind::If { arms, otherwise } => {
                arms.into_iter().flat_map(|(test, body)| [test, body]).for_each(&mut *$visit);
                if let Some(otherwise) = otherwise {
                    $visit(otherwise);
                }
            }
            ExprKind::Loop(repeated) => {
                match &$($mut)? repeated.header {
                    LoopHeader::Range { from, to, step, .. } => {
                        [from, to].into_iter().chain(step).for_each(&mut *$visit);
                    }
                    LoopHeader::While(operand)
                    | LoopHeader::Array { array: operand, .. }
                    | LoopHeader::Fiber { fiber: operand, .. }
                    | LoopHeader::Yields { fiber: operand, .. } => $visit(operand),
                }
                $visit(&$($mut)? repeated.body);
            }
        }
    };
}

/// How a node mentions a local.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Mention {
    Declares,
    Uses,
}

impl Expr {
    /// Visits the operands in the order in which they first run.
    pub fn for_each_child<'e>(&'e self, visit: &mut dyn FnMut(&'e Expr)) {
        visit_children!(self, visit);
    }

    pub(crate) fn for_each_child_mut(&mut self, visit: &mut dyn FnMut(&mut Expr)) {
        visit_children!(self, visit, mut);
    }

    /// Visits this and everything in it, each node before its operands.
    pub fn walk<'e>(&'e self, visit: &mut dyn FnMut(&'e Expr)) {
        visit(self);
        self.for_each_child(&mut |child| child.walk(visit));
    }

    /// Visits this and everything in it, each node after its operands, so that it may be replaced.
    pub(crate) fn rewrite(&mut self, visit: &mut dyn FnMut(&mut Expr)) {
        self.for_each_child_mut(&mut |child| child.rewrite(visit));
        visit(self);
    }

    /// Visits every mention of a local. A declaration comes before the uses of its local.
    pub(crate) fn for_each_local(&mut self, visit: &mut dyn FnMut(&mut LocalId, Mention)) {
        match &mut self.kind {
            ExprKind::Declare(Variable::Local(local), _) | ExprKind::Reserve(local) => {
                visit(local, Mention::Declares)
            }
            ExprKind::Get(Variable::Local(local)) | ExprKind::Assign(Variable::Local(local), _) => {
                visit(local, Mention::Uses)
            }
            ExprKind::Closure(_, captured) => {
                captured.iter_mut().for_each(|local| visit(local, Mention::Uses))
            }
            ExprKind::Loop(repeated) => match &mut repeated.header {
                LoopHeader::Range { variable, .. }
                | LoopHeader::Array { variable, .. }
                | LoopHeader::Fiber { variable, .. }
                | LoopHeader::Yields { variable: Some(variable), .. } => {
                    visit(variable, Mention::Declares)
                }
                LoopHeader::While(_) | LoopHeader::Yields { variable: None, .. } => {}
            },
            _ => {}
        }
        self.for_each_child_mut(&mut |child| child.for_each_local(visit));
    }
}
