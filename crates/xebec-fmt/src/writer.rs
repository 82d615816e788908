//! Copies the tokens of a file into layout steps, one by one, with the comments between them.
//!
//! Invariant: comments are written in order, each before the token that follows it. They are
//! written as late as possible, so that one after a group doesn't break that group.

use xebec_syntax::{FileId, Span, lexemes};

use crate::layout::{Break, Step};

pub struct Writer<'a> {
    text: &'a str,
    tokens: Vec<Span>,
    /// The index of the next token.
    next: usize,
    /// The comments that are still to be written.
    comments: &'a [Span],
    steps: Vec<Step<'a>>,
    /// Whether the next comment or item is the first of its block, and so follows no empty line.
    is_first: bool,
    /// Whether a token has been written since the last comment, so that a remark can follow it.
    takes_remark: bool,
}

impl<'a> Writer<'a> {
    pub fn new(text: &'a str, comments: &'a [Span]) -> Writer<'a> {
        let tokens = lexemes(FileId::default(), text).tokens;
        Writer {
            text,
            tokens,
            next: 0,
            comments,
            steps: Vec::new(),
            is_first: true,
            takes_remark: false,
        }
    }

    pub fn finish(self) -> Vec<Step<'a>> {
        self.steps
    }

    fn slice(&self, span: Span) -> &'a str {
        &self.text[span.start as usize..span.end as usize]
    }

    /// A token that is still to come; empty past the end.
    pub fn peek(&self, ahead: usize) -> &'a str {
        self.tokens.get(self.next + ahead).map_or("", |&span| self.slice(span))
    }

    pub fn previous(&self) -> &'a str {
        self.next.checked_sub(1).map_or("", |last| self.slice(self.tokens[last]))
    }

    pub fn at(&self, token: &str) -> bool {
        self.peek(0).eq_ignore_ascii_case(token)
    }

    /// Where the next token starts.
    pub fn offset(&self) -> u32 {
        self.tokens.get(self.next).map_or(self.text.len() as u32, |token| token.start)
    }

    /// Whether the next token is on the line of the one before it.
    pub fn is_on_same_line(&self) -> bool {
        self.line_ends_before(self.offset()) == 0
    }

    fn line_ends_before(&self, offset: u32) -> usize {
        let before = &self.text[..offset as usize];
        let gap = &before[before.trim_ascii_end().len()..];
        gap.matches(['\r', '\n']).count() - gap.matches("\r\n").count()
    }

    fn indentation_at(&self, offset: u32) -> usize {
        let before = &self.text[..offset as usize];
        before.len() - before.trim_end_matches([' ', '\t']).len()
    }

    pub fn push(&mut self, step: Step<'a>) {
        self.steps.push(step);
    }

    /// Writes the next token as it is.
    pub fn token(&mut self) {
        self.token_as(self.peek(0));
    }

    /// Writes the next token in another spelling.
    pub fn token_as(&mut self, spelling: &'a str) {
        self.comments();
        self.skip();
        self.text(spelling);
    }

    fn skip(&mut self) {
        self.next = (self.next + 1).min(self.tokens.len());
    }

    fn text(&mut self, text: &'a str) {
        self.push(Step::Text(text));
        (self.is_first, self.takes_remark) = (false, true);
    }

    /// A break and then an operator, which goes after any comment that follows it in the source.
    pub fn leading_operator(&mut self, spelling: &'a str) {
        self.skip();
        self.line(Break::Spaced);
        self.comments();
        self.text(spelling);
        self.space();
    }

    /// Writes the next token, in the case that it has in `keywords` if it is one of them.
    pub fn token_among(&mut self, keywords: &[&'a str]) {
        self.token_as(self.spelling_among(keywords));
    }

    pub fn spelling_among(&self, keywords: &[&'a str]) -> &'a str {
        keywords.iter().copied().find(|keyword| self.at(keyword)).unwrap_or(self.peek(0))
    }

    /// The same as `token_as`, with a space on either side.
    pub fn spaced(&mut self, spelling: &'a str) {
        self.space();
        self.token_as(spelling);
        self.space();
    }

    /// Leaves out the next token if it is `token`.
    pub fn omit(&mut self, token: &str) -> bool {
        let found = self.at(token);
        self.next += usize::from(found);
        found
    }

    /// Writes a token that the source may have left out.
    pub fn supply(&mut self, token: &'a str) {
        self.omit(token);
        self.text(token);
    }

    pub fn omit_semicolons(&mut self) {
        while self.omit(";") {}
    }

    pub fn space(&mut self) {
        self.push(Step::Space);
    }

    pub fn line(&mut self, kind: Break) {
        self.remark();
        self.push(Step::Break(kind));
    }

    /// A break before a statement or an item, which keeps an empty line that stands there.
    pub fn item_line(&mut self, kind: Break) {
        self.line(kind);
        self.comments();
        self.keep_blank(self.offset());
    }

    fn keep_blank(&mut self, offset: u32) {
        if !std::mem::take(&mut self.is_first) && self.line_ends_before(offset) > 1 {
            self.push(Step::Blank);
        }
    }

    pub fn group(&mut self, write: impl FnOnce(&mut Self)) {
        self.comments();
        self.group_with_comments(write);
    }

    /// A group that starts with a break, which a comment at this place makes it take.
    pub fn group_with_comments(&mut self, write: impl FnOnce(&mut Self)) {
        self.push(Step::Open);
        write(self);
        self.push(Step::Close);
    }

    pub fn indented(&mut self, write: impl FnOnce(&mut Self)) {
        self.push(Step::Indent);
        write(self);
        self.push(Step::Dedent);
    }

    /// The inside of a block or of brackets, with the comments that end it, and the break after.
    pub fn inside(&mut self, last: Break, write: impl FnOnce(&mut Self)) {
        self.is_first = true;
        self.indented(|w| {
            write(w);
            w.last_comments(0);
        });
        self.line(last);
    }

    /// The body of the arm whose keyword is at `keyword`. Of the comments that end it, those that
    /// are indented no further than the keywords belong to what follows.
    pub fn arm(&mut self, keyword: u32, write: impl FnOnce(&mut Self)) {
        self.is_first = true;
        self.indented(|w| {
            write(w);
            w.last_comments(w.indentation_at(keyword).max(w.indentation_at(w.offset())) + 1);
        });
    }

    /// Writes the comments before the next token, while they are indented by at least `least`.
    pub fn last_comments(&mut self, least: usize) {
        let is_deep = |w: &Self, comment: Span| w.indentation_at(comment.start) >= least;
        let is_remark = |comment: Span| self.line_ends_before(comment.start) == 0;
        if self.due_comment().is_some_and(|first| is_remark(first) || is_deep(self, first)) {
            self.line(Break::Always);
        }
        while let Some(comment) = self.due_comment().filter(|&comment| is_deep(self, comment)) {
            self.comment(comment);
        }
    }

    /// The first unwritten comment, if it comes before the next token.
    pub fn due_comment(&self) -> Option<Span> {
        self.comments.first().copied().filter(|comment| comment.start < self.offset())
    }

    fn remark(&mut self) {
        if let Some(comment) = self.due_comment()
            && self.takes_remark
            && self.line_ends_before(comment.start) == 0
        {
            self.take_comment(comment, Step::Remark);
        }
    }

    fn comments(&mut self) {
        self.remark();
        while let Some(comment) = self.due_comment() {
            self.comment(comment);
        }
    }

    fn comment(&mut self, comment: Span) {
        self.keep_blank(comment.start);
        self.take_comment(comment, Step::Comment);
    }

    fn take_comment(&mut self, comment: Span, step: fn(&'a str) -> Step<'a>) {
        self.push(step(self.slice(comment).trim_ascii_end()));
        (self.comments, self.takes_remark) = (&self.comments[1..], false);
    }
}
