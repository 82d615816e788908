//! Records, closures and bare options.

use xebec_bytecode::Variant;
use xebec_heap::raw::{self, FLAG_CANDIDATE, Header, RECORD_FIELDS, RECORD_TAG, RecordObject};

/// A record whose fields the caller must fill at once.
pub extern "C" fn new(variant: &'static Variant) -> u64 {
    raw::record_new(variant)
}

#[inline(always)]
pub(crate) fn field(record: u64, index: usize) -> *mut u64 {
    (record as *mut u64).wrapping_byte_add(RECORD_FIELDS).wrapping_add(index)
}

#[inline(always)]
pub(crate) unsafe fn tag(record: u64) -> u16 {
    // SAFETY: see the module.
    unsafe { (record as *const u16).byte_add(RECORD_TAG).read() }
}

/// `ReplaceField`.
#[inline(never)]
pub(crate) unsafe fn replace(record: u64, index: usize, value: u64) {
    // SAFETY: see the module.
    unsafe {
        let old = field(record, index).replace(value);
        let known = (*(record as *const Header)).flags & FLAG_CANDIDATE != 0;
        raw::release(old);
        if !known
            && raw::is_object(value)
            && (*(record as *const RecordObject)).variant.fields[index].ty.may_cycle()
        {
            note_mutation(record);
        }
    }
}

/// Tells the cycle collector of a record that may have just closed a cycle.
#[inline(never)]
pub unsafe extern "C" fn note_mutation(record: u64) {
    // SAFETY: see the module.
    unsafe { raw::note_mutation(record) }
}

/// `PayloadInt`.
pub unsafe extern "C" fn integer(option: u64) -> i64 {
    // SAFETY: see the module.
    unsafe { raw::unbox_int(option).or_else(|| raw::unbox_date(option)) }.unwrap_or_default()
}

/// `Pack`.
pub unsafe extern "C" fn pack(value: u64) -> u64 {
    // SAFETY: see the module.
    unsafe { raw::pack(value) }
}
