//! From text to tokens.
//!
//! Invariants: the last token is `Eof`; every byte is white space, a comment, a token or reported;
//! the text is read at most twice.

pub(crate) mod literal;
pub(crate) mod scan;

use crate::token::{self, AT_WORDS, Tok, Token};
use crate::{Code, Diagnostic, FileId, Span};

#[derive(Default)]
pub(crate) struct Lexed {
    pub tokens: Vec<Token>,
    pub comments: Vec<Span>,
    pub diagnostics: Vec<Diagnostic>,
    /// Whether a string or raw block has no end.
    has_open_literal: bool,
}

impl Lexed {
    /// Whether `text`, which this was made from, ends inside a literal, a comment or brackets.
    pub fn is_left_open(&self, text: &str) -> bool {
        // A `;` ends a statement whose `)` or `]` was forgotten.
        let is_ended = matches!(self.tokens[..], [.., Token { kind: Tok::Semi, .. }, _]);
        let is_open = |token: &Token| match token.kind {
            Tok::LBrace => token.closer == 0,
            Tok::LParen | Tok::LBracket => token.closer == 0 && !is_ended,
            _ => false,
        };
        let comments = self.comments.iter().map(|it| &text[it.start as usize..it.end as usize]);
        let last_block = comments.rev().find(|it| scan::is_bare_dashes(it.as_bytes()));
        self.has_open_literal
            || self.tokens.iter().any(is_open)
            || last_block.is_some_and(|it| !it.ends_with("*---"))
    }
}

/// Where the tokens and comments of a text are, for tools that work on its layout.
pub struct Lexemes {
    pub tokens: Vec<Span>,
    pub comments: Vec<Span>,
}

pub fn lexemes(file: FileId, text: &str) -> Lexemes {
    let Lexed { tokens, comments, .. } = lex(file, text);
    let tokens = tokens.iter().filter(|token| token.kind != Tok::Eof);
    let tokens = tokens.map(|&Token { start, end, .. }| Span { file, start, end }).collect();
    Lexemes { tokens, comments }
}

pub(crate) fn lex(file: FileId, text: &str) -> Lexed {
    let mut lexer = Lexer::run(file, text, None);
    // A forgotten quote turns the rest of the file inside out and shows only at its end. Reading
    // again, with the string that looked wrong cut at its line, puts the error where it belongs.
    if lexer.out_of_quotes && lexer.suspect_string.is_some() {
        lexer = Lexer::run(file, text, lexer.suspect_string);
    }
    pair_brackets(&mut lexer.out.tokens);
    lexer.out
}

#[derive(Default)]
struct Lexer<'a> {
    file: FileId,
    text: &'a str,
    at: usize,
    out: Lexed,
    indent: u8,
    starts_line: bool,
    follows_error: bool,
    /// A string ran to the end of the file, so no later one can span lines.
    out_of_quotes: bool,
    /// The first string of several lines whose closing quote looks like an opening one.
    suspect_string: Option<usize>,
    /// The string that is to be read as unterminated.
    cut_string: Option<usize>,
}

