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
pub const RECORD_FIELDS: usize = offset_of!(RecordObject, fields);

/// A record whose fields the caller must fill at once. This never collects cycles.
#[inline(always)]
pub fn record_new(variant: &'static Variant) -> u64 {
    /// Apart, so that the usual path makes no call and saves no registers.
    #[inline(never)]
    fn in_new_block(variant: &'static Variant) -> u64 {
        start(memory::allocate(size(variant)), variant)
    }
    match memory::reuse(size(variant)) {
        Some(block) => start(block, variant),
        None => in_new_block(variant),
    }
}

#[inline(always)]
fn size(variant: &Variant) -> usize {
    RECORD_FIELDS + variant.fields.len() * 8
}

/// Makes an unused block of the right size a record.
#[inline(always)]
fn start(block: *mut u8, variant: &'static Variant) -> u64 {
    let flags = if variant.counted.is_empty() { 0 } else { FLAG_COUNTED };
    let header = Header { spare: variant.tag, ..Header::new(Kind::Record, flags) };
    memory::count_objects(1);
    // SAFETY: both callers pass such a block. The header has no padding, and as a word it takes one
    // store instead of four.
    unsafe {
        block.cast::<u64>().write(std::mem::transmute::<Header, u64>(header));
        (&raw mut (*block.cast::<RecordObject>()).variant).write(variant);
    }
    block as u64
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
#[inline(never)]
pub(super) unsafe fn free_records(root: u64, orphan: &mut impl FnMut(u64)) {
    let (mut record, mut waiting, mut freed) = (root, 0, 0);
    // SAFETY: a dead record's counts are ours to give up, and once it is no candidate, nothing
    // reads its header again.
    unsafe {
        cycles::unregister(root);
        loop {
            let variant = variant(record);
            // The last dead child is next, and needn't wait.
            let mut next = 0;
            for &position in &variant.counted {
                let child = field(record, position).read();
                if !release_shared(child) {
                } else if kind(child) == Kind::Record {
                    cycles::unregister(child);
                    if next != 0 {
                        link(next).write(std::mem::replace(&mut waiting, next));
                    }
                    next = child;
                } else {
                    out_of_line(orphan, child);
                }
            }
            memory::deallocate(record as *mut u8, size(variant));
            freed += 1;
            record = match (next, waiting) {
                (0, 0) => return memory::count_objects(-freed),
                (0, top) => std::mem::replace(&mut waiting, link(top).read()),
                _ => next,
            };
        }
    }
}

#[inline(always)]
fn link(dead: u64) -> *mut u64 {
    header(dead).cast()
}

/// Keeps the loop over records small enough to live in registers.
#[cold]
#[inline(never)]
fn out_of_line(orphan: &mut impl FnMut(u64), object: u64) {
    orphan(object);
}
