//! The code that a value refers to.

use foldhash::fast::RandomState;
use hashbrown::HashSet;
use xebec_bytecode::TypeKind;

use super::free::for_each_child;
use super::{FiberObject, Kind, is_object, kind, record};

/// The highest address of code that any function value or fiber within the dynamic `word` has, or 0.
pub unsafe fn last_code_in(word: u64) -> usize {
    let mut seen = HashSet::<u64, RandomState>::default();
    let (mut pending, mut last) = (vec![word], 0);
    while let Some(word) = pending.pop() {
        if is_object(word) && seen.insert(word) {
            // SAFETY: the root is live, and so is all that it reaches.
            unsafe {
                last = last.max(code_of(word));
                for_each_child(word, |child| pending.push(child));
            }
        }
    }
    last
}

unsafe fn code_of(object: u64) -> usize {
    // SAFETY: the kind gives the layout, and a closure's first field is its code.
    unsafe {
        match kind(object) {
            Kind::Fiber => (*(object as *const FiberObject)).layout.addr(),
            Kind::Record if matches!(record::variant(object).ty.kind(), TypeKind::Closure(..)) => {
                record::fields(object)[0] as usize
            }
            _ => 0,
        }
    }
}
