//! Checks statements and blocks.

use xebec_bytecode::{Helper, Type};
use xebec_syntax::Span;
use xebec_syntax::ast::{self, Block, HaltLevel, IfArm, Stmt, StmtKind};

use crate::call::Position;
use crate::checker::Checker;
use crate::tree::{Expr, ExprKind};

impl<'a> Checker<'a> {
    /// A block with a scope of its own.
    pub fn block(&mut self, block: &'a Block) -> Expr {
        self.scoped(|this| this.statements(block))
    }

    /// The statements of a block, in the current scope.
    pub fn statements(&mut self, block: &'a Block) -> Expr {
        let mut steps = Vec::with_capacity(block.stmts.len());
        for stmt in &block.stmts {
            self.stmt(stmt, &mut steps);
        }
        Expr::statements(steps, block.span)
    }

    /// Adds the code of `stmt` to `steps`, after the declarations that its expressions imply.
    pub fn stmt(&mut self, stmt: &'a Stmt, steps: &mut Vec<Expr>) {
        let start = steps.len();
        let outer = std::mem::take(&mut self.body.hoisted);
        self.bare_stmt(stmt, steps);
        let hoisted = std::mem::replace(&mut self.body.hoisted, outer);
        steps.splice(start..start, hoisted);
    }

    fn bare_stmt(&mut self, stmt: &'a Stmt, steps: &mut Vec<Expr>) {
        let span = stmt.span;
        let step = match &stmt.kind {
            StmtKind::Include { .. } | StmtKind::Error => return,
            StmtKind::Func(function) => return self.function_body(function),
            StmtKind::Decl { constant, ty, declarators } => {
                let declared = ty.as_ref().map(|ty| self.resolve_type(ty));
                for declarator in declarators {
                    self.declarator(declarator, declared, *constant, steps);
                }
                return;
            }
            StmtKind::Assign { target, op: None, value } => self.assignment(target, value),
            StmtKind::Expr(expr) => self.expr_at(expr, None, Position::Statement),
            StmtKind::If { arms, otherwise } => self.if_stmt(arms, otherwise.as_ref(), span),
            StmtKind::While { label, condition, body } => {
                self.refuse_label(label.as_ref());
                self.while_loop(condition, body, span)
            }
            StmtKind::For { head, body } => {
                self.refuse_label(head.label.as_ref());
                self.for_loop(head, body, span)
            }
            StmtKind::Break { label, .. } => {
                self.refuse_label(label.as_ref());
                self.break_stmt(span)
            }
            StmtKind::Continue { label, .. } => {
                self.refuse_label(label.as_ref());
                self.continue_stmt(span)
            }
            StmtKind::Return(value) => self.return_stmt(value.as_ref(), span),
            StmtKind::Yield(value) => self.yield_stmt(value.as_ref(), span),
            StmtKind::YieldFrom(fiber) => self.yield_from(fiber, span),
            StmtKind::Print(value) => {
                let value = self.value(value);
                self.helper(Helper::Print, vec![value], span)
            }
            StmtKind::Input(name) => self.input(name, span),
            StmtKind::Wait(milliseconds) => {
                let milliseconds = self.expr_as(milliseconds, Type::INT);
                self.helper(Helper::Wait, vec![milliseconds], span)
            }
            StmtKind::Halt { level, message } => self.halt(*level, message.as_ref(), span),
            StmtKind::Serve { name, .. } => self.service("serve", span.to(name.span)),
            StmtKind::Assign { op: Some(_), .. } => self.extension("compound assignment", span),
            StmtKind::Destructure { pattern, .. } => self.extension("destructuring", pattern.span),
            StmtKind::Struct(item) => self.extension("`struct`", span.to(item.name.span)),
            StmtKind::Enum(item) => self.extension("`enum`", span.to(item.name.span)),
            StmtKind::Test { name, .. } => self.extension("`test`", span.to(name.span)),
            StmtKind::Match(item) => self.extension("`match`", span.to(item.subject.span)),
            StmtKind::Become(_) => self.extension("`become`", span),
            StmtKind::Defer(_) => self.extension("`defer`", span),
        };
        steps.push(step);
    }

    fn refuse_label(&mut self, label: Option<&ast::Name>) {
        if let Some(label) = label {
            self.extension("a loop label", label.span);
        }
    }

    fn if_stmt(&mut self, arms: &'a [IfArm], otherwise: Option<&'a Block>, span: Span) -> Expr {
        let arms = arms.iter().map(|arm| (self.condition(&arm.condition), self.block(&arm.body)));
        let arms = arms.collect();
        let otherwise = otherwise.map(|block| Box::new(self.block(block)));
        Expr::void(ExprKind::If { arms, otherwise }, span)
    }

    fn halt(&mut self, level: HaltLevel, message: Option<&'a ast::Expr>, span: Span) -> Expr {
        let helper = match level {
            HaltLevel::Alert => Helper::HaltAlert,
            HaltLevel::Error => Helper::HaltError,
            HaltLevel::Fatal => Helper::HaltFatal,
        };
        let message = message.map_or_else(|| Expr::str("", span), |message| self.value(message));
        self.helper(helper, vec![self.text(message)], span)
    }
}
