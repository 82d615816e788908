//! Checks `database { … }`, and finds the tables that a database call names.

use foldhash::HashMap;
use xebec_bytecode::{Helper, Owner, Type};
use xebec_syntax::ast::{self, ExprKind as Syntax, Field, Name};
use xebec_syntax::{Code, Diagnostic, Span};

use crate::checker::Checker;
use crate::names::variable::redeclared;
use crate::tree::Expr;

/// The fields that aren't tables, in the order in which [`Helper::NewDatabase`] takes them.
const SETTINGS: [&str; 5] = ["engine", "path", "url", "timeout", "readonly"];

const DEFAULT_TIMEOUT: i64 = 5000;

impl<'a> Checker<'a> {
    pub fn database_literal(&mut self, fields: &'a [Field], span: Span) -> Expr {
        let mut args = vec![Expr::str("", span); 3];
        args.extend([Expr::int(DEFAULT_TIMEOUT, span), Expr::bool(false, span)]);
        let (mut steps, mut inside, mut seen) = (Vec::new(), Vec::new(), HashMap::default());
        for Field { label, value } in fields {
            if let Some(first) = seen.insert(label.text.as_str(), label.span) {
                self.report(redeclared(label, first));
            }
            if let Some(at) = SETTINGS.iter().position(|&setting| setting == label.text) {
                let value = self.expr_as(value, args[at].ty);
                args[at] = self.keep(value, &mut steps);
                continue;
            }
            let value = self.value(value);
            if value.ty.is_table() || value.is_error() {
                inside.push((label.text.as_str(), value.ty));
                args.extend([Expr::str(&label.text, label.span), self.keep(value, &mut steps)]);
            } else {
                let warning = Diagnostic::warning(format!("the field `{}` is ignored", label.text))
                    .label(label.span, "neither a setting of a database nor a table");
                self.report(self.suggest(warning, &label.text, SETTINGS.into_iter()));
            }
        }
        if !seen.contains_key("engine") {
            let error = Diagnostic::error(Code::S111, "the database has no `engine`")
                .label(span, "expected `engine = \"sqlite\"` or `engine = \"postgres\"`");
            self.report(error);
        }
        self.databases.inside.insert(span, inside);
        self.helper_of(Type::DATABASE, Helper::NewDatabase, args, span).after(steps)
    }

    /// The initialiser of the variable `name`, after which a literal table or database is named.
    pub fn named_after(&mut self, name: &Name, written: &ast::Expr, value: Expr) -> Expr {
        let literal = written.unparenthesized();
        if let Some(inside) = self.databases.inside.remove(&literal.span) {
            self.databases.inside.insert(name.span, inside);
        }
        if !matches!(literal.kind, Syntax::Table(_)) || value.is_error() {
            return value;
        }
        let mut steps = Vec::new();
        let table = self.keep(value, &mut steps);
        let sql_name = format!("{}{}", self.current_namespace().prefix, name.text);
        let args = vec![table.clone(), Expr::str(&sql_name, name.span)];
        steps.push(self.helper(Helper::NameTable, args, name.span));
        table.after(steps)
    }

    /// The tables inside a database, if it is a variable that a literal initialised.
    pub fn tables_inside(&self, database: &ast::Expr) -> Option<&[(&'a str, Type)]> {
        self.databases.inside.get(&self.named_variable(database)?.span).map(Vec::as_slice)
    }

    /// The table that `written.name` reads. `database` is the kept value of `written`.
    pub(super) fn table_called(
        &mut self,
        written: &ast::Expr,
        database: &Expr,
        name: &'a Name,
    ) -> Expr {
        let (text, span) = (name.text.as_str(), name.span);
        let known = self.tables_inside(written);
        let inside = known.into_iter().flatten().find(|(inner, _)| *inner == text);
        // The database's own file may be the only one that sees the table without an alias.
        let home = match &written.kind {
            Syntax::Member { receiver, .. } => self.alias(receiver),
            _ => None,
        };
        let beside = home.and_then(|id| self.namespaces[id.0].globals.get(text).copied());
        let beside = beside.or_else(|| self.lookup(text));
        let ty = match (inside, beside.filter(|it| it.ty.is_table() || it.ty == Type::ERROR)) {
            (Some(&(_, ty)), _) => ty,
            (None, Some(variable)) => return variable.read(span),
            (None, None) if known.is_none() => Type::OPEN_TABLE,
            (None, None) => return self.fail(self.no_such_table(name, known.unwrap_or_default())),
        };
        let args = vec![database.clone(), Expr::str(text, span)];
        self.convert(self.helper(Helper::DbInsideTable, args, span), ty)
    }

    fn no_such_table(&self, name: &'a Name, inside: &[(&'a str, Type)]) -> Diagnostic {
        let text = name.text.as_str();
        let error = Diagnostic::error(Code::S109, format!("the database has no table `{text}`"))
            .label(name.span, "neither a table inside it nor a table variable");
        match self.builtins.named(Owner::Database, text).first() {
            Some(row) => error.hint(format!("`{text}` is a method: write {}", row.usage(text))),
            None => self.suggest(error, text, inside.iter().map(|(inner, _)| *inner)),
        }
    }

    /// An argument of a method of the database `written`. There, `name` and `written.name` are a
    /// table inside it, and reading its rows would be wasted.
    pub(super) fn table_operand(
        &mut self,
        written: &ast::Expr,
        database: &Expr,
        operand: &'a ast::Expr,
    ) -> Expr {
        let variable = |path| self.named_variable(path).map(|binding| binding.span);
        let is_inside = |name: &Name| {
            self.tables_inside(written).into_iter().flatten().any(|(inner, _)| *inner == name.text)
        };
        match &operand.kind {
            Syntax::Name(name) if variable(operand).is_none() && is_inside(name) => {
                self.table_called(written, database, name)
            }
            Syntax::Member { receiver, name }
                if variable(receiver).is_some_and(|it| Some(it) == variable(written)) =>
            {
                self.table_called(written, database, name)
            }
            _ => self.value(operand),
        }
    }
}
