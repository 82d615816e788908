//! Checks the forms of `yield`, and the methods that resume a fiber.

use xebec_bytecode::{FunctionKind, Type, TypeKind};
use xebec_syntax::ast::{self, Name};
use xebec_syntax::{Code, Diagnostic, Span};

use crate::builtins::Row;
use crate::checker::Checker;
use crate::database::Io;
use crate::expr::call::Position;
use crate::tree::{Expr, ExprKind, Loop, LoopHeader};
use crate::types::convert::converts;

pub fn suspend(value: Option<Expr>, span: Span) -> Expr {
    Expr::void(ExprKind::Yield(value.map(Box::new)), span)
}

impl<'a> Checker<'a> {
    pub fn yield_stmt(&mut self, value: Option<&'a ast::Expr>, span: Span) -> Expr {
        let result = self.frame.result;
        let Some(written) = value else {
            let default = (result != Type::VOID).then(|| Expr::default_of(result, span));
            let error = self.misplaced_yield(span);
            return error.map_or_else(|| suspend(default, span), |error| self.fail(error));
        };
        if self.is_net_io_yield(written, Position::Statement) {
            return self.expr_at(written, None, Position::Statement);
        }
        let value = self.yield_operand(written);
        let has_fibers_type = value.ty == result || value.ty.is_table() && result.is_table();
        match self.database_io(written) {
            Some(Io::Rows) if has_fibers_type && self.misplaced_yield(span).is_none() => {}
            Some(_) => return value,
            None => {}
        }
        let value = self.deliverable(value, written.span, span);
        suspend(Some(self.convert(value, result)), span)
    }

    /// `yield value` as an operand, which has that value once the fiber is resumed.
    pub fn yield_expr(&mut self, written: &'a ast::Expr, span: Span) -> Expr {
        if self.is_net_io_yield(written, Position::Operand) {
            return self.value(written);
        }
        let value = self.yield_operand(written);
        if self.database_io(written).is_some() {
            return value;
        }
        let mut steps = Vec::new();
        let value = self.deliverable(value, written.span, span);
        let value = self.keep(value, &mut steps);
        let delivered = self.convert(value.clone(), self.frame.result);
        steps.push(suspend(Some(delivered), span));
        value.after(steps)
    }

    fn yield_operand(&mut self, operand: &'a ast::Expr) -> Expr {
        let expected = Some(self.frame.result).filter(|&ty| ty != Type::VOID);
        let outer = std::mem::replace(&mut self.frame.in_yield, true);
        let value = self.expr(operand, expected);
        self.frame.in_yield = outer;
        value
    }

    /// The operand of a `yield` that suspends, or the error of one that can't.
    fn deliverable(&mut self, value: Expr, operand: Span, span: Span) -> Expr {
        // A faulty operand may be an I/O call, whose `yield` is allowed anywhere.
        if value.is_error() {
            return value;
        }
        if let Some(error) = self.misplaced_yield(span) {
            return self.fail(error);
        }
        if self.frame.result != Type::VOID {
            return self.require_value(value, operand);
        }
        let error = Diagnostic::error(Code::S209, "a void fiber yields a value");
        self.unwanted_value(error, value.ty, operand)
    }

    pub fn yield_from(&mut self, source: &'a ast::Expr, span: Span) -> Expr {
        if let Some(error) = self.misplaced_yield(span) {
            self.check_unused([source]);
            return self.fail(error);
        }
        let result = self.frame.result;
        let mut fiber = self.value(source);
        if fiber.ty == Type::DYNAMIC {
            fiber = self.convert(fiber, Type::fiber(result));
        }
        let (variable, value) = match *fiber.ty.kind() {
            _ if fiber.is_error() || result == Type::ERROR => return Expr::error(span),
            TypeKind::Fiber(_) if result == Type::VOID => (None, None),
            TypeKind::Fiber(yields) if converts(yields, result) => {
                let (variable, value) = self.new_temporary(yields, source.span);
                (Some(variable), Some(self.convert(value, result)))
            }
            _ => {
                let found = format!("expected `{}`, found `{}`", Type::fiber(result), fiber.ty);
                let error = Diagnostic::error(Code::S103, "`yield from` can't delegate to this");
                return self.fail(error.label(source.span, found));
            }
        };
        let header = LoopHeader::Yields { variable, fiber };
        Loop { id: self.new_loop_id(), header, body: suspend(value, span) }.into_expr(span)
    }

    /// Whether this code is directly in a fiber's body.
    pub fn can_suspend(&self) -> bool {
        self.frame.kind == FunctionKind::Fiber
            && self.frame.in_defer.is_none()
            && self.body.predicates.depth == 0
    }

    /// The error of a `yield` that isn't directly in a fiber's body.
    fn misplaced_yield(&self, span: Span) -> Option<Diagnostic> {
        if self.can_suspend() {
            return None;
        }
        let error = Diagnostic::error(Code::S208, "`yield` outside a fiber");
        Some(match self.frame.kind {
            FunctionKind::Fiber if let Some(defer) = self.frame.in_defer => error
                .label(span, "a deferred statement can't suspend its fiber")
                .label(defer, "deferred here"),
            FunctionKind::Fiber => error.label(span, "a predicate can't suspend its fiber"),
            FunctionKind::Main => error.label(span, "top-level code can't be suspended"),
            FunctionKind::Function | FunctionKind::Owning => error
                .label(span, "a function can't be suspended")
                .label(self.frame.span, "define this with `fiber` to let it yield"),
        })
    }
}

/// The error of resuming a fiber by the method meant for the other kind.
pub fn wrong_resume(fiber: Type, row: Row, name: &Name) -> Option<Diagnostic> {
    let is_void = fiber.element() == Some(Type::VOID);
    if is_void && row.is_named("next") {
        let error = Diagnostic::error(Code::S110, "a void fiber has no method `next`")
            .label(name.span, "there is no value to take")
            .hint("resume it with `run()`, or declare it with its type, as in `fiber:i:`");
        return Some(error);
    }
    (!is_void && row.is_named("run")).then(|| {
        Diagnostic::error(Code::S212, "`run` on a typed fiber")
            .label(name.span, format!("the receiver is a `{fiber}`"))
            .hint("resume it with `next()`")
    })
}
