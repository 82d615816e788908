//! The questions that decide whether a word is a keyword where it stands.

use super::Parser;
use crate::ast::BinaryOp;
use crate::token::Tok;

impl Parser<'_> {
    /// The token after the bracketed group that opens at `index`; `Eof` if none does.
    pub(super) fn after_group(&self, index: usize) -> Tok {
        match self.token_at(index).closer {
            0 => Tok::Eof,
            closer => self.kind_at(closer as usize + 1),
        }
    }

    /// The first token after `index`, bracketed groups aside, that no simple expression contains.
    /// One backward pass answers this for the whole file, the first time it is asked.
    pub(super) fn stop_after(&self, index: usize) -> usize {
        use Tok::*;
        let stops = self.stops.get_or_init(|| {
            let mut stops = vec![0; self.tokens.len()];
            for (at, token) in self.tokens.iter().enumerate().rev() {
                stops[at] = match token.kind {
                    Do | Then | If if self.kind_at(at.saturating_sub(1)) == Dot => stops[at + 1],
                    Do | Then | If | Arrow | Comma | ColonColon | Semi | Eof => at as u32,
                    RParen | RBracket | RBrace => at as u32,
                    _ => stops[at.max(token.closer as usize) + 1],
                };
            }
            stops
        });
        stops[(index + 1).min(stops.len() - 1)] as usize
    }

    pub(super) fn starts_operand(&self, index: usize) -> bool {
        use Tok::*;
        match self.kind_at(index) {
            Int | Float | Str | Tag | Raw | BadLiteral | True | False => true,
            LParen | LBracket | LBrace | Minus | Bang | Not | Yield | For => true,
            Dot => self.kind_at(index + 1) == Terminal,
            kind => kind.is_name(),
        }
    }

    /// Whether `.terminal !`, which is never a member access, starts at `index`.
    pub(super) fn starts_command(&self, index: usize) -> bool {
        [0, 1, 2].map(|ahead| self.kind_at(index + ahead)) == [Tok::Dot, Tok::Terminal, Tok::Bang]
    }

    /// Whether the word at `index` is the label of a field, argument or column.
    pub(super) fn is_label(&self, index: usize) -> bool {
        self.kind_at(index).is_word()
            && matches!(self.kind_at(index + 1), Tok::Assign | Tok::Colon | Tok::ColonColon)
    }

    pub(super) fn binary_op(&self, index: usize) -> Option<BinaryOp> {
        let op = match self.kind_at(index) {
            Tok::Caret => BinaryOp::Pow,
            Tok::Star => BinaryOp::Mul,
            Tok::Slash => BinaryOp::Div,
            Tok::Percent => BinaryOp::Rem,
            Tok::Union | Tok::Cup => BinaryOp::Union,
            Tok::Intersection | Tok::Cap => BinaryOp::Intersection,
            Tok::Difference | Tok::Backslash => BinaryOp::Difference,
            Tok::SymmetricDifference | Tok::CirclePlus => BinaryOp::SymmetricDifference,
            Tok::Plus => BinaryOp::Add,
            Tok::Minus => BinaryOp::Sub,
            Tok::PlusPlus => BinaryOp::Concat,
            Tok::Lt => BinaryOp::Lt,
            Tok::Le => BinaryOp::Le,
            Tok::Gt => BinaryOp::Gt,
            Tok::Ge => BinaryOp::Ge,
            Tok::Has if self.starts_operand(index + 1) => BinaryOp::Has,
            Tok::EqEq => BinaryOp::Eq,
            Tok::NotEq => BinaryOp::Ne,
            Tok::And | Tok::AndAnd => BinaryOp::And,
            Tok::Or | Tok::OrOr => BinaryOp::Or,
            _ => return None,
        };
        (!self.is_label(index)).then_some(op)
    }

    pub(super) fn starts_as_suffix(&self, index: usize) -> bool {
        let next = self.kind_at(index + 1);
        self.kind_at(index) == Tok::As && (next.is_name() || next == Tok::LParen)
    }

    /// Whether the token at `index` could carry on an expression that ends with a name.
    pub(super) fn continues_name(&self, index: usize) -> bool {
        match self.kind_at(index) {
            Tok::LParen | Tok::LBracket | Tok::Question => true,
            Tok::Dot => !self.starts_command(index),
            _ => self.starts_as_suffix(index) || self.binary_op(index).is_some(),
        }
    }

    /// Whether the next word, read as a name, could be followed by the operand that does follow.
    fn could_be_name(&self) -> bool {
        self.context.in_list || self.continues_name(self.pos + 1)
    }

    /// Whether the `catch`, `spawn` or `become` that is next is the keyword.
    pub(super) fn at_prefix_keyword(&mut self) -> bool {
        if !self.starts_operand(self.pos + 1) {
            return false;
        }
        if !self.could_be_name() {
            return true;
        }
        let word = self.text_at(self.pos);
        match &self.own_names {
            Some(names) => !names.contains(word),
            None => {
                self.assumed_names.insert(word);
                false
            }
        }
    }

    /// Whether the `match` that is next is the keyword.
    pub(super) fn at_match_keyword(&self) -> bool {
        if !self.starts_operand(self.pos + 1) {
            return false;
        }
        if !self.could_be_name() {
            return true;
        }
        let stop = self.stop_after(self.pos);
        let case = stop + 1 + usize::from(self.kind_at(stop + 1) == Tok::Semi);
        // In `for x in match(a) do case = 1; end` both words are names.
        let is_case_head =
            || matches!(self.kind_at(self.stop_after(case)), Tok::Then | Tok::Arrow | Tok::If);
        self.kind_at(stop) == Tok::Do
            && self.kind_at(case) == Tok::Case
            && self.context.match_do != Some(stop)
            && (!self.context.in_list || is_case_head())
    }

    pub(super) fn at_elseif(&self) -> bool {
        self.at(Tok::ElseIf)
            || self.at(Tok::Elf)
                && self.nth(1) == Tok::LParen
                && self.after_group(self.pos + 1) == Tok::Then
    }

    pub(super) fn at_else(&self) -> bool {
        match (self.peek(), self.nth(1)) {
            (Tok::Else, _) => true,
            (Tok::Els, Tok::LParen | Tok::LBracket) => false,
            (Tok::Els, Tok::Dot) => self.starts_command(self.pos + 1),
            (Tok::Els, next) => !next.is_assignment(),
            _ => false,
        }
    }

    /// Whether the statement that starts here declares variables or defines a fiber.
    pub(super) fn at_declaration(&self) -> bool {
        let (first, second) = (self.peek(), self.nth(1));
        match (first, second) {
            (Tok::Const, _) => true,
            (Tok::LParen, _) => self.after_group(self.pos) == Tok::Colon,
            (Tok::Func, Tok::LParen) => self.after_group(self.pos + 1) == Tok::Colon,
            (Tok::Var, Tok::LParen) => self.after_group(self.pos + 1) == Tok::Assign,
            _ if !first.is_name() => false,
            (_, Tok::Colon) => true,
            (_, Tok::Dot) => {
                let mut end = 1;
                while self.nth(end) == Tok::Dot && self.nth(end + 1).is_name() {
                    end += 2;
                }
                self.nth(end) == Tok::Colon
            }
            (Tok::Fiber, _) if self.at_definition_name(self.pos + 1) => true,
            (_, Tok::Has | Tok::As) if self.nth(2) != Tok::Raw && self.nth(2) != Tok::LBrace => {
                (first.is_core_type() || first == Tok::Var) && !self.continues_name(self.pos + 1)
            }
            _ if first.is_core_type() || first == Tok::Var => {
                second.is_name() || self.is_label(self.pos + 1)
            }
            // `Point p = …` lacks its colon, and is best reported as a declaration.
            _ => {
                second.is_name()
                    && self.nth(2) == Tok::Assign
                    && self.text_at(self.pos).starts_with(char::is_uppercase)
            }
        }
    }

    /// Whether `name (` starts at `index`, with a body after its parameters.
    fn at_definition_name(&self, index: usize) -> bool {
        self.kind_at(index).is_word()
            && self.kind_at(index + 1) == Tok::LParen
            && self.after_group(index + 1) == Tok::LBrace
    }

    pub(super) fn at_function(&self) -> bool {
        match (self.peek(), self.nth(1)) {
            (Tok::AtMemo, _) | (Tok::Func, Tok::Colon) => true,
            (Tok::Func, next) => {
                next.is_word() && (self.nth(2) == Tok::LParen || !self.continues_name(self.pos + 1))
            }
            _ => false,
        }
    }

    pub(super) fn at_list_end(&self) -> bool {
        use Tok::*;
        match self.peek() {
            RParen | RBracket | RBrace | Semi | Arrow | Print | Read | Eof => true,
            kind => {
                kind.is_reserved() && !self.starts_operand(self.pos) && !self.is_label(self.pos)
            }
        }
    }
}
