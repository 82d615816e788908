//! Completion. Half-typed code seldom parses, so the line is mended before the checker sees it.

use xebec_syntax::{Lexemes, Span, lexemes};

use super::{Cursor, Inspection, Symbol};

/// Makes a name of whatever is at the cursor, be that nothing or a keyword.
const FILLER: &str = "_x";

/// Ways to finish a statement or the header of a block. A spare `end` does no harm before it.
const ENDINGS: [&str; 3] = ["; end", " then end", " do case _ then end"];

const KEYWORDS: &str = "if then elseif else end while for in to do break continue return yield \
    from const var true false AND OR NOT HAS UNION INTERSECTION DIFFERENCE SYMMETRIC_DIFFERENCE \
    func fiber include as serve halt struct enum match case become catch defer spawn test \
    int float str bool date json array set map table database option result task channel";

const HALT_LEVELS: &str = "alert error fatal";

/// What could be written at a cursor, whatever has been typed of it so far.
#[derive(Default)]
pub struct Completions {
    /// The best of each name first.
    pub symbols: Vec<Symbol>,
    pub keywords: Vec<&'static str>,
}

impl Completions {
    fn of(symbols: Vec<Symbol>, keywords: &'static str) -> Completions {
        Completions { symbols, keywords: keywords.split_whitespace().collect() }
    }
}

/// Has `inspect` look at mended versions of `text`, until it finds a name at the cursor in one.
pub fn complete(
    text: &str,
    cursor: Cursor,
    mut inspect: impl FnMut(&str, Cursor) -> Option<Inspection>,
) -> Completions {
    let Lexemes { tokens, comments } = lexemes(cursor.file, text);
    let slice = |&span: &Span| &text[span.start as usize..span.end as usize];
    let before = &tokens[..tokens.partition_point(|token| token.start < cursor.offset)];
    let in_comment = comments.iter().any(|it| it.start < cursor.offset && cursor.offset <= it.end);
    let in_literal = before.last().is_some_and(|last| {
        let is_literal = slice(last).starts_with(|c: char| c.is_ascii_digit() || "\"#".contains(c));
        cursor.offset <= last.end && (is_literal || slice(last).starts_with("<<<"))
    });
    if in_comment || in_literal {
        return Completions::default();
    }
    let is_begun =
        |it: &&Span| it.end >= cursor.offset && slice(it).starts_with(char::is_alphabetic);
    let last_tokens: Vec<_> = before.iter().rev().skip_while(is_begun).take(2).map(slice).collect();
    if last_tokens == [".", "halt"] {
        return Completions::of(Vec::new(), HALT_LEVELS);
    }
    let attempts = mended(text, cursor.offset as usize, &closers(before.iter().map(slice)));
    // The cursor moves into the filler, where it touches no other name.
    let cursor = Cursor { offset: cursor.offset + 1, ..cursor };
    let (symbols, takes_keyword) = match attempts.iter().find_map(|text| inspect(text, cursor)) {
        Some(found) => (found.choices, found.takes_keyword),
        None => (Vec::new(), last_tokens.first() != Some(&".")),
    };
    Completions::of(symbols, if takes_keyword { KEYWORDS } else { "" })
}

/// What closes the parentheses and square brackets that the current statement has left open.
fn closers<'t>(before: impl DoubleEndedIterator<Item = &'t str>) -> String {
    let (mut closers, mut depth) = (String::new(), 0);
    for token in before.rev().take_while(|&token| token != ";") {
        match token {
            ")" | "]" => depth += 1,
            "(" | "[" if depth > 0 => depth -= 1,
            "(" => closers.push(')'),
            "[" => closers.push(']'),
            _ => {}
        }
    }
    closers
}

/// Versions of `text` with a name at `offset`, from the least changed to the most.
fn mended(text: &str, offset: usize, closers: &str) -> Vec<String> {
    let (before, after) = text.split_at(offset);
    let later_lines = &after[after.find(['\r', '\n']).unwrap_or(after.len())..];
    // On the last line of a statement, the next line must not be read as its continuation.
    let is_last = closers.is_empty() && after[..after.len() - later_lines.len()].trim().is_empty();
    let mut versions = vec![[before, FILLER, if is_last { ";" } else { "" }, after].concat()];
    versions.extend(ENDINGS.map(|ending| [before, FILLER, closers, ending, later_lines].concat()));
    versions
}
