//! Checks `catch`, `?` and `defer`.

use xebec_bytecode::{FunctionKind, Type, TypeKind, Variant};
use xebec_syntax::ast::{self, MAX_NESTING, Stmt};
use xebec_syntax::{Code, Diagnostic, Span};

use crate::checker::{Checker, Frame};
use crate::records::payload::payload_tag;
use crate::tree::{Expr, ExprKind};
use crate::types::around;

/// A block of `steps`, in which each `defer` takes the steps after it as its body.
pub fn with_deferred(mut steps: Vec<Expr>, span: Span) -> Expr {
    for position in (0..steps.len()).rev() {
        if let ([.., Expr { kind: ExprKind::Deferring { body, .. }, .. }], rest) =
            steps.split_at_mut(position + 1)
        {
            **body = Expr::statements(rest.iter_mut().map(Expr::take).collect(), span);
            steps.truncate(position + 1);
        }
    }
    Expr::statements(steps, span)
}

impl Expr {
    /// This value as `Ok`, or the error that computing it raises as `Err`.
    pub(crate) fn caught(self, span: Span) -> Expr {
        let payload = if self.ty == Type::VOID { Type::BOOL } else { self.ty };
        Expr::new(ExprKind::Catch(Box::new(self)), around(payload, Type::result), span)
    }

    /// Runs this statement, and then `deferred` however it is left.
    pub(crate) fn deferring(self, deferred: Expr) -> Expr {
        let span = deferred.span;
        Expr::void(ExprKind::Deferring { body: Box::new(self), deferred: Box::new(deferred) }, span)
    }
}

impl<'a> Checker<'a> {
    pub fn catch(&mut self, operand: &'a ast::Expr, expected: Option<Type>, span: Span) -> Expr {
        let wanted =
            expected.filter(|ty| matches!(ty.kind(), TypeKind::Result(_))).and_then(Type::element);
        let outer = self.frame.in_catch.replace(span);
        let value = self.expr(operand, wanted);
        self.frame.in_catch = outer;
        match wanted {
            Some(ty) if value.ty != Type::VOID => self.convert(value, ty).caught(span),
            _ => value.caught(span),
        }
    }

    /// `operand?`
    pub fn propagate(&mut self, operand: &'a ast::Expr, span: Span) -> Expr {
        let value = self.value(operand);
        let Some(tag) = payload_tag(value.ty) else {
            let error = Diagnostic::error(Code::S103, "`?` needs a `result` or an `option`")
                .label(value.span, format!("found `{}`", value.ty));
            return if value.is_error() { value } else { self.fail(error) };
        };
        self.leave_frame("?", Code::S103, span);
        let ty = if self.frame.infers { value.ty } else { self.frame.result };
        if payload_tag(ty) != Some(tag) && ty != Type::ERROR {
            self.report(self.nowhere_to_return(value.ty, span));
        }
        let mut steps = Vec::new();
        let value = self.keep(value, &mut steps);
        let failure = match value.ty.kind() {
            TypeKind::Option(_) => Expr::construct(ty, Variant::NONE, Vec::new(), span),
            _ => Expr::construct(ty, Variant::ERR, vec![value.clone().part(Variant::ERR, 0)], span),
        };
        steps.push(Expr::when(value.clone().has_tag(tag).inverted(span), failure.returned()));
        Expr { span, ..value.part(tag, 0) }.after(steps)
    }

    fn nowhere_to_return(&self, operand: Type, span: Span) -> Diagnostic {
        let (failure, needed) = match operand.kind() {
            TypeKind::Option(_) => ("None", "an `option`"),
            _ => ("Err", "a `result`"),
        };
        let error =
            Diagnostic::error(Code::S103, format!("`?` needs a function that gives {needed}"))
                .label(span, format!("this would return its `{failure}`"))
                .hint("handle it here, with `match`, `.unwrapOr(…)` or `.unwrap()`");
        match self.frame {
            Frame { kind: FunctionKind::Main, .. } => error,
            Frame { result, span, .. } if result == Type::VOID => {
                error.label(span, "declared without a result type")
            }
            Frame { result, span, .. } => error.label(span, format!("declared to give `{result}`")),
        }
    }

    /// A `defer` whose body is still empty: see [`with_deferred`].
    pub fn defer_stmt(&mut self, deferred: &'a Stmt, span: Span) -> Expr {
        let outer = self.frame.in_defer.replace(span);
        let loops = std::mem::take(&mut self.frame.loops);
        let code = self.scoped(|this| this.stmts(std::slice::from_ref(deferred), span));
        (self.frame.in_defer, self.frame.loops) = (outer, loops);

        self.frame.pending.push(span);
        // Each one nests the rest of its block.
        match self.frame.pending.len().checked_sub(MAX_NESTING + 1) {
            None => Expr::statements(Vec::new(), span).deferring(code),
            Some(0) => {
                let message = format!("more than {MAX_NESTING} deferred statements are pending");
                self.fail(
                    Diagnostic::error(Code::S001, message).label(span, "this one passes the limit"),
                )
            }
            Some(_) => Expr::error(span),
        }
    }
}
