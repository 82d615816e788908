//! Just enough reading of SQL to find where statements end, what they do and where their `?` marks
//! are. The engine does the rest.

use std::iter::Peekable;
use std::ops::Range;

use memchr::memmem;

use super::dialect::Dialect;

/// The text of one statement, without its `;`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Statement<'a> {
    pub text: &'a str,
    pub verb: Verb,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Verb {
    Read,
    /// Inserts, updates or deletes rows.
    Change,
    Begin,
    Commit,
    Rollback,
    /// Anything else, which may change the schema.
    Other,
}

impl Verb {
    pub fn of(self, text: &str) -> Statement<'_> {
        Statement { text, verb: self }
    }
}

/// The statements of `sql`, leaving out empty ones.
pub(super) fn split(sql: &str, dialect: Dialect) -> Vec<Statement<'_>> {
    let mut tokens = Tokens { sql, at: 0, dialect }.peekable();
    let mut statements = Vec::new();
    while tokens.peek().is_some() {
        let (words, span) = next_statement(sql, &mut tokens);
        statements.extend(span.map(|span| verb(&words).of(&sql[span])));
    }
    statements
}

/// `sql` with `$1`, `$2` and so on for its `?` marks, and how many it has.
pub(super) fn number_marks(sql: &str) -> (String, usize) {
    let tokens = Tokens { sql, at: 0, dialect: Dialect::Postgres };
    let (mut numbered, mut copied, mut count) = (String::new(), 0, 0);
    for mark in tokens.filter(|token| &sql[token.clone()] == "?") {
        count += 1;
        // The spaces keep it from joining a word on either side.
        numbered.extend([&sql[copied..mark.start], &format!(" ${count} ")]);
        copied = mark.end;
    }
    (numbered + &sql[copied..], count)
}

fn is_any(word: &str, keywords: &[&str]) -> bool {
    keywords.iter().any(|keyword| word.eq_ignore_ascii_case(keyword))
}

fn matches(words: &[&str], keywords: &[&str]) -> bool {
    words.len() == keywords.len()
        && words.iter().zip(keywords).all(|(word, keyword)| word.eq_ignore_ascii_case(keyword))
}

fn ends_with(words: &[&str], keywords: &[&str]) -> bool {
    matches(&words[words.len().saturating_sub(keywords.len())..], keywords)
}

/// Takes the tokens of one statement and its `;`.
fn next_statement<'a>(
    sql: &'a str,
    tokens: &mut Peekable<Tokens>,
) -> (Vec<&'a str>, Option<Range<usize>>) {
    let (mut words, mut span) = (Vec::with_capacity(32), None::<Range<usize>>);
    let (mut depth, mut in_body) = (0usize, false);
    for token in tokens {
        let word = &sql[token.clone()];
        match word {
            ";" if depth == 0 && (!in_body || ends_with(&words, &[";", "END"])) => break,
            "(" => depth += 1,
            ")" => depth = depth.saturating_sub(1),
            _ => {}
        }
        words.push(word);
        span = Some(span.map_or(token.start, |span| span.start)..token.end);
        in_body = in_body || opens_body(&words);
    }
    (words, span)
}

/// Whether the last word starts the statements inside a trigger or a function.
fn opens_body(words: &[&str]) -> bool {
    let is_trigger = || words.iter().take(3).any(|word| is_any(word, &["TRIGGER"]));
    is_any(words[0], &["CREATE"])
        && (ends_with(words, &["BEGIN"]) && is_trigger() || ends_with(words, &["BEGIN", "ATOMIC"]))
}

fn verb(words: &[&str]) -> Verb {
    const CHANGES: &[&str] = &["INSERT", "UPDATE", "DELETE", "REPLACE", "MERGE"];
    let starts = |keywords| is_any(words[0], keywords);
    // A savepoint or a chained transaction leaves one open, and so is the engine's business.
    let is_final = || {
        words[1..].iter().all(|word| is_any(word, &["TRANSACTION", "WORK"]))
            || ends_with(words, &["NO", "CHAIN"])
    };
    let changes =
        |pair: &[&str]| is_any(pair[0], &[")", "("]) && is_any(pair[1], CHANGES) && pair[2] != "(";
    match () {
        () if starts(CHANGES) || starts(&["WITH"]) && words.windows(3).any(changes) => Verb::Change,
        () if starts(&["SELECT", "WITH", "VALUES", "TABLE", "SHOW", "PRAGMA", "("]) => Verb::Read,
        () if starts(&["BEGIN", "START"]) => Verb::Begin,
        () if starts(&["COMMIT", "END"]) && is_final() => Verb::Commit,
        () if starts(&["ROLLBACK", "ABORT"]) && is_final() => Verb::Rollback,
        () => Verb::Other,
    }
}

