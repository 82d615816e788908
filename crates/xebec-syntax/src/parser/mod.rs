//! A recursive-descent parser that recovers from errors.
//!
//! Invariants:
//! - It never backtracks, and each look-ahead takes constant time or covers text just once.
//! - Every cycle of calls passes through `nested`, which bounds the stack and the tree's depth.
//! - `Err(Reported)` means that the error is recorded; whoever catches it skips to a safe place.

mod collections;
mod control;
mod cursor;
mod definitions;
mod expr;
mod lookahead;
mod patterns;
mod primary;
mod recovery;
mod stmt;
mod types;

use std::cell::OnceCell;
use std::collections::BTreeSet;

use crate::decode::MAX_SOURCE_LEN;
use crate::lexer::lex;
use crate::token::Token;
use crate::{Ast, Code, DecodeError, Diagnostic, FileId, Span};

/// Parses one file. Broken text gives a partial tree, and diagnostics in source order.
pub fn parse(file: FileId, text: &str) -> (Ast, Vec<Diagnostic>) {
    parse_with_names(file, text, &[])
}

/// As [`parse`], given the [`Ast::keyword_names`] of the program's other files.
pub fn parse_with_names(file: FileId, text: &str, names: &[String]) -> (Ast, Vec<Diagnostic>) {
    let Reading { ast, diagnostics, .. } = read(file, text, names, false);
    (ast, diagnostics)
}

/// As [`parse_with_names`], for an entry of a session, whose last expression needs no `;`.
pub fn parse_entry(file: FileId, text: &str, names: &[String]) -> (Ast, Vec<Diagnostic>) {
    let Reading { ast, diagnostics, .. } = read(file, text, names, true);
    (ast, diagnostics)
}

/// Whether an entry stops short, so that the next line belongs to it. One with an error inside an
/// open block does too: the rest of the block must not be taken for top-level code.
pub fn is_unfinished(text: &str, names: &[String]) -> bool {
    read(FileId(0), text, names, true).wants_more
}

struct Reading {
    ast: Ast,
    diagnostics: Vec<Diagnostic>,
    wants_more: bool,
}

fn read(file: FileId, text: &str, names: &[String], is_entry: bool) -> Reading {
    if text.len() > MAX_SOURCE_LEN {
        let error = Diagnostic::error(Code::S001, DecodeError::TooLarge.to_string());
        let diagnostics = vec![error.label(Span { file, start: 0, end: 0 }, "")];
        return Reading { ast: Ast::default(), diagnostics, wants_more: false };
    }
    let lexed = lex(file, text);
    let new_parser = || Parser { is_entry, ..Parser::new(file, text, &lexed.tokens) };
    // Declarations are hoisted, so whether `catch (x)` calls the program's own function is known
    // only at the end. Plain XCX gets the first reading; a wrong guess costs a second one.
    let mut parser = new_parser();
    let mut stmts = parser.program();
    let mut own_names = parser.declared.clone();
    own_names.extend(names.iter().map(String::as_str));
    if !parser.assumed_names.is_subset(&own_names) {
        parser = Parser { own_names: Some(own_names), ..new_parser() };
        stmts = parser.program();
    }
    let wants_more = is_entry && !parser.gave_up && (parser.ran_out || lexed.is_left_open(text));
    let keyword_names = parser.declared.into_iter().map(str::to_owned).collect();
    let mut diagnostics = lexed.diagnostics;
    diagnostics.extend(parser.diagnostics);
    diagnostics.sort_by_key(Diagnostic::span);
    Reading { ast: Ast { stmts, comments: lexed.comments, keyword_names }, diagnostics, wants_more }
}

/// Proof that a failure has been dealt with in the diagnostics.
struct Reported;

type Parsed<T> = Result<T, Reported>;

#[derive(Default)]
struct Parser<'a> {
    file: FileId,
    text: &'a str,
    tokens: &'a [Token],
    pos: usize,
    /// Whether the text is an entry of a session.
    is_entry: bool,
    context: Context,
    /// The token after the latest unary minus.
    negated: Option<usize>,
    /// See `stop_after`.
    stops: OnceCell<Vec<u32>>,

    depth: usize,
    /// The greatest depth in the operand being parsed, which each suffix pushes one further down.
    deepest: usize,
    /// The nesting limit was passed, and the rest of the file is not read.
    gave_up: bool,

    diagnostics: Vec<Diagnostic>,
    last_error: Option<usize>,
    /// The text ended inside a block, or in a statement that was right so far.
    ran_out: bool,
    /// The opener of the latest block whose closer was indented as if it closed an outer one.
    misaligned_opener: Option<usize>,

    /// The spellings of `catch`, `spawn` and `become` that the file declares.
    declared: BTreeSet<&'a str>,
    /// Those that the whole program declares, once that is known.
    own_names: Option<BTreeSet<&'a str>>,
    /// Those that were read as names before it was known.
    assumed_names: BTreeSet<&'a str>,
}

/// What surrounds the text being parsed.
#[derive(Clone, Copy, Default)]
struct Context {
    /// Another operand may follow this expression with nothing in between.
    in_list: bool,
    /// `break` and `continue` may carry a value.
    in_for_expr: bool,
    /// `{"Name": value}` is allowed.
    in_headers: bool,
    /// The token at which the current argument starts, where `(a, b c)` is a row.
    argument: Option<usize>,
    /// The `do` of the `match` whose subject this is.
    match_do: Option<usize>,
    /// Which closers some enclosing block is waiting for.
    awaits_end: bool,
    awaits_else: bool,
    awaits_brace: bool,
}

impl<'a> Parser<'a> {
    fn new(file: FileId, text: &'a str, tokens: &'a [Token]) -> Parser<'a> {
        Parser { file, text, tokens, ..Parser::default() }
    }

    fn within<T>(&mut self, context: Context, parse: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.context, context);
        let parsed = parse(self);
        self.context = outer;
        parsed
    }

    fn listing<T>(&mut self, in_list: bool, parse: impl FnOnce(&mut Self) -> T) -> T {
        self.within(Context { in_list, ..self.context }, parse)
    }
}
