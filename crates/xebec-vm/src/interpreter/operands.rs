//! What handlers share: finding what an operand stands for, and checking it.

use xebec_bytecode::operand::RawList;
use xebec_bytecode::{BuiltinId, GlobalId, Reg, Type, TypeKind};
use xebec_heap::Outcome;
use xebec_heap::raw::{self, ArrayObject, FiberObject};

use super::cpu::{Cpu, Here};
use super::{Step, Stop};
use crate::runtime::dynamic::{self, Binary};
use crate::runtime::{self, faults, records, tables};

impl Cpu<'_> {
    #[inline(always)]
    pub(super) fn global(&self, global: GlobalId) -> *mut u64 {
        self.vm.globals.wrapping_add(global.index())
    }

    #[inline(always)]
    pub(super) fn fiber(&self, reg: Reg) -> *mut FiberObject {
        self.word(reg) as *mut FiberObject
    }

    #[inline(always)]
    pub(super) fn running_fiber(&self) -> *mut FiberObject {
        self.regs.wrapping_byte_sub(raw::FIBER_REGISTERS).cast()
    }

    /// # Safety
    /// `table` must hold a table or row.
    #[inline(always)]
    pub(super) unsafe fn no_such_row(&mut self, table: Reg, row: Reg) -> Step {
        // SAFETY: the caller vouches for the table.
        unsafe { tables::no_such_row(self.vm, self.word(table), self.int(row)) };
        Err(Stop::Raised)
    }

    #[inline(always)]
    pub(super) fn field(&self, record: Reg, index: u32) -> *mut u64 {
        records::field(self.word(record), index as usize)
    }

    #[inline(always)]
    pub(super) fn choose(&self, dst: Reg, first: bool, a: Reg, b: Reg) {
        self.set(dst, std::hint::select_unpredictable(first, self.word(a), self.word(b)));
    }

    /// Adds one to a loop's counter, and gives the sum.
    #[inline(always)]
    pub(super) fn count(&self, counter: Reg) -> i64 {
        let next = self.int(counter).wrapping_add(1);
        self.set(counter, next);
        next
    }

    #[inline(always)]
    pub(super) fn divisor<T: Default + PartialEq>(&mut self, value: T) -> Result<T, Stop> {
        if value == T::default() {
            faults::division_by_zero(self.vm);
            return Err(Stop::Raised);
        }
        Ok(value)
    }

    /// # Safety
    /// `array` must hold an array whose elements have the size of `T`.
    #[inline(always)]
    pub(super) unsafe fn element<T>(&mut self, array: Reg, index: Reg) -> Result<*mut T, Stop> {
        let (array, index) = (self.word(array) as *const ArrayObject, self.int(index));
        // SAFETY: the caller vouches for the array, and the index is checked.
        unsafe {
            if index as usize >= (*array).len {
                faults::index_out_of_range(self.vm, index, (*array).len);
                return Err(Stop::Raised);
            }
            Ok((*array).data.cast::<T>().add(index as usize))
        }
    }

    /// # Safety
    /// The arguments must fit the built-in's signature.
    #[inline(always)]
    pub(super) unsafe fn call_builtin(
        &mut self,
        dst: Reg,
        id: BuiltinId,
        here: Here,
        args: RawList,
    ) -> Step {
        let start = self.gather(here, args);
        // SAFETY: the caller vouches for the call.
        let outcome = unsafe {
            if id.index() < self.vm.native_count {
                runtime::call_builtin(self.vm, id, start, args.count())
            } else {
                crate::host::call_gathered(self.vm, id, args.count())
            }
        };
        self.settle(dst, outcome)
    }

    /// # Safety
    /// `src` must be dynamic, and `slow` the conversion. `kind` is that of `ty`, as a constant.
    #[inline(always)]
    pub(super) unsafe fn unbox(
        &mut self,
        kind: &TypeKind,
        ty: Type,
        dst: Reg,
        src: Reg,
        slow: BuiltinId,
    ) -> Step {
        // SAFETY: the caller vouches for the operand.
        if let Some(value) = unsafe { dynamic::unboxed(self.word(src), kind) } {
            self.set(dst, value);
            return Ok(());
        }
        // SAFETY: the caller vouches for the call.
        let outcome =
            unsafe { dynamic::convert(self.vm, slow.0, self.word(src), raw::word_of_type(ty)) };
        self.settle(dst, outcome)
    }

    /// # Safety
    /// The operands must be dynamic, and `slow` must take two such.
    #[inline(always)]
    pub(super) unsafe fn generic(
        &mut self,
        op: Binary,
        dst: Reg,
        [a, b]: [Reg; 2],
        slow: BuiltinId,
    ) -> Step {
        let (a, b) = (self.word(a), self.word(b));
        if let Some(value) = op.on_numbers(a, b) {
            self.set(dst, value);
            return Ok(());
        }
        // SAFETY: the caller vouches for the call.
        let outcome = unsafe { dynamic::binary(self.vm, slow.0, a, b) };
        self.settle(dst, outcome)
    }
}

/// # Safety
/// `value` must be positive.
#[inline(always)]
pub(super) unsafe fn positive(value: i32) -> i64 {
    // SAFETY: the caller vouches for it.
    unsafe { std::hint::assert_unchecked(value > 0) };
    value.into()
}

/// `value`, moved so that dropping its low `shift` bits rounds it toward zero.
#[inline(always)]
pub(super) fn toward_zero(value: i64, shift: u32) -> i64 {
    value + ((value >> 63) & !(-1i64).wrapping_shl(shift))
}

#[inline(always)]
pub(super) fn succeed(outcome: Outcome) -> Step {
    if outcome.failed == 0 { Ok(()) } else { Err(Stop::Raised) }
}
