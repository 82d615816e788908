//! Types and patterns. They stay on one line, so two neighbouring tokens decide each space.

use xebec_syntax::ast::{Pattern, Type, TypeKind};

use crate::layout::Break;
use crate::writer::Writer;

const TYPE_WORDS: &[&str] = &[
    "i", "int", "f", "float", "s", "str", "string", "b", "bool", "boolean", "date", "json",
    "array", "set", "map", "table", "database", "fiber", "option", "result", "task", "channel",
    "func",
];

impl Writer<'_> {
    /// The next token, as part of a type, a pattern or a column's attributes.
    pub fn plain(&mut self) {
        self.plain_space();
        self.token();
    }

    fn plain_space(&mut self) {
        let binds = |token| matches!(token, "." | ".." | ":" | "<->" | "<=>");
        let (previous, next) = (self.previous(), self.peek(0));
        let is_call = next == "(" && !matches!(previous, "," | "->" | "=" | "|" | ")");
        let is_tight = matches!(previous, "(" | "[" | "-") || matches!(next, ")" | ",");
        if !(is_call || is_tight || binds(previous) || binds(next)) {
            self.space();
        }
    }

    pub fn plain_until(&mut self, offset: u32) {
        while self.offset() < offset {
            self.plain();
        }
    }

    /// A type that the tree doesn't hold, up to the `;` or unmatched `)` that ends it.
    pub fn ignored_type(&mut self) {
        let mut depth = 0;
        loop {
            match self.peek(0) {
                "" | ";" => return,
                ")" if depth == 0 => return,
                ")" => depth -= 1,
                "(" => depth += 1,
                _ => {}
            }
            self.plain();
        }
    }

    pub fn ty(&mut self, ty: &Type) {
        if !matches!(ty.kind, TypeKind::Named(_) | TypeKind::Tuple(_)) {
            while self.at("(") {
                self.plain();
            }
            self.plain_space();
            // A lone word keeps its case: `Date` may be a struct, here or in an included file.
            let one_word = ty.span.end == self.offset() + self.peek(0).len() as u32;
            self.token_among(if one_word { &[] } else { TYPE_WORDS });
        }
        for part in parts(ty) {
            self.plain_until(part.span.start);
            self.ty(part);
        }
        self.plain_until(ty.span.end);
    }

    /// A type, its colon and the space before the declared name.
    pub fn type_before_name(&mut self, ty: &Type) {
        self.ty(ty);
        self.supply(":");
        self.space();
    }

    pub fn pattern(&mut self, pattern: &Pattern) {
        self.indented(|w| {
            while w.offset() < pattern.span.end {
                if w.at("|") {
                    w.group_with_comments(|w| w.line(Break::Spaced));
                }
                let is_label = w.previous() == "." || w.peek(1) == "=";
                let follows_int = w.previous().starts_with(|c: char| c.is_ascii_digit());
                w.plain_space();
                w.token_among(match (is_label, follows_int) {
                    (true, _) => &[],
                    (_, true) => &["to"],
                    _ => &["true", "false"],
                });
            }
        });
    }
}

fn parts(ty: &Type) -> Vec<&Type> {
    use TypeKind::*;
    match &ty.kind {
        Array(part) | Fiber(Some(part)) | Option(part) | Result(part) | Task(part)
        | Channel(part) => vec![part],
        Map(Some(sides)) => vec![&sides.0, &sides.1],
        Tuple(parts) => parts.iter().collect(),
        Func { params, result } => params.iter().chain(result.as_deref()).collect(),
        _ => Vec::new(),
    }
}
