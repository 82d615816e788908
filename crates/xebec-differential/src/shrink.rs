//! Cutting a program down while it still fails.
//!
//! The edits know only indentation and brackets. Most give a program that the checker refuses,
//! which costs next to nothing to find out.

use std::ops::Range;

use crate::engines::SEED_LINE;

const SIMPLEST: [&str; 5] = ["0", "1", "1.0", "true", "\"\""];

/// A shorter `source` for which `still_fails` holds, and which no single edit shortens further.
pub fn shrink(source: &str, mut still_fails: impl FnMut(&str) -> bool) -> String {
    let mut best = source.to_owned();
    loop {
        let before = best.len();
        for edits_at in [line_edits, bracket_edits] {
            // From the end, so that uses go before their declarations and positions stay valid.
            let mut position = best.len();
            while let Some(previous) = position.min(best.len()).checked_sub(1) {
                position = previous;
                let mut edits = edits_at(&best, position).into_iter();
                if let Some(edit) = edits.find(|it| it.len() < best.len() && still_fails(it)) {
                    best = edit;
                }
            }
        }
        if best.len() == before {
            return best;
        }
    }
}

/// If a line starts at `start`: the source without it and the lines under it, or with only those.
fn line_edits(source: &str, start: usize) -> Vec<String> {
    let starts_line = start == 0 || source.as_bytes()[start - 1] == b'\n';
    if !starts_line || source[start..].starts_with(SEED_LINE) {
        return Vec::new();
    }
    let indent = |line: &str| line.len() - line.trim_start().len();
    let mut lines = source[start..].split_inclusive('\n');
    let head = lines.next().unwrap_or_default();
    let body: Vec<&str> = lines.clone().take_while(|line| indent(line) > indent(head)).collect();
    let body_end = start + head.len() + body.concat().len();
    let mut edits = vec![replaced(source, start..body_end, "")];
    let closes = |line: &&str| ["end", "}"].iter().any(|word| line.trim_start().starts_with(word));
    if let Some(tail) = lines.nth(body.len()).filter(closes) {
        let outdented: String = body.iter().map(|it| it.strip_prefix("  ").unwrap_or(it)).collect();
        let whole = start..body_end + tail.len();
        edits.extend(["", &outdented].map(|kept| replaced(source, whole.clone(), kept)));
    }
    edits
}

/// If a bracket opens at `start`: the source with a literal, or a part of the group, in its place.
fn bracket_edits(source: &str, start: usize) -> Vec<String> {
    let Some(group) = group_at(source, start) else { return Vec::new() };
    let inside = group.start + 1..group.end - 1;
    let items = items(source, inside.clone());
    let mut edits = Vec::new();
    for &(ref item, is_last) in &items {
        let with_comma = if is_last { item.start..item.end } else { item.start..item.end + 1 };
        edits.push(replaced(source, with_comma, ""));
        edits.extend(SIMPLEST.map(|literal| replaced(source, item.clone(), literal)));
    }
    let parts = inside.filter_map(|at| group_at(source, at)).map(|part| &source[part]);
    let words = source[group.clone()].split(|c: char| !c.is_ascii_alphanumeric());
    let names = words.filter(|word| word.ends_with(|c: char| c.is_ascii_digit())).take(4);
    let stand_ins = SIMPLEST.into_iter().chain(names).chain(parts.take(6));
    stand_ins.map(|text| replaced(source, group.clone(), text)).chain(edits).collect()
}

fn nesting(byte: u8) -> i32 {
    i32::from(b"([".contains(&byte)) - i32::from(b")]".contains(&byte))
}

fn group_at(source: &str, start: usize) -> Option<Range<usize>> {
    let (bytes, mut depth) = (&source.as_bytes()[start..], 0);
    if nesting(bytes[0]) != 1 {
        return None;
    }
    let length = bytes.iter().position(|&byte| {
        depth += nesting(byte);
        depth == 0
    })?;
    Some(start..start + length + 1)
}

/// The pieces between the commas of a group, and whether each is the last.
fn items(source: &str, inside: Range<usize>) -> Vec<(Range<usize>, bool)> {
    let (mut items, mut start, mut depth) = (Vec::new(), inside.start, 0);
    for at in inside.clone() {
        depth += nesting(source.as_bytes()[at]);
        if depth == 0 && source.as_bytes()[at] == b',' {
            items.push((std::mem::replace(&mut start, at + 1)..at, false));
        }
    }
    items.push((start..inside.end, true));
    items
}

fn replaced(source: &str, range: Range<usize>, text: &str) -> String {
    [&source[..range.start], text, &source[range.end..]].concat()
}
