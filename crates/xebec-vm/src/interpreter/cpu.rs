//! The interpreter's working state, and its access to code and registers.
//!
//! Invariant: `pc` is at an instruction of verified code, and `regs` are the registers of that
//! function's frame. Every method that takes an operand relies on its having been fetched there.

use xebec_bytecode::operand::{Code, RawList};
use xebec_bytecode::{Decode, Reg, Target};

use super::Cursor;
use crate::Vm;

const SHORT_LIST: usize = 4;

pub(super) struct Cpu<'vm> {
    pub(super) pc: *const u32,
    pub(super) regs: *mut u64,
    pub(super) vm: &'vm mut Vm,
}

/// The start of an instruction in verified code.
#[derive(Clone, Copy)]
pub(super) struct Here(pub(super) *const u32);

impl Here {
    #[inline(always)]
    fn read<T>(self, offset: usize) -> T {
        // SAFETY: the verifier decoded this instruction whole, and fields are aligned to their size.
        unsafe { self.0.byte_add(offset).cast::<T>().read() }
    }
}

impl Code for Here {
    #[inline(always)]
    fn u8(self, offset: usize) -> u8 {
        self.read(offset)
    }

    #[inline(always)]
    fn u16(self, offset: usize) -> u16 {
        self.read(offset)
    }

    #[inline(always)]
    fn u32(self, offset: usize) -> u32 {
        self.read(offset)
    }

    #[inline(always)]
    fn pc(self) -> u32 {
        0
    }
}

/// A value that fills a register.
pub(super) trait Word {
    fn bits(self) -> u64;
}

impl Word for u64 {
    #[inline(always)]
    fn bits(self) -> u64 {
        self
    }
}

impl Word for i64 {
    #[inline(always)]
    fn bits(self) -> u64 {
        self as u64
    }
}

impl Word for f64 {
    #[inline(always)]
    fn bits(self) -> u64 {
        self.to_bits()
    }
}

impl Word for bool {
    #[inline(always)]
    fn bits(self) -> u64 {
        self.into()
    }
}

impl<'vm> Cpu<'vm> {
    #[inline(always)]
    pub(super) fn at(vm: &'vm mut Vm, cursor: Cursor) -> Cpu<'vm> {
        Cpu { pc: cursor.pc, regs: cursor.regs, vm }
    }

    #[inline(always)]
    pub(super) fn cursor(&self) -> Cursor {
        Cursor { pc: self.pc, regs: self.regs }
    }

    #[inline(always)]
    pub(super) fn go_to(&mut self, cursor: Cursor) {
        (self.pc, self.regs) = (cursor.pc, cursor.regs);
    }

    /// Reads the operands of the instruction at `pc`, and moves past it.
    #[inline(always)]
    pub(super) fn fetch<Op: Decode>(&mut self, wide: bool) -> Op {
        let (operands, words) = Op::decode(Here(self.pc), wide);
        self.pc = self.pc.wrapping_add(words);
        operands
    }

    #[inline(always)]
    pub(super) fn jump_if(&mut self, taken: bool, here: Here, to: Target) {
        if taken {
            // An empty statement that can't be speculated keeps this a branch. As a conditional
            // move, it would make every later fetch wait for the comparison.
            // SAFETY: it does nothing.
            unsafe { std::arch::asm!("", options(nomem, nostack, preserves_flags)) };
            self.pc = here.0.wrapping_offset(to.0 as i32 as isize);
        }
    }

    #[inline(always)]
    pub(super) fn jump_unless(&mut self, holds: bool, here: Here, to: Target) {
        self.jump_if(!holds, here, to);
    }

    #[inline(always)]
    pub(super) fn place(&self, reg: Reg) -> *mut u64 {
        self.regs.wrapping_add(reg.index())
    }

    #[inline(always)]
    pub(super) fn word(&self, reg: Reg) -> u64 {
        // SAFETY: the verifier keeps registers within the frame, and written before they are read.
        unsafe { self.place(reg).read() }
    }

    #[inline(always)]
    pub(super) fn int(&self, reg: Reg) -> i64 {
        self.word(reg) as i64
    }

    #[inline(always)]
    pub(super) fn float(&self, reg: Reg) -> f64 {
        f64::from_bits(self.word(reg))
    }

    #[inline(always)]
    pub(super) fn bool(&self, reg: Reg) -> bool {
        self.word(reg) != 0
    }

    #[inline(always)]
    pub(super) fn set(&self, reg: Reg, value: impl Word) {
        // SAFETY: the verifier keeps registers within the frame.
        unsafe { self.place(reg).write(value.bits()) }
    }

    /// Copies a list of registers to the top of the register stack, where a callee's window starts.
    #[inline(always)]
    pub(super) fn gather(&self, here: Here, list: RawList) -> *mut u64 {
        // SAFETY: the stack has spare room for the longest list.
        unsafe { self.copy_list(here, list, self.vm.top) };
        self.vm.top
    }

    /// # Safety
    /// There must be room for the list at `to`.
    #[inline(always)]
    pub(super) unsafe fn copy_list(&self, here: Here, list: RawList, to: *mut u64) {
        // SAFETY: the caller vouches for the room.
        let copy = |position| unsafe {
            to.add(position).write_volatile(self.word(list.get(here, position)))
        };
        // Most lists are short, and a loop would be unrolled and set up for long ones.
        for position in 0..SHORT_LIST {
            if position == list.count() {
                return;
            }
            copy(position);
        }
        (SHORT_LIST..list.count()).for_each(copy);
    }
}
