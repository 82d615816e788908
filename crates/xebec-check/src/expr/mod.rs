//! The entry points for checking an expression, by what its context needs.
//!
//! An expected type is advice that literals and a few other forms take. Converting the result is
//! up to the caller.

pub mod call;
pub mod compare;
mod json;
pub mod literal;
pub mod method;
pub mod operator;

use xebec_bytecode::{Helper, Type};
use xebec_syntax::ast::{self, ExprKind as Syntax, UnaryOp};
use xebec_syntax::{Code, Diagnostic, Span};

use crate::checker::Checker;
use crate::expr::call::{Call, Position};
use crate::tree::Expr;

impl<'a> Checker<'a> {
    /// A value of type `ty`.
    pub fn expr_as(&mut self, expr: &'a ast::Expr, ty: Type) -> Expr {
        let value = self.value_for(expr, Some(ty));
        self.convert(value, ty)
    }

    pub fn condition(&mut self, expr: &'a ast::Expr) -> Expr {
        self.expr_as(expr, Type::BOOL)
    }

    /// A value of any type.
    pub fn value(&mut self, expr: &'a ast::Expr) -> Expr {
        self.value_for(expr, None)
    }

    pub fn value_for(&mut self, expr: &'a ast::Expr, expected: Option<Type>) -> Expr {
        let value = self.expr(expr, expected);
        self.require_value(value, expr.span)
    }

    /// Reports a checked expression that is void.
    pub fn require_value(&mut self, value: Expr, span: Span) -> Expr {
        if value.ty != Type::VOID {
            return value;
        }
        let error = Diagnostic::error(Code::S103, "this call gives no value")
            .label(span, "a value is needed here")
            .hint("a function gives a value only if it has a result type, as in `-> i`");
        self.fail(error)
    }

    /// An expression that may be void.
    pub fn expr(&mut self, expr: &'a ast::Expr, expected: Option<Type>) -> Expr {
        self.expr_at(expr, expected, Position::Operand)
    }

    pub fn expr_at(
        &mut self,
        expr: &'a ast::Expr,
        expected: Option<Type>,
        position: Position,
    ) -> Expr {
        self.inspect_expr(expr, expected);
        let span = expr.span;
        match &expr.kind {
            Syntax::Int(value) => Expr::int(*value, span),
            Syntax::Float(value) => Expr::float(*value, span),
            Syntax::Bool(value) => Expr::bool(*value, span),
            Syntax::Str(text) => Expr::str(text, span),
            Syntax::Raw(text) => self.raw_block(text, span),
            Syntax::Name(name) => self.name(name, expected),
            Syntax::Paren(inner) => self.expr_at(inner, expected, position),
            Syntax::List(items) => self.elements(items, expected, span),
            Syntax::Braces { domain, elements } => self.braces(*domain, elements, expected, span),
            Syntax::Pairs(pairs) => self.pairs(pairs, expected, span),
            Syntax::Map(body) => {
                let ty = self.resolve_map_type(&body.key, &body.value);
                self.pairs(&body.pairs, Some(ty), span)
            }
            Syntax::Table(body) => self.table_literal(body, span),
            Syntax::Unary { op: UnaryOp::Neg, operand } => self.negation(operand, span),
            Syntax::Unary { op: UnaryOp::Not, operand } => self.condition(operand).inverted(span),
            Syntax::Binary { first, rest } => self.binary(first, rest),
            Syntax::Member { receiver, name } => self.member(receiver, name, expected, span),
            Syntax::Method { wait: true, .. } => self.helper(Helper::WaitForKey, Vec::new(), span),
            Syntax::Call { args, .. }
            | Syntax::Method { args, .. }
            | Syntax::Apply { args, .. } => self
                .partial_application(expr, args)
                .unwrap_or_else(|| self.any_call(expr, expected, position)),
            Syntax::Index { receiver, index } => self.index(receiver, index, span),
            Syntax::As { value, name } => {
                let value = self.value(value);
                self.as_binding(value, name, span)
            }
            Syntax::Yield(value) => self.yield_expr(value, span),
            Syntax::RandomChoice(source) => self.random_choice(source, expected, span),
            Syntax::Random { float, range } => self.random_number(*float, range, span),
            Syntax::Terminal { command, args } => self.terminal(command, args, expected, span),
            Syntax::Headers(_) => self.fail(
                Diagnostic::error(Code::S001, "`{\"key\": value}` is valid only as HTTP headers")
                    .label(span, "not a value here")
                    .hint("write a map as `[\"key\" :: value]`, or JSON between `<<<` and `>>>`"),
            ),
            Syntax::Database(fields) => self.database_literal(fields, span),
            Syntax::Request(fields) => self.request(fields, span),
            Syntax::Tuple(parts) => self.tuple(parts, expected, span),
            Syntax::Try(operand) => self.propagate(operand, span),
            Syntax::Catch(operand) => self.catch(operand, expected, span),
            Syntax::Spawn(call) => self.spawn(call, span),
            Syntax::Lambda { params, body } => self.lambda_value(params, body, expected, span),
            Syntax::Func(literal) => self.function_literal(literal, expected, span),
            Syntax::Match(item) => self.match_expr(item, expected, span),
            Syntax::For(item) => self.collecting_loop(item, expected, span),
            Syntax::Error => Expr::error(span),
        }
    }

    /// A call in any of its three forms.
    pub fn any_call(
        &mut self,
        expr: &'a ast::Expr,
        expected: Option<Type>,
        position: Position,
    ) -> Expr {
        let call = |name, args| Call { name, args, span: expr.span, expected, position };
        match &expr.kind {
            Syntax::Call { name, args } => self.call(call(name, args)),
            Syntax::Method { receiver, name, args, .. } => self.method(receiver, call(name, args)),
            Syntax::Apply { callee, args } => {
                let callee = self.value(callee);
                self.call_value(callee, args, expr.span)
            }
            _ => unreachable!("the expression is a call"),
        }
    }

    /// Finds the errors inside operands whose context has already failed.
    pub fn check_unused(&mut self, operands: impl IntoIterator<Item = &'a ast::Expr>) {
        for operand in operands {
            // These are right or wrong only by their context.
            if !matches!(
                operand.kind,
                Syntax::Lambda { .. } | Syntax::Tuple(_) | Syntax::Headers(_)
            ) {
                self.expr(operand, Some(Type::ERROR));
            }
        }
    }
}
