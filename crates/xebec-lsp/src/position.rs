//! Between byte offsets and the editor's lines and columns.

use lsp_types::{Position, PositionEncodingKind, Range};
use xebec_syntax::{FileId, SourceMap, Span};

/// What a column counts.
#[derive(Clone, Copy, Default)]
pub enum Encoding {
    Utf8,
    #[default]
    Utf16,
    Utf32,
}

impl Encoding {
    /// The first that the editor offers.
    pub fn choose(offered: &[PositionEncodingKind]) -> Encoding {
        let all = [Encoding::Utf8, Encoding::Utf16, Encoding::Utf32];
        let known = |kind: &PositionEncodingKind| all.into_iter().find(|it| it.kind() == *kind);
        offered.iter().find_map(known).unwrap_or_default()
    }

    pub fn kind(self) -> PositionEncodingKind {
        match self {
            Encoding::Utf8 => PositionEncodingKind::UTF8,
            Encoding::Utf16 => PositionEncodingKind::UTF16,
            Encoding::Utf32 => PositionEncodingKind::UTF32,
        }
    }

    fn units(self, character: char) -> u32 {
        match self {
            Encoding::Utf8 => character.len_utf8() as u32,
            Encoding::Utf16 => character.len_utf16() as u32,
            Encoding::Utf32 => 1,
        }
    }

    /// A position past the end of its line or file means that end, and one inside a character
    /// means its start.
    pub fn offset(self, sources: &SourceMap, file: FileId, position: Position) -> usize {
        let line = sources.line_range(file, position.line.saturating_add(1));
        let mut column = 0u32;
        let found = sources.text(file)[line.clone()].char_indices().find(|&(_, character)| {
            column = column.saturating_add(self.units(character));
            column > position.character
        });
        found.map_or(line.end, |(at, _)| line.start + at)
    }

    pub fn range(self, sources: &SourceMap, span: Span) -> Range {
        let position = |start| {
            let line = sources.position(Span { start, ..span }).line;
            let line_start = sources.line_range(span.file, line).start as u32;
            let before = sources.slice(Span { start: line_start, end: start, ..span });
            Position::new(line - 1, before.chars().map(|character| self.units(character)).sum())
        };
        Range::new(position(span.start), position(span.end))
    }
}

/// A source map that holds only `text`.
pub fn lone_file(text: &str) -> (SourceMap, FileId) {
    let mut sources = SourceMap::new();
    let file = sources.add(String::new(), text.to_owned());
    (sources, file)
}
