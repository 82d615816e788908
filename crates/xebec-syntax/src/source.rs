//! The text of a program's files, and the way from byte offsets to lines and columns.
//!
//! A line ends with LF, CRLF or a lone CR. Offsets outside a file are clamped, never a panic.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use crate::{FileId, Span};

/// Code points are counted ahead per block, so a column costs the same on a line of any length.
const BLOCK: usize = 1024;

/// A place in a file. Both numbers start at 1, and the column counts code points.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Position {
    pub line: u32,
    pub column: u32,
}

#[derive(Clone, Debug, Default)]
pub struct SourceMap {
    /// Shared, so that a copy of the map costs little.
    files: Vec<Arc<File>>,
}

#[derive(Debug)]
struct File {
    name: String,
    text: String,
    index: OnceLock<Index>,
}

#[derive(Debug)]
struct Index {
    line_starts: Vec<usize>,
    chars_before_block: Vec<usize>,
}

impl SourceMap {
    pub fn new() -> SourceMap {
        SourceMap::default()
    }

    pub fn add(&mut self, name: String, text: String) -> FileId {
        self.files.push(Arc::new(File { name, text, index: OnceLock::new() }));
        FileId(self.files.len() as u32 - 1)
    }

    /// Every file, in the order added.
    pub fn files(&self) -> impl Iterator<Item = FileId> + use<> {
        (0..self.files.len() as u32).map(FileId)
    }

    pub fn name(&self, file: FileId) -> &str {
        &self.file(file).name
    }

    pub fn text(&self, file: FileId) -> &str {
        &self.file(file).text
    }

    /// The text that `span` covers.
    pub fn slice(&self, span: Span) -> &str {
        self.text(span.file).get(span.start as usize..span.end as usize).unwrap_or_default()
    }

    /// Where `span` starts.
    pub fn position(&self, span: Span) -> Position {
        let file = self.file(span.file);
        let offset = file.text.floor_char_boundary(span.start as usize);
        let starts = &file.index().line_starts;
        let line = starts.partition_point(|&start| start <= offset);
        let column = file.chars_before(offset) - file.chars_before(starts[line - 1]) + 1;
        Position { line: line as u32, column: column as u32 }
    }

    /// Where a span starts, as `file:line:column`.
    pub fn place(&self, span: Span) -> String {
        let Position { line, column } = self.position(span);
        format!("{}:{line}:{column}", self.name(span.file))
    }

    /// The text of a line, counted from 1, without its line end.
    pub fn line_text(&self, file: FileId, line: u32) -> &str {
        &self.text(file)[self.line_range(file, line)]
    }

    /// The bytes of a line, counted from 1, without its line end.
    pub fn line_range(&self, file: FileId, line: u32) -> Range<usize> {
        let file = self.file(file);
        let starts = &file.index().line_starts;
        let start_of = |index: usize| starts.get(index).copied().unwrap_or(file.text.len());
        let start = start_of((line as usize).saturating_sub(1));
        let text = &file.text[start..start_of(line as usize)];
        start..start + text.trim_end_matches(['\r', '\n']).len()
    }

    fn file(&self, file: FileId) -> &File {
        &self.files[file.0 as usize]
    }
}

impl File {
    fn index(&self) -> &Index {
        self.index.get_or_init(|| {
            let bytes = self.text.as_bytes();
            let mut chars_before_block = vec![0];
            chars_before_block.extend(bytes.chunks(BLOCK).scan(0, |total, block| {
                *total += count_chars(block);
                Some(*total)
            }));
            Index { line_starts: line_starts(bytes).collect(), chars_before_block }
        })
    }

    fn chars_before(&self, offset: usize) -> usize {
        let block = offset / BLOCK;
        self.index().chars_before_block[block]
            + count_chars(&self.text.as_bytes()[block * BLOCK..offset])
    }
}

/// The offset at which each line starts; an empty text has one line.
pub fn line_starts(bytes: &[u8]) -> impl Iterator<Item = usize> {
    let ends =
        memchr::memchr2_iter(b'\n', b'\r', bytes).filter(|&at| !bytes[at..].starts_with(b"\r\n"));
    std::iter::once(0).chain(ends.map(|at| at + 1))
}

fn count_chars(bytes: &[u8]) -> usize {
    bytes.iter().filter(|&&byte| byte & 0xC0 != 0x80).count()
}
