//! The JSON parser. It keeps its own stacks, and makes each container once, at its final size.
//!
//! Braces hold an object if their first item is a string and a colon, and otherwise an array.

use super::scan::{ParseError, Scanned, Scanner};
use super::{JsonArray, JsonObject};
use crate::{Dyn, Str, heed};

/// The deepest nesting of containers that is accepted.
pub const MAX_DEPTH: usize = 10_000;

/// Reads one JSON value, with nothing but white space around it. The keys of each object are
/// sorted by bytes, and a repeated key takes its last value. It gives up if the thread is asked to
/// stop, so after an error see [`heed`].
pub fn parse(text: &[u8]) -> Result<Dyn, ParseError> {
    parse_dialect(text, true)
}

/// [`parse`] for standard JSON only, in which braces always hold an object.
pub fn parse_strict(text: &[u8]) -> Result<Dyn, ParseError> {
    parse_dialect(text, false)
}

fn parse_dialect(text: &[u8], braces_hold_arrays: bool) -> Result<Dyn, ParseError> {
    let mut parser = Parser {
        braces_hold_arrays,
        scanner: Scanner::new(text),
        open: Vec::new(),
        elements: Vec::new(),
        members: Vec::new(),
        keys: KeyCache::for_text(text),
    };
    parser.document().map_err(|error| *error)
}

/// A container whose closing bracket is still to come.
#[derive(Clone, Copy)]
enum Open {
    /// Its elements are those from `start` on.
    Array { start: usize, closer: u8 },
    /// Its members are those from `start` on. The last one awaits its value.
    Object { start: usize },
}

struct Parser<'a> {
    braces_hold_arrays: bool,
    scanner: Scanner<'a>,
    open: Vec<Open>,
    elements: Vec<Dyn>,
    members: Vec<(Str, Dyn)>,
    keys: KeyCache,
}

