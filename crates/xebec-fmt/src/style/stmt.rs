//! Statements and their blocks.

use xebec_syntax::ast::{Block, Expr, ForHead, ForSource, IfArm, Match, Name, Stmt, StmtKind};

use crate::layout::Break;
use crate::writer::Writer;

impl Writer<'_> {
    pub fn file(&mut self, stmts: &[Stmt]) {
        self.stmts(stmts, Break::Always);
        self.last_comments(0);
    }

    fn stmts(&mut self, stmts: &[Stmt], before: Break) {
        self.omit_semicolons();
        for stmt in stmts {
            self.item_line(before);
            self.stmt(stmt);
            self.omit_semicolons();
        }
    }

    /// A body may share the line of its header if it is written so and is one plain statement.
    fn body_break(&mut self, body: &Block) -> Break {
        self.omit_semicolons();
        let is_plain = |stmt: &Stmt| {
            use StmtKind::*;
            !matches!(stmt.kind, If { .. } | While { .. } | For { .. } | Match(_) | Func(_))
        };
        match &body.stmts[..] {
            [only] if is_plain(only) && self.is_on_same_line() => Break::Spaced,
            _ => Break::Always,
        }
    }

    /// The statements after `then` or `do`, and `end`.
    pub fn body_to_end(&mut self, opener: &'static str, body: &Block) {
        self.space();
        self.supply(opener);
        let kind = self.body_break(body);
        self.inside(kind, |w| w.stmts(&body.stmts, kind));
        self.token_as("end");
    }

    pub fn braced_body(&mut self, body: &Block) {
        self.space();
        self.token();
        let kind = if body.stmts.is_empty() { Break::Tight } else { self.body_break(body) };
        self.inside(kind, |w| w.stmts(&body.stmts, kind));
        self.token();
    }

    fn stmt(&mut self, stmt: &Stmt) {
        match &stmt.kind {
            StmtKind::Func(function) => self.function(function),
            StmtKind::Struct(item) => self.struct_definition(item),
            StmtKind::Enum(item) => self.enum_definition(item),
            StmtKind::Test { body, .. } => self.group(|w| {
                w.after_keyword("test", Self::token);
                w.braced_body(body);
            }),
            StmtKind::If { arms, otherwise } => self.if_stmt(arms, otherwise.as_ref()),
            StmtKind::While { label, condition, body } => self.group(|w| {
                w.labelled("while", label);
                w.space();
                w.parenthesized(condition);
                w.body_to_end("do", body);
            }),
            StmtKind::For { head, body } => self.for_loop(head, body),
            StmtKind::Match(item) => self.cases(item, Self::case_block),
            StmtKind::Defer(deferred) => self.after_keyword("defer", |w| w.stmt(deferred)),
            plain => {
                self.plain_stmt(plain);
                self.supply(";");
            }
        }
    }

    /// A statement that ends with `;`, without that.
    fn plain_stmt(&mut self, kind: &StmtKind) {
        use StmtKind::*;
        match kind {
            Include { alias, .. } => {
                self.after_keyword("include", Self::token);
                if alias.is_some() {
                    self.spaced("as");
                    self.token();
                }
            }
            Decl { constant, ty, declarators } => {
                self.declaration_head(*constant, ty.as_ref());
                self.declarators(declarators.iter().map(|declarator| &declarator.value));
            }
            Destructure { constant, pattern, value } => {
                self.declaration_head(*constant, None);
                self.pattern(pattern);
                self.spaced("=");
                self.expr(value);
            }
            Assign { target, value, .. } => {
                self.expr(target);
                self.spaced(self.peek(0));
                self.expr(value);
            }
            Expr(value) => self.expr(value),
            Break { label, value } | Continue { label, value } => {
                self.labelled(if self.at("break") { "break" } else { "continue" }, label);
                self.operand(value.as_ref());
            }
            Return(value) | Yield(value) => {
                self.token_among(&["return", "yield"]);
                self.operand(value.as_ref());
            }
            YieldFrom(source) => {
                self.token_as("yield");
                self.spaced("from");
                self.expr(source);
            }
            Become(call) => self.after_keyword("become", |w| w.call_in_parentheses(call)),
            Print(value) | Wait(value) => {
                self.token();
                self.operand(Some(value));
            }
            Input(_) => {
                self.after_keyword(">?", Self::token);
                self.ignored_type();
            }
            Halt { message, .. } => {
                self.words(&["halt", "."]);
                self.token_among(&["alert", "error", "fatal"]);
                if message.is_some() {
                    self.space();
                    self.supply(">!");
                }
                self.operand(message.as_ref());
            }
            Serve { fields, .. } => {
                self.words(&["serve", ":"]);
                self.spaced(self.peek(0));
                self.fields(fields);
            }
            Func(_)
            | Struct(_)
            | Enum(_)
            | Test { .. }
            | If { .. }
            | While { .. }
            | For { .. }
            | Match(_)
            | Defer(_)
            | Error => {}
        }
    }

    fn operand(&mut self, value: Option<&Expr>) {
        if let Some(value) = value {
            self.space();
            self.expr(value);
        }
    }

    fn labelled(&mut self, keyword: &'static str, label: &Option<Name>) {
        self.token_as(keyword);
        if label.is_some() {
            self.token();
            self.token();
        }
    }

    fn if_stmt(&mut self, arms: &[IfArm], otherwise: Option<&Block>) {
        if let ([only], None) = (arms, otherwise) {
            return self.group(|w| {
                w.after_keyword("if", |w| w.parenthesized(&only.condition));
                w.body_to_end("then", &only.body);
            });
        }
        let conditional = arms.iter().map(|arm| (Some(&arm.condition), &arm.body));
        let mut arms = conditional.chain(otherwise.map(|body| (None, body))).peekable();
        let mut keyword = "if";
        while let Some((condition, body)) = arms.next() {
            let start = self.offset();
            if let Some(condition) = condition {
                self.spaced(std::mem::replace(&mut keyword, "elseif"));
                self.parenthesized(condition);
                self.space();
                self.supply("then");
            } else {
                self.token_as("else");
            }
            let write = |w: &mut Self| w.stmts(&body.stmts, Break::Always);
            if arms.peek().is_some() {
                self.arm(start, write);
                self.item_line(Break::Always);
            } else {
                self.inside(Break::Always, write);
            }
        }
        self.token_as("end");
    }

    pub fn for_loop(&mut self, head: &ForHead, body: &Block) {
        self.group(|w| {
            w.for_head(head);
            w.body_to_end("do", body);
        });
    }

    pub fn for_head(&mut self, head: &ForHead) {
        self.labelled("for", &head.label);
        self.space();
        self.pattern(&head.binding);
        self.spaced("in");
        match &head.source {
            ForSource::Range(range) => self.range(range),
            ForSource::Each(source) => self.expr(source),
        }
    }

    /// `body` is also told where its `case` stands.
    pub fn cases<Body>(&mut self, item: &Match<Body>, body: fn(&mut Self, &Body, u32)) {
        self.after_keyword("match", |w| w.expr(&item.subject));
        self.spaced("do");
        self.omit_semicolons();
        self.inside(Break::Always, |w| {
            for case in &item.cases {
                w.item_line(Break::Always);
                let start = w.offset();
                w.after_keyword("case", |w| w.pattern(&case.pattern));
                if let Some(guard) = &case.guard {
                    w.spaced("if");
                    w.parenthesized(guard);
                }
                body(w, &case.body, start);
            }
        });
        self.token_as("end");
    }

    fn case_block(&mut self, body: &Block, start: u32) {
        self.space();
        self.token_as("then");
        let kind = self.body_break(body);
        self.arm(start, |w| w.group_with_comments(|w| w.stmts(&body.stmts, kind)));
    }

    pub fn case_value(&mut self, value: &Expr) {
        self.spaced("->");
        self.expr(value);
        self.supply(";");
        self.omit_semicolons();
    }
}
