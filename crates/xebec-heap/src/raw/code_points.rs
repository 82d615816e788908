//! Code points in arbitrary bytes, where a byte outside valid UTF-8 counts as one.

/// Code points from one breadcrumb to the next.
const STRIDE: usize = 16;

/// The bytes of each code point in turn.
pub fn code_points(mut bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || bytes.split_off(..width(bytes)?))
}

/// The length of the first code point, if there is one.
#[inline]
fn width(bytes: &[u8]) -> Option<usize> {
    Some(match bytes {
        [] => return None,
        [0x00..=0x7F, ..] => 1,
        [0xC2..=0xDF, 0x80..=0xBF, ..] => 2,
        [0xE0, 0xA0..=0xBF, 0x80..=0xBF, ..]
        | [0xE1..=0xEC | 0xEE..=0xEF, 0x80..=0xBF, 0x80..=0xBF, ..]
        | [0xED, 0x80..=0x9F, 0x80..=0xBF, ..] => 3,
        [0xF0, 0x90..=0xBF, 0x80..=0xBF, 0x80..=0xBF, ..]
        | [0xF1..=0xF3, 0x80..=0xBF, 0x80..=0xBF, 0x80..=0xBF, ..]
        | [0xF4, 0x80..=0x8F, 0x80..=0xBF, 0x80..=0xBF, ..] => 4,
        _ => 1,
    })
}

pub(super) fn count(bytes: &[u8]) -> usize {
    code_points(bytes).count()
}

/// The offset `count` code points after `offset`, unless the text ends first.
#[inline]
pub(super) fn skip(bytes: &[u8], offset: usize, count: usize) -> Option<usize> {
    (0..count).try_fold(offset, |at, _| Some(at + width(&bytes[at..])?))
}

/// The byte offset of every [`STRIDE`]th code point of a text that only grows.
#[derive(Default)]
pub(super) struct Breadcrumbs {
    offsets: Vec<usize>,
    byte_len: usize,
    count: usize,
}

impl Breadcrumbs {
    pub(super) fn count(&self) -> usize {
        self.count
    }

    pub(super) fn covers(&self, bytes: &[u8]) -> bool {
        self.byte_len == bytes.len()
    }

    /// Indexes what has been appended since the last call.
    pub(super) fn extend(&mut self, bytes: &[u8]) {
        // New bytes may complete a sequence that began in the last three old ones.
        let settled = self.byte_len.saturating_sub(3);
        self.offsets.pop_if(|offset| *offset > settled);
        let mut offset = self.offsets.pop().unwrap_or(0);
        let mut count = self.offsets.len() * STRIDE;
        loop {
            if count.is_multiple_of(STRIDE) {
                self.offsets.push(offset);
            }
            let Some(width) = width(&bytes[offset..]) else { break };
            offset += width;
            count += 1;
        }
        (self.byte_len, self.count) = (offset, count);
    }

    /// Where code point number `position` starts.
    pub(super) fn offset(&self, bytes: &[u8], position: usize) -> Option<usize> {
        skip(bytes, *self.offsets.get(position / STRIDE)?, position % STRIDE)
    }
}
