//! Reporting errors, and finding the place from which parsing can go on without echoes of them.

use super::stmt::BlockKind;
use super::{Parsed, Parser, Reported};
use crate::ast::MAX_NESTING;
use crate::token::Tok;
use crate::{Code, Diagnostic, Span};

impl Parser<'_> {
    pub(super) fn error(&self, span: Span, message: &str, label: &str) -> Diagnostic {
        Diagnostic::error(Code::S001, message).label(span, label)
    }

    /// Records `error`, unless the parser is still at the token of an earlier one.
    pub(super) fn report(&mut self, error: Diagnostic) -> Reported {
        let is_repeat = self.last_error.replace(self.pos) == Some(self.pos);
        if !is_repeat && !self.token().follows_error {
            self.ran_out |= self.at(Tok::Eof) && self.diagnostics.is_empty();
            self.report_always(error);
        }
        Reported
    }

    /// Records an error about text that was parsed in full, and so is no echo.
    pub(super) fn report_always(&mut self, error: Diagnostic) {
        if !self.gave_up {
            self.diagnostics.push(error);
        }
    }

    pub(super) fn expected(&mut self, what: &str) -> Reported {
        let error = self.expectation(what);
        self.report(error)
    }

    pub(super) fn expectation(&self, what: &str) -> Diagnostic {
        let span = if self.at(Tok::Eof) { self.gap() } else { self.span() };
        self.expectation_at(span, what, &format!("expected {what}"))
    }

    fn expectation_at(&self, span: Span, what: &str, label: &str) -> Diagnostic {
        let error = self.error(span, &format!("expected {what}, found {}", self.found()), label);
        self.likely_mistake().into_iter().fold(error, Diagnostic::hint)
    }

    pub(super) fn found(&self) -> String {
        match self.peek() {
            Tok::Eof => "the end of the file".to_owned(),
            Tok::Str | Tok::BadLiteral => "a string".to_owned(),
            Tok::Raw => "a raw block".to_owned(),
            _ => format!("`{}`", self.text_at(self.pos).escape_debug()).replace("\\\\", "\\"),
        }
    }

    /// Habits from other languages that would explain the next token.
    fn likely_mistake(&self) -> Option<&'static str> {
        Some(match (self.previous(), self.peek()) {
            (Tok::Int | Tok::Float, next) if next.is_name() && self.touches_previous() => {
                "a number is plain decimal digits, with no exponent, hex form or separator"
            }
            (_, Tok::Dot) if self.nth(1) == Tok::Int => {
                "a float needs a digit on each side of its point, as in `0.5`"
            }
            (Tok::PlusPlus, Tok::Semi) => "`++` joins two values; to add one, write `+= 1`",
            (Tok::RParen, Tok::AtWait) if !self.token().starts_line => {
                "`input.key()` is the only call that takes `@wait`"
            }
            (Tok::Break | Tok::Continue, _) if self.starts_operand(self.pos) => {
                "`break` and `continue` take a value only in a `for` expression"
            }
            (_, Tok::Assign) => "to compare two values, write `==`",
            (_, Tok::Pipe) => "write `||` or `OR`; for bits, `a.bitOr(b)`",
            _ => return None,
        })
    }

    /// Ends a statement. A `;` that was merely forgotten is reported and taken as read.
    pub(super) fn semicolon(&mut self) -> Parsed<()> {
        if self.eat(Tok::Semi) {
            return Ok(());
        }
        let error = self.expectation_at(self.gap(), "`;`", "add `;` here");
        let reported = self.report(error);
        let is_junk = matches!(self.peek(), Tok::RParen | Tok::RBracket | Tok::LBrace);
        if self.token().starts_line && !is_junk { Ok(()) } else { Err(reported) }
    }

    pub(super) fn unclosed_bracket(&mut self, opener: usize, close: Tok) -> Reported {
        let error = self.expectation(close.quoted()).label(self.span_at(opener), "to close this");
        self.report(error)
    }

    /// Reads the `end` or `}` of the block that `opener` began, or reports that it is missing.
    pub(super) fn close_block(&mut self, opener: usize, closer: Tok, hint: Option<&str>) {
        let token = self.token();
        let inner = self.misaligned_opener.filter(|&inner| inner > opener);
        if self.eat(closer) {
            if inner.is_none() && token.starts_line && token.indent < self.token_at(opener).indent {
                self.misaligned_opener = Some(opener);
            }
            return;
        }
        self.ran_out |= self.at(Tok::Eof);
        if token.follows_error {
            return;
        }
        let closer = closer.quoted();
        let message = format!("this `{}` has no matching {closer}", self.text_at(opener));
        let mut error = self.error(self.span_at(opener), &message, "opened here");
        if let Some(inner) = inner {
            let text = format!("judging by the indentation, this is what lacks its {closer}");
            error = error.label(self.span_at(inner), text);
        }
        error = error.label(self.gap(), format!("expected {closer} before {}", self.found()));
        self.report_always(hint.into_iter().fold(error, Diagnostic::hint));
    }

    /// Moves past the group that `opener` began, if it is closed and not yet left.
    pub(super) fn leave_group(&mut self, opener: usize) {
        let closer = self.token_at(opener).closer as usize;
        if closer > opener && closer >= self.pos {
            self.pos = closer + 1;
        }
    }

    /// Skips a token, or the whole group that it opens.
    pub(super) fn skip_tree(&mut self) {
        let first = self.pos;
        self.bump();
        self.leave_group(first);
    }

    /// After a broken list item that began at `start`, looks for the comma that ends it.
    pub(super) fn skip_to_next_item(&mut self, start: usize) -> bool {
        while !self.at_list_end() && !self.at_statement_boundary() {
            if self.at(Tok::Comma) && self.pos > start {
                return true;
            }
            self.skip_tree();
        }
        false
    }

    /// Skips the rest of a broken header, up to the word or brace that opens its body.
    pub(super) fn skip_header(&mut self) {
        self.skip_header_until(Tok::LBrace);
    }

    pub(super) fn skip_header_until(&mut self, body_mark: Tok) {
        while ![Tok::Then, Tok::Do, Tok::Semi, body_mark].contains(&self.peek())
            && !self.at_statement_boundary()
        {
            self.skip_tree();
        }
    }

    /// Skips the rest of a broken statement, with any block that it seems to open.
    pub(super) fn skip_statement(&mut self) {
        while !self.at_statement_boundary() && !self.eat(Tok::Semi) {
            let opens_block = matches!(self.peek(), Tok::Then | Tok::Do);
            if opens_block && self.previous() != Tok::Dot {
                return self.skip_blocks();
            }
            self.skip_tree();
        }
    }

    /// Parses what follows a stray `then` or `do` for its errors, and takes its `end`.
    fn skip_blocks(&mut self) {
        let has_own_end = self.at(Tok::Do) || !self.context.awaits_else;
        self.bump();
        if has_own_end && self.nested(|p| Ok(p.block(BlockKind::Unknown))).is_ok() {
            self.eat(Tok::End);
        }
    }

    fn at_statement_boundary(&self) -> bool {
        use Tok::*;
        match self.peek() {
            Eof | RBrace | Print | Read => true,
            _ if self.previous() == Dot => false,
            End | Else | ElseIf => !self.is_label(self.pos),
            _ if !self.token().starts_line => false,
            _ if self.previous() == RBrace => true,
            If | While | For | Return | Break | Continue | Const | Case | AtMemo => true,
            Var => self.nth(1).is_name(),
            kind => kind.is_core_type() && self.nth(1) == Colon || self.at_function(),
        }
    }

    /// Runs `parse` one level deeper.
    pub(super) fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        self.reach_depth(self.depth + 1)?;
        self.depth += 1;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }

    /// Notes that the tree reaches `depth`. Past the limit, the rest of the file is abandoned.
    pub(super) fn reach_depth(&mut self, depth: usize) -> Parsed<()> {
        self.deepest = self.deepest.max(depth);
        if depth <= MAX_NESTING + FREE_LEVELS {
            return Ok(());
        }
        let message = format!("the code is nested more than {MAX_NESTING} levels deep");
        let error = self.error(self.span(), &message, "the limit is passed here");
        self.report_always(error.hint("move inner parts into variables or functions"));
        self.gave_up = true;
        self.skip(self.tokens.len());
        Err(Reported)
    }
}

/// A statement and its operand take a level each, though nothing is nested yet.
const FREE_LEVELS: usize = 2;
