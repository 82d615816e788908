//! The insertion-ordered table under maps, sets and JSON objects. It changes no counts.
//!
//! Entries lie in a list. A short list is scanned; a longer one gets a hash index at its first
//! search. Invariants:
//! - Only an indexed list has tombstones, and never more of them than live entries.
//! - `recent` is the position of a live entry, or out of range.
//! - Every method is given the table's own kind of [`Key`], and the live keys are of that kind.
//! - Its [`Entries::footprint`] has been billed.

use hashbrown::HashTable;

use super::key::{Key, KeyKind};
use super::memory;
use crate::watch::growth_of;

/// The longest list that is scanned.
const SCANNED: usize = 8;
const NOWHERE: u32 = u32::MAX;

#[derive(Clone, Copy)]
pub(crate) struct Entry {
    pub(crate) key: u64,
    pub(crate) value: u64,
}

#[repr(C)]
pub(crate) struct Entries {
    /// Live entries.
    pub(crate) len: usize,
    list: Vec<Entry>,
    index: Option<Box<Index>>,
    /// The entry last found. Programs test a key, read it and write it back, with one search.
    recent: u32,
    pub(crate) keys: KeyKind,
    /// Whether the list is known to be in ascending order.
    sorted: bool,
}

struct Index {
    positions: HashTable<u32>,
    /// A bit for each position, as far as the last tombstone.
    tombstones: Vec<u64>,
}

impl Index {
    #[inline]
    fn is_tombstone(&self, position: usize) -> bool {
        self.tombstones.get(position / 64).is_some_and(|bits| bits >> (position % 64) & 1 != 0)
    }

    fn bury(&mut self, position: usize) {
        if self.tombstones.len() <= position / 64 {
            self.tombstones.resize(position / 64 + 1, 0);
        }
        self.tombstones[position / 64] |= 1 << (position % 64);
    }

    #[inline]
    unsafe fn add<K: Key>(&mut self, list: &[Entry], position: usize) {
        if position >= NOWHERE as usize {
            memory::exhausted(size_of_val(list));
        }
        // SAFETY: only live entries are indexed.
        let hash = |&position: &u32| unsafe { K::hash(list[position as usize].key) };
        self.positions.insert_unique(hash(&(position as u32)), position as u32, hash);
    }
}

impl Entries {
    /// A table of `list`, whose keys are distinct.
    #[inline]
    pub(crate) fn new(keys: KeyKind, list: Vec<Entry>) -> Entries {
        memory::charge(size_of_val(&*list));
        memory::bill((list.capacity() * size_of::<Entry>()).cast_signed());
        Entries { len: list.len(), list, index: None, recent: NOWHERE, keys, sorted: false }
    }

    /// The first live entry at or after `*position`, which is moved past it.
    #[inline]
    pub(crate) fn next(&self, position: &mut usize) -> Option<Entry> {
        loop {
            let at = *position;
            let entry = self.list.get(at)?;
            *position += 1;
            if !self.index.as_ref().is_some_and(|index| index.is_tombstone(at)) {
                return Some(*entry);
            }
        }
    }

    #[inline]
    /// How many positions there are. At least half of them are live.
    pub(crate) fn positions(&self) -> usize {
        self.list.len()
    }

