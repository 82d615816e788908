//! Records: structs, enum variants, tuples, results, cells and closures. Each field is one word.
//!
//! Invariant: [`FLAG_COUNTED`] is set exactly when the record is mortal and has a counted field.

use std::mem::offset_of;
use std::slice;

use xebec_bytecode::Variant;

use super::header::{FLAG_COUNTED, Header, Kind, header, kind, release_shared};
use super::{cycles, memory};

/// The fields follow this in the same allocation.
#[repr(C)]
pub struct RecordObject {
    pub header: Header,
    pub variant: &'static Variant,
    pub fields: [u64; 0],
}

/// Where the variant's tag is repeated, as 16 bits.
pub const RECORD_TAG: usize = offset_of!(RecordObject, header.spare);
pub const RECORD_VARIANT: usize = offset_of!(RecordObject, variant);
pub const RECORD_FIELDS: usize = offset_of!(RecordObject, fields);

/// A record whose fields the caller must fill at once. This never collects cycles.
#[inline(always)]
pub fn record_new(variant: &'static Variant) -> u64 {
    let flags = if variant.counted.is_empty() { 0 } else { FLAG_COUNTED };
    let header = Header { spare: variant.tag, ..Header::new(Kind::Record, flags) };
    memory::new_object(RecordObject { header, variant, fields: [] }, variant.fields.len() * 8)
}

/// A record that takes `words`, one for each field.
#[inline]
pub(super) unsafe fn record_of(variant: &'static Variant, words: &[u64]) -> u64 {
    assert_eq!(words.len(), variant.fields.len(), "a record has a value for every field");
    let record = record_new(variant);
    // SAFETY: the record has room for its fields.
    unsafe { field(record, 0).copy_from_nonoverlapping(words.as_ptr(), words.len()) };
    record
}

/// Tells the collector that a field which may close a cycle was replaced. This may collect.
#[inline]
pub unsafe fn note_mutation(record: u64) {
    // SAFETY: a record that can be assigned to is mortal.
    unsafe { cycles::register(record) }
}

#[inline(always)]
pub(crate) unsafe fn variant(record: u64) -> &'static Variant {
    // SAFETY: `record` is a record.
    unsafe { (*(record as *const RecordObject)).variant }
}

#[inline(always)]
pub(crate) fn field(record: u64, position: u32) -> *mut u64 {
    (record as usize + RECORD_FIELDS + position as usize * 8) as *mut u64
}

/// Lends the fields, until one is next assigned.
#[inline(always)]
pub(crate) unsafe fn fields<'a>(record: u64) -> &'a [u64] {
    // SAFETY: the variant gives the number of fields.
    unsafe { slice::from_raw_parts(field(record, 0), variant(record).fields.len()) }
}

/// Deallocates a record without releasing its fields.
#[inline(always)]
pub(super) unsafe fn delete(record: u64) {
    // SAFETY: the variant gives the size that `record_new` used.
    unsafe { memory::delete_object::<RecordObject>(record, variant(record).fields.len() * 8) }
}

/// Frees a record whose count is 1 and the records that only it kept alive. Any other object that
/// loses its last count goes to `orphan`.
///
/// Dead records wait in a stack that is linked through their headers. They go in the reverse of the
/// order that builds a tree from its leaves, so the next such tree gets the same blocks.
#[inline(always)]
pub(super) unsafe fn free_records(root: u64, mut orphan: impl FnMut(u64)) {
    let mut top = 0;
    // SAFETY: a dead record's counts are ours to give up, and once it is no candidate, nothing
    // reads its header again.
    unsafe {
        let push = |record: u64, top: &mut u64| {
            cycles::unregister(record);
            header(record).cast::<u64>().write(std::mem::replace(top, record));
        };
        push(root, &mut top);
        while top != 0 {
            let record = top;
            top = header(record).cast::<u64>().read();
            for &position in &variant(record).counted {
                let child = field(record, position).read();
                if !release_shared(child) {
                } else if kind(child) == Kind::Record {
                    push(child, &mut top);
                } else {
                    orphan(child);
                }
            }
            delete(record);
        }
    }
}
