//! Checks the suffixes of a value: `.name`, `.name(…)` and `[…]`.

use xebec_bytecode::{Effects, Form, Helper, Owner, Type, TypeKind};
use xebec_syntax::ast::{self, Name};
use xebec_syntax::{Code, Diagnostic, Span};

use crate::builtins::Row;
use crate::checker::Checker;
use crate::expr::call::{Call, no_such_overload};
use crate::names::scope::{Binding, Storage};
use crate::stmt::fiber::wrong_resume;
use crate::tree::{Expr, ExprKind, Variable};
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
        TypeKind::Option(_) => Owner::Option,
        TypeKind::Result(_) => Owner::Result,
        TypeKind::Nominal(_) => Owner::Record,
        TypeKind::Task(_) => Owner::Task,
        TypeKind::Channel(_) => Owner::Channel,
        TypeKind::Database => Owner::Database,
        _ => return None,
    })
}

/// The owners in which a method of `ty` is sought, in order. A loose value converts to the last.
pub fn owners_of(ty: Type) -> impl Iterator<Item = Owner> {
    let text = ty.is_loose().then_some(Owner::Str);
    let date = (ty == Type::DYNAMIC).then_some(Owner::Date);
    let record = ty.is_composite().then_some(Owner::Record);
    let database = (ty == Type::DYNAMIC).then_some(Owner::Database);
    [owner_of(ty), record, Some(Owner::Any), text, date, database].into_iter().flatten()
}

impl<'a> Checker<'a> {
    /// Every row called `name` that a value of type `ty` has.
    fn methods_named(&self, ty: Type, name: &'a str) -> Vec<Row> {
        owners_of(ty).flat_map(|owner| self.builtins.named(owner, name).to_vec()).collect()
    }

    fn method_names(&self, ty: Type) -> impl Iterator<Item = &'a str> {
        owners_of(ty)
            .flat_map(|owner| self.builtins.names(owner))
            .chain(self.records.member_names(ty))
    }

    /// `receiver.name`
    pub fn member(
        &mut self,
        receiver: &'a ast::Expr,
        name: &'a Name,
        expected: Option<Type>,
        span: Span,
    ) -> Expr {
        if let Some(member) = self.qualified_member(receiver, name, expected, span) {
            return member;
        }
        let value = self.value(receiver);
        if value.ty == Type::DATABASE {
            return self.database_member(receiver, value, name, span);
        }
        self.member_of(value, name, span)
    }

    pub fn member_of(&mut self, receiver: Expr, name: &'a Name, span: Span) -> Expr {
        let ty = receiver.ty;
        if let Some(field) = self.records.field(ty, &name.text) {
            return Expr { span, ..receiver.part(0, field) };
        }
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
        let what = match () {
            _ if ty.is_table() => "column",
            _ if ty.is_struct() => "field",
            _ => "property",
        };
        let error = Diagnostic::error(Code::S109, format!("`{ty}` has no {what} `{text}`"))
            .label(name.span, format!("unknown {what}"));
        let error = match method {
            Some(row) => error.hint(format!("`{text}` is a method: write {}", row.usage(text))),
            None if self.records.method(ty, text).is_some() => {
                error.hint(format!("`{text}` is a method: write `{text}(…)`"))
            }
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
        let receiver = match self.receiver_of(written, call) {
            Ok(receiver) => receiver,
            Err(whole_call) => return whole_call,
        };
        if receiver.is_error() {
            // The names in a predicate may be columns of the table that the receiver should be.
            if call.name.text != "where" {
                self.check_unused(call.values());
            }
            return Expr::error(call.span);
        }
        if self.records.is_callable(receiver.ty, &call.name.text) {
            return self.record_method(receiver, call);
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
            Owner::Array | Owner::Set | Owner::Fiber if row.form == Form::Expanded => {
                let link = self.receiver_link(written, &receiver);
                return self.adapter(row, receiver, link, call);
            }
            Owner::Option | Owner::Result if row.form == Form::Expanded => {
                return self.payload_method(row, receiver, call);
            }
            Owner::Task | Owner::Channel if row.form == Form::Expanded => {
                return self.thread_method(row, receiver, call);
            }
            Owner::Database => {
                receiver = self.convert(receiver, Type::DATABASE);
                if row.form == Form::Expanded {
                    return self.database_method(row, written, receiver, call);
                }
            }
            // The row gives a record, which isn't how a register holds a tuple or an option.
            Owner::Record if receiver.ty.is_composite() => {
                let ty = receiver.ty;
                let copy = self.call_row(row, Some(receiver.into_dynamic()), call);
                return self.convert(copy, ty);
            }
            _ if self.prints_by_method(receiver.ty) && takes_text_form(row, receiver.ty) => {
                receiver = match row.owner {
                    Owner::Array => self.texts_of(receiver),
                    _ => self.printable(receiver),
                };
            }
            Owner::Json => {
                let variable = self.receiver_variable(written, &receiver);
                return self.json_method(row, receiver, variable, call);
            }
            Owner::Array if row.effects.contains(Effects::WRITES) => {
                self.warn_of_idle_sort(row, receiver.ty, call.name);
                if let Some(link) = self.receiver_link(written, &receiver) {
                    self.refuse_labels(call.args);
                    let args = self.arguments(row, Some(receiver), call.values());
                    return self.mirrored_edit(row, args, link, call.span);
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

    fn warn_of_idle_sort(&mut self, row: Row, array: Type, name: &Name) {
        let element = array.element().filter(|it| matches!(it.kind(), TypeKind::Nominal(_)));
        if let Some(element) = element.filter(|_| row.is_named("sort")) {
            let warning = Diagnostic::warning("this leaves the array as it is")
                .label(name.span, format!("`{element}` has no order"))
                .hint("give the key to sort by, as in `.sortBy(x -> x.name)`");
            self.report(warning);
        }
    }

    /// The variable that a method is called directly on.
    pub fn receiver_variable(&self, written: &ast::Expr, receiver: &Expr) -> Option<Binding> {
        let ExprKind::Get(read) = receiver.kind else { return None };
        let is_read =
            |binding: &Binding| matches!(binding.storage, Storage::Variable(v) if v == read);
        self.named_variable(written).filter(is_read)
    }

    /// Where a receiver that is a linked array holds its JSON.
    pub fn receiver_link(&self, written: &ast::Expr, receiver: &Expr) -> Option<Variable> {
        self.receiver_variable(written, receiver)?.link
    }

    fn unknown_method(&mut self, ty: Type, call: Call<'a>) -> Expr {
        let name = call.name.text.as_str();
        let error = Diagnostic::error(Code::S110, format!("`{ty}` has no method `{name}`"))
            .label(call.name.span, "unknown method");
        let error = match Self::column_of(ty, name) {
            Some(_) => error.hint(format!("`{name}` is a column: leave out the parentheses")),
            None if self.records.field(ty, name).is_some() => {
                error.hint(format!("`{name}` is a field: leave out the parentheses"))
            }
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

/// Whether the method uses the text form of its receiver, or of the receiver's elements.
fn takes_text_form(row: Row, receiver: Type) -> bool {
    match row.owner {
        Owner::Array => row.is_named("join"),
        Owner::Any if row.is_named("show") => true,
        Owner::Any | Owner::Json => row.is_named("toStr") && !receiver.is_collection(),
        _ => false,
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
