//! Operators and suffixes.

use super::{Context, Parsed, Parser};
use crate::ast::{Arg, BinaryOp, Expr, ExprKind, Operation, UnaryOp};
use crate::token::Tok;

/// Higher binds tighter.
fn precedence(op: BinaryOp) -> u8 {
    use BinaryOp::*;
    match op {
        Or => 0,
        And => 1,
        Eq | Ne => 2,
        Lt | Le | Gt | Ge | Has => 3,
        Add | Sub | Concat => 4,
        Union | Intersection | Difference | SymmetricDifference => 5,
        Mul | Div | Rem => 6,
        Pow => 7,
    }
}

impl Parser<'_> {
    pub(super) fn expr(&mut self) -> Parsed<Expr> {
        self.binary(0)
    }

    pub(super) fn spanned(
        &mut self,
        parse: impl FnOnce(&mut Self) -> Parsed<ExprKind>,
    ) -> Parsed<Expr> {
        let start = self.pos;
        let kind = parse(self)?;
        Ok(Expr { kind, span: self.span_from(start) })
    }

    fn binary(&mut self, loosest: u8) -> Parsed<Expr> {
        let start = self.pos;
        let mut left = self.unary()?;
        while let Some(level) = self.binary_op(self.pos).map(precedence)
            && level >= loosest
        {
            let kind = ExprKind::Binary { first: Box::new(left), rest: self.operations(level)? };
            left = Expr { kind, span: self.span_from(start) };
        }
        Ok(left)
    }

    fn operations(&mut self, level: u8) -> Parsed<Vec<Operation>> {
        let mut run = Vec::with_capacity(1);
        while let Some(op) = self.binary_op(self.pos)
            && precedence(op) == level
        {
            let op_span = self.span();
            self.bump();
            let operand = match op {
                BinaryOp::Pow => self.nested(|p| p.binary(level))?,
                _ => self.binary(level + 1)?,
            };
            run.push(Operation { op, op_span, operand });
        }
        Ok(run)
    }

    fn unary(&mut self) -> Parsed<Expr> {
        self.nested(|p| match p.peek() {
            Tok::Minus | Tok::Bang | Tok::Not | Tok::Yield => p.spanned(Self::prefixed),
            _ => p.postfix(),
        })
    }

    fn prefixed(&mut self) -> Parsed<ExprKind> {
        let prefix = self.peek();
        self.bump();
        if prefix == Tok::Minus {
            self.negated = Some(self.pos);
        }
        let operand = Box::new(self.unary()?);
        Ok(match prefix {
            Tok::Yield => ExprKind::Yield(operand),
            Tok::Minus => ExprKind::Unary { op: UnaryOp::Neg, operand },
            _ => ExprKind::Unary { op: UnaryOp::Not, operand },
        })
    }

    pub(super) fn postfix(&mut self) -> Parsed<Expr> {
        let start = self.pos;
        let outer_deepest = std::mem::replace(&mut self.deepest, self.depth);
        let mut parsed = self.spanned(Self::primary);
        while parsed.is_ok() && self.at_suffix() {
            parsed = parsed.and_then(|receiver| {
                self.reach_depth(self.deepest + 1)?;
                let kind = self.suffix(Box::new(receiver))?;
                Ok(Expr { kind, span: self.span_from(start) })
            });
        }
        self.deepest = self.deepest.max(outer_deepest);
        parsed
    }

    fn at_suffix(&self) -> bool {
        match self.peek() {
            Tok::Dot => !self.starts_command(self.pos),
            Tok::Question => true,
            Tok::LBracket => !self.at_next_list_item(),
            Tok::LParen => {
                matches!(self.previous(), Tok::RParen | Tok::RBracket) && self.touches_previous()
            }
            _ => self.starts_as_suffix(self.pos),
        }
    }

    /// In `[[1, 2] [3, 4]]` the last brackets can't hold an index, so they start an item.
    fn at_next_list_item(&self) -> bool {
        self.context.in_list
            && (self.previous() == Tok::RBracket || !self.touches_previous())
            && (self.nth(1) == Tok::RBracket
                || matches!(self.kind_at(self.stop_after(self.pos)), Tok::Comma | Tok::ColonColon))
    }

    fn suffix(&mut self, receiver: Box<Expr>) -> Parsed<ExprKind> {
        if self.eat(Tok::Question) {
            return Ok(ExprKind::Try(receiver));
        }
        if self.eat(Tok::As) {
            let name = match self.peek() {
                Tok::LParen => self.bracketed(Tok::LParen, Self::new_name)?,
                _ => self.new_name()?,
            };
            return Ok(ExprKind::As { value: receiver, name });
        }
        if self.at(Tok::LParen) {
            return Ok(ExprKind::Apply { callee: receiver, args: self.args()? });
        }
        if self.eat(Tok::Dot) && !self.at(Tok::LBracket) {
            return self.member(receiver);
        }
        let index = Box::new(self.bracketed(Tok::LBracket, Self::expr)?);
        Ok(ExprKind::Index { receiver, index })
    }

    fn member(&mut self, receiver: Box<Expr>) -> Parsed<ExprKind> {
        let name = self.label()?;
        if !self.at(Tok::LParen) {
            return Ok(ExprKind::Member { receiver, name });
        }
        let is_call_of = |module: &str, function: &str| {
            matches!(&receiver.kind, ExprKind::Name(m) if m.text.eq_ignore_ascii_case(module))
                && name.text.eq_ignore_ascii_case(function)
        };
        let in_headers = self.context.in_headers || is_call_of("net", "respond");
        let args = self.within(Context { in_headers, ..self.context }, Self::args)?;
        let wait = is_call_of("input", "key") && self.eat(Tok::AtWait);
        Ok(ExprKind::Method { receiver, name, args, wait })
    }

    pub(super) fn args(&mut self) -> Parsed<Vec<Arg>> {
        self.list(Tok::LParen, |p| {
            let label = p.argument_label();
            p.context.argument = Some(p.pos);
            Ok(Arg { label, value: p.expr()? })
        })
    }

    /// `spawn` or `become`, and the call that must follow.
    pub(super) fn call_after_keyword(&mut self) -> Parsed<Expr> {
        let keyword = self.text_at(self.pos);
        self.bump();
        let mut call = self.expr()?;
        while let ExprKind::Paren(inner) = call.kind {
            call = *inner;
        }
        use ExprKind::{Apply, Call, Method};
        if !matches!(call.kind, Call { .. } | Method { .. } | Apply { .. }) {
            let message = format!("`{keyword}` must be followed by a call");
            self.report_always(self.error(call.span, &message, "this is not a call"));
        }
        Ok(call)
    }
}
