//! Checks `where` and `join`, whose predicates become loops in the function that wrote them.

use xebec_bytecode::{Column, Helper, Owner, Type};
use xebec_syntax::ast::{self, Name};
use xebec_syntax::{Code, Diagnostic, Span};

use crate::checker::Checker;
use crate::names::scope::Binding;
use crate::stmt::sequence::Turns;
use crate::suggest::counted;
use crate::tree::{Expr, ExprKind, Variable};

/// What a joined table puts before the name of a right column that the left table has too.
const CLASH_PREFIX: &str = "b_";

/// The predicates around the expression being checked.
#[derive(Default)]
pub struct Predicates {
    pub depth: usize,
    /// The rows whose columns are in scope by name, each with the depth of its predicate's scope.
    implicit: Vec<(Cursor, usize)>,
    /// Whether this is the left operand of a comparison, where a column wins over a variable.
    left_of_comparison: bool,
}

impl Predicates {
    /// Whether `name` is, or in an open table may be, a column.
    pub fn has_column(&self, name: &str) -> bool {
        self.implicit.iter().any(|(cursor, _)| {
            cursor.table.ty == Type::OPEN_TABLE
                || Checker::column_of(cursor.table.ty, name).is_some()
        })
    }

    /// The tables whose columns may be named bare, innermost first.
    pub fn tables(&self) -> impl Iterator<Item = Type> {
        self.implicit.iter().rev().map(|(row, _)| row.table.ty)
    }

    pub fn column_names(&self) -> impl Iterator<Item = &str> {
        self.tables().filter_map(Type::columns).flatten().map(|column| &*column.name)
    }
}

/// The current row of a loop over a table. Both are kept values.
#[derive(Clone)]
pub struct Cursor {
    pub table: Expr,
    pub number: Expr,
}

impl<'a> Checker<'a> {
    pub fn open_cursor(&mut self, table: &Expr) -> (Turns, Cursor) {
        let turns =
            self.turns_below(self.invoke(Owner::Table, "count", vec![table.clone()], table.span));
        let number = turns.item.clone();
        (turns, Cursor { table: table.clone(), number })
    }

    fn row_at(&self, cursor: &Cursor, span: Span) -> Expr {
        self.helper(Helper::Row, vec![cursor.table.clone(), cursor.number.clone()], span)
    }

    /// `table.where(predicate)`
    pub fn filter(&mut self, table: Expr, predicate: &'a ast::Expr, span: Span) -> Expr {
        let mut steps = Vec::new();
        let table = self.keep(table, &mut steps);
        let (turns, cursor) = self.open_cursor(&table);
        let matches = self.predicate(predicate, std::slice::from_ref(&cursor));
        self.copy_matching(turns, cursor, matches, span).after(steps)
    }

    /// A new table of the rows at which `matches` holds.
    pub fn copy_matching(&mut self, turns: Turns, row: Cursor, matches: Expr, span: Span) -> Expr {
        let mut steps = Vec::new();
        let result = self.helper(Helper::EmptyLike, vec![row.table.clone()], span);
        let result = self.keep(result, &mut steps);
        let copy = self.helper(Helper::CopyRow, vec![result.clone(), row.table, row.number], span);
        steps.push(turns.run(Expr::when(matches, copy)));
        result.after(steps)
    }

    /// `left.join(right, predicate)`
    pub fn join_by(
        &mut self,
        left: Expr,
        right: &'a ast::Expr,
        predicate: &'a ast::Expr,
        span: Span,
    ) -> Expr {
        let mut steps = Vec::new();
        let right = self.rows_of(right);
        let (left, right) = (self.keep(left, &mut steps), self.keep(right, &mut steps));
        let ty = joined_type(left.ty, right.ty, None);
        let result = self.helper_of(ty, Helper::EmptyJoin, vec![left.clone(), right.clone()], span);
        let result = self.keep(result, &mut steps);

        let ((outer, left), (inner, right)) = (self.open_cursor(&left), self.open_cursor(&right));
        let matches = self.predicate(predicate, &[left.clone(), right.clone()]);
        let args = vec![result.clone(), left.table, left.number, right.table, right.number];
        let copy = self.helper(Helper::CopyJoinedRow, args, span);
        steps.push(outer.run(inner.run(Expr::when(matches, copy))));
        result.after(steps)
    }

