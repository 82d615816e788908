//! Checks the comparisons and `HAS`.

use xebec_bytecode::{Helper, Type, TypeKind, Variant};
use xebec_syntax::ast::BinaryOp;
use xebec_syntax::{Code, Span};

use crate::checker::Checker;
use crate::expr::literal::adapt_literal;
use crate::expr::method::owner_of;
use crate::expr::operator::{Step, with_cast_hint};
use crate::tree::{Comparison, Expr, ExprKind};
use crate::types::Family;
use crate::types::convert::converts;

/// The helpers for `==`, `<` and `<=`, from which the other comparisons are made.
type Relations = [Helper; 3];

const DYNAMIC_RELATIONS: Relations = [Helper::DynEq, Helper::DynLt, Helper::DynLe];
const JSON_RELATIONS: Relations = [Helper::JsonEq, Helper::JsonLt, Helper::JsonLe];

pub fn comparison_of(op: BinaryOp) -> Option<Comparison> {
    Some(match op {
        BinaryOp::Eq => Comparison::Equal,
        BinaryOp::Ne => Comparison::NotEqual,
        BinaryOp::Lt => Comparison::Less,
        BinaryOp::Le => Comparison::LessOrEqual,
        BinaryOp::Gt => Comparison::Greater,
        BinaryOp::Ge => Comparison::GreaterOrEqual,
        _ => return None,
    })
}

pub fn is_ordered(ty: Type) -> bool {
    ty.is_key() || ty.is_loose() || ty == Type::DATE
}

/// The tag of a variant that is written out and has no parts.
fn bare_tag(value: &Expr) -> Option<u16> {
    match &value.kind {
        ExprKind::Construct(tag, parts) if parts.is_empty() && !value.ty.is_struct() => Some(*tag),
        _ => None,
    }
}

impl Expr {
    /// Compares this scalar with another of its type.
    pub(crate) fn compared(self, comparison: Comparison, right: Expr, span: Span) -> Expr {
        Expr::new(ExprKind::Compare(comparison, Box::new(self), Box::new(right)), Type::BOOL, span)
    }
}

impl Checker<'_> {
    pub fn relation(&mut self, step: Step, left: Expr, right: Expr) -> Expr {
        let Some(comparison) = comparison_of(step.op) else {
            return self.membership(step, left, right);
        };
        match self.comparands(step, left, right) {
            Some((left, right)) => self.compare(comparison, left, right, step.span),
            None => Expr::error(step.op_span),
        }
    }

    /// Converts the sides of a comparison to one type, unless one of them is dynamic.
    pub fn comparands(&mut self, step: Step, left: Expr, right: Expr) -> Option<(Expr, Expr)> {
        let left = adapt_literal(left, right.ty);
        let right = adapt_literal(right, left.ty);
        let is_equality = matches!(step.op, BinaryOp::Eq | BinaryOp::Ne);
        let common = comparable(left.ty, right.ty).filter(|&ty| is_equality || is_ordered(ty));
        let Some(ty) = common else {
            let error = step.undefined(Code::S103, &left, &right);
            let mixed = left.ty != right.ty;
            self.report(if mixed { with_cast_hint(error, &[left.ty, right.ty]) } else { error });
            return None;
        };
        if ty == Type::DYNAMIC {
            return Some((left, right));
        }
        let (left, right) = (self.convert(left, ty), self.convert(right, ty));
        (!left.is_error() && !right.is_error()).then_some((left, right))
    }

    /// Compares two values as [`Self::comparands`] leaves them.
    pub fn compare(&mut self, comparison: Comparison, left: Expr, right: Expr, span: Span) -> Expr {
        if left.ty == Type::DYNAMIC || right.ty == Type::DYNAMIC {
            self.compare_by(DYNAMIC_RELATIONS, comparison, left, right, span)
        } else if left.ty == Type::JSON {
            self.compare_by(JSON_RELATIONS, comparison, left, right, span)
        } else if is_ordered(left.ty) {
            left.compared(comparison, right, span)
        } else {
            let equal = self.equal_contents(left, right, span);
            if comparison == Comparison::Equal { equal } else { equal.inverted(span) }
        }
    }

    /// Tuples and options live in registers, so comparing them here saves making their records.
    fn equal_contents(&mut self, left: Expr, right: Expr, span: Span) -> Expr {
        let mut steps = Vec::new();
        match (left.ty.kind(), bare_tag(&left), bare_tag(&right)) {
            (_, Some(tag), _) => right.has_tag(tag),
            (_, _, Some(tag)) => left.has_tag(tag),
            (TypeKind::Tuple(parts), ..) => {
                let (left, right) = (self.keep(left, &mut steps), self.keep(right, &mut steps));
                let parts = (0..parts.len() as u32)
                    .map(|field| self.equal_parts(&left, &right, 0, field, span));
                Expr::all(parts.collect(), span).after(steps)
            }
            (&TypeKind::Option(payload), ..) if is_ordered(payload) => {
                let (left, right) = (self.keep(left, &mut steps), self.keep(right, &mut steps));
                let payloads = self.equal_parts(&left, &right, Variant::SOME, 0, span);
                let tags = left.clone().tag().compared(Comparison::Equal, right.tag(), span);
                let rest = Expr::any(vec![left.has_tag(Variant::NONE), payloads], span);
                Expr::all(vec![tags, rest], span).after(steps)
            }
            _ => self.helper(Helper::Equal, vec![left, right], span),
        }
    }

    fn equal_parts(&mut self, left: &Expr, right: &Expr, tag: u16, field: u32, span: Span) -> Expr {
        let [left, right] = [left, right].map(|whole| whole.clone().part(tag, field));
        self.compare(Comparison::Equal, left, right, span)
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
pub fn comparable(a: Type, b: Type) -> Option<Type> {
    use TypeKind::*;
    Some(match (a.kind(), b.kind()) {
        _ if a == b => a,
        (Dynamic, _) | (_, Dynamic) => Type::DYNAMIC,
        (Json, _) | (_, Json) => Type::JSON,
        (Int, Float) | (Float, Int) => Type::FLOAT,
        (Int, Date) | (Date, Int) => Type::INT,
        (&Array(a), &Array(b)) => Type::array(comparable(a, b)?),
        (&Map(a_key, a), &Map(b_key, b)) => Type::map(comparable(a_key, b_key)?, comparable(a, b)?),
        (&Option(a), &Option(b)) => Type::option(comparable(a, b)?),
        (&Result(a), &Result(b)) => Type::result(comparable(a, b)?),
        (Tuple(a), Tuple(b)) if a.len() == b.len() => {
            let parts = a.iter().zip(b).map(|(&a, &b)| comparable(a, b));
            Type::tuple(parts.collect::<std::option::Option<Vec<_>>>()?)
        }
        _ if a.is_map() && b.is_map() => Type::OPEN_MAP,
        _ if a.is_table() && b.is_table() => Type::OPEN_TABLE,
        _ if a.is_fiber() && b.is_fiber() => Type::fiber(Type::VOID),
        _ => return None,
    })
}
