//! Depth-first walks over nested containers, with no recursion and with cycles noticed.
//!
//! A walk that never ends goes round the same containers again and again. So comparing each
//! container entered with one checkpoint on the way down, at a depth that doubles, finds any cycle
//! in constant time per step and marks nothing.

use smallvec::SmallVec;
use xebec_bytecode::TypeKind;
use xebec_heap::{Dyn, Raise, Record, View, heed};

/// The keys and values of an array, set, map, record or JSON container. The keys of a sequence or
/// record are null.
pub(crate) struct Members {
    container: Dyn,
    position: usize,
    entries: Option<Box<dyn Iterator<Item = (Dyn, Dyn)>>>,
}

impl Members {
    pub(crate) fn of(container: &Dyn) -> Members {
        let entries = match container.view() {
            View::Map(map) => Some(Box::new(map.iter()) as Box<_>),
            _ => None,
        };
        Members { container: container.clone(), position: 0, entries }
    }

    pub(crate) fn container(&self) -> &Dyn {
        &self.container
    }
}

impl Iterator for Members {
    type Item = (Dyn, Dyn);

    #[inline]
    fn next(&mut self) -> Option<(Dyn, Dyn)> {
        let element = match self.container.view() {
            View::Array(array) => array.get(self.position),
            View::JsonArray(array) => array.get(self.position),
            View::Set(set) => set.nth(self.position),
            View::Record(record) => record.get(self.position),
            View::JsonObject(object) => {
                return object
                    .next_member(&mut self.position)
                    .map(|(key, value)| (key.into(), value));
            }
            _ => return self.entries.as_mut()?.next(),
        };
        self.position += 1;
        Some((Dyn::NULL, element?))
    }
}

/// The containers that a walk is inside, each with some state of the walker's.
pub(crate) struct Walk<T> {
    open: SmallVec<[(Members, T); 4]>,
}

impl<T> Walk<T> {
    pub(crate) fn new() -> Walk<T> {
        Walk { open: SmallVec::new() }
    }

    pub(crate) fn enter(&mut self, container: &Dyn, state: T) -> Result<(), Raise> {
        if self.checkpoint().is_some_and(|checkpoint| checkpoint.is_same(container)) {
            return Err(Raise::cyclic());
        }
        self.open.push((Members::of(container), state));
        Ok(())
    }

    /// The record of an option is made anew at each visit, so it would never be met again.
    fn checkpoint(&self) -> Option<&Dyn> {
        let above = &self.open[..1 << self.open.len().checked_ilog2()?];
        above.iter().rev().map(|(members, _)| &members.container).find(|open| !is_option(open))
    }

    /// Fails if the thread must stop: what is shared is walked each time, which may take for ever.
    #[inline]
    pub(crate) fn innermost(&mut self) -> Result<Option<&mut (Members, T)>, Raise> {
        heed().map(|()| self.open.last_mut())
    }

    pub(crate) fn leave(&mut self) {
        self.open.pop();
    }
}

fn is_option(value: &Dyn) -> bool {
    Record::from_dyn(value).is_some_and(|record| matches!(record.ty().kind(), TypeKind::Option(_)))
}

/// Whether `record` is a function value, whose fields no program sees.
pub(crate) fn is_function(record: &Record) -> bool {
    matches!(record.ty().kind(), TypeKind::Closure(..))
}

#[cfg(test)]
mod tests {
    use xebec_bytecode::Type;
    use xebec_heap::{Array, JsonArray};

    use super::*;
    use crate::{equal::equal, json::to_json, text};

    fn wrapped(inner: Dyn, depth: usize) -> Dyn {
        (0..depth).fold(inner, |inner, _| Array::of(Type::DYNAMIC, [inner]).into())
    }

    #[test]
    fn depth_is_not_limited_by_the_stack() {
        const DEPTH: usize = 200_000;
        let deep = wrapped(Dyn::int(7), DEPTH);
        assert_eq!(text::of(&deep).unwrap().char_count(), 2 * DEPTH + 1);
        assert_eq!(equal(&deep, &to_json(&deep).unwrap()), Ok(true));
        assert_eq!(equal(&deep, &wrapped(Dyn::int(8), DEPTH)), Ok(false));
    }

    #[test]
    fn cycles_of_any_length_and_depth_are_noticed() {
        for (lead_in, length) in [(0, 0), (0, 4), (3, 0), (9, 17)] {
            let knot = Array::of(Type::DYNAMIC, [1]);
            knot.push(wrapped(knot.clone().into(), length));
            let value = wrapped(knot.into(), lead_in);
            assert_eq!(text::of(&value), Err(Raise::cyclic()));
            assert_eq!(equal(&value, &value), Err(Raise::cyclic()));
            assert_eq!(to_json(&value).err(), Some(Raise::cyclic()));
        }
    }

    #[test]
    fn sharing_is_not_a_cycle() {
        let shared = Dyn::from(JsonArray::new());
        let twice = Dyn::from(JsonArray::from_iter([shared.clone(), shared]));
        assert_eq!(equal(&twice, &twice), Ok(true));
    }
}