impl<'a> Lexer<'a> {
    fn run(file: FileId, text: &'a str, cut_string: Option<usize>) -> Lexer<'a> {
        let at = text.len() - text.strip_prefix('\u{FEFF}').unwrap_or(text).len();
        let mut lexer = Lexer { file, text, at, cut_string, starts_line: true, ..Lexer::default() };
        while lexer.at < text.len() {
            lexer.step();
        }
        lexer.push(Tok::Eof, 0);
        lexer
    }

    fn step(&mut self) {
        let rest = self.rest();
        match rest {
            [b'\n' | b'\r', line @ ..] => {
                let indent = line.iter().take_while(|&&byte| scan::is_blank(byte)).count();
                self.indent = u8::try_from(indent).unwrap_or(u8::MAX);
                self.starts_line = true;
                self.at += 1 + indent;
            }
            [byte, ..] if scan::is_blank(*byte) => self.at += 1,
            [b'-', b'-', b'-', ..] => {
                let len = scan::comment_len(rest);
                self.out.comments.push(self.span(len));
                self.at += len;
            }
            [b'/', b'/' | b'*', ..] => self.foreign_comment(),
            [b'0'..=b'9', ..] => self.number(),
            [b'"', ..] => self.string(),
            [b'<', b'<', b'<', ..] => self.raw_block(),
            [b'#', ..] => self.tag(),
            [b'@', ..] => self.at_word(),
            _ => match token::mark(rest) {
                Some((kind, len)) => self.push(kind, len),
                None => match self.word_len(0) {
                    0 => self.stray_character(),
                    len => self.push(Tok::of_word(&self.text[self.at..][..len]), len),
                },
            },
        }
    }

    fn number(&mut self) {
        let rest = self.rest();
        let whole = scan::digits_len(rest);
        match rest[whole..].strip_prefix(b".").map_or(0, scan::digits_len) {
            0 => self.push(Tok::Int, whole),
            fraction => self.push(Tok::Float, whole + 1 + fraction),
        }
    }

    fn string(&mut self) {
        let rest = self.rest();
        let is_cut = self.cut_string == Some(self.at);
        let Some(len) = scan::quoted_len(rest, !self.out_of_quotes && !is_cut) else {
            self.out_of_quotes |= !is_cut;
            self.out.has_open_literal = true;
            let error = self.error(1, "unterminated string", "this `\"` is never closed");
            return self.bad_literal(scan::line_len(rest), error);
        };
        let spans_lines = scan::line_len(&rest[..len]) < len;
        if spans_lines && !matches!(rest[len..].trim_ascii_start(), [b';' | b')' | b',' | b'+', ..])
        {
            self.suspect_string.get_or_insert(self.at);
        }
        self.push(Tok::Str, len);
    }

    fn raw_block(&mut self) {
        match memchr::memmem::find(self.rest(), b">>>") {
            Some(end) => self.push(Tok::Raw, end + ">>>".len()),
            None => {
                self.out.has_open_literal = true;
                let error = self.error(3, "unterminated raw block", "no `>>>` closes this");
                self.bad_literal(self.rest().len(), error);
            }
        }
    }

    fn tag(&mut self) {
        match self.word_len(1) {
            0 => {
                let error = self.error(1, "expected a word after `#`", "a tag looks like `#word`");
                self.skip(scan::line_len(self.rest()), error.hint("comments start with `---`"));
            }
            len => self.push(Tok::Tag, 1 + len),
        }
    }

    fn at_word(&mut self) {
        let rest = &self.text[self.at..];
        if let Some(&(word, kind)) = AT_WORDS.iter().find(|(word, _)| rest.starts_with(word)) {
            return self.push(kind, word.len());
        }
        let len = 1 + self.word_len(1);
        let error = self.error(len, &format!("unknown mark `{}`", &rest[..len]), "");
        match AT_WORDS.iter().find(|(word, _)| word.eq_ignore_ascii_case(&rest[..len])) {
            Some(&(word, kind)) => {
                self.out.diagnostics.push(error.hint(format!("write it in lower case: `{word}`")));
                self.push(kind, len);
            }
            None => {
                let known = AT_WORDS.map(|(word, _)| word).join(", ");
                self.skip(len, error.hint(format!("the marks are {known}")));
            }
        }
    }

    fn foreign_comment(&mut self) {
        let rest = self.rest();
        if rest.starts_with(b"//") {
            let error = self.error(2, "`//` doesn't start a comment", "write `---` here");
            self.skip(scan::line_len(rest), error);
        } else {
            let len = memchr::memmem::find(&rest[2..], b"*/").map_or(rest.len(), |end| end + 4);
            let error = self.error(2, "`/*` doesn't start a comment", "");
            let hint =
                "a block comment opens with `---` at the end of a line and closes with `*---`";
            self.skip(len, error.hint(hint));
        }
    }

    /// An ASCII character that starts no token. A run of one such character is one error.
    fn stray_character(&mut self) {
        let rest = self.rest();
        if matches!(rest[0], b'\'' | b'`')
            && let Some(len) = scan::quoted_len(rest, false)
        {
            let error = self.error(len, "a string needs double quotes", "write this as \"…\"");
            return self.bad_literal(len, error);
        }
        let shown = match rest[0] {
            byte if byte.is_ascii_control() => format!("U+{byte:04X}"),
            byte => format!("`{}`", char::from(byte)),
        };
        let error = self.error(1, &format!("unexpected character {shown}"), "");
        match rest[0] {
            b'&' => self.skip(1, error.hint("write `&&` or `AND`; for bits, `a.bitAnd(b)`")),
            b'\'' | b'`' => self.skip(scan::line_len(rest), error),
            stray => self.skip(rest.iter().take_while(|&&byte| byte == stray).count(), error),
        }
    }

    fn rest(&self) -> &'a [u8] {
        &self.text.as_bytes()[self.at..]
    }

    fn word_len(&self, offset: usize) -> usize {
        scan::word_len(&self.text[self.at + offset..])
    }

    fn span(&self, len: usize) -> Span {
        Span { file: self.file, start: self.at as u32, end: (self.at + len) as u32 }
    }

    fn push(&mut self, kind: Tok, len: usize) {
        let Span { start, end, .. } = self.span(len);
        self.out.tokens.push(Token {
            kind,
            start,
            end,
            closer: 0,
            indent: self.indent,
            starts_line: std::mem::take(&mut self.starts_line),
            follows_error: std::mem::take(&mut self.follows_error),
        });
        self.at += len;
    }

    fn error(&self, len: usize, message: &str, label: &str) -> Diagnostic {
        Diagnostic::error(Code::S001, message).label(self.span(len), label)
    }

    fn skip(&mut self, len: usize, error: Diagnostic) {
        self.out.diagnostics.push(error);
        self.follows_error = true;
        self.at += len;
    }

    fn bad_literal(&mut self, len: usize, error: Diagnostic) {
        self.push(Tok::BadLiteral, len);
        self.skip(0, error);
    }
}

/// Lets the parser look past a bracketed group in constant time. Each kind of bracket is paired
/// by itself, so that one missing bracket doesn't unpair the others.
fn pair_brackets(tokens: &mut [Token]) {
    let mut open: [Vec<usize>; 3] = Default::default();
    for index in 0..tokens.len() {
        let (stack, opens) = match tokens[index].kind {
            kind @ (Tok::LParen | Tok::RParen) => (0, kind == Tok::LParen),
            kind @ (Tok::LBracket | Tok::RBracket) => (1, kind == Tok::LBracket),
            kind @ (Tok::LBrace | Tok::RBrace) => (2, kind == Tok::LBrace),
            _ => continue,
        };
        if opens {
            open[stack].push(index);
        } else if let Some(opener) = open[stack].pop() {
            tokens[opener].closer = index as u32;
        }
    }
}