    /// `left.join(right, left_key, right_key)`
    pub fn join_on(
        &mut self,
        left: Expr,
        right: &'a ast::Expr,
        keys: [&'a ast::Expr; 2],
        span: Span,
    ) -> Expr {
        let right = self.rows_of(right);
        let [left_key, right_key] = keys.map(|key| self.expr_as(key, Type::STR));
        let ty = match (key_column(left.ty, &left_key), key_column(right.ty, &right_key)) {
            (Some(_), dropped @ Some(_)) => joined_type(left.ty, right.ty, dropped),
            _ => Type::OPEN_TABLE,
        };
        self.helper_of(ty, Helper::JoinOnKeys, vec![left, right, left_key, right_key], span)
    }

    pub fn as_table(&mut self, value: Expr) -> Expr {
        if value.ty.is_table() { value } else { self.convert(value, Type::OPEN_TABLE) }
    }

    pub fn rows_of(&mut self, operand: &'a ast::Expr) -> Expr {
        let value = self.value(operand);
        self.as_table(value)
    }

    /// The condition that a predicate puts on these rows.
    pub fn predicate(&mut self, predicate: &'a ast::Expr, rows: &[Cursor]) -> Expr {
        self.body.predicates.depth += 1;
        let was_left = std::mem::take(&mut self.body.predicates.left_of_comparison);
        let condition = self.scoped(|this| match (&predicate.unparenthesized().kind, rows) {
            (ast::ExprKind::Lambda { params, body }, _) => {
                this.row_lambda(params, body, rows, predicate.span)
            }
            (_, [row]) => {
                this.body.predicates.implicit.push((row.clone(), this.body.scopes.depth()));
                let condition = this.condition(predicate);
                this.body.predicates.implicit.pop();
                condition
            }
            (ast::ExprKind::Error, _) => Expr::error(predicate.span),
            _ => this.fail(
                Diagnostic::error(Code::S103, "`join` needs a lambda or two key columns")
                    .label(predicate.span, "expected `(x, y) -> condition`"),
            ),
        });
        self.body.predicates.left_of_comparison = was_left;
        self.body.predicates.depth -= 1;
        condition
    }

    fn row_lambda(
        &mut self,
        params: &'a [Name],
        body: &'a ast::Expr,
        rows: &[Cursor],
        span: Span,
    ) -> Expr {
        if params.len() != rows.len() {
            let message = format!("this predicate is given {}", counted(rows.len(), "row"));
            let found = format!("found {}", counted(params.len(), "parameter"));
            return self.fail(Diagnostic::error(Code::S111, message).label(span, found));
        }
        let steps = params.iter().zip(rows).map(|(name, row)| {
            let local = self.declare_parameter(name, row.table.ty);
            Expr::declare(Variable::Local(local), self.row_at(row, name.span))
        });
        let steps = steps.collect();
        self.condition(body).after(steps)
    }

    pub fn left_of_comparison(&mut self, operand: &'a ast::Expr) -> Expr {
        let was_left = std::mem::replace(&mut self.body.predicates.left_of_comparison, true);
        let value = self.value(operand);
        self.body.predicates.left_of_comparison = was_left;
        value
    }

    /// The cell that a bare name means, given the variable that it would mean elsewhere.
    pub fn column_in_scope(&mut self, name: &Name, variable: Option<Binding>) -> Option<Expr> {
        let span = name.span;
        let mut rows = self.body.predicates.implicit.iter().rev();
        let cell =
            rows.find_map(|(row, depth)| match Self::column_of(row.table.ty, &name.text) {
                _ if variable.is_some_and(|variable| variable.depth >= *depth) => None,
                Some(cell) => {
                    let column = Expr::int(cell.number as i64, span);
                    let args = vec![row.table.clone(), row.number.clone(), column];
                    Some(self.helper_of(cell.ty, Helper::TableCell, args, span))
                }
                None if row.table.ty == Type::OPEN_TABLE && variable.is_none() => {
                    let args = vec![self.row_at(row, span), Expr::str(&name.text, span)];
                    Some(self.helper(Helper::RowCellNamed, args, span))
                }
                None => None,
            })?;
        Some(match variable {
            Some(variable) if !self.body.predicates.left_of_comparison => {
                self.fail(ambiguous(name, variable))
            }
            _ => cell,
        })
    }
}

fn ambiguous(name: &Name, variable: Binding) -> Diagnostic {
    let text = &name.text;
    Diagnostic::error(Code::S301, format!("`{text}` is both a column and a variable"))
        .label(name.span, "this could mean either")
        .label(variable.span, "the variable")
        .hint(format!("rename the variable, or name the row: `where(r -> r.{text} == {text})`"))
}

/// The number of the column that a literal key names.
fn key_column(table: Type, key: &Expr) -> Option<usize> {
    let ExprKind::Str(name) = &key.kind else { return None };
    table.columns()?.iter().position(|column| column.name.as_bytes() == &**name)
}

/// The type of a join, which leaves out the right table's column number `dropped`.
fn joined_type(left: Type, right: Type, dropped: Option<usize>) -> Type {
    let (Some(left_columns), Some(right_columns)) = (left.columns(), right.columns()) else {
        return Type::OPEN_TABLE;
    };
    let kept = right_columns.iter().enumerate().filter(|&(number, _)| Some(number) != dropped);
    let renamed = kept.map(|(_, column)| match Checker::column_of(left, &column.name) {
        Some(_) => Column { name: format!("{CLASH_PREFIX}{}", column.name).into(), ..*column },
        None => column.clone(),
    });
    Type::table(left_columns.iter().cloned().chain(renamed).collect::<Vec<_>>())
}
