//! The handle of a string.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};

use crate::handle::{Handle, handle};
use crate::raw;
use crate::raw::header::has_flag;

handle! {
    /// A sequence of bytes, normally UTF-8. Equality and order go by the bytes.
    Str: Str
}

impl Str {
    #[inline]
    pub fn new(bytes: &[u8]) -> Str {
        // SAFETY: `str_new` gives a string and its count.
        unsafe { Str::from_word(raw::str_new(bytes)) }
    }

    #[inline]
    pub(crate) fn with_known_ascii(bytes: &[u8], ascii: bool) -> Str {
        // SAFETY: as in `new`.
        unsafe { Str::from_word(raw::string::with_known_ascii(bytes, ascii)) }
    }

    #[inline]
    pub fn as_bytes(&self) -> &[u8] {
        // SAFETY: only the holder of the sole count may append, and `self` is borrowed.
        unsafe { raw::str_bytes(self.word()) }
    }

    /// The text, if it is UTF-8.
    #[inline]
    pub fn to_str(&self) -> Option<&str> {
        if self.is_ascii() {
            // SAFETY: ASCII is UTF-8.
            return Some(unsafe { str::from_utf8_unchecked(self.as_bytes()) });
        }
        str::from_utf8(self.as_bytes()).ok()
    }

    /// The text, with U+FFFD for what is not UTF-8.
    pub fn to_string_lossy(&self) -> Cow<'_, str> {
        String::from_utf8_lossy(self.as_bytes())
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.as_bytes().is_empty()
    }

    /// In constant time.
    #[inline]
    pub fn is_ascii(&self) -> bool {
        // SAFETY: the string is live.
        unsafe { has_flag(self.word(), raw::FLAG_ASCII) }
    }

    /// The number of code points, in amortised constant time.
    #[inline]
    pub fn char_count(&self) -> usize {
        // SAFETY: this is a string.
        unsafe { raw::str_len(self.word()) as usize }
    }

    /// The code points `from..to`, or `None` if that range isn't within the string.
    #[inline]
    pub fn slice(&self, from: i64, to: i64) -> Option<Str> {
        // SAFETY: this is a string, and so is the result.
        unsafe { raw::str_slice(self.word(), from, to).map(|word| Str::from_word(word)) }
    }

    /// A new string of the bytes in `range`.
    #[inline]
    pub fn byte_slice(&self, range: std::ops::Range<usize>) -> Str {
        let bytes = &self.as_bytes()[range];
        Str::with_known_ascii(bytes, self.is_ascii() || bytes.is_ascii())
    }

    /// Appends `bytes`, in place if no other handle shares the string.
    #[inline]
    pub fn push(&mut self, bytes: &[u8]) {
        let text = std::mem::take(self).into_word();
        // SAFETY: if `bytes` are this string's own, another handle holds them and it is copied.
        *self = unsafe { Str::from_word(raw::str_append_bytes(text, bytes)) };
    }
}

impl Default for Str {
    #[inline]
    fn default() -> Str {
        Str::new(b"")
    }
}

macro_rules! from_bytes {
    ($($source:ty),*) => {$(
        impl From<$source> for Str {
            #[inline]
            fn from(text: $source) -> Str {
                Str::new(text.as_ref())
            }
        }
    )*};
}

from_bytes!(&str, String, &[u8], Vec<u8>);

impl AsRef<[u8]> for Str {
    #[inline]
    fn as_ref(&self) -> &[u8] {
        self.as_bytes()
    }
}

impl PartialEq for Str {
    #[inline]
    fn eq(&self, other: &Str) -> bool {
        // SAFETY: both are strings.
        unsafe { raw::str_eq(self.word(), other.word()) }
    }
}

impl Eq for Str {}

impl Ord for Str {
    #[inline]
    fn cmp(&self, other: &Str) -> Ordering {
        // SAFETY: both are strings.
        unsafe { raw::str_compare(self.word(), other.word()).cmp(&0) }
    }
}

impl PartialOrd for Str {
    #[inline]
    fn partial_cmp(&self, other: &Str) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Hash for Str {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.as_bytes().hash(state);
    }
}

impl fmt::Display for Str {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.to_string_lossy())
    }
}
