//! Blocks, the choice of statement, and the statements that hold no block.

use super::{Context, Parsed, Parser};
use crate::ast::{BinaryOp, Block, Expr, ExprKind, HaltLevel, Stmt, StmtKind};
use crate::token::Tok;

/// What a run of statements is the body of, which decides the words that end it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum BlockKind {
    File,
    Braces,
    IfArm,
    Case,
    /// Any other block that runs to an `end`.
    Plain,
    /// The body of a statement too broken to tell; it may have arms.
    Unknown,
}

impl Parser<'_> {
    pub(super) fn program(&mut self) -> Vec<Stmt> {
        self.block(BlockKind::File).stmts
    }

    /// Statements up to, but without, the token that ends them.
    pub(super) fn block(&mut self, kind: BlockKind) -> Block {
        let mut context = Context { in_list: false, in_headers: false, ..self.context };
        context.awaits_end |= !matches!(kind, BlockKind::File | BlockKind::Braces);
        context.awaits_else |= matches!(kind, BlockKind::IfArm | BlockKind::Unknown);
        context.awaits_brace |= kind == BlockKind::Braces;
        let start = self.pos;
        let mut stmts = Vec::new();
        self.within(context, |p| {
            while !p.at_block_end(kind) {
                match p.peek() {
                    Tok::Semi => p.bump(),
                    Tok::End | Tok::RBrace | Tok::Else | Tok::ElseIf if !p.is_label(p.pos) => {
                        p.stray_closer(kind);
                    }
                    _ => stmts.push(p.statement()),
                }
            }
        });
        Block { stmts, span: self.span_from(start) }
    }

    fn at_block_end(&self, kind: BlockKind) -> bool {
        match self.peek() {
            Tok::Eof => true,
            Tok::RBrace => self.context.awaits_brace,
            _ if self.nth(1) == Tok::Assign && self.peek().is_reserved() => false,
            Tok::End => self.context.awaits_end,
            Tok::Else | Tok::ElseIf => self.context.awaits_else && kind != BlockKind::Unknown,
            Tok::Elf | Tok::Els => kind == BlockKind::IfArm && (self.at_elseif() || self.at_else()),
            Tok::Case => kind == BlockKind::Case,
            _ => false,
        }
    }

    fn stray_closer(&mut self, kind: BlockKind) {
        let is_arm = matches!(self.peek(), Tok::Else | Tok::ElseIf);
        if kind != BlockKind::Unknown {
            let label =
                if is_arm { "no `if` can take another arm here" } else { "nothing to close" };
            let error = self.error(self.span(), &format!("unexpected {}", self.found()), label);
            self.report(error);
        }
        if self.eat(Tok::ElseIf) {
            self.skip_header();
            self.eat(Tok::Then);
        } else {
            self.bump();
        }
    }

    /// `{ statements }`
    pub(super) fn braced_block(&mut self) -> Parsed<Block> {
        let opener = self.pos;
        self.expect(Tok::LBrace)?;
        let context = Context { awaits_brace: self.context.awaits_brace, ..Context::default() };
        let stmts = self.within(context, |p| p.block(BlockKind::Braces)).stmts;
        self.close_block(opener, Tok::RBrace, None);
        Ok(Block { stmts, span: self.span_from(opener) })
    }

    /// Always reads at least one token, unless the file has ended.
    pub(super) fn statement(&mut self) -> Stmt {
        let start = self.pos;
        let kind = self.nested(Self::statement_kind).unwrap_or_else(|_| {
            if self.pos == start {
                self.skip_tree();
            }
            self.skip_statement();
            StmtKind::Error
        });
        Stmt { kind, span: self.span_from(start) }
    }

    fn statement_kind(&mut self) -> Parsed<StmtKind> {
        match (self.peek(), self.nth(1)) {
            (first, Tok::Assign) if first.is_reserved() => {
                let message = format!("{} is a reserved word", self.found());
                Err(self.report(self.error(self.span(), &message, "this can't be a name")))
            }
            (Tok::If, _) => Ok(self.if_statement()),
            (Tok::While, _) => self.while_statement(),
            (Tok::For, _) => Ok(self.for_statement()),
            (Tok::Match, _) if self.at_match_keyword() => self.match_statement(),
            (Tok::Serve, Tok::Colon) => self.serve(),
            (Tok::Struct, name) if name.is_word() && self.nth(2) == Tok::LBrace => {
                self.top_level(Self::struct_definition)
            }
            (Tok::Enum, name) if name.is_word() && self.nth(2) == Tok::LBrace => {
                self.top_level(Self::enum_definition)
            }
            (Tok::Test, Tok::Str) => self.top_level(Self::test_definition),
            (Tok::Include, Tok::Str) => self.top_level(Self::include),
            (Tok::Defer, _) if self.at_defer_keyword() => {
                self.bump();
                Ok(StmtKind::Defer(Box::new(self.statement())))
            }
            _ if self.at_function() => self.function().map(|func| StmtKind::Func(Box::new(func))),
            _ if self.at_declaration() => self.declaration(),
            _ => {
                let kind = self.simple_statement()?;
                let ends_entry = self.is_entry && self.depth == 1 && self.at(Tok::Eof);
                if !(ends_entry && matches!(kind, StmtKind::Expr(_))) {
                    self.semicolon()?;
                }
                Ok(kind)
            }
        }
    }

    fn at_defer_keyword(&self) -> bool {
        let next = self.nth(1);
        !matches!(next, Tok::Semi | Tok::Colon | Tok::Eof)
            && !next.is_assignment()
            && !self.continues_name(self.pos + 1)
    }

    fn top_level(&mut self, parse: fn(&mut Self) -> Parsed<StmtKind>) -> Parsed<StmtKind> {
        if self.depth == 1 {
            return parse(self);
        }
        let message = format!("{} is allowed only at top level", self.found());
        self.report_always(self.error(self.span(), &message, "this is inside a block"));
        parse(self).map(|_| StmtKind::Error)
    }

    fn include(&mut self) -> Parsed<StmtKind> {
        self.bump();
        let path = self.text_literal()?;
        let alias = self.after(Tok::As, Self::new_name)?;
        self.semicolon()?;
        Ok(StmtKind::Include { path, alias })
    }

    fn serve(&mut self) -> Parsed<StmtKind> {
        self.skip(2);
        Ok(StmtKind::Serve { name: self.name()?, fields: self.fields()? })
    }

    /// A statement that ends with `;`, without it.
    fn simple_statement(&mut self) -> Parsed<StmtKind> {
        if let Some(level) = self.halt_level() {
            self.skip(3);
            let message =
                if self.eat(Tok::Print) { Some(self.expr()?) } else { self.optional_expr()? };
            return Ok(StmtKind::Halt { level, message });
        }
        if self.at(Tok::Become) && self.at_prefix_keyword() {
            return self.call_after_keyword().map(StmtKind::Become);
        }
        let parse: fn(&mut Self) -> Parsed<StmtKind> = match self.peek() {
            Tok::Print => |p| p.expr().map(StmtKind::Print),
            Tok::AtWait => |p| p.expr().map(StmtKind::Wait),
            Tok::Return => |p| p.optional_expr().map(StmtKind::Return),
            Tok::Read => Self::input,
            Tok::Yield => Self::yield_statement,
            Tok::Break | Tok::Continue => Self::loop_exit,
            _ if self.starts_operand(self.pos) => return self.assignment_or_expr(),
            _ => return Err(self.expected("a statement")),
        };
        self.bump();
        parse(self)
    }

    fn optional_expr(&mut self) -> Parsed<Option<Expr>> {
        self.starts_operand(self.pos).then(|| self.expr()).transpose()
    }

    fn halt_level(&self) -> Option<HaltLevel> {
        if (self.peek(), self.nth(1)) != (Tok::Halt, Tok::Dot) {
            return None;
        }
        [("alert", HaltLevel::Alert), ("error", HaltLevel::Error), ("fatal", HaltLevel::Fatal)]
            .into_iter()
            .find_map(|(word, level)| self.nth_is_word(2, word).then_some(level))
    }

    fn input(&mut self) -> Parsed<StmtKind> {
        let name = self.name()?;
        if self.peek().is_core_type() {
            self.ty()?;
        }
        Ok(StmtKind::Input(name))
    }

    fn yield_statement(&mut self) -> Parsed<StmtKind> {
        let delegates = self.at(Tok::From)
            && !matches!(self.nth(1), Tok::Semi | Tok::Dot)
            && self.binary_op(self.pos + 1).is_none();
        if delegates {
            self.bump();
            return self.expr().map(StmtKind::YieldFrom);
        }
        self.optional_expr().map(StmtKind::Yield)
    }

    fn loop_exit(&mut self) -> Parsed<StmtKind> {
        let is_break = self.previous() == Tok::Break;
        let label = self.after(Tok::Colon, Self::name)?;
        let value = if self.context.in_for_expr { self.optional_expr()? } else { None };
        Ok(if is_break {
            StmtKind::Break { label, value }
        } else {
            StmtKind::Continue { label, value }
        })
    }

    fn assignment_or_expr(&mut self) -> Parsed<StmtKind> {
        let target = self.expr()?;
        let op = match self.peek() {
            Tok::Assign => None,
            Tok::PlusAssign => Some(BinaryOp::Add),
            Tok::MinusAssign => Some(BinaryOp::Sub),
            Tok::StarAssign => Some(BinaryOp::Mul),
            Tok::SlashAssign => Some(BinaryOp::Div),
            Tok::PercentAssign => Some(BinaryOp::Rem),
            _ => return Ok(StmtKind::Expr(target)),
        };
        if !matches!(
            target.kind,
            ExprKind::Name(_) | ExprKind::Member { .. } | ExprKind::Index { .. }
        ) {
            let label = "not a variable, field or element";
            return Err(self.report(self.error(target.span, "this can't be assigned to", label)));
        }
        self.bump();
        Ok(StmtKind::Assign { target, op, value: self.expr()? })
    }
}
