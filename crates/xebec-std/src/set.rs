//! The methods and operators of sets.

use xebec_heap::{Builtin, Dyn, Set};

use crate::convert::convert;
use crate::row::rows;

pub(crate) const ROWS: &[Builtin] = rows! {
    impl Set {
        /// The number of elements.
        size | count | len | length() -> Int [READS] as Property inline HashLen
            = |set: &Set| set.len() as i64;
        /// Whether there are no elements.
        isEmpty() -> Bool [READS] inline HashIsEmpty = Set::is_empty;
        /// Whether a value is an element.
        contains | has(value: Key) -> Bool [READS] inline HashContains = contains;
        /// Adds an element. False if it was there already.
        add(value: Key) -> Bool [READS | WRITES] inline SetAdd = Set::add;
        /// Removes an element. False if it wasn't there.
        remove(value: Key) -> Bool [READS | WRITES] inline HashRemove = remove;
        /// Removes every element.
        clear() -> Bool [WRITES] = |set: &Set| { set.clear(); true };
        /// A new array of the elements, ascending.
        values() -> Array(Element) [READS | FRESH] = Set::values;
    }
    impl Runtime {
        /// The elements of either set.
        SetUnion(left: Receiver, right: Receiver) -> Receiver [READS | FRESH] = union;
        /// The elements of both sets.
        SetIntersection(left: Receiver, right: Receiver) -> Receiver [READS | FRESH] = intersection;
        /// The elements of the left set that the right one lacks.
        SetDifference(left: Receiver, right: Receiver) -> Receiver [READS | FRESH] = difference;
        /// The elements of just one of the sets.
        SetSymmetricDifference(left: Receiver, right: Receiver) -> Receiver [READS | FRESH]
            = symmetric_difference;
    }
};

pub(crate) fn contains(set: &Set, value: &Dyn) -> bool {
    convert(value, set.element_type()).is_ok_and(|element| set.contains(&element))
}

pub(crate) fn remove(set: &Set, value: &Dyn) -> bool {
    convert(value, set.element_type()).is_ok_and(|element| set.remove(&element))
}

/// A new set of `elements`, with the type of `like`.
fn collect(like: &Set, elements: impl Iterator<Item = Dyn>) -> Set {
    let set = Set::new(like.ty());
    for element in elements {
        set.add(&element);
    }
    set
}

fn only_in(set: &Set, other: &Set) -> impl Iterator<Item = Dyn> {
    set.iter().filter(move |element| !other.contains(element))
}

pub(crate) fn union(left: &Set, right: &Set) -> Set {
    collect(left, left.iter().chain(right.iter()))
}

pub(crate) fn intersection(left: &Set, right: &Set) -> Set {
    let (smaller, larger) = if left.len() <= right.len() { (left, right) } else { (right, left) };
    collect(left, smaller.iter().filter(|element| larger.contains(element)))
}

pub(crate) fn difference(left: &Set, right: &Set) -> Set {
    collect(left, only_in(left, right))
}

pub(crate) fn symmetric_difference(left: &Set, right: &Set) -> Set {
    collect(left, only_in(left, right).chain(only_in(right, left)))
}
