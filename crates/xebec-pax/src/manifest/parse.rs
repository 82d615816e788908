//! Reading a manifest. Strings and comments are found by the scans of XCX's own lexer.

use xebec_syntax::Encoding;
use xebec_syntax::{comment_len, quoted_len, string_value};

use super::{Item, LIST_KEYS, List, Manifest, STRING_KEYS};
use crate::error::{Error, Result};
use crate::text;

impl Manifest {
    pub fn parse(text: String, encoding: Encoding) -> Result<Manifest> {
        let mut manifest = Manifest::default();
        let mut parser = Parser { text: &text, at: 0 };
        if !parser.eat("/") {
            return Err(parser.expected("the opening `/`"));
        }
        while !parser.eat("/") {
            parser.entry(&mut manifest)?;
        }
        let end = parser.at - "/".len();
        if !parser.rest().is_empty() {
            return Err(parser.expected("nothing after the closing `/`"));
        }
        Ok(Manifest { text, encoding, end, ..manifest })
    }
}

struct Parser<'a> {
    text: &'a str,
    at: usize,
}

impl<'a> Parser<'a> {
    fn entry(&mut self, manifest: &mut Manifest) -> Result<()> {
        let key = self.word().ok_or_else(|| self.expected("a key or the closing `/`"))?;
        let key = key.to_lowercase();
        if !self.eat("::") {
            return Err(self.expected(&format!("`::` after `{key}`")));
        }
        let (wants_string, wants_list) = (STRING_KEYS.contains(&&*key), LIST_KEYS.contains(&&*key));
        if !wants_string && self.eat("[") {
            manifest.lists.insert(key, self.list()?);
        } else if wants_list {
            return Err(self.expected(&format!("a list in brackets for `{key}`")));
        } else if wants_string || self.word().is_none() {
            // A key that is not ours may also have a bare word, such as `true`.
            let item = self.string(&format!("a quoted string for `{key}`"))?;
            manifest.strings.insert(key, item.value);
        }
        Ok(())
    }

    fn list(&mut self) -> Result<List> {
        let mut items = Vec::new();
        while !self.eat("]") {
            items.push(self.string("a quoted string or `]`")?);
        }
        Ok(List { items, end: self.at - "]".len() })
    }

    fn string(&mut self, wanted: &str) -> Result<Item> {
        let rest = self.rest();
        if !rest.starts_with('"') {
            return Err(self.expected(wanted));
        }
        // A quote on a later line that has text right behind it opens another string.
        let ends_value =
            |&len: &usize| rest[len..].starts_with(|c: char| c.is_whitespace() || ",]".contains(c));
        let len = quoted_len(rest.as_bytes(), false)
            .or_else(|| quoted_len(rest.as_bytes(), true).filter(ends_value))
            .ok_or_else(|| text::error_at(self.text, self.at, "this string is never closed"))?;
        self.at += len;
        Ok(Item { value: string_value(&rest[..len]), span: self.at - len..self.at })
    }

    fn word(&mut self) -> Option<&'a str> {
        let rest = self.rest();
        let ends = |&(at, c): &(usize, char)| {
            !(c.is_alphanumeric() || "_-.".contains(c)) || rest[at..].starts_with("---")
        };
        let len = rest.char_indices().find(ends).map_or(rest.len(), |(at, _)| at);
        self.at += len;
        (len > 0).then(|| &rest[..len])
    }

    fn eat(&mut self, mark: &str) -> bool {
        let is_next = self.rest().starts_with(mark);
        self.at += if is_next { mark.len() } else { 0 };
        is_next
    }

    /// Skips white space, commas and comments, and gives what follows.
    fn rest(&mut self) -> &'a str {
        loop {
            let rest = self.text[self.at..].trim_start_matches(is_separator);
            self.at = self.text.len() - rest.len();
            if !rest.starts_with("---") {
                return rest;
            }
            self.at += comment_len(rest.as_bytes());
        }
    }

    fn expected(&mut self, wanted: &str) -> Error {
        let (at, found) = match self.rest().split_whitespace().next() {
            Some(word) => (self.at, format!("`{}`", &word[..word.floor_char_boundary(30)])),
            None => (self.text.trim_end().len(), "the end of the file".to_owned()),
        };
        text::error_at(self.text, at, format_args!("expected {wanted}, found {found}"))
    }
}

pub(super) fn is_separator(c: char) -> bool {
    c.is_whitespace() || c == ','
}