impl Parser<'_> {
    fn document(&mut self) -> Scanned<Dyn> {
        loop {
            heed().map_err(|_| self.scanner.error("reading was stopped".to_owned()))?;
            let mut complete = self.begin_value()?;
            while let Some(value) = complete {
                complete = match self.open.last() {
                    Some(&Open::Array { start, closer }) => {
                        self.add_element(value, start, closer)?
                    }
                    Some(&Open::Object { start }) => self.add_member(value, start)?,
                    None if self.scanner.peek_token().is_none() => return Ok(value),
                    None => return Err(self.scanner.expected("nothing after the value")),
                };
            }
        }
    }

    /// Reads a whole value, or opens a container and stops before the next value in it.
    #[inline(always)]
    fn begin_value(&mut self) -> Scanned<Option<Dyn>> {
        match self.scanner.peek_token() {
            Some(b'"') => {
                let (bytes, ascii) = self.scanner.string()?;
                Ok(Some(Str::with_known_ascii(bytes, ascii).into()))
            }
            Some(b'-' | b'0'..=b'9') => self.scanner.number().map(Some),
            Some(b'[' | b'{') if self.open.len() == MAX_DEPTH => {
                Err(self.scanner.error(format!("nesting exceeds the limit of {MAX_DEPTH} levels")))
            }
            _ if self.scanner.eat(b'{') => self.open_braces(),
            _ if self.scanner.eat(b'[') => Ok(self.open_brackets()),
            _ => self.scanner.word().map(Some),
        }
    }

    fn open_brackets(&mut self) -> Option<Dyn> {
        if self.scanner.eat(b']') {
            return Some(JsonArray::new().into());
        }
        self.open.push(Open::Array { start: self.elements.len(), closer: b']' });
        None
    }

    #[inline]
    fn open_braces(&mut self) -> Scanned<Option<Dyn>> {
        if self.scanner.eat(b'}') {
            return Ok(Some(JsonObject::new().into()));
        }
        let first = if self.scanner.peek_token() == Some(b'"') { Some(self.key()?) } else { None };
        match first {
            Some(key) if self.scanner.eat(b':') => {
                self.open.push(Open::Object { start: self.members.len() });
                self.members.push((key, Dyn::NULL));
                Ok(None)
            }
            _ if !self.braces_hold_arrays => Err(self.scanner.expected("a key and `:`")),
            element => {
                self.open.push(Open::Array { start: self.elements.len(), closer: b'}' });
                Ok(element.map(Dyn::from))
            }
        }
    }

    /// Adds `value` to the innermost array, and gives the array if it ends there.
    #[inline(always)]
    fn add_element(&mut self, value: Dyn, start: usize, closer: u8) -> Scanned<Option<Dyn>> {
        self.elements.push(value);
        if self.scanner.eat(b',') {
            return Ok(None);
        }
        if !self.scanner.eat(closer) {
            return Err(self.unclosed_array(start, closer));
        }
        self.open.pop();
        Ok(Some(JsonArray::from_iter(self.elements.drain(start..)).into()))
    }

    #[cold]
    fn unclosed_array(&mut self, start: usize, closer: u8) -> Box<ParseError> {
        let may_be_key = matches!(&self.elements[start..], [only] if only.as_str().is_some());
        match closer {
            b']' => self.scanner.expected("`,` or `]`"),
            _ if may_be_key => self.scanner.expected("`:`, `,` or `}`"),
            _ => self.scanner.expected("`,` or `}` in braces that don't start with a key"),
        }
    }

    /// Gives `value` to the innermost object, and gives the object if it ends there.
    #[inline(always)]
    fn add_member(&mut self, value: Dyn, start: usize) -> Scanned<Option<Dyn>> {
        self.members.last_mut().expect("an open object has a key").1 = value;
        if self.scanner.eat(b'}') {
            self.open.pop();
            return Ok(Some(self.finish_object(start).into()));
        }
        if !self.scanner.eat(b',') {
            return Err(self.scanner.expected("`,` or `}`"));
        }
        if self.scanner.peek_token() != Some(b'"') {
            return Err(self.scanner.expected("a key in double quotes"));
        }
        let key = self.key()?;
        if !self.scanner.eat(b':') {
            return Err(self.scanner.expected("`:`"));
        }
        self.members.push((key, Dyn::NULL));
        Ok(None)
    }

    fn finish_object(&mut self, start: usize) -> JsonObject {
        let members = &mut self.members[start..];
        // The sort is stable, so the last of equal keys is still the last.
        members.sort_by(|a, b| a.0.cmp(&b.0));
        if members.is_sorted_by(|a, b| a.0 != b.0) {
            JsonObject::from_distinct(self.members.drain(start..))
        } else {
            self.members.drain(start..).collect()
        }
    }

    #[inline(always)]
    fn key(&mut self) -> Scanned<Str> {
        let (bytes, ascii) = self.scanner.string()?;
        Ok(self.keys.share(bytes, ascii))
    }
}

/// Recent keys, so that the records of a document share their key strings. A collision costs only
/// an allocation, so the hash can be crude.
struct KeyCache(Box<[Option<Str>]>);

impl KeyCache {
    /// A text too short to repeat much gets no slots.
    fn for_text(text: &[u8]) -> KeyCache {
        KeyCache(vec![None; if text.len() < 256 { 0 } else { 128 }].into())
    }

    #[inline(always)]
    fn share(&mut self, bytes: &[u8], ascii: bool) -> Str {
        let byte = |at: usize| bytes.get(at).copied().unwrap_or(0);
        let len = bytes.len();
        let sample = [len as u8, byte(0), byte(len / 2), byte(len.wrapping_sub(1))];
        let slot = u32::from_le_bytes(sample).wrapping_mul(0x9E37_79B1) >> 25;
        match self.0.get_mut(slot as usize) {
            Some(Some(known)) if known.as_bytes() == bytes => known.clone(),
            Some(slot) => slot.insert(Str::with_known_ascii(bytes, ascii)).clone(),
            None => Str::with_known_ascii(bytes, ascii),
        }
    }
}
