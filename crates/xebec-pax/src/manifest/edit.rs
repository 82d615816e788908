//! Changing `deps`. New text follows the layout around it, and no comment is lost.

use std::ops::Range;

use xebec_syntax::line_end;

use super::parse::is_separator;
use super::{List, Manifest};
use crate::dependency::Dependency;
use crate::error::Result;
use crate::text::literal;

const BLANKS: [char; 2] = [' ', '\t'];
const LINE_ENDS: [char; 2] = ['\r', '\n'];
const INDENT: &str = "    ";

/// A range of the text, and what takes its place.
type Splice = (Range<usize>, String);

impl Manifest {
    /// The manifest with `new` in place of the dependencies of that name, or after the others.
    pub fn with(&self, new: &Dependency) -> Result<Manifest> {
        let item = literal(&new.written);
        let mut same =
            self.positions(|written| Dependency::parse(written).is_ok_and(|d| d.name == new.name));
        let first = match (same.next(), self.lists.get("deps")) {
            (Some(index), _) => (self.items("deps")[index].span.clone(), item),
            (None, Some(list)) => self.append(list, &item),
            (None, None) => self.add_list(&item),
        };
        self.spliced([first].into_iter().chain(same.map(|index| self.cut(index))))
    }

    /// The manifest without the dependencies whose text `is_doomed`.
    pub fn without(&self, is_doomed: impl Fn(&str) -> bool) -> Result<Manifest> {
        self.spliced(self.positions(is_doomed).map(|index| self.cut(index)))
    }

    /// The dependencies as they are written, valid or not.
    pub fn written_dependencies(&self) -> impl Iterator<Item = &str> {
        self.items("deps").iter().map(|item| &*item.value)
    }

    fn positions(&self, matches: impl Fn(&str) -> bool) -> impl Iterator<Item = usize> {
        self.written_dependencies().zip(0..).filter(move |(text, _)| matches(text)).map(|(_, n)| n)
    }

    fn append(&self, list: &List, item: &str) -> Splice {
        let Some(last) = list.items.last() else {
            return match self.indent_before(list.end) {
                Some(indent) => self.line_above(list.end, &format!("{indent}{INDENT}{item}")),
                None => insertion(list.end, item.to_owned()),
            };
        };
        let after = last.span.end;
        match self.indent_before(last.span.start) {
            Some(indent) if self.indent_before(list.end).is_some() => {
                let comma = if self.text[after..].starts_with(',') { "," } else { "" };
                self.line_above(list.end, &format!("{indent}{item}{comma}"))
            }
            Some(indent) => insertion(after, format!(",{}{indent}{item}", line_end(&self.text))),
            None => insertion(after, format!(", {item}")),
        }
    }

    fn add_list(&self, item: &str) -> Splice {
        match self.indent_before(self.end) {
            Some(indent) => self.line_above(self.end, &format!("{indent}{INDENT}deps :: [{item}]")),
            None => insertion(self.end, format!(" deps :: [{item}] ")),
        }
    }

    /// Removes an item with one of its commas, and its line if nothing else is on it.
    fn cut(&self, index: usize) -> Splice {
        let items = self.items("deps");
        let Range { start, end } = items[index].span;
        let after = self.text[end..].trim_start_matches(BLANKS);
        let rest = after.strip_prefix(',').unwrap_or(after).trim_start_matches(BLANKS);
        let next_line = rest.strip_prefix("\r\n").or(rest.strip_prefix(LINE_ENDS));
        let previous_end = (index.checked_sub(1).map(|previous| items[previous].span.end))
            .filter(|&from| self.text[from..start].chars().all(is_separator));
        let offset = |tail: &str| self.text.len() - tail.len();
        let range = match (self.indent_before(start), next_line, previous_end) {
            (Some(indent), Some(next_line), _) => start - indent.len()..offset(next_line),
            _ if after.starts_with(',') => start..offset(rest),
            (_, _, Some(previous_end)) => previous_end..end,
            _ => start..end,
        };
        (range, String::new())
    }

    /// The blanks before `at`, if only they stand between it and the previous line.
    fn indent_before(&self, at: usize) -> Option<&str> {
        let before = self.text[..at].trim_end_matches(BLANKS);
        before.ends_with(LINE_ENDS).then(|| &self.text[before.len()..at])
    }

    /// Adds a line above the one that starts, after its indent, at `at`.
    fn line_above(&self, at: usize, line: &str) -> Splice {
        let start = self.text[..at].trim_end_matches(BLANKS).len();
        insertion(start, format!("{line}{}", line_end(&self.text)))
    }

    /// Applies splices that come in order. Neighbouring cuts may overlap.
    fn spliced(&self, splices: impl Iterator<Item = Splice>) -> Result<Manifest> {
        let (mut text, mut copied) = (String::new(), 0);
        for (range, replacement) in splices {
            text += &self.text[copied..range.start.max(copied)];
            text += &replacement;
            copied = range.end;
        }
        Manifest::parse(text + &self.text[copied..], self.encoding)
    }
}

fn insertion(at: usize, text: String) -> Splice {
    (at..at, text)
}
