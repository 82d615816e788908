//! Checks table literals, access to rows and cells, and the values given for a row.

pub mod query;

use foldhash::HashMap;
use xebec_bytecode::{Column, ColumnRule, Helper, Type};
use xebec_syntax::ast::{self, Arg, Name, TableBody};
use xebec_syntax::{Code, Diagnostic, Span};

use crate::builtins::Row;
use crate::checker::Checker;
use crate::expr::call::Call;
use crate::suggest::counted;
use crate::tree::Expr;
use crate::types::Family;

/// A column of a known schema.
#[derive(Clone, Copy)]
pub struct Cell {
    pub number: usize,
    pub ty: Type,
}

/// The values written for one row.
struct RowValues<'a> {
    positional: Vec<&'a ast::Expr>,
    named: Vec<(&'a Name, &'a ast::Expr)>,
    span: Span,
}

/// The columns that take a value from the program, in order.
fn given_columns(columns: &[Column]) -> impl Iterator<Item = &Column> + Clone {
    columns.iter().filter(|column| column.rule != ColumnRule::Auto)
}

impl<'a> Checker<'a> {
    pub fn column_of(table: Type, name: &str) -> Option<Cell> {
        let columns = table.columns()?;
        let number = columns.iter().position(|column| &*column.name == name)?;
        Some(Cell { number, ty: columns[number].ty })
    }

    pub fn table_literal(&mut self, body: &'a TableBody, span: Span) -> Expr {
        let Some(columns) = self.schema(&body.columns) else {
            self.check_unused(body.rows.iter().flat_map(|row| &row.cells));
            return Expr::error(span);
        };
        let ty = Type::table(columns.clone());
        let mut args = vec![Expr::type_value(ty, span)];
        for (written, column) in body.columns.iter().zip(&columns) {
            let default = written.default.as_ref().map(|value| self.expr_as(value, column.ty));
            args.extend(default.filter(|_| column.rule == ColumnRule::Default));
        }
        let mut steps = Vec::new();
        let table = self.keep(self.helper_of(ty, Helper::NewTable, args, span), &mut steps);
        let width = given_columns(&columns).count();
        for ast::Row { cells, span } in &body.rows {
            if cells.len() != width {
                self.check_unused(cells);
                self.report(wrong_width(cells.len(), &columns, *span));
                continue;
            }
            let row =
                RowValues { positional: cells.iter().collect(), named: Vec::new(), span: *span };
            let args = self.row_arguments(vec![table.clone()], &row);
            steps.push(self.helper(Helper::TableInsert, args, *span));
        }
        table.after(steps)
    }

    fn schema(&mut self, written: &'a [ast::Column]) -> Option<Vec<Column>> {
        let mut seen = HashMap::default();
        for ast::Column { name, .. } in written {
            if let Some(first) = seen.insert(&name.text, name.span) {
                let message = format!("the column `{}` is already declared", name.text);
                let error = Diagnostic::error(Code::S102, message)
                    .label(name.span, "declared again here")
                    .label(first, "first declared here");
                self.report(error);
            }
        }
        let columns: Vec<_> = written.iter().map(|column| self.column(column)).collect();
        columns.iter().all(|column| column.ty != Type::ERROR).then_some(columns)
    }

    fn column(&mut self, written: &ast::Column) -> Column {
        let mut ty = self.resolve_type(&written.ty);
        let (fits, what, expected) = if written.auto {
            (ty == Type::INT, "an `@auto` column", "expected `i`")
        } else {
            let fits = ty.is_key() || ty == Type::DATE || ty == Type::JSON;
            (fits, "a column", "expected `i`, `f`, `s`, `b`, `date` or `json`")
        };
        if !fits && ty != Type::ERROR {
            let error = Diagnostic::error(Code::S103, format!("{what} can't have type `{ty}`"));
            ty = self.fail(error.label(written.ty.span, expected)).ty;
        }
        let rule = match written {
            ast::Column { auto: true, .. } => ColumnRule::Auto,
            ast::Column { default: Some(_), .. } => ColumnRule::Default,
            ast::Column { optional: true, .. } => ColumnRule::Optional,
            _ => ColumnRule::Required,
        };
        let ast::Column { primary_key, unique, .. } = *written;
        Column { name: written.name.text.as_str().into(), ty, rule, primary_key, unique }
    }

