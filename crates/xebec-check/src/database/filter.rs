//! Finds the checked predicates that SQL can decide, and describes them for the library.
//!
//! A description is words in prefix order: `AND n`, `OR n`, `NOT`, or a comparison in SQL's spelling
//! followed by a column and then by another or by `?`, which stands for the next value.

use foldhash::{HashMap, HashSet};
use xebec_bytecode::{Helper, Owner, Type};
use xebec_syntax::{Code, Diagnostic, Span};

use crate::checker::Checker;
use crate::tree::{Comparison, Conversion, Expr, ExprKind, LocalId, Variable};

/// The predicates so far that SQL can decide.
pub(super) struct Filter {
    row: RowLocals,
    parts: Vec<Description>,
}

#[derive(Default)]
struct Description {
    words: Vec<String>,
    /// The evaluation of the operands that name no column, which happens once.
    steps: Vec<Expr>,
    values: Vec<Expr>,
}

/// The locals through which a predicate sees its row.
struct RowLocals {
    table: Type,
    /// The fetched table, the row's number, and whatever holds the row or a cell of it.
    all: HashSet<LocalId>,
    /// Those that hold a cell, each with the name of its column.
    cells: HashMap<LocalId, String>,
}

impl Filter {
    pub fn new(table: Type, cursor: [LocalId; 2]) -> Filter {
        let row = RowLocals { table, all: cursor.into_iter().collect(), cells: HashMap::default() };
        Filter { row, parts: Vec::new() }
    }

    pub fn len(&self) -> usize {
        self.parts.len()
    }

    /// Adds a predicate if it can be described, and gives what to test each fetched row with.
    pub fn add(&mut self, checker: &mut Checker, condition: Expr) -> Expr {
        self.row.survey(checker, &condition);
        let mut describer = Describer { checker, row: &self.row, made: Description::default() };
        let mut hoisted = condition.clone();
        if describer.describe(&mut hoisted).is_none() {
            return condition;
        }
        self.parts.push(describer.made);
        hoisted
    }

    /// The description and its values, which `steps` are extended to compute.
    pub fn into_arguments(self, steps: &mut Vec<Expr>, span: Span) -> Vec<Expr> {
        let mut words = match self.parts.len() {
            0 | 1 => Vec::new(),
            count => vec![format!("AND {count}")],
        };
        let mut values = Vec::new();
        for part in self.parts {
            words.extend(part.words);
            steps.extend(part.steps);
            values.extend(part.values);
        }
        [vec![Expr::str(&words.join(" "), span)], values].concat()
    }
}

/// The owner and the arguments of a call of a built-in.
fn as_builtin<'e>(checker: &Checker, expr: &'e Expr) -> Option<(Owner, &'e [Expr])> {
    let ExprKind::Builtin(id, args) = &expr.kind else { return None };
    Some((checker.builtins.library.signature(*id).owner, args))
}

impl RowLocals {
    /// Finds the locals of a predicate that hold its row or a cell, and reports string methods.
    fn survey(&mut self, checker: &mut Checker, condition: &Expr) {
        condition.walk(&mut |expr| {
            if let ExprKind::Declare(Variable::Local(local), value) = &expr.kind {
                let column = self.column(checker, value);
                if column.is_some() || self.is_row(checker, value) {
                    self.all.insert(*local);
                    self.cells.extend(column.map(|column| (*local, column)));
                }
            } else if let Some((Owner::Str, [text, ..])) = as_builtin(checker, expr)
                && checker.sources.slice(expr.span).ends_with(')')
                && let Some(column) = self.text_column(checker, text)
            {
                let message =
                    format!("a string method on the column `{column}` in a database filter");
                let error = Diagnostic::error(Code::D402, message)
                    .label(expr.span, "the database can't evaluate this")
                    .hint(
                        "fetch the rows into a variable and filter that, or write SQL for `query`",
                    );
                checker.report(error);
            }
        });
    }

    fn is_local(&self, expr: &Expr) -> bool {
        matches!(expr.kind, ExprKind::Get(Variable::Local(local)) if self.all.contains(&local))
    }

    fn is_row(&self, checker: &Checker, expr: &Expr) -> bool {
        match as_builtin(checker, expr) {
            Some((Owner::Runtime(Helper::Row), [table, _])) => self.is_local(table),
            _ => self.is_local(expr) && expr.ty == self.table,
        }
    }

    fn is_mentioned_in(&self, expr: &mut Expr) -> bool {
        let mut found = false;
        expr.for_each_local(&mut |local, _| found |= self.all.contains(local));
        found
    }

