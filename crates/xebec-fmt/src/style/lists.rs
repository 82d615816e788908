//! Whatever stands between brackets: lists, arguments, and the bodies of maps and tables.

use xebec_syntax::ast::{
    Arg, Column, Elements, Expr, ExprKind, Field, ForBody, MapBody, Pair, Range, TableBody,
};

use crate::layout::{Break, Step};
use crate::writer::Writer;

/// How the items of a list share lines.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Flow {
    /// All on one line, or each on its own.
    Even,
    /// As many on a line as fit.
    Packed,
    /// Each on its own line.
    Stacked,
}

impl Writer<'_> {
    /// A bracket, what `write` gives, and the closing bracket.
    pub fn bracketed(&mut self, write: impl FnOnce(&mut Self)) {
        self.group(|w| {
            w.token();
            w.inside(Break::Tight, write);
            w.token();
        });
    }

    pub fn list<T>(&mut self, items: &[T], flow: Flow, write: impl FnMut(&mut Self, &T)) {
        self.bracketed(|w| {
            w.items(items, flow, write);
            if !items.is_empty() {
                w.push(Step::LastComma);
            }
        });
    }

    /// The items with commas between them, and none after the last.
    pub fn items<T>(&mut self, items: &[T], flow: Flow, mut write: impl FnMut(&mut Self, &T)) {
        for (index, item) in items.iter().enumerate() {
            let mut entry = |w: &mut Self, before| {
                w.item_line(before);
                write(w, item);
                if index + 1 < items.len() {
                    w.supply(",");
                }
            };
            match (flow, index) {
                (Flow::Stacked, _) => entry(self, Break::Always),
                (_, 0) => entry(self, Break::Tight),
                (Flow::Even, _) => entry(self, Break::Spaced),
                (Flow::Packed, _) => self.group_with_comments(|w| entry(w, Break::Spaced)),
            }
        }
        self.omit(",");
    }

    pub fn values(&mut self, values: &[Expr]) {
        let flow = if values.iter().all(is_scalar) { Flow::Packed } else { Flow::Even };
        self.list(values, flow, Self::expr);
    }

    pub fn tuple(&mut self, parts: &[Expr]) {
        let [only] = parts else { return self.list(parts, Flow::Even, Self::expr) };
        self.token();
        self.expr(only);
        self.supply(",");
        self.token();
    }

    pub fn args(&mut self, args: &[Arg]) {
        if !hugs(args) {
            return self.list(args, Flow::Even, Self::arg);
        }
        self.token();
        for (index, arg) in args.iter().enumerate() {
            if index > 0 {
                self.supply(",");
                self.space();
            }
            self.arg(arg);
        }
        self.omit(",");
        self.token();
    }

    fn arg(&mut self, arg: &Arg) {
        if arg.label.is_some() {
            self.label();
        }
        self.expr(&arg.value);
    }

    /// A word and its `=`, for which some places accept a `:`.
    fn label(&mut self) {
        self.token();
        self.spaced("=");
    }

    pub fn pair(&mut self, pair: &Pair) {
        self.expr(&pair.key);
        self.spaced("::");
        self.expr(&pair.value);
    }

    pub fn elements(&mut self, elements: &Elements) {
        match elements {
            Elements::Items(items) => self.values(items),
            Elements::Range(range) => {
                self.token();
                self.range(range);
                self.token();
            }
        }
    }

    /// Bounds around `to`, `..`, `,,` or a comma, and the step.
    pub fn range(&mut self, range: &Range) {
        self.expr(&range.lo);
        match self.peek(0) {
            ".." | ",," => self.token(),
            "," => {
                self.token();
                self.space();
            }
            _ => self.spaced("to"),
        }
        self.expr(&range.hi);
        if let Some(step) = &range.step {
            self.spaced("@step");
            self.expr(step);
        }
    }

    pub fn fields(&mut self, fields: &[Field]) {
        self.list(fields, Flow::Stacked, |w, field| {
            w.label();
            w.expr(&field.value);
        });
    }

    pub fn map_body(&mut self, body: &MapBody) {
        self.bracketed(|w| {
            w.section("schema", |w| {
                w.token();
                w.ty(&body.key);
                w.spaced("<->");
                w.ty(&body.value);
                w.token();
            });
            w.section("data", |w| w.list_or_empty(&body.pairs, Flow::Even, Self::pair));
        });
    }

    pub fn table_body(&mut self, body: &TableBody) {
        let flow = if body.rows.len() > 1 { Flow::Stacked } else { Flow::Even };
        self.bracketed(|w| {
            w.section("columns", |w| w.list(&body.columns, Flow::Even, Self::column));
            w.section("rows", |w| {
                w.list_or_empty(&body.rows, flow, |w, row| w.values(&row.cells));
            });
        });
    }

    fn section(&mut self, keyword: &'static str, write: impl FnOnce(&mut Self)) {
        self.item_line(Break::Always);
        self.token_as(keyword);
        self.spaced("=");
        write(self);
        self.omit(",");
    }

    fn list_or_empty<T>(&mut self, items: &[T], flow: Flow, write: impl FnMut(&mut Self, &T)) {
        if !items.is_empty() || self.peek(1) == "]" {
            return self.list(items, flow, write);
        }
        self.bracketed(|w| {
            w.item_line(Break::Tight);
            w.token_as("EMPTY");
        });
    }

    fn column(&mut self, column: &Column) {
        self.token();
        self.spaced("::");
        self.ty(&column.ty);
        while self.offset() < column.span.end {
            match &column.default {
                Some(value) if value.span.start == self.offset() => self.expr(value),
                _ => self.plain(),
            }
        }
    }
}

pub fn is_scalar(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Int(_) | ExprKind::Float(_) | ExprKind::Bool(_) | ExprKind::Str(_) => true,
        ExprKind::Unary { operand, .. } => is_scalar(operand),
        _ => false,
    }
}

/// Whether the last argument opens on the line of the call and does the breaking itself.
pub fn hugs(args: &[Arg]) -> bool {
    let is_short = |arg: &Arg| is_scalar(&arg.value) || matches!(arg.value.kind, ExprKind::Name(_));
    args.split_last().is_some_and(|(last, others)| match &last.value.kind {
        ExprKind::List(_) | ExprKind::Pairs(_) => others.is_empty(),
        _ => others.len() <= 2 && others.iter().all(is_short) && has_body(&last.value),
    })
}

fn has_body(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Func(_) | ExprKind::Match(_) | ExprKind::Map(_) | ExprKind::Table(_) => true,
        ExprKind::Raw(text) => text.contains('\n'),
        ExprKind::For(item) => matches!(item.body, ForBody::Block(_)),
        ExprKind::Lambda { body, .. } => has_body(body),
        _ => false,
    }
}