    pub fn row_cell(&self, row: Expr, cell: Cell, span: Span) -> Expr {
        let number = Expr::int(cell.number as i64, span);
        self.helper_of(cell.ty, Helper::RowCell, vec![row, number], span)
    }

    /// `receiver.name` where the columns aren't known.
    pub fn open_table_member(&self, receiver: Expr, name: &'a Name, span: Span) -> Expr {
        // Only the value can tell whether `count` is a cell of a row or the size of a table.
        let helper = if self.is_size(&name.text) { Helper::DynGet } else { Helper::RowCellNamed };
        self.helper(helper, vec![receiver, Expr::str(&name.text, name.span)], span)
    }

    /// The view of a row that must exist. Both operands are kept values.
    pub fn checked_row(&self, table: Expr, number: Expr, span: Span) -> Expr {
        let check = self.helper(Helper::CheckRow, vec![table.clone(), number.clone()], span);
        self.helper(Helper::Row, vec![table, number], span).after(vec![check])
    }

    /// A table's row by number, or a row's cell by name.
    pub fn table_get(&mut self, table: Expr, key: &'a ast::Expr, span: Span) -> Expr {
        let key = self.value(key);
        if key.ty == Type::STR {
            return self.helper(Helper::RowCellNamed, vec![table, key], span);
        }
        let number = self.convert(key, Type::INT);
        let mut steps = Vec::new();
        let (table, number) = (self.keep(table, &mut steps), self.keep(number, &mut steps));
        self.checked_row(table, number, span).after(steps)
    }

    /// The methods of a table that are written out here, having no function of their own.
    pub fn table_method(&mut self, row: Row, table: Expr, call: Call<'a>) -> Expr {
        let is = |name| row.is_named(name);
        if is("insert") || is("add") {
            return self.insert(table, call);
        }
        if is("update") {
            return self.update(table, call);
        }
        self.refuse_labels(call.args);
        let args: Vec<_> = call.values().collect();
        match args[..] {
            [other, predicate] if is("join") => self.join_by(table, other, predicate, call.span),
            [other, left, right] if is("join") => {
                self.join_on(table, other, [left, right], call.span)
            }
            _ if is("join") => self.wrong_call(call, call.wrong_count(&[2, 3])),
            [predicate] if is("where") => self.filter(table, predicate, call.span),
            [key] => self.table_get(table, key, call.span),
            _ => self.fail(call.wrong_count(&[1])),
        }
    }

    fn insert(&mut self, table: Expr, call: Call<'a>) -> Expr {
        let Some(args) = self.new_row(table, call) else { return Expr::error(call.span) };
        self.helper(Helper::TableInsert, args, call.span)
    }

    /// The arguments of [`Helper::TableInsert`], unless the values given make no sense.
    pub fn new_row(&mut self, table: Expr, call: Call<'a>) -> Option<Vec<Expr>> {
        let row = self.row_values(call.args, call.span)?;
        let (columns, errors) = (table.ty.columns(), self.diagnostics.len());
        let args = self.row_arguments(vec![table], &row);
        // A column that seems to be missing was probably meant by a value reported above.
        if let Some(columns) = columns.filter(|_| self.diagnostics.len() == errors) {
            self.require_columns(columns, &row);
        }
        Some(args)
    }

    fn update(&mut self, table: Expr, call: Call<'a>) -> Expr {
        let Some((Arg { label: None, value: number }, values)) = call.args.split_first() else {
            let error = Diagnostic::error(Code::S111, "`update` needs a row number")
                .label(call.span, "expected `update(k, values…)`");
            return self.wrong_call(call, error);
        };
        let number = self.expr_as(number, Type::INT);
        let Some(row) = self.row_values(values, call.span) else { return Expr::error(call.span) };
        let args = self.row_arguments(vec![table, number], &row);
        self.helper(Helper::TableUpdate, args, call.span)
    }

