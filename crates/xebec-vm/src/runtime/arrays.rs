//! Making arrays, and the parts of their access that are not inline.

use xebec_bytecode::Type;
use xebec_heap::{Outcome, Raise, raw};

use super::{success, words};
use crate::Vm;

/// `New`, which also makes maps and sets.
pub unsafe extern "C" fn new(ty: u64, items: *const u64, count: usize) -> u64 {
    // SAFETY: only an array has items, and they are of its element type.
    unsafe {
        let ty = raw::type_of_word(ty);
        let container = raw::new_container(ty, count);
        for &item in words(items, count) {
            if ty.element() == Some(Type::BOOL) {
                raw::array_push_bool(container, item != 0);
            } else {
                raw::array_push(container, item);
            }
        }
        container
    }
}

pub unsafe extern "C" fn grow(array: u64) {
    // SAFETY: see the module.
    unsafe { raw::array_grow(array) }
}

#[inline(always)]
pub(crate) unsafe fn pop(vm: &mut Vm, array: u64) -> Outcome {
    // SAFETY: see the module.
    unsafe { raw::array_pop(array) }.map(success).unwrap_or_else(|| {
        pop_empty(vm);
        super::FAILED
    })
}

#[cold]
#[inline(never)]
pub extern "C" fn pop_empty(vm: &mut Vm) {
    vm.context.raise(Raise::pop_of_empty());
}
