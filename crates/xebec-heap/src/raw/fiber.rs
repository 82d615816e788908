//! The heap frame of a fiber. The VM runs it; this module makes it and knows what it owns.
//!
//! Invariants: while a fiber is suspended, the registers `layout.owned[point]` hold counts. If the
//! type it yields is counted, `delivered` is 0 or holds a count.

use std::mem::offset_of;
use std::ptr;

use xebec_bytecode::Type;

use super::header::{Header, Kind, release};
use super::{cycles, memory};

/// The registers follow this in the same allocation.
#[repr(C)]
pub struct FiberObject {
    pub header: Header,
    pub ty: Type,
    /// Null in a fiber that was made finished.
    pub layout: *const FrameLayout,
    /// The yield at which the fiber is suspended, or 0 if it hasn't started.
    pub point: u32,
    pub state: FiberState,
    /// Whether it was closed, and is resumed only to run its deferred statements.
    pub closing: bool,
    /// Whether it is run as a link in a chain of `yield from`, which the program can't see into.
    pub driven: bool,
    /// Whether it is the first link of a chain that is running.
    pub driving: bool,
    pub delivered: u64,
    /// The next link of the chain, whose count this one holds, or 0.
    pub delegate: u64,
    /// A shortcut that holds no count, or null: from the chain's first link to its last, and from
    /// any other to the one before.
    pub link: *mut FiberObject,
    /// In a chain's first link, how many follow it.
    pub nesting: usize,
    pub registers: [u64; 0],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum FiberState {
    Suspended = 0,
    Running = 1,
    /// Closed while running: it finishes at its next yield.
    Closing = 2,
    Done = 3,
}

/// What all instances of one fiber function share.
#[derive(Debug)]
#[repr(C)]
pub struct FrameLayout {
    pub function: u32,
    pub registers: u32,
    /// The type of the instances.
    pub ty: Type,
    /// Whether a frame can lead back to its own fiber.
    pub may_cycle: bool,
    /// For each point, the registers that hold counts there.
    pub owned: Box<[Box<[u32]>]>,
}

pub const FIBER_LAYOUT: usize = offset_of!(FiberObject, layout);
pub const FIBER_POINT: usize = offset_of!(FiberObject, point);
pub const FIBER_STATE: usize = offset_of!(FiberObject, state);
pub const FIBER_CLOSING: usize = offset_of!(FiberObject, closing);
pub const FIBER_DRIVEN: usize = offset_of!(FiberObject, driven);
pub const FIBER_DELEGATE: usize = offset_of!(FiberObject, delegate);
pub const FIBER_DELIVERED: usize = offset_of!(FiberObject, delivered);
pub const FIBER_REGISTERS: usize = offset_of!(FiberObject, registers);

#[inline(always)]
fn object(fiber: u64) -> *mut FiberObject {
    fiber as *mut FiberObject
}

#[inline(always)]
fn registers(fiber: u64) -> *mut u64 {
    (fiber as usize + FIBER_REGISTERS) as *mut u64
}

#[inline(always)]
fn allocate(ty: Type, layout: *const FrameLayout, state: FiberState, registers: usize) -> u64 {
    let header = Header::new(Kind::Fiber, 0);
    let fiber = FiberObject {
        header,
        ty,
        layout,
        point: 0,
        state,
        closing: false,
        driven: false,
        driving: false,
        delivered: 0,
        delegate: 0,
        link: ptr::null_mut(),
        nesting: 0,
        registers: [],
    };
    memory::new_object(fiber, registers * 8)
}

/// A fiber that hasn't started, with every register 0. `layout` must outlive it.
///
/// This may collect cycles, so every count must be right.
#[inline]
pub unsafe fn fiber_new(layout: *const FrameLayout) -> u64 {
    // SAFETY: the layout is live, and the allocation has room for its registers.
    unsafe {
        let count = (*layout).registers as usize;
        let fiber = allocate((*layout).ty, layout, FiberState::Suspended, count);
        registers(fiber).write_bytes(0, count);
        if (*layout).may_cycle {
            cycles::register(fiber);
        }
        fiber
    }
}

/// A finished fiber of the fiber type `ty`.
pub fn fiber_finished(ty: Type) -> u64 {
    allocate(ty, ptr::null(), FiberState::Done, 0)
}

/// Finishes a suspended fiber and releases its frame, or marks a running one as closing.
pub unsafe fn fiber_close(fiber: u64) {
    // SAFETY: the state changes first, so the frame's counts are given up only once. The extra
    // count keeps the fiber alive if its own frame holds the last other one.
    unsafe {
        match (*object(fiber)).state {
            FiberState::Suspended => {
                (*object(fiber)).state = FiberState::Done;
                super::retain(fiber);
                for_each_owned(fiber, |slot| release(*slot));
                release(fiber);
            }
            FiberState::Running => (*object(fiber)).state = FiberState::Closing,
            FiberState::Closing | FiberState::Done => {}
        }
    }
}

#[inline]
unsafe fn for_each_owned(fiber: u64, mut visit: impl FnMut(*mut u64)) {
    // SAFETY: a fiber that was suspended has a layout, which lists registers of its frame.
    unsafe {
        let layout = &*(*object(fiber)).layout;
        for &register in &layout.owned[(*object(fiber)).point as usize] {
            visit(registers(fiber).add(register as usize));
        }
    }
}

/// Calls `visit` with the place of each word whose count the fiber holds. A running frame
/// belongs to the VM.
#[inline]
pub(super) unsafe fn for_each_slot(fiber: u64, mut visit: impl FnMut(*mut u64)) {
    // SAFETY: `fiber` is a fiber.
    unsafe {
        if (*object(fiber)).ty.element().is_some_and(Type::is_counted) {
            visit(&raw mut (*object(fiber)).delivered);
        }
        visit(&raw mut (*object(fiber)).delegate);
        if (*object(fiber)).state == FiberState::Suspended {
            for_each_owned(fiber, visit);
        }
    }
}

/// Deallocates a fiber without releasing what it holds.
pub(super) unsafe fn delete(fiber: u64) {
    // SAFETY: this is the size that `allocate` used.
    unsafe { memory::delete_object::<FiberObject>(fiber, register_count(fiber) * 8) }
}

pub(super) unsafe fn is_running(fiber: u64) -> bool {
    // SAFETY: `fiber` is a fiber.
    matches!(unsafe { (*object(fiber)).state }, FiberState::Running | FiberState::Closing)
}

/// A new fiber with the same frame, and no counts of what is in it. A running frame can't be seen,
/// so its copy is finished.
pub(super) unsafe fn shallow_copy(fiber: u64) -> u64 {
    // SAFETY: the copy has the same layout, and so room for the registers.
    unsafe {
        let source = &*object(fiber);
        if is_running(fiber) {
            return fiber_finished(source.ty);
        }
        let count = register_count(fiber);
        let copy = allocate(source.ty, source.layout, source.state, count);
        (*object(copy)).point = source.point;
        (*object(copy)).delivered = source.delivered;
        (*object(copy)).delegate = source.delegate;
        registers(copy).copy_from_nonoverlapping(registers(fiber), count);
        copy
    }
}

unsafe fn register_count(fiber: u64) -> usize {
    // SAFETY: the layout outlives the fiber.
    unsafe { (*object(fiber)).layout.as_ref().map_or(0, |layout| layout.registers as usize) }
}