    /// Sorts arguments into positional and named values, or reports why they don't sort.
    fn row_values(&mut self, args: &'a [Arg], span: Span) -> Option<RowValues<'a>> {
        use ast::ExprKind::{List, Tuple};
        let mut row = RowValues { positional: Vec::new(), named: Vec::new(), span };
        if let [Arg { label: None, value: ast::Expr { kind: List(items) | Tuple(items), .. } }] =
            args
        {
            row.positional.extend(items);
            return Some(row);
        }
        let mut seen = HashMap::default();
        for Arg { label, value } in args {
            let error = match (label, row.named.last()) {
                (None, None) => {
                    row.positional.push(value);
                    continue;
                }
                (None, Some((named, _))) => {
                    Diagnostic::error(Code::S111, "a positional value follows a named one")
                        .label(value.span, "this needs a column name")
                        .label(named.span, "named here")
                }
                (Some(name), _) if let Some(first) = seen.insert(&name.text, name.span) => {
                    Diagnostic::error(Code::S111, format!("`{}` is named twice", name.text))
                        .label(name.span, "named again here")
                        .label(first, "first named here")
                }
                (Some(name), _) => {
                    row.named.push((name, value));
                    continue;
                }
            };
            self.report(error);
            self.check_unused(args.iter().map(|arg| &arg.value));
            return None;
        }
        Some(row)
    }

    /// Extends `args`, which starts with the table, by the count of positional values, those
    /// values, and the pairs of a name and a value.
    fn row_arguments(&mut self, mut args: Vec<Expr>, row: &RowValues<'a>) -> Vec<Expr> {
        let columns = args[0].ty.columns();
        let count = row.positional.len();
        let mut targets = given_columns(columns.unwrap_or_default());
        let overflow = columns.filter(|_| count > targets.clone().count());
        if let Some(columns) = overflow {
            self.report(wrong_width(count, columns, row.span));
        }
        args.push(Expr::int(count as i64, row.span));
        for value in &row.positional {
            let target = targets.next().filter(|_| overflow.is_none());
            args.push(self.cell_value(value, target));
        }
        for &(name, value) in &row.named {
            let target = columns.and_then(|columns| self.named_column(columns, name, count));
            args.extend([Expr::str(&name.text, name.span), self.cell_value(value, target)]);
        }
        args
    }

    fn cell_value(&mut self, value: &'a ast::Expr, column: Option<&Column>) -> Expr {
        match column {
            Some(column) => self.expr_as(value, column.ty),
            None => self.value(value),
        }
    }

    /// The column that a named value is for, after that many positional ones.
    fn named_column<'c>(
        &mut self,
        columns: &'c [Column],
        name: &Name,
        positional: usize,
    ) -> Option<&'c Column> {
        let text = name.text.as_str();
        let is_named = |column: &&Column| &*column.name == text;
        if let Some(column) = given_columns(columns).skip(positional).find(is_named) {
            return Some(column);
        }
        let error = |message, label| Diagnostic::error(Code::S302, message).label(name.span, label);
        let error = match columns.iter().find(is_named).map(|column| column.rule) {
            Some(ColumnRule::Auto) => {
                error(format!("the column `{text}` is `@auto`"), "the table numbers it by itself")
            }
            Some(_) => {
                error(format!("the column `{text}` is given twice"), "already given by position")
            }
            None => {
                let error = error(format!("the table has no column `{text}`"), "unknown column");
                self.suggest(error, text, columns.iter().map(|column| &*column.name))
            }
        };
        self.report(error);
        None
    }

    fn require_columns(&mut self, columns: &[Column], row: &RowValues<'a>) {
        let is_named =
            |column: &Column| row.named.iter().any(|(name, _)| name.text == *column.name);
        let missing: Vec<_> = given_columns(columns)
            .skip(row.positional.len())
            .filter(|column| column.rule == ColumnRule::Required && !is_named(column))
            .map(|column| format!("`{}`", column.name))
            .collect();
        if !missing.is_empty() {
            let error = Diagnostic::error(Code::S302, "the row is incomplete")
                .label(row.span, format!("no value for {}", missing.join(", ")))
                .hint("only a column marked `@optional` or `@default(…)` may be left out");
            self.report(error);
        }
    }
}

fn wrong_width(given: usize, columns: &[Column], span: Span) -> Diagnostic {
    let names: Vec<_> = given_columns(columns).map(|column| &*column.name).collect();
    let message = format!("a row of this table takes {}", counted(names.len(), "value"));
    let error = Diagnostic::error(Code::S302, message)
        .label(span, format!("found {}", counted(given, "value")))
        .hint(format!("the values are ({})", names.join(", ")));
    if names.len() < columns.len() { error.hint("an `@auto` column takes no value") } else { error }
}
