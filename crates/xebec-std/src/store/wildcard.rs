//! Matching one file name against `*`, `?` and `[...]`.

use std::ops::RangeInclusive;
use std::str::Chars;

pub(super) struct Wildcard(Vec<Token>);

enum Token {
    /// Any number of characters.
    Star,
    Any,
    Exactly(char),
    Class {
        negated: bool,
        ranges: Vec<RangeInclusive<char>>,
    },
}

impl Wildcard {
    /// `None` if a `[` is never closed.
    pub fn new(pattern: &str) -> Option<Wildcard> {
        let mut chars = pattern.chars();
        let mut tokens = Vec::new();
        while let Some(next) = chars.next() {
            tokens.push(match next {
                '*' => Token::Star,
                '?' => Token::Any,
                '[' => class(&mut chars)?,
                other => Token::Exactly(other),
            });
        }
        Some(Wildcard(tokens))
    }

    pub fn matches(&self, name: &str) -> bool {
        let (mut tokens, mut rest) = (self.0.iter(), name.chars());
        // Only the latest star is ever widened: it can absorb whatever an earlier one could.
        let mut after_star = None;
        loop {
            let token = tokens.next();
            if let Some(Token::Star) = token {
                after_star = Some((tokens.clone(), rest.clone()));
                continue;
            }
            match (token, rest.next()) {
                (None, None) => return true,
                (Some(token), Some(next)) if token.accepts(next) => {}
                _ => {
                    let Some((resume, unabsorbed)) = &mut after_star else { return false };
                    if unabsorbed.next().is_none() {
                        return false;
                    }
                    (tokens, rest) = (resume.clone(), unabsorbed.clone());
                }
            }
        }
    }
}

impl Token {
    fn accepts(&self, next: char) -> bool {
        match self {
            Token::Star | Token::Any => true,
            Token::Exactly(wanted) => *wanted == next,
            Token::Class { negated, ranges } => {
                ranges.iter().any(|range| range.contains(&next)) != *negated
            }
        }
    }
}

/// The class whose `[` was just read. A `]` that comes first, or a `-` at an end, is a member.
fn class(chars: &mut Chars) -> Option<Token> {
    let negated = chars.as_str().starts_with('!');
    if negated {
        chars.next();
    }
    let mut ranges = Vec::new();
    loop {
        let low = chars.next()?;
        if low == ']' && !ranges.is_empty() {
            return Some(Token::Class { negated, ranges });
        }
        let is_range = chars.as_str().starts_with('-') && !chars.as_str().starts_with("-]");
        ranges.push(low..=if is_range { chars.nth(1)? } else { low });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_match_in_full() {
        let cases = [
            ("*", ".hidden", true),
            ("*.t?t", "a.b.txt", true),
            ("*.txt", "a.txt.bak", false),
            ("?", "ż", true),
            ("a*", "a", true),
            ("a?", "a", false),
            ("[a-c]x", "bx", true),
            ("[!a-c]x", "bx", false),
            ("[]a]", "]", true),
            ("[a-]", "-", true),
            ("[*]", "a", false),
        ];
        for (pattern, name, expected) in cases {
            assert_eq!(Wildcard::new(pattern).unwrap().matches(name), expected, "{pattern} {name}");
        }
    }

    #[test]
    fn many_stars_do_not_explode() {
        let pattern = Wildcard::new(&("*a".repeat(100) + "b")).unwrap();
        assert!(!pattern.matches(&"a".repeat(250)));
    }

    #[test]
    fn an_open_class_is_a_bad_pattern() {
        for pattern in ["[", "[]", "[!]", "[a", "[a-"] {
            assert!(Wildcard::new(pattern).is_none(), "{pattern}");
        }
    }
}
