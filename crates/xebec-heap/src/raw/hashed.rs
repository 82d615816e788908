//! Maps, sets and JSON objects: [`Entries`] that own counts of their keys and values.
//!
//! Each operation has a form `_as::<K>` for a caller that knows the kind of key, and a form that
//! asks the object. Keys are borrowed, and retained when they are stored.

use std::mem::{self, offset_of};

use xebec_bytecode::{Type, TypeKind};

use super::entries::{Entries, Entry};
use super::header::{FLAG_COUNTED, Header, Kind, has_flag, release, retain};
use super::key::{FloatKey, Key, KeyKind, StrKey, WordKey};
use super::{cycles, memory};

#[repr(C)]
pub(crate) struct HashedObject {
    header: Header,
    entries: Entries,
    /// The container's own type: `json` for a JSON object.
    ty: Type,
}

pub const HASH_LEN: usize = offset_of!(HashedObject, entries.len);

/// Calls `$function::<K>($table, ...)` with the table's own kind of key.
macro_rules! by_key_kind {
    ($function:ident($table:ident $(, $argument:ident)*)) => {
        // SAFETY: the caller's contract is the specialised function's, and `K` is the table's own.
        unsafe {
            match entries($table).keys {
                KeyKind::Word => $function::<WordKey>($table $(, $argument)*),
                KeyKind::Float => $function::<FloatKey>($table $(, $argument)*),
                KeyKind::Str => $function::<StrKey>($table $(, $argument)*),
            }
        }
    };
}

/// A new empty map or set. The open map type gives a map from strings to dynamic values.
pub(crate) fn hashed_new(ty: Type) -> u64 {
    let (kind, key, value) = match *ty.kind() {
        TypeKind::Set(key) => (Kind::Set, key, Type::VOID),
        TypeKind::Map(key, value) => (Kind::Map, key, value),
        TypeKind::OpenMap => return hashed_new(Type::map(Type::STR, Type::DYNAMIC)),
        _ => unreachable!("`{ty}` is not a map or a set"),
    };
    assert!(key == Type::STR || !key.is_counted(), "`{key}` can't be a key");
    let header = Header::new(kind, if value.is_counted() { FLAG_COUNTED } else { 0 });
    let entries = Entries::new(KeyKind::of(key), Vec::new());
    let table = memory::new_object(HashedObject { header, entries, ty }, 0);
    if ty.may_cycle() {
        // SAFETY: the map is complete.
        unsafe { cycles::register(table) };
    }
    table
}

/// A JSON object that takes `members`, whose keys are distinct strings.
#[inline]
pub(crate) unsafe fn json_object_new(members: Vec<Entry>) -> u64 {
    let header = Header::new(Kind::JsonObject, FLAG_COUNTED);
    let entries = Entries::new(KeyKind::Str, members);
    memory::new_object(HashedObject { header, entries, ty: Type::JSON }, 0)
}

/// A new table with the same entries, and no counts of them.
pub(super) unsafe fn shallow_copy(table: u64) -> u64 {
    // SAFETY: `table` is a hashed object.
    let source = unsafe { &*(table as *const HashedObject) };
    let header = Header::new(source.header.kind, source.header.flags & FLAG_COUNTED);
    let entries = Entries::new(source.entries.keys, source.entries.iter().collect());
    memory::new_object(HashedObject { header, entries, ty: source.ty }, 0)
}

/// Lends the entries. The loan must end before any object is released or made.
#[inline(always)]
pub(crate) unsafe fn entries<'a>(table: u64) -> &'a mut Entries {
    // SAFETY: `table` is a hashed object, and the caller keeps loans apart.
    unsafe { &mut (*(table as *mut HashedObject)).entries }
}

#[inline]
pub unsafe fn hashed_type(table: u64) -> Type {
    // SAFETY: `table` is a hashed object.
    unsafe { (*(table as *const HashedObject)).ty }
}

/// Calls `visit` with each key and value of `entries` that may hold a count.
#[inline(always)]
pub(super) fn for_each_counted(entries: &Entries, values: bool, mut visit: impl FnMut(u64)) {
    let keys = entries.keys == KeyKind::Str;
    if keys || values {
        for entry in entries.iter() {
            if keys {
                visit(entry.key);
            }
            if values {
                visit(entry.value);
            }
        }
    }
}