/// The places of words, quoted things and single marks. What is left open runs to the end.
struct Tokens<'a> {
    sql: &'a str,
    at: usize,
    dialect: Dialect,
}

impl Iterator for Tokens<'_> {
    type Item = Range<usize>;

    fn next(&mut self) -> Option<Range<usize>> {
        loop {
            let (start, rest) = (self.at, &self.sql.as_bytes()[self.at..]);
            let (length, is_token) = match rest {
                [] => return None,
                [b'-', b'-', ..] => (through(rest, 2, b"\n"), false),
                [b'/', b'*', ..] => (self.comment_length(rest), false),
                [byte, ..] if byte.is_ascii_whitespace() => (1, false),
                _ => (self.token_length(rest), true),
            };
            self.at += length;
            if is_token {
                return Some(start..self.at);
            }
        }
    }
}

impl Tokens<'_> {
    /// A doubled quote reads as two quoted things in a row, which serves as well.
    fn token_length(&self, rest: &[u8]) -> usize {
        match (rest, self.dialect) {
            ([b'\'' | b'"', ..], _) | ([b'`', ..], Dialect::Sqlite) => through(rest, 1, &rest[..1]),
            ([b'[', ..], Dialect::Sqlite) => through(rest, 1, b"]"),
            ([b'E' | b'e', b'\'', ..], Dialect::Postgres) => escaped_string_length(rest),
            ([b'$', after @ ..], Dialect::Postgres) => {
                let tag = 1 + after.iter().take_while(|&&byte| is_letter(byte)).count();
                match rest.get(tag) {
                    Some(b'$') => through(rest, tag + 1, &rest[..=tag]),
                    _ => tag,
                }
            }
            _ => rest.iter().take_while(|&&byte| is_letter(byte) || byte == b'$').count().max(1),
        }
    }

    fn comment_length(&self, rest: &[u8]) -> usize {
        let (mut at, mut depth) = (2, 1);
        while depth > 0 && at < rest.len() {
            (at, depth) = match &rest[at..] {
                [b'*', b'/', ..] => (at + 2, depth - 1),
                [b'/', b'*', ..] if self.dialect == Dialect::Postgres => (at + 2, depth + 1),
                _ => (at + 1, depth),
            };
        }
        at
    }
}

fn is_letter(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || !byte.is_ascii()
}

/// The length of `text` up to the end of the first `closer` after `from`.
fn through(text: &[u8], from: usize, closer: &[u8]) -> usize {
    memmem::find(&text[from..], closer).map_or(text.len(), |at| from + at + closer.len())
}

fn escaped_string_length(text: &[u8]) -> usize {
    let mut at = 2;
    loop {
        at += match &text[at..] {
            [] => return at,
            [b'\\', _, ..] | [b'\'', b'\'', ..] => 2,
            [b'\'', ..] => return at + 1,
            _ => 1,
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn texts(sql: &str, dialect: Dialect) -> Vec<&str> {
        split(sql, dialect).into_iter().map(|statement| statement.text).collect()
    }

    #[test]
    fn a_semicolon_ends_nothing_inside_quotes_comments_or_bodies() {
        let trigger =
            "CREATE TRIGGER t AFTER INSERT ON a BEGIN SELECT CASE 1 WHEN 1 THEN 2 END; END";
        let quoted = "SELECT 'a'';', [;], `;`, \";\" /* ; */ + 1";
        let sql = format!("; {quoted}; -- ;\n{trigger};; żuk '");
        assert_eq!(texts(&sql, Dialect::Sqlite), [quoted, trigger, "żuk '"]);

        let function = "CREATE FUNCTION f() RETURNS int BEGIN ATOMIC SELECT 1; END";
        let quoted = r"SELECT $a$ $$; $a$, E'\';', /* /* */ ; */ x[1]";
        assert_eq!(texts(&format!("{quoted};{function};"), Dialect::Postgres), [quoted, function]);
    }

    #[test]
    fn verbs() {
        for (sql, wanted) in [
            ("/* */ begin immediate", Verb::Begin),
            ("END TRANSACTION", Verb::Commit),
            ("ROLLBACK", Verb::Rollback),
            ("ROLLBACK TO here", Verb::Other),
            ("WITH a AS (SELECT (replace(x, 'a', 'b'))) SELECT * FROM a", Verb::Read),
            ("WITH a AS (SELECT 1) DELETE FROM t", Verb::Change),
        ] {
            assert_eq!(split(sql, Dialect::Sqlite)[0].verb, wanted, "{sql}");
        }
    }

    #[test]
    fn marks_are_numbered_outside_quotes_and_comments() {
        let sql = "SELECT ?,'?', \"?\", $$?$$ /* ? */ LIMIT? -- ?";
        assert_eq!(number_marks(sql).0, "SELECT  $1 ,'?', \"?\", $$?$$ /* ? */ LIMIT $2  -- ?");
    }
}
