//! The methods of maps.
//!
//! Through an open map, keys and values arrive as they are, so each is converted to the map's own
//! type. A key that doesn't convert is absent.

use xebec_heap::{Builtin, Dyn, Map, Raise};

use crate::convert::convert;
use crate::fault::shown;
use crate::row::rows;

pub(crate) const ROWS: &[Builtin] = rows! {
    impl Map {
        /// The number of entries.
        size | count | len | length() -> Int [READS] as Property inline HashLen
            = |map: &Map| map.len() as i64;
        /// Whether there are no entries.
        isEmpty() -> Bool [READS] inline HashIsEmpty = Map::is_empty;
        /// The value of a key, which must be there.
        get(key: Key) -> Element [READS | FAULTS] inline MapGet = get;
        /// Adds an entry at the end, or overwrites one in its place.
        insert | set | update(key: LaxKey, value: LaxElement) -> Bool [READS | WRITES | FAULTS]
            inline MapInsert = insert;
        /// Removes an entry. False if it wasn't there.
        remove | delete(key: Key) -> Bool [READS | WRITES] inline HashRemove = remove;
        /// Whether a key is there.
        contains | exists(key: Key) -> Bool [READS] inline HashContains = contains;
        /// A new array of the keys, in insertion order.
        keys() -> Array(Key) [READS | FRESH] = Map::keys;
        /// A new array of the values, in the order of the keys.
        values() -> Array(Element) [READS | FRESH] = Map::values;
        /// Removes every entry.
        clear() -> Bool [WRITES] = |map: &Map| { map.clear(); true };
    }
};

fn own_key(map: &Map, key: &Dyn) -> Option<Dyn> {
    convert(key, map.key_type()).ok()
}

pub(crate) fn get(map: &Map, key: &Dyn) -> Result<Dyn, Raise> {
    let value = own_key(map, key).and_then(|key| map.get(&key));
    value.ok_or_else(|| Raise::fault(304, format!("the map has no key {}", shown(key))))
}

pub(crate) fn insert(map: &Map, key: &Dyn, value: &Dyn) -> Result<bool, Raise> {
    map.insert(&convert(key, map.key_type())?, convert(value, map.value_type())?);
    Ok(true)
}

pub(crate) fn remove(map: &Map, key: &Dyn) -> bool {
    own_key(map, key).is_some_and(|key| map.remove(&key))
}

pub(crate) fn contains(map: &Map, key: &Dyn) -> bool {
    own_key(map, key).is_some_and(|key| map.contains(&key))
}
