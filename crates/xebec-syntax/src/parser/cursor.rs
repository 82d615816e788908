//! Reading tokens, names and bracketed lists. Reading past the end keeps giving `Eof`.

use super::{Parsed, Parser};
use crate::Span;
use crate::ast::{Name, Text};
use crate::lexer::literal::string_value;
use crate::token::{Tok, Token};

impl<'a> Parser<'a> {
    pub(super) fn token_at(&self, index: usize) -> &'a Token {
        &self.tokens[index.min(self.tokens.len() - 1)]
    }

    pub(super) fn kind_at(&self, index: usize) -> Tok {
        self.token_at(index).kind
    }

    pub(super) fn span_at(&self, index: usize) -> Span {
        let token = self.token_at(index);
        Span { file: self.file, start: token.start, end: token.end }
    }

    pub(super) fn text_at(&self, index: usize) -> &'a str {
        let token = self.token_at(index);
        &self.text[token.start as usize..token.end as usize]
    }

    pub(super) fn token(&self) -> &'a Token {
        self.token_at(self.pos)
    }

    pub(super) fn peek(&self) -> Tok {
        self.token().kind
    }

    pub(super) fn nth(&self, ahead: usize) -> Tok {
        self.kind_at(self.pos + ahead)
    }

    pub(super) fn nth_is_word(&self, ahead: usize, keyword: &str) -> bool {
        self.text_at(self.pos + ahead).eq_ignore_ascii_case(keyword)
    }

    pub(super) fn previous(&self) -> Tok {
        self.kind_at(self.pos.saturating_sub(1))
    }

    pub(super) fn span(&self) -> Span {
        self.span_at(self.pos)
    }

    /// The empty span just after the last token read.
    pub(super) fn gap(&self) -> Span {
        let end = self.pos.checked_sub(1).map_or(0, |last| self.token_at(last).end);
        Span { file: self.file, start: end, end }
    }

    /// From the token at `start` through the last one read.
    pub(super) fn span_from(&self, start: usize) -> Span {
        if start < self.pos { self.span_at(start).to(self.gap()) } else { self.gap() }
    }

    pub(super) fn touches_previous(&self) -> bool {
        self.pos > 0 && self.gap().end == self.token().start
    }

    pub(super) fn at(&self, kind: Tok) -> bool {
        self.peek() == kind
    }

    pub(super) fn skip(&mut self, count: usize) {
        self.pos = (self.pos + count).min(self.tokens.len() - 1);
    }

    pub(super) fn bump(&mut self) {
        self.skip(1);
    }

    pub(super) fn eat(&mut self, kind: Tok) -> bool {
        let found = self.at(kind);
        self.skip(usize::from(found));
        found
    }

    pub(super) fn eat_semicolons(&mut self) {
        while self.eat(Tok::Semi) {}
    }

    /// What `parse` reads after `marker`, if `marker` is next.
    pub(super) fn after<T>(
        &mut self,
        marker: Tok,
        parse: impl FnOnce(&mut Self) -> Parsed<T>,
    ) -> Parsed<Option<T>> {
        self.eat(marker).then(|| parse(self)).transpose()
    }

    pub(super) fn expect(&mut self, kind: Tok) -> Parsed<()> {
        if self.eat(kind) { Ok(()) } else { Err(self.expected(kind.quoted())) }
    }

    pub(super) fn expect_word(&mut self, keyword: &str) -> Parsed<()> {
        if !self.nth_is_word(0, keyword) {
            return Err(self.expected(&format!("`{keyword}`")));
        }
        self.bump();
        Ok(())
    }

    /// Takes the next token as a name, whatever it is.
    pub(super) fn take_name(&mut self) -> Name {
        let name = Name { text: self.text_at(self.pos).to_owned(), span: self.span() };
        self.bump();
        name
    }

    pub(super) fn label(&mut self) -> Parsed<Name> {
        if self.peek().is_word() { Ok(self.take_name()) } else { Err(self.expected("a name")) }
    }

    pub(super) fn name(&mut self) -> Parsed<Name> {
        if self.peek().is_reserved() && !self.token().starts_line {
            let message = format!("`{}` is a reserved word", self.text_at(self.pos));
            let error = self.error(self.span(), &message, "this can't be a name");
            self.report(error);
        } else if !self.peek().is_name() {
            return Err(self.expected("a name"));
        }
        Ok(self.take_name())
    }

    /// A name that is being declared.
    pub(super) fn new_name(&mut self) -> Parsed<Name> {
        self.note_declaration();
        self.name()
    }

    pub(super) fn note_declaration(&mut self) {
        if matches!(self.peek(), Tok::Catch | Tok::Spawn | Tok::Become) {
            self.declared.insert(self.text_at(self.pos));
        }
    }

    /// `name { "." name }`
    pub(super) fn path(&mut self) -> Parsed<Vec<Name>> {
        let mut path = vec![self.name()?];
        while self.eat(Tok::Dot) {
            path.push(self.label()?);
        }
        Ok(path)
    }

    /// The `label =` of a named argument or field pattern, if one is next.
    pub(super) fn argument_label(&mut self) -> Option<Name> {
        (self.peek().is_word() && self.nth(1) == Tok::Assign).then(|| {
            let label = self.take_name();
            self.bump();
            label
        })
    }

    pub(super) fn text_literal(&mut self) -> Parsed<Text> {
        if !self.at(Tok::Str) {
            return Err(self.expected("a string"));
        }
        let text = Text { value: string_value(self.text_at(self.pos)), span: self.span() };
        self.bump();
        Ok(text)
    }

    /// What `parse` reads between `open` and the bracket that closes it.
    pub(super) fn bracketed<T>(
        &mut self,
        open: Tok,
        parse: impl FnOnce(&mut Self) -> Parsed<T>,
    ) -> Parsed<T> {
        let opener = self.pos;
        self.expect(open)?;
        let close = match open {
            Tok::LParen => Tok::RParen,
            Tok::LBracket => Tok::RBracket,
            _ => Tok::RBrace,
        };
        let parsed = self.listing(false, parse).and_then(|inside| {
            if self.eat(close) { Ok(inside) } else { Err(self.unclosed_bracket(opener, close)) }
        });
        if parsed.is_err() {
            self.leave_group(opener);
        }
        parsed
    }

    /// Items with optional commas, up to a token that can't start one.
    pub(super) fn items<T>(
        &mut self,
        mut item: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let mut items = Vec::new();
        let mut failure = None;
        while !self.at_list_end() {
            let start = self.pos;
            match self.listing(true, &mut item) {
                Ok(item) => items.push(item),
                Err(reported) if self.skip_to_next_item(start) => failure = Some(reported),
                Err(reported) => return Err(reported),
            }
            self.eat(Tok::Comma);
        }
        failure.map_or(Ok(items), Err)
    }

    pub(super) fn list<T>(
        &mut self,
        open: Tok,
        item: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        self.bracketed(open, |p| p.items(item))
    }

    /// `(a)` or `(a, b, …)`, with the commas required. The result is never empty.
    pub(super) fn tuple<T>(
        &mut self,
        mut part: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        self.bracketed(Tok::LParen, |p| {
            let mut parts = vec![part(p)?];
            while p.eat(Tok::Comma) && (parts.len() == 1 || !p.at(Tok::RParen)) {
                parts.push(part(p)?);
            }
            Ok(parts)
        })
    }
}
