//! Checks the comparisons and `HAS`.

use xebec_bytecode::{Helper, Type, TypeKind};
use xebec_syntax::ast::BinaryOp;
use xebec_syntax::{Code, Span};

use crate::checker::Checker;
use crate::convert::converts;
use crate::literal::adapt_literal;
use crate::method::owner_of;
use crate::operator::{Step, with_cast_hint};
use crate::tree::{Comparison, Expr, ExprKind};
use crate::types::Family;

/// The helpers for `==`, `<` and `<=`, from which the other comparisons are made.
type Relations = [Helper; 3];

const DYNAMIC_RELATIONS: Relations = [Helper::DynEq, Helper::DynLt, Helper::DynLe];
const JSON_RELATIONS: Relations = [Helper::JsonEq, Helper::JsonLt, Helper::JsonLe];

impl Expr {
    /// Compares this scalar with another of its type.
    pub(crate) fn compared(self, comparison: Comparison, right: Expr, span: Span) -> Expr {
        Expr::new(ExprKind::Compare(comparison, Box::new(self), Box::new(right)), Type::BOOL, span)
    }
}

impl Checker<'_> {
    pub fn relation(&mut self, step: Step, left: Expr, right: Expr) -> Expr {
        let comparison = match step.op {
            BinaryOp::Eq => Comparison::Equal,
            BinaryOp::Ne => Comparison::NotEqual,
            BinaryOp::Lt => Comparison::Less,
            BinaryOp::Le => Comparison::LessOrEqual,
            BinaryOp::Gt => Comparison::Greater,
            BinaryOp::Ge => Comparison::GreaterOrEqual,
            _ => return self.membership(step, left, right),
        };
        let left = adapt_literal(left, right.ty);
        let right = adapt_literal(right, left.ty);
        let is_equality = matches!(step.op, BinaryOp::Eq | BinaryOp::Ne);
        let is_ordered = |ty: Type| ty.is_key() || ty.is_loose() || ty == Type::DATE;
        let common = comparable(left.ty, right.ty).filter(|&ty| is_equality || is_ordered(ty));
        let Some(ty) = common else {
            let error = step.undefined(Code::S103, &left, &right);
            let mixed = left.ty != right.ty;
            return self.fail(if mixed {
                with_cast_hint(error, &[left.ty, right.ty])
            } else {
                error
            });
        };
        if ty == Type::DYNAMIC {
            return self.compare_by(DYNAMIC_RELATIONS, comparison, left, right, step.span);
        }
        let (left, right) = (self.convert(left, ty), self.convert(right, ty));
        if ty == Type::JSON {
            self.compare_by(JSON_RELATIONS, comparison, left, right, step.span)
        } else if is_ordered(ty) {
            left.compared(comparison, right, step.span)
        } else {
            let equal = self.helper(Helper::Equal, vec![left, right], step.span);
            if comparison == Comparison::Equal { equal } else { equal.inverted(step.span) }
        }
    }

    fn compare_by(
        &mut self,
        [equal, less, less_or_equal]: Relations,
        comparison: Comparison,
        left: Expr,
        right: Expr,
        span: Span,
    ) -> Expr {
        let by = |helper| move |this: &mut Self, a, b| this.helper(helper, vec![a, b], span);
        match comparison {
            Comparison::Equal => by(equal)(self, left, right),
            Comparison::NotEqual => by(equal)(self, left, right).inverted(span),
            Comparison::Less => by(less)(self, left, right),
            Comparison::LessOrEqual => by(less_or_equal)(self, left, right),
            Comparison::Greater => self.swapped(left, right, by(less)),
            Comparison::GreaterOrEqual => self.swapped(left, right, by(less_or_equal)),
        }
    }

    fn membership(&mut self, step: Step, left: Expr, right: Expr) -> Expr {
        let span = step.span;
        let is_text = |ty| ty == Type::STR || ty == Type::JSON;
        let contains = |this: &mut Self, collection: Expr, item| {
            let owner = owner_of(collection.ty).expect("a collection has methods");
            let row = this.builtins.required(owner, "contains", 1);
            let item = this.fit_argument(item, row.params[0].shape, collection.ty);
            Expr::builtin(row, vec![collection, item], span)
        };
        if may_contain(left.ty, right.ty) {
            contains(self, left, right)
        } else if may_contain(right.ty, left.ty) {
            self.swapped(left, right, contains)
        } else if left.ty == Type::DYNAMIC || right.ty == Type::DYNAMIC {
            self.helper(Helper::DynHas, vec![left, right], span)
        } else if is_text(left.ty) && is_text(right.ty) {
            let args = vec![self.convert(left, Type::STR), self.convert(right, Type::STR)];
            self.helper(Helper::StrHas, args, span)
        } else {
            let error = step.undefined(Code::S103, &left, &right);
            self.fail(error.hint("`HAS` takes two strings, or a collection and a possible member"))
        }
    }
}

fn may_contain(collection: Type, item: Type) -> bool {
    let member = collection.key().or(collection.element());
    collection.is_collection() && member.is_some_and(|member| converts(item, member))
}

/// The type in which two values are compared, which loses nothing of either.
fn comparable(a: Type, b: Type) -> Option<Type> {
    use TypeKind::*;
    Some(match (a.kind(), b.kind()) {
        _ if a == b => a,
        (Dynamic, _) | (_, Dynamic) => Type::DYNAMIC,
        (Json, _) | (_, Json) => Type::JSON,
        (Int, Float) | (Float, Int) => Type::FLOAT,
        (Int, Date) | (Date, Int) => Type::INT,
        (&Array(a), &Array(b)) => Type::array(comparable(a, b)?),
        (&Map(a_key, a), &Map(b_key, b)) => Type::map(comparable(a_key, b_key)?, comparable(a, b)?),
        _ if a.is_map() && b.is_map() => Type::OPEN_MAP,
        _ if a.is_table() && b.is_table() => Type::OPEN_TABLE,
        _ if a.is_fiber() && b.is_fiber() => Type::fiber(Type::VOID),
        _ => return None,
    })
}
