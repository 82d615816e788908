//! Visits the statements and expressions of a tree.

use super::{
    Block, Elements, Expr, ExprKind, ForBody, ForHead, ForSource, Function, Match, Range, Stmt,
    StmtKind,
};

#[derive(Clone, Copy, Debug)]
pub enum Node<'a> {
    Stmt(&'a Stmt),
    Expr(&'a Expr),
}

impl<'a> Node<'a> {
    /// Visits the statements and expressions directly inside this one.
    pub fn for_each_child(self, visit: &mut dyn FnMut(Node<'a>)) {
        match self {
            Node::Stmt(stmt) => Children(visit).of_stmt(stmt),
            Node::Expr(expr) => Children(visit).of_expr(expr),
        }
    }
}

struct Children<'v, 'a>(&'v mut dyn FnMut(Node<'a>));

impl<'a> Children<'_, 'a> {
    fn expr(&mut self, expr: &'a Expr) {
        (self.0)(Node::Expr(expr));
    }

    fn exprs(&mut self, exprs: impl IntoIterator<Item = &'a Expr>) {
        exprs.into_iter().for_each(|expr| self.expr(expr));
    }

    fn block(&mut self, block: &'a Block) {
        block.stmts.iter().for_each(|stmt| (self.0)(Node::Stmt(stmt)));
    }

    fn methods(&mut self, methods: &'a [Function]) {
        methods.iter().for_each(|method| self.block(&method.body));
    }

    fn range(&mut self, range: &'a Range) {
        self.exprs([&range.lo, &range.hi].into_iter().chain(&range.step));
    }

    fn head(&mut self, head: &'a ForHead) {
        match &head.source {
            ForSource::Range(range) => self.range(range),
            ForSource::Each(source) => self.expr(source),
        }
    }

    fn cases<Body>(&mut self, item: &'a Match<Body>, body: fn(&mut Self, &'a Body)) {
        self.expr(&item.subject);
        for case in &item.cases {
            self.exprs(&case.guard);
            body(self, &case.body);
        }
    }

    fn of_stmt(&mut self, stmt: &'a Stmt) {
        use StmtKind::*;
        match &stmt.kind {
            Include { .. } | Input(_) | Error => {}
            Decl { declarators, .. } => self.exprs(declarators.iter().flat_map(|d| &d.value)),
            Destructure { value, .. }
            | Expr(value)
            | Become(value)
            | YieldFrom(value)
            | Print(value)
            | Wait(value) => self.expr(value),
            Break { value, .. }
            | Continue { value, .. }
            | Return(value)
            | Yield(value)
            | Halt { message: value, .. } => self.exprs(value),
            Func(function) => self.block(&function.body),
            Struct(item) => {
                self.exprs(item.fields.iter().flat_map(|field| &field.value));
                self.methods(&item.methods);
            }
            Enum(item) => self.methods(&item.methods),
            Test { body, .. } => self.block(body),
            Assign { target, value, .. } => self.exprs([target, value]),
            If { arms, otherwise } => {
                for arm in arms {
                    self.expr(&arm.condition);
                    self.block(&arm.body);
                }
                otherwise.iter().for_each(|block| self.block(block));
            }
            While { condition, body, .. } => {
                self.expr(condition);
                self.block(body);
            }
            For { head, body } => {
                self.head(head);
                self.block(body);
            }
            Match(item) => self.cases(item, Self::block),
            Defer(deferred) => (self.0)(Node::Stmt(deferred)),
            Serve { fields, .. } => self.exprs(fields.iter().map(|field| &field.value)),
        }
    }

    fn of_expr(&mut self, expr: &'a Expr) {
        use ExprKind::*;
        match &expr.kind {
            Int(_) | Float(_) | Bool(_) | Str(_) | Raw(_) | Name(_) | Error => {}
            Paren(inner)
            | Try(inner)
            | Yield(inner)
            | Catch(inner)
            | Spawn(inner)
            | RandomChoice(inner)
            | Unary { operand: inner, .. }
            | Member { receiver: inner, .. }
            | As { value: inner, .. }
            | Lambda { body: inner, .. } => self.expr(inner),
            Tuple(items)
            | List(items)
            | Braces { elements: Elements::Items(items), .. }
            | Terminal { args: items, .. } => self.exprs(items),
            Braces { elements: Elements::Range(range), .. } | Random { range, .. } => {
                self.range(range)
            }
            Pairs(pairs) => self.exprs(pairs.iter().flat_map(|pair| [&pair.key, &pair.value])),
            Map(body) => self.exprs(body.pairs.iter().flat_map(|pair| [&pair.key, &pair.value])),
            Headers(headers) => self.exprs(headers.iter().map(|(_, value)| value)),
            Table(body) => {
                self.exprs(body.columns.iter().flat_map(|column| &column.default));
                self.exprs(body.rows.iter().flat_map(|row| &row.cells));
            }
            Database(fields) | Request(fields) => {
                self.exprs(fields.iter().map(|field| &field.value))
            }
            Binary { first, rest } => {
                self.expr(first);
                self.exprs(rest.iter().map(|operation| &operation.operand));
            }
            Call { args, .. } => self.exprs(args.iter().map(|arg| &arg.value)),
            Apply { callee: first, args } | Method { receiver: first, args, .. } => {
                self.expr(first);
                self.exprs(args.iter().map(|arg| &arg.value));
            }
            Index { receiver, index } => self.exprs([&**receiver, index]),
            Func(literal) => self.block(&literal.body),
            Match(item) => self.cases(item, Self::expr),
            For(item) => {
                self.head(&item.head);
                match &item.body {
                    ForBody::Block(block) => self.block(block),
                    ForBody::Yield { filter, value } => self.exprs(filter.iter().chain([value])),
                }
            }
        }
    }
}
