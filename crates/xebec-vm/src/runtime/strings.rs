//! The string instructions.

use xebec_heap::{LARGE_BYTES, Outcome, Raise, afford, raw};

use super::{FAILED, faults, success, words};
use crate::Vm;

pub unsafe extern "C" fn len(text: u64) -> i64 {
    // SAFETY: see the module.
    unsafe { raw::str_len(text) }
}

pub unsafe extern "C" fn equal(a: u64, b: u64) -> u64 {
    // SAFETY: see the module.
    unsafe { raw::str_eq(a, b) }.into()
}

#[inline(never)]
pub unsafe extern "C" fn compare(a: u64, b: u64) -> i64 {
    // SAFETY: see the module.
    unsafe { raw::str_compare(a, b) }
}

#[inline(never)]
pub unsafe extern "C" fn slice(vm: &mut Vm, text: u64, from: i64, to: i64) -> Outcome {
    // SAFETY: see the module.
    unsafe {
        let least_bytes = to.wrapping_sub(from) as usize;
        if least_bytes >= LARGE_BYTES
            && to <= len(text)
            && (0..to).contains(&from)
            && afford(least_bytes).is_err()
        {
            return too_large(vm);
        }
        raw::str_slice(text, from, to).map_or_else(|| bad_slice(vm, from, to, len(text)), success)
    }
}

#[inline(always)]
pub(crate) unsafe fn char_key_inline(vm: &mut Vm, text: u64, index: i64) -> Outcome {
    // SAFETY: see the module.
    match unsafe { raw::char_key(text, index) } {
        Some(key) => success(key.into()),
        // SAFETY: likewise.
        None => unsafe { slice(vm, text, index, index.wrapping_add(1)) },
    }
}

pub unsafe extern "C" fn char_key(vm: &mut Vm, text: u64, index: i64) -> Outcome {
    // SAFETY: see the module.
    unsafe { char_key_inline(vm, text, index) }
}

#[inline(never)]
pub extern "C" fn char_to_str(key: u32) -> u64 {
    raw::char_to_str(key)
}

#[cold]
#[inline(never)]
fn bad_slice(vm: &mut Vm, from: i64, to: i64, length: i64) -> Outcome {
    vm.context.raise(Raise::bad_slice(from, to, length as usize));
    FAILED
}

#[inline(never)]
pub unsafe extern "C" fn concat(
    vm: &mut Vm,
    parts: *const u64,
    count: usize,
    ints: u32,
) -> Outcome {
    // SAFETY: see the module.
    unsafe { raw::str_concat(words(parts, count), ints) }.map_or_else(|| too_large(vm), success)
}

#[inline(never)]
pub unsafe extern "C" fn append(
    vm: &mut Vm,
    text: u64,
    parts: *const u64,
    count: usize,
    ints: u32,
) -> Outcome {
    // SAFETY: see the module.
    let longer = unsafe { raw::str_append(text, words(parts, count), ints) };
    longer.map_or_else(|| too_large(vm), success)
}

#[inline(never)]
pub unsafe extern "C" fn refill(text: u64, parts: *const u64, count: usize, ints: u32) -> u64 {
    // SAFETY: see the module.
    unsafe { raw::str_append(text, words(parts, count), ints) }.unwrap_or(text)
}

/// A budget that refuses a string requests the interrupt.
#[cold]
fn too_large(vm: &mut Vm) -> Outcome {
    faults::interrupted(vm);
    FAILED
}
