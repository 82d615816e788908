//! The checks that a module from a file makes as it runs.

use xebec_bytecode::{Guard, Type};
use xebec_heap::raw::{self, FiberObject};
use xebec_heap::{Dyn, Outcome, Raise, Record, TableOrRow};

use super::{FAILED, success};
use crate::Vm;

/// `Guard`.
#[inline(never)]
pub unsafe extern "C" fn check(vm: &mut Vm, id: u32, word: u64) -> Outcome {
    let guard = vm.image.guard(id);
    // SAFETY: see the module.
    if unsafe { holds(guard, word) } {
        return success(raw::NULL);
    }
    let message = format!("invalid bytecode: {}", complaint(guard));
    vm.context.raise(Raise::Fatal { code: None, message });
    FAILED
}

/// `word` must be a dynamic word, and a fiber if the guard is about one.
unsafe fn holds(guard: Guard, word: u64) -> bool {
    // SAFETY: the register keeps the value alive, and its count is left alone.
    let value = std::mem::ManuallyDrop::new(unsafe { Dyn::from_raw(word) });
    // SAFETY: the caller vouches for the fiber.
    let fiber = || unsafe { &*(word as *const FiberObject) };
    match guard {
        Guard::Present => !value.is_null(),
        Guard::Typed(ty) => value.fits_register(ty),
        Guard::Variant(ty, tag) => Record::from_dyn(&value)
            .is_some_and(|record| record.ty() == ty && u32::from(record.tag()) == tag),
        Guard::Column(column, ty) => column_type(&value, column) == Some(ty),
        Guard::Delivered => fiber().delivered != 0,
        Guard::Undelegated => fiber().delegate == 0,
        Guard::Idle => !fiber().driving,
        Guard::Private => {
            fiber().header.count == 1 && fiber().link.is_null() && fiber().delegate == 0
        }
    }
}

fn column_type(table: &Dyn, column: u32) -> Option<Type> {
    Some(TableOrRow::from_dyn(table)?.table().schema().columns().get(column as usize)?.ty)
}

fn complaint(guard: Guard) -> String {
    match guard {
        Guard::Present => "a global or an option has no value".to_owned(),
        Guard::Typed(ty) => format!("a built-in gave what is no `{ty}`"),
        Guard::Variant(ty, _) => format!("a value is not the expected kind of `{ty}`"),
        Guard::Column(column, ty) => format!("a table has no column {column} of type `{ty}`"),
        Guard::Delivered => "a fiber has delivered nothing".to_owned(),
        Guard::Undelegated | Guard::Idle | Guard::Private => {
            "a fiber in a chain of `yield from` is used elsewhere".to_owned()
        }
    }
}
