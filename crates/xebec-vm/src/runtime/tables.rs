//! The fault of the table instructions.

use xebec_heap::{raw, table_row_fault};

use crate::Vm;

#[cold]
#[inline(never)]
pub unsafe extern "C" fn no_such_row(vm: &mut Vm, table: u64, row: i64) {
    // SAFETY: see the module.
    vm.context.raise(table_row_fault(row, unsafe { raw::table_len(table) }));
}
