//! The adapters that run at once, whatever their receiver.

use xebec_bytecode::{Helper, Type, TypeKind};
use xebec_syntax::ast::{self, BinaryOp};
use xebec_syntax::{Code, Diagnostic};

use super::Adapter;
use crate::expr::call::Callee;
use crate::expr::compare::is_ordered;
use crate::expr::operator::Step;
use crate::functions::lambda::Site;
use crate::tree::{Expr, Variable};
use crate::types::{Family, contents};

impl Adapter<'_, '_> {
    pub(super) fn fold(&mut self) -> Option<Expr> {
        let declared = self.declared_total();
        let start =
            self.checker.value_for(&self.call.args[0].value, declared.or(self.call.expected));
        let ty = declared
            .or(self.call.expected.filter(|ty| ty.is_composite() && start.ty.is_composite()))
            .unwrap_or(start.ty);
        let start = self.checker.convert(start, ty);
        let (total, read) = self.checker.mutable(start, &mut self.steps);
        let turns = self.turns();
        let next = self.applied(vec![read.clone(), turns.item.clone()], Some(ty), Site::Here)?;
        Some(read.after(vec![turns.run(Expr::assign(total, next))]))
    }

    /// The type of the total, if the function that `fold` is given has a signature.
    fn declared_total(&mut self) -> Option<Type> {
        let args = self.call.args;
        let written = &args[1].value;
        if let ast::ExprKind::Func(literal) = &written.unparenthesized().kind {
            let total = literal.params.first()?.ty.as_ref()?;
            return Some(self.checker.resolve_type(total));
        }
        match self.checker.named_callee(written) {
            Some((Callee::Defined(id), _)) => self.checker.definition(id).params.first().copied(),
            _ => match self.checker.named_variable(written)?.ty.kind() {
                TypeKind::Function(params, _) => params.first().copied(),
                _ => None,
            },
        }
    }

    /// `any`, which seeks an item whose test is true, or `all`, which seeks one whose test is false.
    pub(super) fn find(&mut self, sought: bool) -> Option<Expr> {
        let span = self.call.span;
        let turns = self.partial_turns();
        let test = self.applied(vec![turns.item.clone()], Some(Type::BOOL), Site::Here)?;
        let (answer, read) = self.checker.mutable(Expr::bool(!sought, span), &mut self.steps);
        let stop =
            Expr::leave(turns.id, span).after(vec![Expr::assign(answer, Expr::bool(sought, span))]);
        let is_found = if sought { test } else { test.inverted(span) };
        Some(read.after(vec![turns.run(Expr::when(is_found, stop))]))
    }

    pub(super) fn sum(&mut self) -> Option<Expr> {
        let span = self.call.span;
        if !self.item.is_number() && self.item != Type::DYNAMIC {
            let error = Diagnostic::error(Code::S103, "`sum` needs numbers");
            self.checker
                .report(error.label(span, format!("the items are of type `{}`", self.item)));
            return None;
        }
        let zero = self.checker.convert(Expr::int(0, span), self.item);
        let (total, read) = self.checker.mutable(zero, &mut self.steps);
        let turns = self.turns();
        let add = Step { op: BinaryOp::Add, op_span: span, span };
        let next = self.checker.operation(add, read.clone(), turns.item.clone());
        Some(read.after(vec![turns.run(Expr::assign(total, next))]))
    }

    /// `toArray`
    pub(super) fn copy(&mut self) -> Expr {
        match self.source.ty.kind() {
            TypeKind::Array(_) => self.array_method("slice", vec![self.source.clone()]),
            TypeKind::Set(_) => self.elements(self.source.clone()),
            _ => {
                let turns = self.turns();
                let item = turns.item.clone();
                self.checker.gather(turns, item)
            }
        }
    }

    pub(super) fn sort_by(&mut self, link: Option<Variable>) -> Option<Expr> {
        let span = self.call.span;
        let turns = self.turns();
        let key = self.applied(vec![turns.item.clone()], None, Site::Here)?;
        if !contents(key.ty)
            .into_iter()
            .all(|ty| is_ordered(ty) || ty.is_composite() || ty.is_array())
        {
            let error =
                Diagnostic::error(Code::S103, format!("keys of type `{}` have no order", key.ty))
                    .label(
                        key.span,
                        "expected a number, string, bool or date, or a tuple of those",
                    );
            return Some(self.checker.fail(error));
        }
        let keys = self.checker.gather(turns, key);
        let mut steps =
            vec![self.checker.helper(Helper::SortByKeys, vec![self.source.clone(), keys], span)];
        if let Some(link) = link {
            let turns = self.turns();
            let push = self.checker.mirror(link, "push", std::slice::from_ref(&turns.item), span);
            steps.extend([self.checker.mirror(link, "clear", &[], span), turns.run(push)]);
        }
        Some(Expr::bool(true, span).after(steps))
    }

    pub(super) fn parallel_map(&mut self) -> Option<Expr> {
        let span = self.call.span;
        let (param, argument) = self.checker.new_temporary(Type::DYNAMIC, span);
        let item = self.checker.convert(argument, self.item);
        let result = self.applied(vec![item], self.expected_item(), Site::Here)?;
        let ty = Type::array(result.ty);
        let args = vec![
            self.source.clone(),
            self.checker.thread_entry(param, result, span),
            Expr::type_value(ty, span),
        ];
        Some(self.checker.helper_of(ty, Helper::ParallelMap, args, span))
    }
}