pub(crate) unsafe fn hash_clear(table: u64) {
    // SAFETY: the old entries are detached before their counts are given up.
    unsafe {
        let empty = Entries::new(entries(table).keys, Vec::new());
        let old = mem::replace(entries(table), empty);
        for_each_counted(&old, has_flag(table, FLAG_COUNTED), |word| release(word));
    }
}

#[inline(always)]
pub unsafe fn hash_len(table: u64) -> usize {
    // SAFETY: `table` is a map or set.
    unsafe { entries(table).len }
}

#[inline]
pub unsafe fn hash_contains(table: u64, key: u64) -> bool {
    by_key_kind!(hash_contains_as(table, key))
}

#[inline]
pub unsafe fn hash_contains_as<K: Key>(table: u64, key: u64) -> bool {
    // SAFETY: `K` is the table's kind of key.
    unsafe { entries(table).find::<K>(key).is_some() }
}

/// Removes `key`, and says whether it was there.
#[inline]
pub unsafe fn hash_remove(table: u64, key: u64) -> bool {
    by_key_kind!(hash_remove_as(table, key))
}

#[inline]
pub unsafe fn hash_remove_as<K: Key>(table: u64, key: u64) -> bool {
    // SAFETY: `K` is the table's kind of key, and the removed entry's counts are ours.
    unsafe {
        let Some(entry) = entries(table).remove::<K>(key) else { return false };
        if K::KIND == KeyKind::Str {
            release(entry.key);
        }
        if has_flag(table, FLAG_COUNTED) {
            release(entry.value);
        }
        true
    }
}

/// Lends the value of `key`.
#[inline]
pub unsafe fn map_get(map: u64, key: u64) -> Option<u64> {
    by_key_kind!(map_get_as(map, key))
}

#[inline]
pub unsafe fn map_get_as<K: Key>(map: u64, key: u64) -> Option<u64> {
    // SAFETY: `K` is the map's kind of key.
    unsafe { entries(map).find_again::<K>(key).map(|entry| entry.value) }
}

/// Takes `value` and stores it under `key`, releasing what was there.
#[inline]
pub unsafe fn map_insert(map: u64, key: u64, value: u64) {
    by_key_kind!(map_insert_as(map, key, value))
}

#[inline]
pub unsafe fn map_insert_as<K: Key>(map: u64, key: u64, value: u64) {
    // SAFETY: `K` is the map's kind of key, and the replaced value's count is ours.
    unsafe {
        let Some(entry) = entries(map).find_again::<K>(key) else {
            return push::<K>(map, key, value);
        };
        let old = mem::replace(&mut entry.value, value);
        if has_flag(map, FLAG_COUNTED) {
            release(old);
        }
    }
}

/// Adds `key`, and says whether it is new.
#[inline]
pub unsafe fn set_add(set: u64, key: u64) -> bool {
    by_key_kind!(set_add_as(set, key))
}

#[inline]
pub unsafe fn set_add_as<K: Key>(set: u64, key: u64) -> bool {
    // SAFETY: `K` is the set's kind of key.
    unsafe {
        let absent = !hash_contains_as::<K>(set, key);
        if absent {
            push::<K>(set, key, 0);
        }
        absent
    }
}

/// Lends the element that has `rank` smaller ones.
#[inline]
pub(crate) unsafe fn set_nth(set: u64, rank: usize) -> Option<u64> {
    by_key_kind!(set_nth_as(set, rank))
}

#[inline]
unsafe fn set_nth_as<K: Key>(set: u64, rank: usize) -> Option<u64> {
    // SAFETY: `K` is the set's kind of key.
    unsafe { entries(set).sort::<K>().get(rank).map(|entry| entry.key) }
}

#[inline]
unsafe fn push<K: Key>(table: u64, key: u64, value: u64) {
    // SAFETY: `K` is the table's kind of key, and the caller has found `key` absent.
    unsafe {
        if K::KIND == KeyKind::Str {
            retain(key);
        }
        entries(table).push::<K>(Entry { key, value });
    }
}
