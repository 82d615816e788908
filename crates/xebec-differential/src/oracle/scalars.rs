//! Arithmetic, comparison and logic.

use std::cmp::Ordering;

use xebec_bytecode::Type;
use xebec_check::tree::{Comparison, Expr, ExprKind, Operation, Operator};
use xebec_heap::{Date, Dyn, View};
use xebec_syntax::Span;

use super::{Evaluated, Frame, Jump};

impl Frame<'_> {
    pub(super) fn operation(&mut self, expr: &Expr) -> Evaluated {
        Ok(match &expr.kind {
            ExprKind::Negate(operand) if expr.ty == Type::FLOAT => {
                Dyn::float(-float(&self.eval(operand)?))
            }
            ExprKind::Negate(operand) => Dyn::int(integer(&self.eval(operand)?).wrapping_neg()),
            ExprKind::Not(operand) => Dyn::bool(!self.holds(operand)?),
            ExprKind::Arithmetic(first, operations) => self.arithmetic(first, operations)?,
            ExprKind::Compare(comparison, left, right) => {
                Dyn::bool(satisfies(order(&self.eval(left)?, &self.eval(right)?), *comparison))
            }
            ExprKind::And(operands) => Dyn::bool(!self.any_is(false, operands)?),
            ExprKind::Or(operands) => Dyn::bool(self.any_is(true, operands)?),
            other => unreachable!("{other:?} is no operation"),
        })
    }

    fn any_is(&mut self, wanted: bool, operands: &[Expr]) -> Evaluated<bool> {
        for operand in operands {
            if self.holds(operand)? == wanted {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn arithmetic(&mut self, first: &Expr, operations: &[Operation]) -> Evaluated {
        let mut left = self.eval(first)?;
        for Operation { operator, operand, span } in operations {
            let right = self.eval(operand)?;
            left = match left.as_float() {
                Some(left) => Dyn::float(on_floats(*operator, left, float(&right), *span)?),
                None => Dyn::int(on_ints(*operator, integer(&left), integer(&right), *span)?),
            };
        }
        Ok(left)
    }
}

/// An int, the milliseconds of a date, or a bool as 0 or 1.
pub(super) fn integer(value: &Dyn) -> i64 {
    match value.view() {
        View::Int(int) | View::Date(Date(int)) => int,
        View::Bool(truth) => truth.into(),
        other => unreachable!("{other:?} is no integer"),
    }
}

pub(super) fn integer_of_type(value: i64, ty: Type) -> Dyn {
    if ty == Type::DATE { Dyn::date(Date(value)) } else { Dyn::int(value) }
}

pub(super) fn float(value: &Dyn) -> f64 {
    value.as_float().expect("the value is a float")
}

fn on_ints(operator: Operator, a: i64, b: i64, span: Span) -> Evaluated<i64> {
    let (wide_a, wide_b) = (i128::from(a), i128::from(b));
    Ok(match operator {
        Operator::Divide | Operator::Modulo if b == 0 => return Err(division_by_zero(span)),
        Operator::Power if b < 0 => {
            return Err(Jump::fault(105, format!("negative exponent {b} for an int"), span));
        }
        Operator::Add => (wide_a + wide_b) as i64,
        Operator::Subtract => (wide_a - wide_b) as i64,
        Operator::Multiply => (wide_a * wide_b) as i64,
        Operator::Divide => (wide_a / wide_b) as i64,
        Operator::Modulo => (wide_a % wide_b) as i64,
        Operator::Power => (0..i64::BITS).rev().fold(1, |power: i64, bit| {
            power.wrapping_mul(power).wrapping_mul(if b >> bit & 1 == 1 { a } else { 1 })
        }),
    })
}

fn on_floats(operator: Operator, a: f64, b: f64, span: Span) -> Evaluated<f64> {
    Ok(match operator {
        Operator::Divide | Operator::Modulo if b == 0.0 => return Err(division_by_zero(span)),
        Operator::Add => a + b,
        Operator::Subtract => a - b,
        Operator::Multiply => a * b,
        Operator::Divide => a / b,
        Operator::Modulo => a % b,
        Operator::Power => a.powf(b),
    })
}

fn division_by_zero(span: Span) -> Jump {
    Jump::fault(101, "division by zero", span)
}

fn order(left: &Dyn, right: &Dyn) -> Option<Ordering> {
    match (left.view(), right.view()) {
        (View::Str(left), View::Str(right)) => Some(left.as_bytes().cmp(right.as_bytes())),
        (View::Float(left), View::Float(right)) => left.partial_cmp(&right),
        _ => Some(integer(left).cmp(&integer(right))),
    }
}

fn satisfies(order: Option<Ordering>, comparison: Comparison) -> bool {
    let Some(order) = order else { return comparison == Comparison::NotEqual };
    match comparison {
        Comparison::Equal => order.is_eq(),
        Comparison::NotEqual => order.is_ne(),
        Comparison::Less => order.is_lt(),
        Comparison::LessOrEqual => order.is_le(),
        Comparison::Greater => order.is_gt(),
        Comparison::GreaterOrEqual => order.is_ge(),
    }
}
