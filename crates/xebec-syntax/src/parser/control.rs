//! `if`, loops and `match`. A broken header never loses its body, so each `end` keeps its opener.

use super::stmt::BlockKind;
use super::{Context, Parsed, Parser};
use crate::ast::{
    Block, Case, Expr, ExprKind, ForBody, ForExpr, ForHead, ForSource, IfArm, Match, Pattern,
    PatternKind, Range, StmtKind,
};
use crate::token::Tok;

impl Parser<'_> {
    pub(super) fn if_statement(&mut self) -> StmtKind {
        let opener = self.pos;
        let mut arms = Vec::new();
        while arms.is_empty() || self.at_elseif() {
            self.bump();
            let condition = self.condition(Tok::Then);
            if self.at_misplaced_braces() {
                return self.skip_braced_arms();
            }
            arms.push(IfArm { condition, body: self.block(BlockKind::IfArm) });
        }
        let mut hint = None;
        let otherwise = self.at_else().then(|| {
            self.bump();
            if self.at(Tok::If) && !self.token().starts_line {
                hint = Some(
                    "`else if` opens a second `if` with its own `end`; did you mean `elseif`?",
                );
            }
            self.block(BlockKind::Plain)
        });
        self.close_block(opener, Tok::End, hint);
        StmtKind::If { arms, otherwise }
    }

    /// `(condition)` and the optional `then` or `do` after it.
    fn condition(&mut self, body_word: Tok) -> Expr {
        let start = self.pos;
        let condition = self.parenthesized_condition().unwrap_or_else(|_| {
            self.skip_header();
            Expr { kind: ExprKind::Error, span: self.span_from(start) }
        });
        self.body_word(body_word);
        condition
    }

    fn parenthesized_condition(&mut self) -> Parsed<Expr> {
        const HINT: &str = "put one pair of parentheses around the whole condition";
        if !self.at(Tok::LParen) {
            return Err(self.report(self.expectation("`(`").hint(HINT)));
        }
        let condition = self.bracketed(Tok::LParen, Self::expr)?;
        if self.binary_op(self.pos).is_some() && !self.starts_operand(self.pos) {
            let message = format!("the condition ends before {}", self.found());
            let error = self.error(self.span(), &message, "this is outside the parentheses");
            return Err(self.report(error.hint(HINT)));
        }
        Ok(condition)
    }

    fn body_word(&mut self, word: Tok) {
        if !self.eat(word) && matches!(self.peek(), Tok::Then | Tok::Do) {
            self.expected(word.quoted());
            self.bump();
        }
    }

    /// Whether a body is written `{ statements }`, rather than starting with a set literal.
    fn at_misplaced_braces(&self) -> bool {
        let closer = self.token().closer as usize;
        self.at(Tok::LBrace)
            && closer > 0
            && (matches!(self.kind_at(closer - 1), Tok::Semi | Tok::End)
                || !matches!(self.kind_at(closer + 1), Tok::Semi | Tok::Dot | Tok::As)
                    && !self.continues_name(closer + 1))
    }

    fn skip_braced_arms(&mut self) -> StmtKind {
        let error = self.error(self.span(), "this body can't be written in braces", "");
        self.report(error.hint("write `if (…) then … end`, or `do … end` for a loop"));
        while self.at(Tok::LBrace) && self.braced_block().is_ok() {
            if matches!(self.peek(), Tok::Else | Tok::ElseIf) {
                self.bump();
                self.skip_header();
            }
        }
        StmtKind::Error
    }

    /// A body that runs to the `end` of the construct that `opener` began.
    pub(super) fn body_to_end(&mut self, opener: usize) -> Block {
        let body = self.block(BlockKind::Plain);
        self.close_block(opener, Tok::End, None);
        body
    }

    pub(super) fn while_statement(&mut self) -> Parsed<StmtKind> {
        let opener = self.pos;
        self.bump();
        let label = self.after(Tok::Colon, Self::name)?;
        let condition = self.condition(Tok::Do);
        if self.at_misplaced_braces() {
            return Ok(self.skip_braced_arms());
        }
        Ok(StmtKind::While { label, condition, body: self.body_to_end(opener) })
    }

    pub(super) fn for_statement(&mut self) -> StmtKind {
        let opener = self.pos;
        let head = self.for_head();
        if head.is_err() {
            self.skip_header();
        }
        self.body_word(Tok::Do);
        if self.at_misplaced_braces() {
            return self.skip_braced_arms();
        }
        let body = self.body_to_end(opener);
        head.map_or(StmtKind::Error, |head| StmtKind::For { head: Box::new(head), body })
    }

    pub(super) fn for_expr(&mut self) -> Parsed<ExprKind> {
        let opener = self.pos;
        let head = self.for_head()?;
        let body = if self.eat(Tok::Do) {
            let context = Context { in_for_expr: true, ..self.context };
            ForBody::Block(self.within(context, |p| p.body_to_end(opener)))
        } else {
            let filter = self.after(Tok::If, Self::parenthesized_condition)?;
            if filter.is_none() && !self.at(Tok::Yield) {
                return Err(self.expected("`do`, `if` or `yield`"));
            }
            self.expect(Tok::Yield)?;
            ForBody::Yield { filter, value: self.expr()? }
        };
        Ok(ExprKind::For(Box::new(ForExpr { head, body })))
    }

    fn for_head(&mut self) -> Parsed<ForHead> {
        self.bump();
        let label = self.after(Tok::Colon, Self::name)?;
        let binding = if self.at(Tok::LParen) {
            self.binding()?
        } else {
            let name = self.new_name()?;
            Pattern { span: name.span, kind: PatternKind::Name(name) }
        };
        self.expect(Tok::In)?;
        // `do` is optional, so a statement may follow the source directly.
        let source = self.listing(true, Self::for_source)?;
        Ok(ForHead { label, binding, source })
    }

    fn for_source(&mut self) -> Parsed<ForSource> {
        let lo = self.expr()?;
        if self.at(Tok::DotDot) || self.at(Tok::To) && !self.nth(1).is_assignment() {
            self.bump();
            return self.range_from(lo).map(ForSource::Range);
        }
        if self.at(Tok::AtStep) {
            let label = "only a range such as `1 to 9` has a step";
            return Err(self.report(self.error(self.span(), "`@step` on a collection", label)));
        }
        Ok(ForSource::Each(lo))
    }

    /// The upper bound and step of a range.
    pub(super) fn range_from(&mut self, lo: Expr) -> Parsed<Box<Range>> {
        Ok(Box::new(Range { lo, hi: self.expr()?, step: self.after(Tok::AtStep, Self::expr)? }))
    }

    pub(super) fn match_statement(&mut self) -> Parsed<StmtKind> {
        let parsed = self.match_with(|p| {
            if !p.eat(Tok::Then) {
                p.expected(Tok::Then.quoted());
                p.eat(Tok::Arrow);
            }
            Some(p.block(BlockKind::Case))
        });
        parsed.map(StmtKind::Match)
    }

    pub(super) fn match_expr(&mut self) -> Parsed<ExprKind> {
        let parsed = self.match_with(|p| {
            let value = p.case_value();
            if value.is_err() {
                p.eat(Tok::Then);
                p.block(BlockKind::Case);
            }
            value.ok()
        });
        parsed.map(ExprKind::Match)
    }

    fn case_value(&mut self) -> Parsed<Expr> {
        self.expect(Tok::Arrow)?;
        let value = self.expr().inspect_err(|_| self.skip_statement())?;
        if self.semicolon().is_err() && !self.at(Tok::Case) {
            self.skip_statement();
        }
        self.eat_semicolons();
        Ok(value)
    }

    /// `body` reads from a case's `then` or `->` to the next case, whether or not it is valid.
    fn match_with<Body>(
        &mut self,
        body: fn(&mut Self) -> Option<Body>,
    ) -> Parsed<Box<Match<Body>>> {
        let opener = self.pos;
        self.bump();
        let match_do = Some(self.stop_after(opener));
        self.within(Context { in_list: false, match_do, ..self.context }, |p| {
            let subject = p.expr()?;
            if let Err(reported) = p.expect(Tok::Do)
                && !p.at(Tok::Case)
            {
                return Err(reported);
            }
            p.eat_semicolons();
            let mut cases = Vec::new();
            loop {
                cases.extend(p.case(body));
                if matches!(p.peek(), Tok::End | Tok::RBrace | Tok::Else | Tok::ElseIf | Tok::Eof) {
                    break;
                }
            }
            p.close_block(opener, Tok::End, None);
            Ok(Box::new(Match { subject, cases }))
        })
    }

    fn case<Body>(&mut self, body: fn(&mut Self) -> Option<Body>) -> Option<Case<Body>> {
        if self.expect(Tok::Case).is_err() {
            self.skip_statement();
            self.block(BlockKind::Case);
            return None;
        }
        let start = self.pos;
        let head = self
            .pattern()
            .and_then(|pattern| Ok((pattern, self.after(Tok::If, Self::parenthesized_condition)?)));
        let (pattern, guard) = head.unwrap_or_else(|_| {
            self.skip_header_until(Tok::Arrow);
            self.last_error = Some(self.pos);
            (Pattern { kind: PatternKind::Error, span: self.span_from(start) }, None)
        });
        Some(Case { pattern, guard, body: body(self)? })
    }
}
