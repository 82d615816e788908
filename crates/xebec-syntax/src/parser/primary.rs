//! Operands: literals, names, and the forms that begin with a word.

use super::{Context, Parsed, Parser};
use crate::ast::{Expr, ExprKind};
use crate::lexer::literal::{raw_value, string_value};
use crate::token::Tok;

impl Parser<'_> {
    pub(super) fn primary(&mut self) -> Parsed<ExprKind> {
        let kind = match self.peek() {
            Tok::Int => return Ok(ExprKind::Int(self.int(self.negated == Some(self.pos)))),
            Tok::Float => return Ok(ExprKind::Float(self.float())),
            Tok::Str | Tok::Tag => return Ok(ExprKind::Str(self.string())),
            Tok::LParen if self.at_lambda_params() => return self.lambda(),
            Tok::LParen => return self.parenthesized(),
            Tok::LBracket => return self.brackets(),
            Tok::LBrace => return self.braces(),
            Tok::For => return self.for_expr(),
            Tok::Dot if self.nth(1) == Tok::Terminal => return self.terminal_command(),
            word if word.is_name() => return self.word_form(),
            Tok::Raw => ExprKind::Raw(raw_value(self.text_at(self.pos))),
            Tok::True => ExprKind::Bool(true),
            Tok::False => ExprKind::Bool(false),
            Tok::BadLiteral => ExprKind::Error,
            _ => return Err(self.expected("an expression")),
        };
        self.bump();
        Ok(kind)
    }

    /// The magnitude of `i64::MIN` is allowed when `negated`, and reads as `i64::MIN`.
    pub(super) fn int(&mut self, negated: bool) -> i64 {
        let limit = i64::MAX.unsigned_abs() + u64::from(negated);
        let value = self.text_at(self.pos).parse::<u64>().ok().filter(|&value| value <= limit);
        if value.is_none() {
            let label = format!("the largest int is {}", i64::MAX);
            let error = self.error(self.span(), "this int is too large", &label);
            self.report_always(error.hint("add `.0` to make it a float"));
        }
        self.bump();
        value.unwrap_or(0).cast_signed()
    }

    pub(super) fn float(&mut self) -> f64 {
        let value = self.text_at(self.pos).parse().unwrap_or_default();
        self.bump();
        value
    }

    /// The value of a string literal or tag.
    pub(super) fn string(&mut self) -> String {
        let text = self.text_at(self.pos);
        self.bump();
        text.strip_prefix('#').map_or_else(|| string_value(text), str::to_owned)
    }

    fn word_form(&mut self) -> Parsed<ExprKind> {
        let takes_operand =
            matches!(self.peek(), Tok::Catch | Tok::Spawn) && self.at_prefix_keyword();
        match (self.peek(), self.nth(1)) {
            (_, Tok::Arrow) => self.lambda(),
            (Tok::Catch, _) if takes_operand => {
                self.bump();
                Ok(ExprKind::Catch(Box::new(self.expr()?)))
            }
            (Tok::Spawn, _) if takes_operand => {
                Ok(ExprKind::Spawn(Box::new(self.call_after_keyword()?)))
            }
            (Tok::Match, _) if self.at_match_keyword() => self.match_expr(),
            (Tok::Func, Tok::LParen)
                if matches!(self.after_group(self.pos + 1), Tok::LBrace | Tok::Arrow) =>
            {
                self.func_literal()
            }
            (Tok::Set, Tok::Colon) => {
                self.bump();
                let domain = self.domain();
                Ok(ExprKind::Braces { domain: Some(domain), elements: self.elements()? })
            }
            (Tok::Map | Tok::Table | Tok::Database, Tok::LBrace)
                if !self.context.in_list || self.is_label(self.pos + 2) =>
            {
                self.bump();
                match self.previous() {
                    Tok::Map => self.map_body(),
                    Tok::Table => self.table_body(),
                    _ => self.fields().map(ExprKind::Database),
                }
            }
            (Tok::Random, Tok::Dot) => self.random(),
            (Tok::Net, Tok::Dot)
                if self.nth_is_word(2, "request") && self.nth(3) == Tok::LBrace =>
            {
                self.skip(3);
                let context = Context { in_headers: true, ..self.context };
                self.within(context, Self::fields).map(ExprKind::Request)
            }
            (_, Tok::LParen) => Ok(ExprKind::Call { name: self.take_name(), args: self.args()? }),
            _ => Ok(ExprKind::Name(self.take_name())),
        }
    }

    fn random(&mut self) -> Parsed<ExprKind> {
        match (self.nth(2), self.nth(3)) {
            (_, Tok::From) if self.nth_is_word(2, "choice") => {
                self.skip(4);
                Ok(ExprKind::RandomChoice(Box::new(self.expr()?)))
            }
            (ty @ (Tok::IntType | Tok::FloatType), Tok::LParen) => {
                self.skip(3);
                let range = self.bracketed(Tok::LParen, |p| {
                    let lo = p.expr()?;
                    p.expect(Tok::Comma)?;
                    p.range_from(lo)
                })?;
                Ok(ExprKind::Random { float: ty == Tok::FloatType, range })
            }
            _ => Ok(ExprKind::Name(self.take_name())),
        }
    }

    fn terminal_command(&mut self) -> Parsed<ExprKind> {
        self.skip(2);
        self.eat(Tok::Bang);
        let command = self.label()?;
        let is_cursor = command.text.eq_ignore_ascii_case("cursor");
        let args = self.items(|p| {
            match ["on", "off"].into_iter().find(|word| is_cursor && p.nth_is_word(0, word)) {
                Some(word) => {
                    Ok(Expr { span: p.take_name().span, kind: ExprKind::Str(word.into()) })
                }
                None => p.expr(),
            }
        })?;
        Ok(ExprKind::Terminal { command, args })
    }

    fn at_lambda_params(&self) -> bool {
        self.after_group(self.pos) == Tok::Arrow
            && (self.pos + 1..self.token().closer as usize)
                .all(|index| self.kind_at(index).is_name() || self.kind_at(index) == Tok::Comma)
    }

    fn lambda(&mut self) -> Parsed<ExprKind> {
        let params = match self.peek() {
            Tok::LParen => self.list(Tok::LParen, Self::new_name)?,
            _ => vec![self.new_name()?],
        };
        self.expect(Tok::Arrow)?;
        Ok(ExprKind::Lambda { params, body: Box::new(self.expr()?) })
    }

    fn parenthesized(&mut self) -> Parsed<ExprKind> {
        if self.context.argument == Some(self.pos) {
            return self.bracketed(Tok::LParen, Self::row_argument);
        }
        let mut parts = self.tuple(Self::expr)?;
        Ok(match parts.len() {
            1 => ExprKind::Paren(Box::new(parts.remove(0))),
            _ => ExprKind::Tuple(parts),
        })
    }

    /// As an argument, a tuple may be a table row, in which only the first comma is required.
    fn row_argument(&mut self) -> Parsed<ExprKind> {
        let first = self.expr()?;
        if !self.eat(Tok::Comma) {
            return Ok(ExprKind::Paren(Box::new(first)));
        }
        let mut parts = self.items(Self::expr)?;
        parts.insert(0, first);
        Ok(ExprKind::Tuple(parts))
    }
}
