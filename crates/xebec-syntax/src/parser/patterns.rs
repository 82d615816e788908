//! The patterns of `match`, and the plainer ones of `var (…)` and `for (…)`.

use super::{Parsed, Parser};
use crate::ast::{Pattern, PatternKind, PatternPart};
use crate::token::Tok;

impl Parser<'_> {
    pub(super) fn pattern(&mut self) -> Parsed<Pattern> {
        let start = self.pos;
        let first = self.pattern_node(Self::alternative)?;
        if !self.at(Tok::Pipe) {
            return Ok(first);
        }
        let mut alternatives = vec![first];
        while self.eat(Tok::Pipe) {
            alternatives.push(self.pattern_node(Self::alternative)?);
        }
        Ok(Pattern { kind: PatternKind::Or(alternatives), span: self.span_from(start) })
    }

    /// A pattern that can't fail: names, `_` and tuples of them.
    pub(super) fn binding(&mut self) -> Parsed<Pattern> {
        self.pattern_node(|p| match p.peek() {
            Tok::LParen => p.tuple_pattern(Self::binding),
            _ => p.name_pattern(),
        })
    }

    fn pattern_node(&mut self, parse: fn(&mut Self) -> Parsed<PatternKind>) -> Parsed<Pattern> {
        let start = self.pos;
        let kind = self.nested(parse)?;
        Ok(Pattern { kind, span: self.span_from(start) })
    }

    fn alternative(&mut self) -> Parsed<PatternKind> {
        match (self.peek(), self.nth(1)) {
            (Tok::LParen, _) => self.tuple_pattern(Self::pattern),
            (Tok::Float, _) | (Tok::Minus, Tok::Float) => {
                let sign = if self.eat(Tok::Minus) { -1.0 } else { 1.0 };
                Ok(PatternKind::Float(sign * self.float()))
            }
            (Tok::Int | Tok::Minus, _) => self.int_pattern(),
            (Tok::Str | Tok::Tag, _) => Ok(PatternKind::Str(self.string())),
            (first @ (Tok::True | Tok::False), _) => {
                self.bump();
                Ok(PatternKind::Bool(first == Tok::True))
            }
            (first, Tok::LParen | Tok::Dot) if first.is_name() => self.constructor_pattern(),
            (first, _) if first.is_name() => self.name_pattern(),
            _ => Err(self.expected("a pattern")),
        }
    }

    fn name_pattern(&mut self) -> Parsed<PatternKind> {
        let name = self.new_name()?;
        Ok(if name.text == "_" { PatternKind::Wildcard } else { PatternKind::Name(name) })
    }

    fn tuple_pattern(&mut self, part: fn(&mut Self) -> Parsed<Pattern>) -> Parsed<PatternKind> {
        let mut parts = self.tuple(part)?;
        Ok(if parts.len() == 1 { parts.remove(0).kind } else { PatternKind::Tuple(parts) })
    }

    fn int_pattern(&mut self) -> Parsed<PatternKind> {
        let lo = self.signed_int()?;
        if self.eat(Tok::To) || self.eat(Tok::DotDot) {
            return Ok(PatternKind::Range(lo, self.signed_int()?));
        }
        Ok(PatternKind::Int(lo))
    }

    fn signed_int(&mut self) -> Parsed<i64> {
        let negated = self.eat(Tok::Minus);
        if !self.at(Tok::Int) {
            return Err(self.expected("an int"));
        }
        let value = self.int(negated);
        Ok(if negated { value.wrapping_neg() } else { value })
    }

    fn constructor_pattern(&mut self) -> Parsed<PatternKind> {
        let path = self.path()?;
        let part =
            |p: &mut Self| Ok(PatternPart { label: p.argument_label(), pattern: p.pattern()? });
        let parts = self.at(Tok::LParen).then(|| self.list(Tok::LParen, part)).transpose()?;
        Ok(PatternKind::Constructor { path, parts })
    }
}
