//! Checks lambdas and function literals, and the functions that adapters are given.

use xebec_bytecode::{FunctionKind, Type, TypeKind};
use xebec_syntax::ast::{self, FuncLiteral, Name};
use xebec_syntax::{Code, Diagnostic, Span};

use crate::checker::{Checker, Frame};
use crate::functions::closure::free_locals;
use crate::suggest::counted;
use crate::tree::{Expr, ExprKind, LocalId, Variable};
use crate::types::convert::mismatch;

/// An expression with parameters, which is still among the locals of the current body.
pub struct Lambda {
    pub params: Vec<LocalId>,
    pub body: Expr,
}

/// Where the code of a callback will stand.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Site {
    /// In the current function, or in a closure.
    Here,
    /// In a fiber, which can't share variables with its maker.
    Fiber,
}

/// What an adapter gives its callback, and needs from it.
#[derive(Clone, Copy)]
pub struct Wanted<'t> {
    pub params: &'t [Type],
    /// `None` if any type will do.
    pub result: Option<Type>,
    pub site: Site,
}

impl<'a> Checker<'a> {
    /// Checks code that has a frame of its own, and sees the variables around it. Also tells
    /// whether anything in it returns.
    fn nested<T>(
        &mut self,
        result: Option<Type>,
        span: Span,
        check: impl FnOnce(&mut Self) -> T,
    ) -> (T, bool) {
        let frame = Frame {
            infers: result.is_none(),
            floor: self.body.scopes.depth(),
            ..Frame::new(FunctionKind::Function, result.unwrap_or(Type::VOID), span)
        };
        let outer = std::mem::replace(&mut self.frame, frame);
        let checked = self.scoped(check);
        (checked, std::mem::replace(&mut self.frame, outer).returns)
    }

    pub fn function_literal(
        &mut self,
        literal: &'a FuncLiteral,
        expected: Option<Type>,
        span: Span,
    ) -> Expr {
        let implied: &[Type] = match expected.map(Type::kind) {
            Some(TypeKind::Function(params, _)) => params,
            _ => &[],
        };
        let result = self.resolve_or(literal.result.as_ref(), Type::VOID);
        let header = Span { end: literal.body.span.start, ..span };
        let ((params, code), _) = self.nested(Some(result), header, |this| {
            let params = literal.params.iter().enumerate().map(|(position, param)| {
                let untyped = implied.get(position).copied().unwrap_or(Type::DYNAMIC);
                let ty = this.resolve_or(param.ty.as_ref(), untyped);
                this.declare_parameter(&param.name, ty)
            });
            (params.collect::<Vec<_>>(), this.statements(&literal.body))
        });
        Expr { span, ..self.closure("(function)", &params, result, code, header) }
    }

    /// A lambda as a value.
    pub fn lambda_value(
        &mut self,
        names: &'a [Name],
        body: &'a ast::Expr,
        expected: Option<Type>,
        span: Span,
    ) -> Expr {
        let (params, result): (&[Type], _) = match expected.map(Type::kind) {
            Some(TypeKind::Function(params, result)) => (params, Some(*result)),
            Some(TypeKind::Error) => return Expr::error(span),
            _ if names.is_empty() => (&[], None),
            _ => {
                let error = Diagnostic::error(Code::S103, "the types of this lambda's parameters aren't known")
                    .label(span, "nothing here expects a function")
                    .hint("give it a type, as in `func(i -> i): g = x -> x;`, or write `func(i: x -> i) { … }`");
                return self.fail(error);
            }
        };
        match self.lambda(names, body, Wanted { params, result, site: Site::Here }, span) {
            Some((lambda, _)) => self.lambda_closure("(lambda)", lambda, span),
            None => Expr::error(span),
        }
    }

    /// Also tells whether the body can return early, which takes a frame.
    fn lambda(
        &mut self,
        names: &'a [Name],
        body: &'a ast::Expr,
        wanted: Wanted,
        span: Span,
    ) -> Option<(Lambda, bool)> {
        if names.len() != wanted.params.len() {
            let message = format!("this lambda is given {}", counted(wanted.params.len(), "value"));
            let found = format!("found {}", counted(names.len(), "parameter"));
            self.report(Diagnostic::error(Code::S111, message).label(span, found));
            return None;
        }
        let outer = std::mem::take(&mut self.body.hoisted);
        let ((params, body), returns) = self.nested(wanted.result, span, |this| {
            let params = names
                .iter()
                .zip(wanted.params)
                .map(|(name, &ty)| this.declare_parameter(name, ty))
                .collect();
            let body = match wanted.result {
                None => this.expr(body, None),
                Some(ty) if ty == Type::VOID => Expr::statements(vec![this.expr(body, None)], span),
                Some(ty) => this.expr_as(body, ty),
            };
            (params, body)
        });
        let mut body = body.after(std::mem::replace(&mut self.body.hoisted, outer));
        if returns && wanted.result.is_none() {
            self.settle_returns(&mut body);
        }
        Some((Lambda { params, body }, returns))
    }