    /// The column that `expr` is, apart from conversions that keep its value.
    fn column(&self, checker: &Checker, expr: &Expr) -> Option<String> {
        use Conversion::{Box, IntToFloat, Retype};
        use Helper::{RowCell, RowCellNamed, TableCell};
        let key = match (&expr.kind, as_builtin(checker, expr)) {
            (ExprKind::Convert(Box | IntToFloat | Retype, inner), _) => {
                return self.column(checker, inner);
            }
            (ExprKind::Get(Variable::Local(local)), _) => return self.cells.get(local).cloned(),
            (_, Some((Owner::Runtime(TableCell), [table, _, key]))) if self.is_local(table) => key,
            (_, Some((Owner::Runtime(RowCell | RowCellNamed), [row, key])))
                if self.is_row(checker, row) =>
            {
                key
            }
            _ => return None,
        };
        match &key.kind {
            ExprKind::Int(number) => Some(self.table.columns()?[*number as usize].name.to_string()),
            ExprKind::Str(name) if !name.contains(&b' ') && **name != *b"?" => {
                String::from_utf8(name.to_vec()).ok()
            }
            _ => None,
        }
    }

    /// The same for the receiver of a string method, which in an open table has been converted.
    fn text_column(&self, checker: &Checker, expr: &Expr) -> Option<String> {
        match as_builtin(checker, expr) {
            Some((Owner::Runtime(Helper::Convert), [cell, _])) => self.column(checker, cell),
            _ => self.column(checker, expr),
        }
    }
}

struct Describer<'d, 'a> {
    checker: &'d mut Checker<'a>,
    row: &'d RowLocals,
    made: Description,
}

impl Describer<'_, '_> {
    /// Describes `condition`, and leaves in it only reads of the operands that name no column.
    fn describe(&mut self, condition: &mut Expr) -> Option<()> {
        if let Some(column) = self.flag(condition) {
            self.made.words.push(format!("= {column} ?"));
            self.made.values.push(Expr::bool(true, condition.span));
            return Some(());
        }
        let loose =
            as_builtin(self.checker, condition).and_then(|(owner, _)| loose_comparison(owner));
        match &mut condition.kind {
            ExprKind::And(parts) => self.join(format!("AND {}", parts.len()), parts),
            ExprKind::Or(parts) => self.join(format!("OR {}", parts.len()), parts),
            ExprKind::Not(inner) => self.join("NOT".into(), std::slice::from_mut(inner)),
            ExprKind::Compare(comparison, left, right) => self.compare(*comparison, left, right),
            ExprKind::Builtin(_, args) => {
                let [left, right] = &mut args[..] else { return None };
                self.compare(loose?, left, right)
            }
            // The row of a lambda, or the left side of a comparison that is made backwards.
            ExprKind::Block(steps)
                if let [Expr { kind: ExprKind::Declare(Variable::Local(local), _), .. }, _] =
                    steps[..] =>
            {
                if !self.row.all.contains(&local) {
                    let mut operand = steps.remove(0);
                    (!self.row.is_mentioned_in(&mut operand)).then_some(())?;
                    self.made.steps.push(operand);
                }
                self.describe(steps.last_mut()?)
            }
            _ => None,
        }
    }

    /// The column that is a whole condition.
    fn flag(&self, condition: &Expr) -> Option<String> {
        match &condition.kind {
            ExprKind::Convert(Conversion::Unbox, cell) => self.row.column(self.checker, cell),
            _ => self.row.column(self.checker, condition),
        }
    }

    fn join(&mut self, word: String, parts: &mut [Expr]) -> Option<()> {
        self.made.words.push(word);
        parts.iter_mut().try_for_each(|part| self.describe(part))
    }

    fn compare(&mut self, comparison: Comparison, left: &mut Expr, right: &mut Expr) -> Option<()> {
        let (forwards, backwards) = spellings(comparison);
        let columns = (self.row.column(self.checker, left), self.row.column(self.checker, right));
        let (words, operand) = match columns {
            (Some(left), Some(right)) => (format!("{forwards} {left} {right}"), None),
            (Some(column), None) => (format!("{forwards} {column} ?"), Some(right)),
            (None, Some(column)) => (format!("{backwards} {column} ?"), Some(left)),
            (None, None) => return None,
        };
        self.made.words.push(words);
        if let Some(operand) = operand {
            (!self.row.is_mentioned_in(operand)).then_some(())?;
            *operand = self.checker.keep(operand.take(), &mut self.made.steps);
            self.made.values.push(operand.clone());
        }
        Some(())
    }
}

/// The comparison that a helper makes of JSON or dynamic values.
fn loose_comparison(owner: Owner) -> Option<Comparison> {
    match owner {
        Owner::Runtime(Helper::JsonEq | Helper::DynEq) => Some(Comparison::Equal),
        Owner::Runtime(Helper::JsonLt | Helper::DynLt) => Some(Comparison::Less),
        Owner::Runtime(Helper::JsonLe | Helper::DynLe) => Some(Comparison::LessOrEqual),
        _ => None,
    }
}

/// The operator in SQL, and the one that means the same with its sides exchanged.
fn spellings(comparison: Comparison) -> (&'static str, &'static str) {
    match comparison {
        Comparison::Equal => ("=", "="),
        Comparison::NotEqual => ("<>", "<>"),
        Comparison::Less => ("<", ">"),
        Comparison::LessOrEqual => ("<=", ">="),
        Comparison::Greater => (">", "<"),
        Comparison::GreaterOrEqual => (">=", "<="),
    }
}