    /// The entry at `position`, if that is live.
    pub(crate) fn at(&self, position: usize) -> Option<Entry> {
        let buried = self.index.as_ref().is_some_and(|index| index.is_tombstone(position));
        self.list.get(position).copied().filter(|_| !buried)
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = Entry> {
        let mut position = 0;
        std::iter::from_fn(move || self.next(&mut position))
    }

    /// Calls `visit` with the place of each string key, and if `values`, of each value. The table
    /// must never have been searched.
    pub(super) fn for_each_slot(&mut self, values: bool, mut visit: impl FnMut(&mut u64)) {
        debug_assert!(self.index.is_none());
        for entry in &mut self.list {
            if self.keys == KeyKind::Str {
                visit(&mut entry.key);
            }
            if values {
                visit(&mut entry.value);
            }
        }
    }

    /// Searches for `key`, and remembers where it is.
    #[inline(always)]
    pub(crate) unsafe fn find<K: Key>(&mut self, key: u64) -> Option<&mut Entry> {
        debug_assert_eq!(self.keys, K::KIND);
        if self.index.is_none() && self.list.len() > SCANNED {
            // SAFETY: `K` is this table's kind of key.
            unsafe { self.build_index::<K>() };
        }
        // SAFETY: the index holds positions of live entries, and a scanned list has no others.
        unsafe {
            let list = &mut *self.list;
            self.recent = match &self.index {
                Some(index) => *index.positions.find(K::hash(key), |&position| {
                    K::equal(list.get_unchecked(position as usize).key, key)
                })?,
                None => list.iter().position(|entry| K::equal(entry.key, key))? as u32,
            };
            Some(list.get_unchecked_mut(self.recent as usize))
        }
    }

    /// [`Entries::find`] for a key that may well be the one last found.
    #[inline(always)]
    pub(crate) unsafe fn find_again<K: Key>(&mut self, key: u64) -> Option<&mut Entry> {
        let recent = self.recent as usize;
        // SAFETY: `recent` is never a tombstone.
        unsafe {
            if self.list.get(recent).is_some_and(|entry| K::equal(entry.key, key)) {
                return self.list.get_mut(recent);
            }
            self.find::<K>(key)
        }
    }

    /// Appends an entry whose key is absent.
    pub(crate) unsafe fn push<K: Key>(&mut self, entry: Entry) {
        memory::charge(2 * size_of::<Entry>());
        let is_full = |index: &Index| index.positions.len() == index.positions.capacity();
        if self.list.len() == self.list.capacity() || self.index.as_deref().is_some_and(is_full) {
            // SAFETY: `K` is this table's kind of key.
            self.resize(|this| unsafe { this.make_room::<K>() });
        }
        self.list.push(entry);
        self.len += 1;
        self.sorted = false;
        if let Some(index) = &mut self.index {
            // SAFETY: the new entry is live.
            unsafe { index.add::<K>(&self.list, self.list.len() - 1) };
        }
    }

    #[inline(never)]
    unsafe fn make_room<K: Key>(&mut self) {
        let Entries { list, index, .. } = self;
        if list.len() == list.capacity() {
            list.reserve_exact((growth_of(size_of_val(&**list)) / size_of::<Entry>()).max(4));
        }
        if let Some(index) = index {
            // SAFETY: only live entries are indexed.
            index.positions.reserve(1, |&at| unsafe { K::hash(list[at as usize].key) });
        }
    }

    /// The bytes of the list and the index, which come straight from the global allocator.
    #[inline]
    fn footprint(&self) -> isize {
        let index = self.index.as_ref().map_or(0, |index| index.positions.allocation_size());
        (self.list.capacity() * size_of::<Entry>() + index).cast_signed()
    }

    /// Every change of the footprint goes through here.
    #[inline]
    fn resize(&mut self, change: impl FnOnce(&mut Entries)) {
        let before = self.footprint();
        change(self);
        memory::bill(self.footprint() - before);
    }

    pub(crate) unsafe fn remove<K: Key>(&mut self, key: u64) -> Option<Entry> {
        // SAFETY: `key` is of this table's kind.
        let entry = unsafe { *self.find_again::<K>(key)? };
        let position = std::mem::replace(&mut self.recent, NOWHERE);
        self.len -= 1;
        let Some(index) = &mut self.index else {
            return Some(self.list.remove(position as usize));
        };
        // SAFETY: as above.
        let hash = unsafe { K::hash(key) };
        if let Ok(slot) = index.positions.find_entry(hash, |&other| other == position) {
            slot.remove();
        }
        index.bury(position as usize);
        if self.list.len() > 2 * self.len {
            self.compact();
        }
        Some(entry)
    }

    /// The entries, put in ascending order of key. The insertion order is lost.
    pub(crate) unsafe fn sort<K: Key>(&mut self) -> &[Entry] {
        if !self.sorted || self.list.len() > self.len {
            self.compact();
            // The stable sort takes linear time when a few keys were added to a sorted list.
            // SAFETY: every entry is now live.
            self.list.sort_by(|a, b| unsafe { K::compare(a.key, b.key) });
            self.sorted = true;
        }
        &self.list
    }

    /// Drops the tombstones, and the index with them.
    fn compact(&mut self) {
        self.recent = NOWHERE;
        self.resize(|this| {
            let Some(index) = this.index.take() else { return };
            let mut positions = 0..;
            this.list.retain(|_| positions.next().is_some_and(|at| !index.is_tombstone(at)));
            this.list.shrink_to(4 * this.len);
        });
    }

    #[cold]
    unsafe fn build_index<K: Key>(&mut self) {
        let positions = HashTable::with_capacity(self.len + self.len / 2);
        let mut index = Box::new(Index { positions, tombstones: Vec::new() });
        for position in 0..self.list.len() {
            // SAFETY: a list with no index has no tombstones.
            unsafe { index.add::<K>(&self.list, position) };
        }
        self.resize(|this| this.index = Some(index));
    }
}

impl Drop for Entries {
    #[inline]
    fn drop(&mut self) {
        memory::bill(-self.footprint());
    }
}
