//! Checks `fetch` and `remove` with their `.where` calls.
//!
//! What SQL can decide goes to the database as a filter. Whether it can may depend on the types
//! of values at run time, so the predicates are also compiled as a loop over the fetched rows.

use xebec_bytecode::Helper;
use xebec_syntax::ast::{self, Arg, ExprKind as Syntax};
use xebec_syntax::{Code, Diagnostic, Span};

use super::filter::Filter;
use super::methods::Receiver;
use crate::checker::Checker;
use crate::expr::call::Call;
use crate::stmt::sequence::Turns;
use crate::tables::query::Cursor;
use crate::tree::{Expr, Variable};

/// The checked predicates of one call.
struct Selection {
    /// What runs first. After it, the operands below are kept values.
    steps: Vec<Expr>,
    table: Expr,
    /// The arguments of the helpers: the database, the place, the table, the filter and its values.
    args: Vec<Expr>,
    /// Whether the database's answer is final. `None` if it never is.
    is_decided: Option<Expr>,
    /// The variable for the fetched rows, and the loop over them.
    rows: Variable,
    turns: Turns,
    cursor: Cursor,
    condition: Expr,
}

impl<'a> Checker<'a> {
    /// Takes `table.where(p).where(q)` apart.
    pub(super) fn filtered_source(
        &mut self,
        database: &Receiver,
        mut source: &'a ast::Expr,
    ) -> (Expr, Vec<&'a ast::Expr>) {
        let mut predicates = Vec::new();
        while let Syntax::Method { receiver, name, args, .. } = &source.unparenthesized().kind
            && let ("where", [Arg { label: None, value }]) = (&*name.text, &args[..])
        {
            predicates.push(value);
            source = receiver;
        }
        predicates.reverse();
        (self.schema_of(database, source), predicates)
    }

    fn absorb_filters(&mut self, span: &mut Span, predicates: &mut Vec<&'a ast::Expr>) {
        let is_filter = |call: Call| {
            call.name.text == "where" && matches!(call.args, [Arg { label: None, .. }])
        };
        while let Some(call) = self.absorb(span, is_filter) {
            predicates.extend(call.values());
        }
    }

    pub(super) fn fetch(
        &mut self,
        database: Expr,
        table: Expr,
        mut predicates: Vec<&'a ast::Expr>,
        mut span: Span,
    ) -> Expr {
        self.absorb_filters(&mut span, &mut predicates);
        self.databases.io_calls.insert(span, true);
        let ty = table.ty;
        if table.is_error() {
            return Expr::error(span);
        }
        if predicates.is_empty() {
            let args = vec![database, self.place_of_call(span), table, Expr::str("", span)];
            return self.helper_of(ty, Helper::DbFetch, args, span);
        }
        let Selection { mut steps, args, is_decided, rows, turns, cursor, condition, .. } =
            self.selection(database, table, &predicates, span);
        steps.push(Expr::declare(rows, self.helper_of(ty, Helper::DbFetch, args, span)));
        let fetched = cursor.table.clone();
        let filtered = self.copy_matching(turns, cursor, condition, span);
        unless_decided(is_decided, fetched, filtered).after(steps)
    }

    pub(super) fn remove(
        &mut self,
        database: Expr,
        table: Expr,
        mut predicates: Vec<&'a ast::Expr>,
        mut span: Span,
    ) -> Expr {
        self.absorb_filters(&mut span, &mut predicates);
        if predicates.is_empty() {
            let error = Diagnostic::error(Code::D401, "`remove` needs a `.where(…)`")
                .label(span, "this doesn't say which rows to delete")
                .hint("to delete every row, use `truncate`");
            return self.fail(error);
        }
        if table.is_error() {
            return Expr::error(span);
        }
        let Selection { steps, table, args, is_decided, rows, turns, cursor, condition } =
            self.selection(database, table, &predicates, span);
        let in_sql = self.helper(Helper::DbRemove, args.clone(), span);

        let (mut finish, mut by_row) = (args[..2].to_vec(), Vec::new());
        let removal = self.keep(self.helper(Helper::DbStartRemoval, args, span), &mut by_row);
        let candidates = self.helper(Helper::DbRemovalRows, vec![table, removal.clone()], span);
        let mark = self.helper(Helper::DbMarkRow, vec![removal.clone(), cursor.number], span);
        by_row.extend([Expr::declare(rows, candidates), turns.run(Expr::when(condition, mark))]);
        finish.push(removal);
        let by_row = self.helper(Helper::DbFinishRemoval, finish, span).after(by_row);
        unless_decided(is_decided, in_sql, by_row).after(steps)
    }

    fn selection(
        &mut self,
        database: Expr,
        table: Expr,
        predicates: &[&'a ast::Expr],
        span: Span,
    ) -> Selection {
        let mut steps = Vec::new();
        let table = self.keep(table, &mut steps);
        let (rows, fetched) = self.new_temporary(table.ty, span);
        let (turns, cursor) = self.open_cursor(&fetched);
        let mut filter = Filter::new(table.ty, [rows, turns.variable]);
        let mut conditions = Vec::new();
        for predicate in predicates {
            let condition = self.predicate(predicate, std::slice::from_ref(&cursor));
            conditions.push(filter.add(self, condition));
        }
        let is_whole = filter.len() == predicates.len();
        let mut args = vec![database, self.place_of_call(span), table.clone()];
        args.extend(filter.into_arguments(&mut steps, span));
        let is_decided = is_whole.then(|| self.helper(Helper::DbDecides, args[2..].to_vec(), span));
        let (rows, condition) = (Variable::Local(rows), Expr::all(conditions, span));
        Selection { steps, table, args, is_decided, rows, turns, cursor, condition }
    }
}

fn unless_decided(is_decided: Option<Expr>, in_sql: Expr, by_row: Expr) -> Expr {
    match is_decided {
        Some(is_decided) => Expr::either(is_decided, in_sql, by_row),
        None => by_row,
    }
}
