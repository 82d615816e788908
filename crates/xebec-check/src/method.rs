//! Checks the suffixes of a value: `.name`, `.name(…)` and `[…]`.

use xebec_bytecode::{Effects, Form, Helper, Owner, Type, TypeKind};
use xebec_syntax::ast::{self, Name};
use xebec_syntax::{Code, Diagnostic, Span};

use crate::builtins::Row;
use crate::call::{Call, no_such_overload};
use crate::checker::Checker;
use crate::fiber::wrong_resume;
use crate::scope::{Binding, Storage};
use crate::tree::{Expr, ExprKind};
use crate::types::Family;

/// Whose rows are the methods of `ty`.
pub fn owner_of(ty: Type) -> Option<Owner> {
    Some(match ty.kind() {
        TypeKind::Int => Owner::Int,
        TypeKind::Float => Owner::Float,
        TypeKind::Bool => Owner::Bool,
        TypeKind::Str => Owner::Str,
        TypeKind::Date => Owner::Date,
        TypeKind::Json | TypeKind::Dynamic => Owner::Json,
        TypeKind::Array(_) => Owner::Array,
        TypeKind::Set(_) => Owner::Set,
        TypeKind::Map(..) | TypeKind::OpenMap => Owner::Map,
        TypeKind::Table(_) | TypeKind::OpenTable => Owner::Table,
        TypeKind::Fiber(_) => Owner::Fiber,
        _ => return None,
    })
}

/// The owners in which a method of `ty` is sought, in order. A loose value converts to the last.
fn owners_of(ty: Type) -> impl Iterator<Item = Owner> {
    let text = ty.is_loose().then_some(Owner::Str);
    let date = (ty == Type::DYNAMIC).then_some(Owner::Date);
    [owner_of(ty), Some(Owner::Any), text, date].into_iter().flatten()
}

impl<'a> Checker<'a> {
    /// Every row called `name` that a value of type `ty` has.
    fn methods_named(&self, ty: Type, name: &'a str) -> Vec<Row> {
        owners_of(ty).flat_map(|owner| self.builtins.named(owner, name).to_vec()).collect()
    }

