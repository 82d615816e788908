//! Expands the methods of a database into calls of helpers.

use xebec_bytecode::{FunctionKind, Helper, Type};
use xebec_syntax::ast::{self, ExprKind as Syntax, Name};
use xebec_syntax::{Code, Diagnostic, Span};

use super::frames::{TOP_LEVEL, UNWATCHED};
use crate::builtins::Row;
use crate::checker::Checker;
use crate::expr::call::Call;
use crate::tree::{Expr, ExprKind};
use crate::types::Family;
use crate::types::convert::mismatch;

/// The methods that a fiber calls without `yield`.
const NOT_IO: [&str; 4] = ["has", "begin", "commit", "rollback"];

/// The database that a call is on.
pub(super) struct Receiver<'a> {
    pub written: &'a ast::Expr,
    /// A kept value.
    pub value: Expr,
}

impl<'a> Checker<'a> {
    /// `database.name`, which fetches a table or, with `.insert(…)` after it, inserts into one.
    pub fn database_member(
        &mut self,
        written: &'a ast::Expr,
        database: Expr,
        name: &'a Name,
        mut span: Span,
    ) -> Expr {
        let mut steps = Vec::new();
        let value = self.keep(database, &mut steps);
        let table = self.table_called(written, &value, name);
        let inserts = |call: Call| matches!(&*call.name.text, "insert" | "add");
        let result = match self.absorb(&mut span, inserts) {
            Some(call) => {
                self.databases.io_calls.insert(span, false);
                self.insert_row(value, table, call)
            }
            None => self.fetch(value, table, Vec::new(), span),
        };
        result.after(steps)
    }

    /// A call of `row`, which takes that many arguments.
    pub fn database_method(
        &mut self,
        row: Row,
        written: &'a ast::Expr,
        database: Expr,
        call: Call<'a>,
    ) -> Expr {
        let name = row.name();
        self.refuse_labels(if name == "insert" { &call.args[..1] } else { call.args });
        if !NOT_IO.contains(&name) {
            self.databases.io_calls.insert(call.span, false);
            self.require_yield(call);
        }
        let mut steps = Vec::new();
        let database = Receiver { written, value: self.keep(database, &mut steps) };
        self.expand(name, &database, call).after(steps)
    }

    fn require_yield(&mut self, call: Call) {
        if self.frame.kind == FunctionKind::Fiber && !self.frame.in_yield {
            let message = format!("in a fiber, `{}` needs `yield`", call.name.text);
            let error = Diagnostic::error(Code::D403, message)
                .label(call.span, "this reads or writes the database")
                .hint("write `yield` before the call: it doesn't suspend the fiber");
            self.report(error);
        }
    }

    fn expand(&mut self, name: &str, database: &Receiver<'a>, call: Call<'a>) -> Expr {
        let (span, args) = (call.span, call.values().collect::<Vec<_>>());
        let (db, place) = (database.value.clone(), self.place_of_call(span));
        let (helper, args) = match (name, &args[..]) {
            ("sync", []) => (Helper::DbSyncInside, vec![db]),
            ("sync", [table]) => (Helper::DbSync, vec![db, self.schema_of(database, table)]),
            ("drop", [table]) => (Helper::DbDrop, vec![db, self.table_or_name(database, table)]),
            ("has", [table]) => {
                (Helper::DbHas, vec![db, place, self.table_or_name(database, table)])
            }
            ("truncate", [table]) => {
                (Helper::DbTruncate, vec![db, place, self.table_or_name(database, table)])
            }
            ("push", [table]) => (Helper::DbPush, vec![db, place, self.rows_of(table)]),
            ("save", [table]) => (Helper::DbSave, vec![self.rows_of(table), db, place]),
            ("begin", _) => (Helper::DbBegin, vec![db, place, self.frame_of_call(true, span)]),
            ("commit", _) => (Helper::DbCommit, vec![db, place]),
            ("rollback", _) => (Helper::DbRollback, vec![db, place]),
            ("exec", [sql, params @ ..]) => {
                (Helper::DbExec, [vec![db, place], self.exec_arguments(sql, params, span)].concat())
            }
            ("insert", [table, ..]) => {
                let table = self.schema_of(database, table);
                return self.insert_row(db, table, Call { args: &call.args[1..], ..call });
            }
            ("fetch" | "remove", [source]) => {
                let (table, predicates) = self.filtered_source(database, source);
                let select = if name == "fetch" { Self::fetch } else { Self::remove };
                return select(self, db, table, predicates, span);
            }
            ("query", [table, sql, params @ ..]) => {
                let table = self.schema_of(database, table);
                return self.query(db, Some(table), sql, params, span);
            }
            ("queryRaw", [sql, params @ ..]) => return self.query(db, None, sql, params, span),
            _ => unreachable!("every expanded method of a database is above"),
        };
        self.helper(helper, args, span)
    }

