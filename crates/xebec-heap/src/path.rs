//! JSON paths, and the object that holds a literal one already split.

use crate::Str;
use crate::handle::{Handle, handle};
use crate::raw::{Header, Kind, memory};

#[repr(C)]
pub(crate) struct PathObject {
    header: Header,
    text: Str,
    pieces: Box<[Piece]>,
}

impl PathObject {
    pub(crate) fn strings(&self) -> impl Iterator<Item = &Str> {
        self.pieces.iter().map(|piece| &piece.key).chain([&self.text])
    }
}

/// One step of a path: a key on an object, and an index on an array if it is all digits.
#[derive(Clone, Debug)]
pub struct Piece {
    pub key: Str,
    pub index: Option<usize>,
}

handle! {
    /// A JSON path and its pieces.
    Path: Path
}

impl Path {
    pub fn new(text: &[u8]) -> Path {
        Path::with_strings(text, Str::new)
    }

    pub(crate) fn with_strings(text: &[u8], string: impl Fn(&[u8]) -> Str) -> Path {
        let piece = |bytes| Piece { key: string(bytes), index: Path::index(bytes) };
        let pieces = Path::split(text).map(piece).collect();
        let object = PathObject { header: Header::new(Kind::Path, 0), text: string(text), pieces };
        // SAFETY: the object is new, and of this kind.
        unsafe { Path::from_word(memory::new_object(object, 0)) }
    }

    /// The path as it was written.
    #[inline]
    pub fn text(&self) -> &Str {
        // SAFETY: our count keeps the object alive, and the field never changes.
        unsafe { &(*(self.word() as *const PathObject)).text }
    }

    #[inline]
    pub fn pieces(&self) -> &[Piece] {
        // SAFETY: our count keeps the object alive, and the field never changes.
        unsafe { &(*(self.word() as *const PathObject)).pieces }
    }

    /// The non-empty runs between the separators `.`, `/`, `[` and `]`.
    pub fn split(text: &[u8]) -> impl Iterator<Item = &[u8]> + Clone {
        text.split(|byte| matches!(byte, b'.' | b'/' | b'[' | b']')).filter(|run| !run.is_empty())
    }

    /// The index that `piece` spells, if it is all digits. One too large gives `usize::MAX`.
    pub fn index(piece: &[u8]) -> Option<usize> {
        let push_digit = |index: usize, byte: &u8| {
            let digit = char::from(*byte).to_digit(10)?;
            Some(index.saturating_mul(10).saturating_add(digit as usize))
        };
        piece.iter().try_fold(0, push_digit).filter(|_| !piece.is_empty())
    }
}
