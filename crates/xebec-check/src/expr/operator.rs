//! Checks runs of binary operators, and the arithmetic, text, date and set operators among them.
//!
//! Invariant: the depth of the tree doesn't grow with the length of a run. Most operators extend a
//! flat node, and the others pass through a temporary every few steps.

use xebec_bytecode::{Helper, Type, TypeKind};
use xebec_syntax::ast::{self, BinaryOp, UnaryOp};
use xebec_syntax::{Code, Diagnostic, Span};

use crate::checker::Checker;
use crate::expr::literal::{adapt_literal, listed_as_set};
use crate::tree::{Expr, ExprKind, Operation, Operator};
use crate::types::Family;
use crate::types::convert::reveal_text;

/// How many steps of a run may nest before their result is put aside.
const MAX_NESTED_STEPS: usize = 8;

/// The JSON members that count as ints in arithmetic.
const INT_MEMBERS: [&str; 4] = ["status", "code", "affected", "insertId"];

/// One operator of a run.
#[derive(Clone, Copy)]
pub struct Step {
    pub op: BinaryOp,
    pub op_span: Span,
    /// From the start of the run to the end of the right operand.
    pub span: Span,
}

impl Step {
    /// The error of an operator that doesn't take these operands.
    pub fn undefined(self, code: Code, left: &Expr, right: &Expr) -> Diagnostic {
        let (symbol, a, b) = (self.op.symbol(), left.ty, right.ty);
        Diagnostic::error(code, format!("`{symbol}` can't be applied to `{a}` and `{b}`"))
            .label(self.op_span, "")
            .label(left.span, format!("`{a}`"))
            .label(right.span, format!("`{b}`"))
    }
}

impl Expr {
    /// Applies an operator to this int or float and another, extending a run if this is one.
    pub(crate) fn then_apply(self, operator: Operator, operand: Expr, span: Span) -> Expr {
        let ty = self.ty;
        let (first, mut rest) = match self.kind {
            ExprKind::Arithmetic(first, rest) => (first, rest),
            _ => (Box::new(self), Vec::new()),
        };
        rest.push(Operation { operator, operand, span });
        Expr::new(ExprKind::Arithmetic(first, rest), ty, span)
    }

    fn negated(self, span: Span) -> Expr {
        let ty = self.ty;
        match self.kind {
            ExprKind::Int(value) => Expr::int(value.wrapping_neg(), span),
            ExprKind::Float(value) => Expr::float(-value, span),
            _ => Expr::new(ExprKind::Negate(Box::new(self)), ty, span),
        }
    }
}

impl<'a> Checker<'a> {
    pub fn negation(&mut self, written: &'a ast::Expr, span: Span) -> Expr {
        let operand = self.value(written);
        let operand = self.count_member_as_int(operand, written);
        match operand.ty.kind() {
            TypeKind::Int | TypeKind::Float => operand.negated(span),
            TypeKind::Dynamic => self.helper(Helper::DynNeg, vec![operand], span),
            TypeKind::Error => operand,
            _ => {
                let message = format!("`-` can't be applied to `{}`", operand.ty);
                let error = Diagnostic::error(Code::S104, message).label(span, "expected a number");
                self.fail(with_cast_hint(error, &[operand.ty]))
            }
        }
    }

    pub fn binary(&mut self, first: &'a ast::Expr, rest: &'a [ast::Operation]) -> Expr {
        use BinaryOp::{And, Eq, Ge, Gt, Has, Le, Lt, Ne, Or};
        let level = rest[0].op;
        let mut left = match level {
            And | Or => return self.logic(first, rest),
            Lt | Le | Gt | Ge | Eq | Ne | Has => self.left_of_comparison(first),
            _ => self.value(first),
        };
        let (mut steps, mut nested) = (Vec::new(), 0);
        for (index, operation) in rest.iter().enumerate() {
            let ast::Operation { op, op_span, operand: ref written } = *operation;
            let step = Step { op, op_span, span: first.span.to(written.span) };
            let mut right = self.right_operand(written, left.ty);
            if arithmetic_operator(op).is_some() && left.ty != Type::STR && right.ty != Type::STR {
                if index == 0 {
                    left = self.count_member_as_int(left, first);
                }
                right = self.count_member_as_int(right, written);
            }
            if op == BinaryOp::Pow && is_negated_literal(written) {
                right = self.convert(right, Type::FLOAT);
            }
            if nested == MAX_NESTED_STEPS {
                left = self.keep(left, &mut steps);
                nested = 0;
            }
            left = self.operation(step, left, right);
            let is_flat = matches!(left.kind, ExprKind::Arithmetic(..) | ExprKind::Concat(_));
            nested += usize::from(!is_flat);
        }
        left.after(steps)
    }

