//! Diagnostics as text for a terminal.
//!
//! Only an excerpt around each label is handed to the renderer, so the cost of a diagnostic
//! doesn't depend on the size of its file, line or span.

use std::ops::Range;

use annotate_snippets::{Annotation, AnnotationKind, Group, Level, Origin, Renderer, Snippet};

use crate::{Diagnostic, FileId, Label, SourceMap};

/// Bytes of a long line shown before and after the start of a label.
const BEFORE: usize = 100;
const AFTER: usize = 120;
/// Characters kept of a message, which may quote a name of any length.
const MAX_MESSAGE: usize = 1000;
const CUT: &str = "...";

/// Renders `diagnostic` in the style of rustc, without a final line end.
pub fn render(diagnostic: &Diagnostic, sources: &SourceMap, colour: bool) -> String {
    let message = printable(&diagnostic.message);
    let mut group = Group::with_title(match diagnostic.code {
        Some(code) => Level::ERROR.primary_title(message).id(code.as_str()),
        None => Level::WARNING.primary_title(message),
    });
    let mut shown_file = None;
    for excerpt in excerpts(&diagnostic.labels, sources) {
        // The renderer would count the column from the start of the excerpt, not of the line.
        if shown_file.replace(excerpt.file) != Some(excerpt.file) {
            let origin = Origin::path(printable(sources.name(excerpt.file)));
            group = group.element(origin.line(excerpt.line as usize).char_column(excerpt.column));
        }
        let snippet = Snippet::source(excerpt.text).line_start(excerpt.line as usize);
        group = group.element(snippet.fold(false).annotations(excerpt.annotations));
    }
    let hints = diagnostic.hints.iter().map(|hint| Level::HELP.message(printable(hint)));
    let renderer = if colour { Renderer::styled() } else { Renderer::plain() };
    let text = renderer.term_width(2 * (BEFORE + AFTER)).render(&[group.elements(hints)]);
    text.lines().filter(|line| !is_empty_origin(line)).collect::<Vec<_>>().join("\n")
}

/// The renderer heads a snippet that has no path of its own with a bare `:::`.
fn is_empty_origin(line: &str) -> bool {
    let mut pieces = line.split('\x1b');
    let unstyled = pieces.next();
    let styled = pieces.map(|piece| piece.split_once('m').map_or(piece, |(_, text)| text));
    unstyled.into_iter().chain(styled).collect::<String>().trim() == ":::"
}

/// All or part of one line, with the labels that start in it.
struct Excerpt {
    file: FileId,
    line: u32,
    column: usize,
    bytes: Range<usize>,
    /// Where `bytes` starts in `text`.
    margin: usize,
    text: String,
    annotations: Vec<Annotation<'static>>,
}

fn excerpts(labels: &[Label], sources: &SourceMap) -> Vec<Excerpt> {
    let mut excerpts: Vec<Excerpt> = Vec::new();
    for (index, label) in labels.iter().enumerate() {
        let found = excerpts.iter().position(|excerpt| excerpt.holds(label)).unwrap_or_else(|| {
            excerpts.push(Excerpt::around(label, sources));
            excerpts.len() - 1
        });
        let kind = if index == 0 { AnnotationKind::Primary } else { AnnotationKind::Context };
        excerpts[found].annotate(label, kind);
    }
    excerpts
}

impl Excerpt {
    fn around(label: &Label, sources: &SourceMap) -> Excerpt {
        let file = label.span.file;
        let source = sources.text(file);
        let position = sources.position(label.span);
        let line = sources.line_range(file, position.line);
        let at = (label.span.start as usize).clamp(line.start, line.end);
        let start = source.floor_char_boundary(at.saturating_sub(BEFORE)).max(line.start);
        let end = source.floor_char_boundary(at + AFTER).min(line.end);
        let before = if start > line.start { CUT } else { "" };
        let after = if end < line.end { CUT } else { "" };
        Excerpt {
            file,
            line: position.line,
            column: position.column as usize,
            bytes: start..end,
            margin: before.len(),
            text: format!("{before}{}{after}", source[start..end].replace(is_c1_control, "??")),
            annotations: Vec::new(),
        }
    }

    fn holds(&self, label: &Label) -> bool {
        label.span.file == self.file
            && (self.bytes.start..=self.bytes.end).contains(&(label.span.start as usize))
    }

    fn annotate(&mut self, label: &Label, kind: AnnotationKind) {
        let locate = |offset: u32| {
            let offset = (offset as usize).clamp(self.bytes.start, self.bytes.end);
            self.text.floor_char_boundary(offset - self.bytes.start + self.margin)
        };
        let range = locate(label.span.start)..locate(label.span.end.max(label.span.start));
        let text = (!label.text.is_empty()).then(|| printable(&label.text));
        self.annotations.push(kind.span(range).label(text));
    }
}

/// The renderer makes the other controls of a source line visible. Each of these takes two bytes.
fn is_c1_control(c: char) -> bool {
    c.is_control() && !c.is_ascii()
}

/// Text of bounded length that can't move the cursor or restyle the terminal.
fn printable(text: &str) -> String {
    let mut chars = text.chars().map(|c| if c.is_control() && c != '\n' { '\u{FFFD}' } else { c });
    let kept: String = chars.by_ref().take(MAX_MESSAGE).collect();
    if chars.next().is_some() { kept + CUT } else { kept }
}
