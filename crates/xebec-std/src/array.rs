//! The methods of arrays.

use xebec_bytecode::Type;
use xebec_heap::{Array, Builtin, Dyn, Raise, Str, afford, heed, sort};

use crate::equal::equal;
use crate::row::rows;
use crate::{order, text};

pub(crate) const ROWS: &[Builtin] = rows! {
    impl Array {
        /// The number of elements.
        size | count | len | length() -> Int [READS] as Property inline ArrayLen
            = |array: &Array| array.len() as i64;
        /// Whether there are no elements.
        isEmpty() -> Bool [READS] inline ArrayIsEmpty = Array::is_empty;
        /// The element at an index.
        get(index: Int) -> Element [READS | FAULTS] inline ArrayGet = get;
        /// Overwrites the element at an index.
        update | set(index: Int, value: LaxElement) -> Bool [READS | WRITES | FAULTS]
            inline ArraySet = set;
        /// Removes the element at an index, moving later ones down.
        delete | remove(index: Int) -> Bool [READS | WRITES | FAULTS] = remove;
        /// Inserts before an index, which may be the size.
        insert(index: Int, value: LaxElement) -> Bool [READS | WRITES | FAULTS] = insert;
        /// Adds an element at the end.
        push(value: LaxElement) -> Bool [WRITES] inline ArrayPush = push;
        /// Removes the last element and gives it.
        pop() -> Element [READS | WRITES | FAULTS] inline ArrayPop = pop;
        /// The index of the first element equal to a value, or -1.
        find | indexOf(value: Element) -> Int [READS | FAULTS] = find;
        /// Whether some element equals a value.
        contains(value: Element) -> Bool [READS | FAULTS] = contains;
        /// Removes every element.
        clear() -> Bool [WRITES] = |array: &Array| { array.clear(); true };
        /// Reverses the elements in place.
        reverse() -> Bool [READS | WRITES] = |array: &Array| { array.reverse(); true };
        /// Sorts in place, ascending. Equal elements keep their order.
        sort() -> Bool [READS | WRITES] = sort;
        /// Sorts in place by the key that a function gives for each element, stably.
        sortBy(key: Function) -> Bool [READS | WRITES] as Expanded;
        /// A shallow copy.
        slice() -> Receiver [READS | FRESH] = |array: &Array| slice(array, 0, i64::MAX);
        /// A shallow copy of the elements from an index on.
        slice(from: Int) -> Receiver [READS | FRESH]
            = |array: &Array, from: i64| slice(array, from, i64::MAX);
        /// A shallow copy of the elements from `from` up to `to`. Both are clamped to the array.
        slice(from: Int, to: Int) -> Receiver [READS | FRESH] = slice;
        /// The text forms of the elements, with a separator between them.
        join(separator: Str) -> Str [READS | FAULTS] = join;
    }
    impl Runtime {
        /// Sorts an array stably by the keys in another.
        SortByKeys(array: Dynamic, keys: Dynamic) -> Void [READS | WRITES] = sort_by_keys;
    }
};

/// Runs `operation` at `index`, and faults if it says there is no such place. A negative index
/// reaches it as one beyond any array.
#[inline]
fn at<T>(
    array: &Array,
    index: i64,
    operation: impl FnOnce(usize) -> Option<T>,
) -> Result<T, Raise> {
    operation(index as usize).ok_or_else(|| Raise::out_of_range(index, "an array", array.len()))
}

pub(crate) fn get(array: &Array, index: i64) -> Result<Dyn, Raise> {
    at(array, index, |index| array.get(index))
}

pub(crate) fn set(array: &Array, index: i64, value: &Dyn) -> Result<bool, Raise> {
    at(array, index, |index| array.set(index, value.clone()).then_some(true))
}

pub(crate) fn remove(array: &Array, index: i64) -> Result<bool, Raise> {
    at(array, index, |index| array.remove(index).map(|_| true))
}

fn insert(array: &Array, index: i64, value: &Dyn) -> Result<bool, Raise> {
    at(array, index, |index| array.insert(index, value.clone()).then_some(true))
}

fn push(array: &Array, value: &Dyn) -> bool {
    array.push(value.clone());
    true
}

fn pop(array: &Array) -> Result<Dyn, Raise> {
    array.pop().ok_or_else(Raise::pop_of_empty)
}

fn find(array: &Array, value: &Dyn) -> Result<i64, Raise> {
    for (index, element) in (0..).zip(array.iter()) {
        heed()?;
        if equal(&element, value)? {
            return Ok(index);
        }
    }
    Ok(-1)
}

pub(crate) fn contains(array: &Array, value: &Dyn) -> Result<bool, Raise> {
    Ok(find(array, value)? >= 0)
}

fn sort(array: &Array) -> Result<bool, Raise> {
    let element = array.element_type();
    array.sort(|a, b| order::sorting(element, a, b)).map(|()| true)
}

/// The function that gave the keys may have resized the array. Elements with no key stay last.
fn sort_by_keys(array: &Dyn, keys: &Dyn) -> Result<(), Raise> {
    let Some((array, keys)) = Array::from_dyn(array).zip(Array::from_dyn(keys)) else {
        return Ok(());
    };
    afford(array.len() * size_of::<(Dyn, Dyn)>())?;
    let mut pairs: Vec<(Dyn, Dyn)> = keys.iter().zip(array.iter()).collect();
    match keys.element_type() {
        ty if ty == Type::INT => {
            sort::stable(&mut pairs, |(a, _), (b, _)| a.as_int().cmp(&b.as_int()))?
        }
        ty => sort::stable(&mut pairs, |(a, _), (b, _)| order::sorting(ty, a, b))?,
    }
    for (index, (_, element)) in pairs.into_iter().enumerate() {
        array.set(index, element);
    }
    Ok(())
}

fn slice(array: &Array, from: i64, to: i64) -> Result<Array, Raise> {
    let range = from.max(0) as usize..(to.max(0) as usize).min(array.len());
    let width = if array.element_type() == Type::BOOL { 1 } else { size_of::<Dyn>() };
    afford(range.len() * width).map(|()| array.slice(range))
}

fn join(array: &Array, separator: &Str) -> Result<Str, Raise> {
    text::build(|out| {
        for (index, element) in array.iter().enumerate() {
            afford(out.capacity())?;
            match separator.as_bytes() {
                _ if index == 0 => {}
                [] => {}
                &[byte] => out.push(byte),
                bytes => out.extend_from_slice(bytes),
            }
            text::write(&element, out)?;
        }
        Ok(())
    })
}