    fn method_names(&self, ty: Type) -> impl Iterator<Item = &'a str> {
        owners_of(ty).flat_map(|owner| self.builtins.names(owner))
    }

    /// `receiver.name`
    pub fn member(&mut self, receiver: &'a ast::Expr, name: &'a Name, span: Span) -> Expr {
        if let Some(member) = self.qualified_member(receiver, name, span) {
            return member;
        }
        let receiver = self.value(receiver);
        let ty = receiver.ty;
        if receiver.is_error() {
            return Expr::error(span);
        }
        if ty.is_loose() {
            return self.loose_member(receiver, name, span);
        }
        let rows = self.methods_named(ty, &name.text);
        let property = rows.iter().copied().find(|row| row.form == Form::Property);
        match property {
            _ if ty == Type::OPEN_TABLE => self.open_table_member(receiver, name, span),
            _ if let Some(column) = Self::column_of(ty, &name.text) => {
                self.row_cell(receiver, column, span)
            }
            Some(row) => Expr::builtin(row, vec![receiver], span),
            None => self.unknown_property(ty, name, rows.first().copied()),
        }
    }

    fn unknown_property(&mut self, ty: Type, name: &Name, method: Option<Row>) -> Expr {
        let text = name.text.as_str();
        let what = if ty.is_table() { "column" } else { "property" };
        let error = Diagnostic::error(Code::S109, format!("`{ty}` has no {what} `{text}`"))
            .label(name.span, format!("unknown {what}"));
        let error = match method {
            Some(row) => error.hint(format!("`{text}` is a method: write {}", row.usage(text))),
            None => {
                let columns = ty.columns().unwrap_or_default().iter().map(|column| &*column.name);
                self.suggest(error, text, columns.chain(self.method_names(ty)))
            }
        };
        self.fail(error)
    }

    /// `receiver.name(args)`
    pub fn method(&mut self, written: &'a ast::Expr, call: Call<'a>) -> Expr {
        if let Some(result) = self.qualified_call(written, call) {
            return result;
        }
        let receiver = self.value(written);
        if receiver.is_error() {
            // The names in a predicate may be columns of the table that the receiver should be.
            if call.name.text != "where" {
                self.check_unused(call.values());
            }
            return Expr::error(call.span);
        }
        let given = call.args.len();
        let rows = self.methods_named(receiver.ty, &call.name.text);
        if let Some(&row) = rows.iter().find(|row| row.owner == Owner::Table)
            && row.form == Form::Expanded
        {
            return self.table_method(row, receiver, call);
        }
        match rows.iter().find(|row| row.accepts(given)) {
            Some(&row) => self.call_method(row, written, receiver, call),
            None if rows.is_empty() => self.unknown_method(receiver.ty, call),
            None => self.wrong_call(call, no_such_overload(call.name, given, &rows, call.span)),
        }
    }

    fn call_method(
        &mut self,
        row: Row,
        written: &'a ast::Expr,
        mut receiver: Expr,
        call: Call<'a>,
    ) -> Expr {
        match row.owner {
            Owner::Json => {
                let variable = self.receiver_variable(written, &receiver);
                return self.json_method(row, receiver, variable, call);
            }
            Owner::Array if row.effects.contains(Effects::WRITES) => {
                if let Some(link) = self.receiver_variable(written, &receiver).and_then(|v| v.link)
                {
                    return self.mirrored_edit(row, receiver, link, call);
                }
            }
            Owner::Fiber if let Some(error) = wrong_resume(receiver.ty, row, call.name) => {
                return self.fail(error);
            }
            Owner::Str => receiver = self.convert(receiver, Type::STR),
            Owner::Date => receiver = self.convert(receiver, Type::DATE),
            _ => {}
        }
        self.call_row(row, Some(receiver), call)
    }

    /// The variable that a method is called directly on.
    fn receiver_variable(&self, written: &ast::Expr, receiver: &Expr) -> Option<Binding> {
        let ExprKind::Get(read) = receiver.kind else { return None };
        let is_read =
            |binding: &Binding| matches!(binding.storage, Storage::Variable(v) if v == read);
        self.named_variable(written).filter(is_read)
    }

    fn unknown_method(&mut self, ty: Type, call: Call<'a>) -> Expr {
        let name = call.name.text.as_str();
        let error = Diagnostic::error(Code::S110, format!("`{ty}` has no method `{name}`"))
            .label(call.name.span, "unknown method");
        let error = match Self::column_of(ty, name) {
            Some(_) => error.hint(format!("`{name}` is a column: leave out the parentheses")),
            None => self.suggest(error, name, self.method_names(ty)),
        };
        // The arguments of a misspelt `where` would be full of unknown names.
        if ty.is_table() { self.fail(error) } else { self.wrong_call(call, error) }
    }

    /// `receiver[index]`
    pub fn index(&mut self, receiver: &'a ast::Expr, index: &'a ast::Expr, span: Span) -> Expr {
        let receiver = self.value(receiver);
        let row = match owner_of(receiver.ty) {
            _ if receiver.ty == Type::DYNAMIC => return self.dynamic_get(receiver, index, span),
            Some(Owner::Table) => return self.table_get(receiver, index, span),
            Some(owner @ (Owner::Array | Owner::Map | Owner::Json)) => {
                self.builtins.required(owner, "get", 1)
            }
            _ => {
                self.check_unused([index]);
                return if receiver.is_error() { receiver } else { self.fail(no_index(&receiver)) };
            }
        };
        let args = self.arguments(row, Some(receiver), [index]);
        Expr::builtin(row, args, span)
    }

    /// `receiver[key]` on a dynamic value, which may be a map with keys of any type.
    pub fn dynamic_get(&mut self, receiver: Expr, key: &'a ast::Expr, span: Span) -> Expr {
        let key = self.value(key);
        self.helper(Helper::DynGet, vec![receiver, key], span)
    }
}

fn no_index(receiver: &Expr) -> Diagnostic {
    let message = format!("a value of type `{}` can't be indexed", receiver.ty);
    let error = Diagnostic::error(Code::S108, message)
        .label(receiver.span, "expected an array, a map, a table or `json`");
    match receiver.ty.kind() {
        TypeKind::Str => error.hint("`.charAt(k)` gives one character"),
        TypeKind::Set(_) => error.hint("`.values()` gives the elements as an array"),
        _ => error,
    }
}