    /// The type on the left of an operator says which enum a variant on its right belongs to.
    pub fn right_operand(&mut self, written: &'a ast::Expr, left: Type) -> Expr {
        self.value_for(written, Some(left).filter(|ty| !ty.variants().is_empty()))
    }

    /// The value that `left op= written` stores.
    pub fn compound(&mut self, op: BinaryOp, left: Expr, written: &'a ast::Expr) -> Expr {
        let op_span = Span { start: left.span.end, end: written.span.start, ..left.span };
        let step = Step { op, op_span, span: left.span.to(written.span) };
        let mut right = self.value(written);
        if left.ty != Type::STR {
            right = self.count_member_as_int(right, written);
        }
        self.operation(step, left, right)
    }

    fn logic(&mut self, first: &'a ast::Expr, rest: &'a [ast::Operation]) -> Expr {
        let written = std::iter::once(first).chain(rest.iter().map(|step| &step.operand));
        let operands = written.map(|operand| self.condition(operand)).collect();
        let kind = if rest[0].op == BinaryOp::And { ExprKind::And } else { ExprKind::Or };
        Expr::new(kind(operands), Type::BOOL, first.span.to(rest[rest.len() - 1].operand.span))
    }

    fn count_member_as_int(&mut self, value: Expr, written: &ast::Expr) -> Expr {
        match &written.unparenthesized().kind {
            ast::ExprKind::Member { name, .. }
                if value.ty == Type::JSON && INT_MEMBERS.contains(&&*name.text) =>
            {
                self.convert(value, Type::INT)
            }
            _ => value,
        }
    }

    pub fn operation(&mut self, step: Step, left: Expr, right: Expr) -> Expr {
        let Step { op, span, .. } = step;
        let either = |ty| left.ty == ty || right.ty == ty;
        if either(Type::ERROR) {
            return Expr::error(span);
        }
        let Some(dynamic) = dynamic_helper(op) else { return self.relation(step, left, right) };
        let joins = matches!(op, BinaryOp::Add | BinaryOp::Concat);
        if either(Type::DYNAMIC) {
            let (left, right) = (reveal_text(left), reveal_text(right));
            if joins && (left.ty == Type::STR || right.ty == Type::STR) {
                let text = self.concatenation(left, right, span);
                return self.convert(text, Type::DYNAMIC);
            }
            let may_be_text =
                op == BinaryOp::Concat || (joins && !left.ty.is_number() && !right.ty.is_number());
            let operands = [left, right]
                .map(|operand| if may_be_text { self.printable(operand) } else { operand });
            return self.helper(dynamic, operands.into(), span);
        }
        match (op, left.ty.kind(), right.ty.kind()) {
            (BinaryOp::Concat, TypeKind::Int, TypeKind::Int) => {
                self.helper(Helper::JoinDigits, vec![left, right], span)
            }
            (BinaryOp::Concat, ..) => self.concatenation(left, right, span),
            _ if joins && either(Type::STR) => self.concatenation(left, right, span),
            _ if either(Type::DATE) => self.date_operation(step, left, right),
            _ => match arithmetic_operator(op) {
                Some(operator) if left.ty.is_number() && right.ty.is_number() => {
                    let ty = if either(Type::FLOAT) { Type::FLOAT } else { Type::INT };
                    let (left, right) = (self.convert(left, ty), self.convert(right, ty));
                    left.then_apply(operator, right, span)
                }
                _ => self.set_operation(step, left, right),
            },
        }
    }

    fn concatenation(&self, left: Expr, right: Expr, span: Span) -> Expr {
        let parts_of = |operand: Expr| {
            let text = self.text(operand);
            match text.kind {
                ExprKind::Concat(parts) => parts,
                _ => vec![text],
            }
        };
        let mut parts = parts_of(left);
        parts.extend(parts_of(right));
        Expr::joined(parts, span)
    }

