//! Checks statements and blocks.

mod assign;
pub mod errors;
pub mod fiber;
pub mod loops;
pub mod sequence;
mod testing;

use xebec_bytecode::{Helper, Type};
use xebec_syntax::Span;
use xebec_syntax::ast::{self, Block, HaltLevel, IfArm, Stmt, StmtKind};

use crate::checker::Checker;
use crate::expr::call::Position;
use crate::stmt::errors::with_deferred;
use crate::stmt::loops::Jump;
use crate::tree::{Expr, ExprKind};

impl<'a> Checker<'a> {
    /// A block with a scope of its own.
    pub fn block(&mut self, block: &'a Block) -> Expr {
        self.scoped(|this| this.statements(block))
    }

    /// The statements of a block, in the current scope.
    pub fn statements(&mut self, block: &'a Block) -> Expr {
        self.stmts(&block.stmts, block.span)
    }

    fn stmts(&mut self, stmts: &'a [Stmt], span: Span) -> Expr {
        let pending = self.frame.pending.len();
        let mut steps = Vec::with_capacity(stmts.len());
        for (position, stmt) in stmts.iter().enumerate() {
            self.stmt(stmt, &mut steps);
            if let Some(next) = stmts.get(position + 1) {
                self.warn_after_respond(stmt, next);
            }
        }
        self.frame.pending.truncate(pending);
        with_deferred(steps, span)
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
            StmtKind::Destructure { constant, pattern, value } => {
                return self.destructuring(pattern, value, *constant, steps);
            }
            StmtKind::Struct(item) => return self.struct_bodies(item),
            StmtKind::Enum(item) => {
                return item.methods.iter().for_each(|method| self.function_body(method));
            }
            StmtKind::Test { name, body } => return self.test_block(name, body),
            StmtKind::Assign { target, op, value } => self.assignment(target, *op, value),
            StmtKind::Expr(expr) => self.expr_at(expr, None, Position::Statement),
            StmtKind::If { arms, otherwise } => self.if_stmt(arms, otherwise.as_ref(), span),
            StmtKind::Match(item) => self.match_stmt(item, span),
            StmtKind::While { label, condition, body } => {
                self.while_loop(label.as_ref(), condition, body, span)
            }
            StmtKind::For { head, body } => {
                self.for_loop(head, None, span, |this| this.statements(body))
            }
            StmtKind::Break { label, value } => {
                self.jump(Jump::Break, label.as_ref(), value.as_ref(), span)
            }
            StmtKind::Continue { label, value } => {
                self.jump(Jump::Continue, label.as_ref(), value.as_ref(), span)
            }
            StmtKind::Become(call) => self.become_stmt(call, span),
            StmtKind::Defer(deferred) => self.defer_stmt(deferred, span),
            StmtKind::Return(value) => self.return_stmt(value.as_ref(), span),
            StmtKind::Yield(value) => self.yield_stmt(value.as_ref(), span),
            StmtKind::YieldFrom(fiber) => self.yield_from(fiber, span),
            StmtKind::Print(value) => {
                let value = self.value(value);
                self.helper(Helper::Print, vec![self.printable(value)], span)
            }
            StmtKind::Input(name) => self.input(name, span),
            StmtKind::Wait(milliseconds) => {
                let milliseconds = self.expr_as(milliseconds, Type::INT);
                self.helper(Helper::Wait, vec![milliseconds], span)
            }
            StmtKind::Halt { level, message } => self.halt(*level, message.as_ref(), span),
            StmtKind::Serve { name, fields } => self.serve(fields, span.to(name.span)),
        };
        steps.push(step);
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