    /// A table of which only the name and columns are used.
    pub(super) fn schema_of(&mut self, database: &Receiver, operand: &'a ast::Expr) -> Expr {
        let value = self.table_operand(database.written, &database.value, operand);
        self.as_table(value)
    }

    fn table_or_name(&mut self, database: &Receiver, operand: &'a ast::Expr) -> Expr {
        let value = self.table_operand(database.written, &database.value, operand);
        if value.ty == Type::STR || value.ty.is_loose() { value } else { self.as_table(value) }
    }

    fn insert_row(&mut self, database: Expr, table: Expr, call: Call<'a>) -> Expr {
        let Some(row) = self.new_row(table, call) else { return Expr::error(call.span) };
        let args = [database, self.place_of_call(call.span)].into_iter().chain(row).collect();
        self.helper(Helper::DbInsert, args, call.span)
    }

    fn frame_of_call(&mut self, may_begin: bool, span: Span) -> Expr {
        self.databases.may_begin |= may_begin;
        Expr::int(if may_begin { TOP_LEVEL } else { UNWATCHED }, span)
    }

    fn exec_arguments(
        &mut self,
        sql: &'a ast::Expr,
        params: &[&'a ast::Expr],
        span: Span,
    ) -> Vec<Expr> {
        let literal = literal_sql(sql);
        let begins =
            |sql: &String| ["BEGIN", "START", "SAVEPOINT"].iter().any(|it| sql.contains(it));
        vec![
            self.frame_of_call(literal.as_ref().is_none_or(begins), span),
            self.expr_as(sql, Type::STR),
            self.sql_parameters(params, span),
            Expr::bool(literal.is_some() && params.is_empty(), span),
        ]
    }

    /// `query` given a table, and otherwise `queryRaw`.
    fn query(
        &mut self,
        database: Expr,
        table: Option<Expr>,
        sql: &'a ast::Expr,
        params: &[&'a ast::Expr],
        mut span: Span,
    ) -> Expr {
        self.databases.io_calls.insert(span, true);
        let selects = literal_sql(sql).is_some_and(|sql| sql.trim_start().starts_with("SELECT"));
        let helper = if selects { Helper::DbSelect } else { Helper::DbQuery };
        let ty = table.as_ref().map_or(Type::JSON, |table| table.ty);
        let args = vec![
            database,
            self.place_of_call(span),
            table.unwrap_or_else(|| Expr::default_of(Type::JSON, span)),
            self.expr_as(sql, Type::STR),
            self.sql_parameters(params, span),
        ];
        let rows = self.helper_of(ty, helper, args, span);
        let is_first =
            |call: Call| ty == Type::JSON && call.name.text == "first" && call.args.is_empty();
        match self.absorb(&mut span, is_first) {
            Some(_) => self.helper(Helper::DbFirstRow, vec![rows], span),
            None => rows,
        }
    }

    /// The array of values for the `?` marks, or null if none is `written`.
    fn sql_parameters(&mut self, written: &[&'a ast::Expr], span: Span) -> Expr {
        let Some(written) = written.first() else { return Expr::default_of(Type::JSON, span) };
        let ty = Type::array(Type::DYNAMIC);
        if let Syntax::List(items) = &written.unparenthesized().kind {
            let items = items.iter().map(|item| self.value(item).into_dynamic()).collect();
            return Expr::new(ExprKind::Elements(items), ty, written.span);
        }
        let value = self.value(written);
        if value.ty.is_array() || value.ty.is_loose() || value.is_error() {
            return value;
        }
        let error = mismatch(value.ty, Type::array(value.ty), value.span);
        self.fail(error.hint("the parameters are one array, as in `[id, name]`"))
    }
}

/// SQL that is written out as a string, in upper case.
fn literal_sql(sql: &ast::Expr) -> Option<String> {
    match &sql.unparenthesized().kind {
        Syntax::Str(text) | Syntax::Raw(text) => Some(text.to_ascii_uppercase()),
        _ => None,
    }
}
