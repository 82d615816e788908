//! The instructions on maps and sets, each for one kind of key.

use xebec_bytecode::Type;
use xebec_heap::raw::{self, Key};
use xebec_heap::{Dyn, Outcome, View, shortened};

use super::{faults, success};
use crate::Vm;

pub unsafe extern "C" fn contains<K: Key>(table: u64, key: u64) -> u64 {
    // SAFETY: see the module.
    unsafe { raw::hash_contains_as::<K>(table, key) }.into()
}

pub unsafe extern "C" fn remove<K: Key>(table: u64, key: u64) -> u64 {
    // SAFETY: see the module.
    unsafe { raw::hash_remove_as::<K>(table, key) }.into()
}

pub unsafe extern "C" fn insert<K: Key>(map: u64, key: u64, value: u64) {
    // SAFETY: see the module.
    unsafe { raw::map_insert_as::<K>(map, key, value) }
}

pub unsafe extern "C" fn add<K: Key>(set: u64, key: u64) -> u64 {
    // SAFETY: see the module.
    unsafe { raw::set_add_as::<K>(set, key) }.into()
}

pub unsafe extern "C" fn get<K: Key>(vm: &mut Vm, map: u64, key: u64) -> Outcome {
    // SAFETY: see the module.
    unsafe { raw::map_get_as::<K>(map, key).map_or_else(|| missing(vm, map, key), success) }
}

#[cold]
#[inline(never)]
pub(crate) unsafe fn missing(vm: &mut Vm, map: u64, key: u64) -> Outcome {
    // SAFETY: the key has the map's key type.
    let key = unsafe { Dyn::from_register(key, raw::hashed_type(map).key().unwrap_or(Type::INT)) };
    let shown = match key.view() {
        View::Str(text) => format!("{:?}", shortened(text.as_bytes())),
        View::Float(number) => shortened(number.to_string().as_bytes()),
        View::Bool(truth) => truth.to_string(),
        _ => key.as_int().unwrap_or_default().to_string(),
    };
    faults::fault(vm, 304, format!("the map has no key {shown}"))
}