    fn date_operation(&mut self, step: Step, left: Expr, right: Expr) -> Expr {
        use TypeKind::{Date, Int};
        let span = step.span;
        let add_days = |this: &mut Self, date, n| this.helper(Helper::AddDays, vec![date, n], span);
        match (left.ty.kind(), step.op, right.ty.kind()) {
            (Date, BinaryOp::Add, Int) => add_days(self, left, right),
            (Int, BinaryOp::Add, Date) => self.swapped(left, right, add_days),
            (Date, BinaryOp::Sub, Int) => add_days(self, left, right.negated(span)),
            (Date, BinaryOp::Sub, Date) => {
                self.helper(Helper::DaysBetween, vec![left, right], span)
            }
            (Int, BinaryOp::Sub, Date) => {
                left.then_apply(Operator::Subtract, self.convert(right, Type::INT), span)
            }
            _ => self.undefined_operation(step, &left, &right),
        }
    }

    fn set_operation(&mut self, step: Step, left: Expr, right: Expr) -> Expr {
        let helper = match step.op {
            BinaryOp::Union => Helper::SetUnion,
            BinaryOp::Intersection => Helper::SetIntersection,
            BinaryOp::Difference | BinaryOp::Sub => Helper::SetDifference,
            BinaryOp::SymmetricDifference => Helper::SetSymmetricDifference,
            _ => return self.undefined_operation(step, &left, &right),
        };
        let left = adapt_literal(left, right.ty);
        let left = if step.op == BinaryOp::Sub { left } else { listed_as_set(left) };
        let right = adapt_literal(right, left.ty);
        if left.ty.is_set() && left.ty == right.ty {
            self.helper(helper, vec![left, right], step.span)
        } else {
            self.undefined_operation(step, &left, &right)
        }
    }

    fn undefined_operation(&mut self, step: Step, left: &Expr, right: &Expr) -> Expr {
        self.fail(with_cast_hint(step.undefined(Code::S104, left, right), &[left.ty, right.ty]))
    }
}

/// Says how to get a number out of an operand that may hold one.
pub fn with_cast_hint(error: Diagnostic, operands: &[Type]) -> Diagnostic {
    let holds_number = |ty: &Type| [Type::JSON, Type::STR].contains(ty);
    let all_may = operands.iter().all(|ty| ty.is_number() || holds_number(ty));
    match operands.iter().copied().find(holds_number) {
        Some(ty) if all_may => {
            error.hint(format!("cast the `{ty}` to a number with `i(…)` or `f(…)`"))
        }
        _ => error,
    }
}

fn is_negated_literal(expr: &ast::Expr) -> bool {
    matches!(&expr.unparenthesized().kind, ast::ExprKind::Unary { op: UnaryOp::Neg, operand }
        if matches!(operand.kind, ast::ExprKind::Int(_)))
}

fn arithmetic_operator(op: BinaryOp) -> Option<Operator> {
    Some(match op {
        BinaryOp::Add => Operator::Add,
        BinaryOp::Sub => Operator::Subtract,
        BinaryOp::Mul => Operator::Multiply,
        BinaryOp::Div => Operator::Divide,
        BinaryOp::Rem => Operator::Modulo,
        BinaryOp::Pow => Operator::Power,
        _ => return None,
    })
}

/// What performs an operator on dynamic operands. `None` for those that give a `b`.
fn dynamic_helper(op: BinaryOp) -> Option<Helper> {
    Some(match op {
        BinaryOp::Add => Helper::DynAdd,
        BinaryOp::Sub => Helper::DynSub,
        BinaryOp::Mul => Helper::DynMul,
        BinaryOp::Div => Helper::DynDiv,
        BinaryOp::Rem => Helper::DynMod,
        BinaryOp::Pow => Helper::DynPow,
        BinaryOp::Concat => Helper::DynJoin,
        BinaryOp::Union => Helper::DynUnion,
        BinaryOp::Intersection => Helper::DynIntersection,
        BinaryOp::Difference => Helper::DynDifference,
        BinaryOp::SymmetricDifference => Helper::DynSymmetricDifference,
        _ => return None,
    })
}
