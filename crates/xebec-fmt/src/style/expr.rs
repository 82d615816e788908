//! Expressions.

use xebec_syntax::ast::{BinaryOp, Expr, ExprKind, ForBody, ForExpr, Operation};

use crate::layout::Break;
use crate::style::lists::{Flow, hugs, is_scalar};
use crate::writer::Writer;

const OPERATOR_WORDS: &[&str] = &["AND", "OR", "NOT", "HAS"];

/// The length of the longest string that is kept on the line of what it is compared with.
const SHORT_TEXT: usize = 12;

impl Writer<'_> {
    pub fn expr(&mut self, expr: &Expr) {
        use ExprKind::*;
        match &expr.kind {
            Int(_) | Float(_) | Str(_) | Raw(_) | Name(_) | Error => self.token(),
            Bool(_) => self.token_among(&["true", "false"]),
            Paren(inner) => self.parenthesized(inner),
            Tuple(parts) => self.tuple(parts),
            List(items) => self.values(items),
            Pairs(pairs) => self.list(pairs, Flow::Even, Self::pair),
            Braces { domain, elements } => {
                if domain.is_some() {
                    self.words(&["set", ":"]);
                    self.token();
                    self.space();
                }
                self.elements(elements);
            }
            Headers(headers) => self.list(headers, Flow::Even, |w, (_, value)| {
                w.token();
                w.token();
                w.space();
                w.expr(value);
            }),
            Map(body) => self.after_keyword("map", |w| w.map_body(body)),
            Table(body) => self.after_keyword("table", |w| w.table_body(body)),
            Database(fields) => self.after_keyword("database", |w| w.fields(fields)),
            Request(fields) => {
                self.words(&["net", "."]);
                self.after_keyword("request", |w| w.fields(fields));
            }
            Unary { operand, .. } => {
                // Marks that touch could read as another: `!!`, or the `---` of a comment.
                let is_spaced = self.at("NOT") || matches!(operand.kind, Unary { .. });
                self.token_among(OPERATOR_WORDS);
                if is_spaced {
                    self.space();
                }
                self.expr(operand);
            }
            Binary { first, rest } => self.group(|w| {
                w.expr(first);
                if stays_whole(rest) {
                    w.operations(rest);
                } else {
                    w.indented(|w| w.operations(rest));
                }
            }),
            Call { args, .. } => {
                self.token();
                self.args(args);
            }
            Apply { .. } | Member { .. } | Method { .. } | Index { .. } | As { .. } | Try(_) => {
                self.chain(expr);
            }
            Yield(operand) => self.after_keyword("yield", |w| w.expr(operand)),
            Catch(operand) => self.after_keyword("catch", |w| w.expr(operand)),
            Spawn(call) => self.after_keyword("spawn", |w| w.call_in_parentheses(call)),
            Lambda { params, body } => {
                if self.at("(") {
                    self.list(params, Flow::Even, |w, _| w.token());
                } else {
                    self.token();
                }
                self.spaced("->");
                self.expr(body);
            }
            Func(literal) => self.func_literal(literal),
            Match(item) => self.cases(item, |w, value, _| w.case_value(value)),
            For(item) => self.for_expr(item),
            RandomChoice(source) => {
                self.words(&["random", ".", "choice"]);
                self.spaced("from");
                self.expr(source);
            }
            Random { float, range } => {
                self.words(&["random", ".", if *float { "float" } else { "int" }, "("]);
                self.range(range);
                self.token();
            }
            Terminal { args, .. } => self.terminal(args),
        }
    }

    /// The next tokens, in these spellings and with no space between them.
    pub fn words(&mut self, spellings: &[&'static str]) {
        spellings.iter().for_each(|spelling| self.token_as(spelling));
    }

    /// `keyword` if it is next, and then what `write` gives.
    pub fn after_keyword(&mut self, keyword: &'static str, write: impl FnOnce(&mut Self)) {
        if self.at(keyword) {
            self.token_as(keyword);
            self.space();
        }
        write(self);
    }

    /// The parentheses indent what they hold, so a run of operators needs no indent of its own.
    pub fn parenthesized(&mut self, inner: &Expr) {
        self.bracketed(|w| {
            w.item_line(Break::Tight);
            match &inner.kind {
                ExprKind::Binary { first, rest } => w.group(|w| {
                    w.expr(first);
                    w.operations(rest);
                }),
                _ => w.expr(inner),
            }
        });
    }

    /// The tree doesn't hold parentheses around the call of a `spawn` or a `become`.
    pub fn call_in_parentheses(&mut self, call: &Expr) {
        let mut depth = 0;
        while self.offset() < call.span.start {
            self.token();
            depth += 1;
        }
        self.expr(call);
        (0..depth).for_each(|_| self.token());
    }

    /// Conditions break at every operator, and arithmetic only where a line is full.
    fn operations(&mut self, run: &[Operation]) {
        for operation in run {
            let write = |w: &mut Self, breaks| {
                let operator = w.spelling_among(OPERATOR_WORDS);
                if breaks {
                    w.leading_operator(operator);
                } else {
                    w.spaced(operator);
                }
                w.expr(&operation.operand);
            };
            match operation.op {
                BinaryOp::And | BinaryOp::Or => write(self, true),
                _ if stays_whole(run) => write(self, false),
                _ => self.group_with_comments(|w| write(w, true)),
            }
        }
    }

    /// An operand and its suffixes. Several method calls that don't fit get a line each.
    fn chain(&mut self, last: &Expr) {
        let mut links: Vec<_> = std::iter::successors(Some(last), |link| receiver(link)).collect();
        let operand = links.pop().expect("the chain starts with `last`");
        links.reverse();
        let calls = links.iter().filter(|link| matches!(link.kind, ExprKind::Method { .. }));
        let ends_in_body = matches!(&last.kind, ExprKind::Method { args, .. } if hugs(args));
        if calls.count() < 2 || ends_in_body {
            self.expr(operand);
            return links.iter().for_each(|link| self.suffix(link));
        }
        self.group(|w| {
            w.expr(operand);
            w.indented(|w| {
                for link in links {
                    if matches!(link.kind, ExprKind::Method { .. }) {
                        w.line(Break::Tight);
                    }
                    w.suffix(link);
                }
            });
        });
    }

    fn suffix(&mut self, link: &Expr) {
        match &link.kind {
            ExprKind::Apply { args, .. } => self.args(args),
            ExprKind::Method { args, wait, .. } => {
                self.token();
                self.token();
                self.args(args);
                if *wait {
                    self.space();
                    self.token();
                }
            }
            ExprKind::Index { index, .. } => {
                self.copy_until(index.span.start);
                self.expr(index);
            }
            ExprKind::As { .. } => self.spaced("as"),
            _ => {}
        }
        self.copy_until(link.span.end);
    }

    fn copy_until(&mut self, offset: u32) {
        while self.offset() < offset {
            self.token();
        }
    }

    fn for_expr(&mut self, item: &ForExpr) {
        match &item.body {
            ForBody::Block(body) => self.for_loop(&item.head, body),
            ForBody::Yield { filter, value } => self.group(|w| {
                w.for_head(&item.head);
                w.indented(|w| {
                    if let Some(filter) = filter {
                        w.line(Break::Spaced);
                        w.after_keyword("if", |w| w.parenthesized(filter));
                    }
                    w.line(Break::Spaced);
                    w.after_keyword("yield", |w| w.expr(value));
                });
            }),
        }
    }

    /// Commas between the operands are rare here, so they stay as written.
    fn terminal(&mut self, args: &[Expr]) {
        self.words(&[".", "terminal"]);
        self.space();
        if matches!(self.peek(0), "!" | "!!") {
            self.token();
        }
        self.token();
        for arg in args {
            self.space();
            self.expr(arg);
            if self.at(",") {
                self.token();
            }
        }
    }
}

/// Whether a run is one comparison with something short, which is no use on a line of its own.
fn stays_whole(run: &[Operation]) -> bool {
    use BinaryOp::*;
    let is_long = |it: &Expr| matches!(&it.kind, ExprKind::Str(text) if text.len() > SHORT_TEXT);
    matches!(run, [Operation { op: Eq | Ne | Lt | Le | Gt | Ge, operand, .. }]
        if is_scalar(operand) && !is_long(operand))
}

fn receiver(link: &Expr) -> Option<&Expr> {
    match &link.kind {
        ExprKind::Apply { callee: receiver, .. }
        | ExprKind::Member { receiver, .. }
        | ExprKind::Method { receiver, .. }
        | ExprKind::Index { receiver, .. }
        | ExprKind::As { value: receiver, .. }
        | ExprKind::Try(receiver) => Some(receiver),
        _ => None,
    }
}
