//! Checks the forms of `yield`, and the methods that resume a fiber.

use xebec_bytecode::{FunctionKind, Type, TypeKind};
use xebec_syntax::ast::{self, Name};
use xebec_syntax::{Code, Diagnostic, Span};

use crate::builtins::Row;
use crate::checker::Checker;
use crate::tree::{Expr, ExprKind, Loop, LoopHeader};
use crate::types::convert::converts;

pub fn suspend(value: Option<Expr>, span: Span) -> Expr {
    Expr::void(ExprKind::Yield(value.map(Box::new)), span)
}

impl<'a> Checker<'a> {
    pub fn yield_stmt(&mut self, value: Option<&'a ast::Expr>, span: Span) -> Expr {
        let result = self.frame.result;
        let Some(value) = value else {
            let default = (result != Type::VOID).then(|| Expr::default_of(result, span));
            return self.misplaced_yield(None, span).unwrap_or_else(|| suspend(default, span));
        };
        let value = self.yield_operand(value, span);
        suspend(Some(self.convert(value, result)), span)
    }

    /// `yield value` as an operand, which has that value once the fiber is resumed.
    pub fn yield_expr(&mut self, value: &'a ast::Expr, span: Span) -> Expr {
        let mut steps = Vec::new();
        let value = self.yield_operand(value, span);
        let value = self.keep(value, &mut steps);
        let delivered = self.convert(value.clone(), self.frame.result);
        steps.push(suspend(Some(delivered), span));
        value.after(steps)
    }

    fn yield_operand(&mut self, value: &'a ast::Expr, span: Span) -> Expr {
        if let Some(error) = self.misplaced_yield(Some(value), span) {
            return error;
        }
        if self.frame.result != Type::VOID {
            return self.value_for(value, Some(self.frame.result));
        }
        self.unwanted_value(Diagnostic::error(Code::S209, "a void fiber yields a value"), value)
    }

    pub fn yield_from(&mut self, source: &'a ast::Expr, span: Span) -> Expr {
        if let Some(error) = self.misplaced_yield(Some(source), span) {
            return error;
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

    /// Reports a `yield` that isn't directly in a fiber's body.
    fn misplaced_yield(&mut self, operand: Option<&'a ast::Expr>, span: Span) -> Option<Expr> {
        let error = Diagnostic::error(Code::S208, "`yield` outside a fiber");
        let error = match self.frame.kind {
            FunctionKind::Fiber if let Some(defer) = self.frame.in_defer => error
                .label(span, "a deferred statement can't suspend its fiber")
                .label(defer, "deferred here"),
            FunctionKind::Fiber if self.body.predicates.depth == 0 => return None,
            FunctionKind::Fiber => error.label(span, "a predicate can't suspend its fiber"),
            FunctionKind::Main => error.label(span, "top-level code can't be suspended"),
            FunctionKind::Function | FunctionKind::Owning => error
                .label(span, "a function can't be suspended")
                .label(self.frame.span, "define this with `fiber` to let it yield"),
        };
        // The faulty operand may be an I/O call, whose `yield` is allowed anywhere.
        if operand.is_some_and(|operand| self.expr(operand, None).is_error()) {
            return Some(Expr::error(span));
        }
        Some(self.fail(error))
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
