//! The numbers, strings and lists that a file is made of.

use super::{LoadError, Loaded, require};

#[derive(Default)]
pub(super) struct Output(pub(super) Vec<u8>);

impl Output {
    /// Unsigned LEB128.
    pub(super) fn number(&mut self, number: impl Into<u64>) {
        let mut number = number.into();
        while number >= 0x80 {
            self.0.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.0.push(number as u8);
    }

    /// 0 for none, or else one more than the index.
    pub(super) fn optional(&mut self, index: Option<u32>) {
        self.number(index.map_or(0, |index| index + 1));
    }

    pub(super) fn bytes(&mut self, bytes: impl AsRef<[u8]>) {
        self.number(bytes.as_ref().len() as u64);
        self.0.extend(bytes.as_ref());
    }

    pub(super) fn list<T>(&mut self, items: &[T], mut each: impl FnMut(&mut Output, &T)) {
        self.number(items.len() as u64);
        items.iter().for_each(|item| each(self, item));
    }
}

pub(super) struct Input<'a>(pub(super) &'a [u8]);

const ENDS_EARLY: LoadError = LoadError::Malformed("a part of it ends too early");
const TOO_LARGE: LoadError = LoadError::Malformed("a number is too large");

impl<'a> Input<'a> {
    pub(super) fn number<T: TryFrom<u128>>(&mut self) -> Loaded<T> {
        let mut number = 0;
        for shift in (0..u64::BITS).step_by(7) {
            let byte = self.0.split_off_first().ok_or(ENDS_EARLY)?;
            number |= u128::from(byte & 0x7f) << shift;
            if byte & 0x80 == 0 {
                return T::try_from(number).map_err(|_| TOO_LARGE);
            }
        }
        Err(TOO_LARGE)
    }

    pub(super) fn flag(&mut self) -> Loaded<bool> {
        self.one_of(&[false, true])
    }

    pub(super) fn optional(&mut self) -> Loaded<Option<u32>> {
        Ok(self.number::<u32>()?.checked_sub(1))
    }

    /// The entry of `table` whose index comes next.
    pub(super) fn one_of<T: Copy>(&mut self, table: &[T]) -> Loaded<T> {
        entry(table, self.number()?)
    }

    pub(super) fn bytes(&mut self) -> Loaded<&'a [u8]> {
        let length: usize = self.number()?;
        self.0.split_off(..length).ok_or(ENDS_EARLY)
    }

    pub(super) fn text(&mut self) -> Loaded<&'a str> {
        str::from_utf8(self.bytes()?).map_err(|_| LoadError::Malformed("a text is not UTF-8"))
    }

    /// Every item takes a byte or more, and room is made only for those that were read.
    pub(super) fn list<T>(
        &mut self,
        mut each: impl FnMut(&mut Self) -> Loaded<T>,
    ) -> Loaded<Vec<T>> {
        let mut items = Vec::new();
        for _ in 0..self.number::<u32>()? {
            items.push(each(self)?);
        }
        Ok(items)
    }

    pub(super) fn end(self) -> Loaded<()> {
        require(self.0.is_empty(), "a part of it has bytes left over")
    }
}

pub(super) fn entry<T: Copy>(table: &[T], index: u32) -> Loaded<T> {
    table.get(index as usize).copied().ok_or(LoadError::Malformed("an index is out of range"))
}
