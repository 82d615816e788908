//! A list that grows at its end, and whose items never move.
//!
//! Each [`Table`] is a view of the first so many items. The views of one list share its memory, so
//! a thread can go on reading through an old one while a longer one is made.

use std::ops::Deref;
use std::sync::{Arc, Mutex};

use crate::tiering::lock;

pub(crate) struct Table<T> {
    start: *const T,
    len: usize,
    /// Never grows past its capacity, and no item in it is written to or borrowed through it.
    items: Arc<Mutex<Vec<T>>>,
}

impl<T> Table<T> {
    pub(crate) fn with_capacity(capacity: usize) -> Table<T> {
        let items = Vec::with_capacity(capacity);
        Table { start: items.as_ptr(), len: 0, items: Arc::new(Mutex::new(items)) }
    }

    /// Whether this is the longest view, and the list can grow to `len` items.
    pub(crate) fn can_grow_to(&self, len: usize) -> bool {
        let items = lock(&self.items);
        items.len() == self.len && len <= items.capacity()
    }

    /// The view that has `more` too, for which there must be room.
    pub(crate) fn extended(&self, more: impl IntoIterator<Item = T>) -> Table<T> {
        let mut items = lock(&self.items);
        assert_eq!(items.len(), self.len, "only the longest view grows");
        for item in more {
            assert!(items.len() < items.capacity(), "the items may not move");
            items.push(item);
        }
        Table { start: self.start, len: items.len(), items: self.items.clone() }
    }
}

impl<T> Deref for Table<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        // SAFETY: `items` keeps these alive and in place, and `push` touches only what follows them.
        unsafe { std::slice::from_raw_parts(self.start, self.len) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_old_view_keeps_its_items_and_no_longer_grows() {
        let short = Table::with_capacity(3).extended([1, 2]);
        assert!(short.can_grow_to(3) && !short.can_grow_to(4));
        let long = short.extended([3]);
        assert_eq!((&*short, &*long), (&[1, 2][..], &[1, 2, 3][..]));
        assert_eq!(short.as_ptr(), long.as_ptr());
        assert!(!short.can_grow_to(3));
    }
}
