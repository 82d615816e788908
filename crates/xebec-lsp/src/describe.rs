//! What the editor shows about a symbol: its signature and its documentation.

use std::cell::OnceCell;

use lsp_types::{MarkupContent, MarkupKind};
use xebec_check::Symbol;
use xebec_syntax::{Lexemes, SourceMap, Span, lexemes};

pub fn markdown(value: String) -> MarkupContent {
    MarkupContent { kind: MarkupKind::Markdown, value }
}

/// Finds documentation, and reads each file for it at most once.
pub struct Docs<'a> {
    sources: &'a SourceMap,
    lexemes: Vec<OnceCell<Lexemes>>,
}

impl<'a> Docs<'a> {
    pub fn new(sources: &'a SourceMap) -> Docs<'a> {
        Docs { sources, lexemes: sources.files().map(|_| OnceCell::new()).collect() }
    }

    pub fn hover(&self, symbol: &Symbol) -> String {
        let doc = self.of(symbol).map(|doc| format!("\n\n{doc}")).unwrap_or_default();
        format!("```xcx\n{}\n```{doc}", symbol.detail)
    }

    pub fn of(&self, symbol: &Symbol) -> Option<String> {
        match symbol.doc {
            Some(doc) => Some(doc.trim().to_owned()),
            None => self.comment_above(symbol.definition?),
        }
    }

    /// The comments directly above the declaration of `name`, each on a line of its own.
    fn comment_above(&self, name: Span) -> Option<String> {
        let text = self.sources.text(name.file);
        let Lexemes { tokens, comments } =
            self.lexemes[name.file.0 as usize].get_or_init(|| lexemes(name.file, text));
        let line_of = |offset| self.sources.position(Span { start: offset, ..name }).line;
        let token_before = |offset| tokens[..tokens.partition_point(|it| it.start < offset)].last();
        let mut line = line_of(name.start);
        let line_start = self.sources.line_range(name.file, line).start as u32;
        let earlier = tokens[..tokens.partition_point(|it| it.start < name.start)].iter().rev();
        if !self.leads_its_line(earlier.take_while(|token| token.start >= line_start)) {
            return None;
        }
        let previous = token_before(line_start).map(|&token| self.sources.slice(token));
        line -= u32::from(previous == Some("@memo"));
        let earlier = comments[..comments.partition_point(|it| it.start < line_start)].iter().rev();
        let mut found: Vec<_> = earlier
            .take_while(|comment| {
                let below = std::mem::replace(&mut line, line_of(comment.start));
                let is_alone = token_before(comment.start).is_none_or(|it| line_of(it.end) < line);
                is_alone && line_of(comment.end) + 1 == below
            })
            .map(|&comment| without_marks(self.sources.slice(comment)))
            .collect();
        found.reverse();
        Some(found.join("\n").trim().to_owned()).filter(|doc| !doc.is_empty())
    }

    /// Whether no other declaration comes first among these tokens, which are given last first.
    fn leads_its_line<'t>(&self, before: impl Iterator<Item = &'t Span>) -> bool {
        let mut depth = 0;
        before.map(|&token| self.sources.slice(token)).all(|token| {
            depth += i32::from(token == ")") - i32::from(token == "(");
            depth > 0 || (depth == 0 && !matches!(token, ";" | "{" | "}" | "," | "for"))
        })
    }
}

fn without_marks(comment: &str) -> String {
    let inside = comment.strip_suffix("*---").unwrap_or(comment).trim_matches('-');
    let lines = inside.trim().lines().flat_map(|line| line.split('\r'));
    lines.map(str::trim).collect::<Vec<_>>().join("\n")
}
