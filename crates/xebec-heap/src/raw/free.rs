//! What each kind of object holds, and freeing.
//!
//! [`for_each_child`] and [`delete`] are all that freeing and the cycle collector know about a
//! kind, except that records, which come in millions, have a loop of their own.

use super::hashed::{self, HashedObject};
use super::header::{FLAG_CANDIDATE, FLAG_COUNTED, Kind, has_flag, kind, release_shared};
use super::memory::delete_object;
use super::word::WideObject;
use super::{array, cycles, fiber, record, string};
use crate::opaque::OpaqueObject;
use crate::path::PathObject;
use crate::table::{RowObject, TableObject};

/// Levels freed on the native stack. Most values are no deeper, and so need no work list.
const NESTED_LEVELS: u32 = 8;

/// Frees an object whose count is 1, and whatever only it kept alive, in constant stack space.
#[inline(never)]
pub unsafe fn free(object: u64) {
    // SAFETY: the caller gives up the last count.
    unsafe { if kind(object) == Kind::Str { string::delete(object) } else { free_graph(object) } }
}

#[inline(never)]
unsafe fn free_graph(root: u64) {
    let mut deferred = Vec::new();
    let mut next = Some(root);
    while let Some(object) = next {
        // SAFETY: we hold the last count of the root and of each deferred object.
        unsafe { free_levels(object, NESTED_LEVELS, &mut deferred) };
        next = deferred.pop();
    }
}

unsafe fn free_levels(object: u64, levels: u32, deferred: &mut Vec<u64>) {
    // SAFETY: the object is unreachable, so its counts are ours to give up, once each.
    unsafe {
        let mut orphan = |child| {
            if kind(child) == Kind::Str {
                string::delete(child);
            } else if levels == 0 {
                deferred.push(child);
            } else {
                free_levels(child, levels - 1, deferred);
            }
        };
        if kind(object) == Kind::Record {
            return record::free_records(object, &mut orphan);
        }
        cycles::unregister(object);
        for_each_child(object, |child| {
            if release_shared(child) {
                orphan(child);
            }
        });
        delete(object);
    }
}

/// Whether [`for_each_child`] can find anything but strings.
#[inline]
pub(super) unsafe fn holds_containers(object: u64) -> bool {
    // SAFETY: the object is live.
    unsafe {
        has_flag(object, FLAG_COUNTED)
            || matches!(kind(object), Kind::Table | Kind::Row | Kind::Fiber)
    }
}

/// Calls `visit` with each pointer or dynamic word whose count `object` holds.
#[inline(always)]
pub(super) unsafe fn for_each_child(object: u64, mut visit: impl FnMut(u64)) {
    // SAFETY: the kind gives the layout.
    unsafe {
        let counted = has_flag(object, FLAG_COUNTED);
        match kind(object) {
            Kind::Array | Kind::JsonArray if counted => {
                array::elements::<u64>(object).iter().for_each(|&word| visit(word));
            }
            Kind::Map | Kind::Set | Kind::JsonObject => {
                hashed::for_each_counted(hashed::entries(object), counted, visit);
            }
            Kind::Table => (*(object as *const TableObject)).children().for_each(visit),
            Kind::Row => visit((*(object as *const RowObject)).child()),
            Kind::Fiber => fiber::for_each_slot(object, |slot| visit(*slot)),
            Kind::Record => {
                let counted = &record::variant(object).counted;
                counted.iter().for_each(|&position| visit(*record::field(object, position)));
            }
            Kind::Array | Kind::JsonArray | Kind::Str | Kind::WideInt | Kind::WideDate => {}
            // Their Rust fields release what they hold, and it can't lead back to them.
            Kind::Path | Kind::Opaque => {}
        }
    }
}

/// Deallocates an object whose children have been released.
#[inline(always)]
pub(super) unsafe fn delete(object: u64) {
    // SAFETY: the kind gives the layout.
    unsafe {
        debug_assert!(!has_flag(object, FLAG_CANDIDATE));
        match kind(object) {
            Kind::Str => string::delete(object),
            Kind::WideInt | Kind::WideDate => delete_object::<WideObject>(object, 0),
            Kind::Array | Kind::JsonArray => array::delete(object),
            Kind::Map | Kind::Set | Kind::JsonObject => delete_object::<HashedObject>(object, 0),
            Kind::Table => delete_object::<TableObject>(object, 0),
            Kind::Row => delete_object::<RowObject>(object, 0),
            Kind::Fiber => fiber::delete(object),
            Kind::Record => record::delete(object),
            Kind::Path => delete_object::<PathObject>(object, 0),
            Kind::Opaque => delete_object::<OpaqueObject>(object, 0),
        }
    }
}