    /// Makes the early returns from a lambda agree with the type of its body.
    fn settle_returns(&mut self, body: &mut Expr) {
        let ty = body.ty;
        body.rewrite(&mut |expr| match &mut expr.kind {
            ExprKind::Return(Some(value)) => **value = self.convert(value.take(), ty),
            ExprKind::Return(None) if ty != Type::VOID => {
                self.report(mismatch(Type::VOID, ty, expr.span))
            }
            ExprKind::Become(call) if call.ty != ty => {
                self.report(mismatch(call.ty, ty, call.span))
            }
            _ => {}
        });
    }

    pub fn lambda_closure(&mut self, name: &str, lambda: Lambda, span: Span) -> Expr {
        self.closure(name, &lambda.params, lambda.body.ty, lambda.body.returned(), span)
    }

    /// The function that an adapter is given, ready to be applied once `steps` have run. Where it
    /// can, that is the body of a lambda or a direct call.
    pub fn callback(
        &mut self,
        written: &'a ast::Expr,
        wanted: Wanted,
        steps: &mut Vec<Expr>,
    ) -> Option<Lambda> {
        let span = written.span;
        let lambda = if let Some((callee, name)) = self.named_callee(written) {
            self.callee_lambda(callee, name, Some(wanted.params.len()))
        } else if let ast::ExprKind::Lambda { params, body } = &written.unparenthesized().kind {
            let (mut lambda, returns) = self.lambda(params, body, wanted, span)?;
            let is_stranded = wanted.site == Site::Fiber
                && !free_locals(&lambda.params, &mut lambda.body).is_empty();
            if returns || is_stranded {
                let closure = self.lambda_closure("(lambda)", lambda, span);
                self.value_lambda(closure, steps)?
            } else {
                lambda
            }
        } else {
            let expected = Type::function(wanted.params, wanted.result.unwrap_or(Type::DYNAMIC));
            let function = self.value_for(written, Some(expected));
            self.value_lambda(function, steps)?
        };
        self.fitted(lambda, wanted, span)
    }

    /// The call of a function value, which `steps` evaluate.
    fn value_lambda(&mut self, function: Expr, steps: &mut Vec<Expr>) -> Option<Lambda> {
        let span = function.span;
        let (params, result) = self.signature_of(&function)?;
        let (params, args) = params.iter().map(|&ty| self.new_temporary(ty, span)).unzip();
        let function = Box::new(self.keep(function, steps));
        Some(Lambda { params, body: Expr::new(ExprKind::CallValue(function, args), result, span) })
    }

    fn fitted(
        &mut self,
        Lambda { params, body }: Lambda,
        wanted: Wanted,
        span: Span,
    ) -> Option<Lambda> {
        let error = if params.len() != wanted.params.len() {
            let message =
                format!("this function is given {}", counted(wanted.params.len(), "value"));
            Diagnostic::error(Code::S111, message).label(span, format!("it takes {}", params.len()))
        } else if body.ty == Type::VOID {
            Diagnostic::error(Code::S103, "this function gives no value")
                .label(span, "a value is needed from it")
        } else {
            let result = wanted.result.unwrap_or(body.ty);
            let body = self.convert(body, result);
            return (!body.is_error()).then_some(Lambda { params, body });
        };
        self.report(error);
        None
    }

    /// The value of `lambda` for these arguments, computed in place.
    pub fn apply(&mut self, lambda: Lambda, args: Vec<Expr>) -> Expr {
        let span = lambda.body.span;
        let steps = lambda.params.iter().zip(args).map(|(&param, arg)| {
            let ty = self.body.locals[param.0 as usize].ty;
            Expr::declare(Variable::Local(param), self.convert(Expr { span, ..arg }, ty))
        });
        let steps = steps.collect();
        lambda.body.after(steps)
    }
}
