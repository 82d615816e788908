//! Checks plain and compound assignment to variables, fields and elements.

use xebec_bytecode::{Owner, Type};
use xebec_syntax::ast::{self, BinaryOp, Name};
use xebec_syntax::{Code, Diagnostic, Span};

use crate::checker::Checker;
use crate::expr::method::owner_of;
use crate::tree::{Expr, ExprKind};

/// What follows the target: `= value` or `op= value`.
#[derive(Clone, Copy)]
struct Source<'a> {
    op: Option<BinaryOp>,
    value: &'a ast::Expr,
}

impl<'a> Checker<'a> {
    pub fn assignment(
        &mut self,
        target: &'a ast::Expr,
        op: Option<BinaryOp>,
        value: &'a ast::Expr,
    ) -> Expr {
        self.inspect_expr(target, None);
        let (source, span) = (Source { op, value }, target.span);
        let store = match (self.named_variable(target), &target.kind) {
            (Some(binding), _) => self.writable(binding, span).map(|place| {
                let value = self.new_value(binding.read(span), source);
                self.store(place, value)
            }),
            (_, ast::ExprKind::Name(name)) => {
                self.unknown_variable(name);
                None
            }
            (_, ast::ExprKind::Member { receiver, name }) => {
                self.assign_field(receiver, name, source, span)
            }
            (_, ast::ExprKind::Index { receiver, index }) => {
                self.assign_element(receiver, index, source, span)
            }
            _ => None,
        };
        store.unwrap_or_else(|| {
            self.check_unused([value]);
            Expr::error(span)
        })
    }

    /// What to store where `old` reads, which only a compound assignment evaluates.
    fn new_value(&mut self, old: Expr, source: Source<'a>) -> Expr {
        match source.op {
            Some(op) => self.compound(op, old, source.value),
            None => self.value_for(source.value, Some(old.ty)),
        }
    }

    /// A part of the target, which a compound assignment uses twice.
    fn reusable(&mut self, value: Expr, source: Source<'a>, steps: &mut Vec<Expr>) -> Expr {
        if source.op.is_some() { self.keep(value, steps) } else { value }
    }

    fn assign_field(
        &mut self,
        receiver: &'a ast::Expr,
        name: &'a Name,
        source: Source<'a>,
        span: Span,
    ) -> Option<Expr> {
        if let Some(id) = self.alias(receiver).filter(|_| !self.is_value(receiver)) {
            self.unknown_member(receiver.span, id, name);
            return None;
        }
        let record = self.value(receiver);
        let ty = record.ty;
        if ty == Type::OPEN_TABLE || Self::column_of(ty, &name.text).is_some() {
            return Some(self.assign_cell(record, name, source, span));
        }
        let Some(field) = self.records.field(ty, &name.text) else {
            if !self.member_of(record, name, span).is_error() {
                let error =
                    Diagnostic::error(Code::S103, format!("`{}` can't be assigned", name.text))
                        .label(span, format!("a member of `{ty}`, not a field of a struct"));
                let can_set = owner_of(ty) == Some(Owner::Json);
                self.report(if can_set {
                    error.hint(format!("write `.set(\"{}\", …)`", name.text))
                } else {
                    error
                });
            }
            return None;
        };
        let mut steps = Vec::new();
        let record = self.reusable(record, source, &mut steps);
        let old = Expr { span, ..record.clone().part(0, field) };
        let field_type = old.ty;
        let value = self.new_value(old, source);
        let (of, value) = (Box::new(record), Box::new(self.convert(value, field_type)));
        Some(Expr::void(ExprKind::SetField { of, field, value }, span).after(steps))
    }

    /// `row.column = value`, which is `row.set("column", value)`.
    fn assign_cell(&mut self, row: Expr, name: &'a Name, source: Source<'a>, span: Span) -> Expr {
        let (set, ty) = (self.builtins.required(Owner::Table, "set", 2), row.ty);
        let mut steps = Vec::new();
        let row = self.reusable(row, source, &mut steps);
        let old = self.member_of(row.clone(), name, span);
        let value = self.new_value(old, source);
        let value = self.fit_argument(value, set.params[1].shape, ty);
        steps.push(Expr::builtin(set, vec![row, Expr::str(&name.text, name.span), value], span));
        Expr::statements(steps, span)
    }

    fn assign_element(
        &mut self,
        written: &'a ast::Expr,
        index: &'a ast::Expr,
        source: Source<'a>,
        span: Span,
    ) -> Option<Expr> {
        let receiver = self.value(written);
        let ty = receiver.ty;
        let Some(owner @ (Owner::Array | Owner::Map | Owner::Json)) = owner_of(ty) else {
            if !receiver.is_error() {
                let error = Diagnostic::error(
                    Code::S108,
                    format!("an element of `{ty}` can't be assigned"),
                );
                self.report(error.label(receiver.span, "expected an array, a map or `json`"));
            }
            self.check_unused([index]);
            return None;
        };
        let row = self.builtins.required(owner, "update", 2);
        let variable = self.receiver_variable(written, &receiver);
        let mut steps =
            Vec::from_iter(self.object_for_null(variable.filter(|_| owner == Owner::Json), span));
        let args = self.arguments(row, Some(receiver), [index]);
        let mut args: Vec<_> =
            args.into_iter().map(|arg| self.reusable(arg, source, &mut steps)).collect();
        let old = match owner {
            Owner::Json => self.loose_get(args[0].clone(), args[1].clone(), span),
            _ => self.invoke(owner, "get", args.clone(), span),
        };
        let value = self.new_value(old, source);
        args.push(self.fit_argument(value, row.params[1].shape, ty));
        steps.push(match variable.and_then(|variable| variable.link) {
            Some(link) => self.mirrored_edit(row, args, link, span),
            None => Expr::builtin(row, args, span),
        });
        Some(Expr::statements(steps, span))
    }
}
