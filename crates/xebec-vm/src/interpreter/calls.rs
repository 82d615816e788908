//! Entering and leaving functions and fibers.

use xebec_bytecode::operand::RawList;
use xebec_bytecode::{FuncId, Reg, Resumed};
use xebec_heap::Outcome;
use xebec_heap::raw::{self, FiberObject, FiberState};

use super::cpu::Here;
use super::{Cpu, Cursor, Step, Stop};
use crate::image::FunctionSlot;
use crate::runtime::calls::{self, TAIL_CALL_PENDING};
use crate::runtime::{faults, fibers};
use crate::{Vm, tiering};

/// How to go back to the caller of an interpreted function, or the resumer of a fiber.
#[derive(Clone, Copy)]
#[repr(C, align(32))]
pub(crate) struct Frame {
    /// Its `pc` is null if the caller is not this run of the interpreter.
    pub(crate) caller: Cursor,
    pub(crate) result: *mut u64,
    /// The running fiber, or null for a function.
    pub(crate) fiber: *mut FiberObject,
}

#[inline(always)]
pub(crate) fn fiber_registers(fiber: *mut FiberObject) -> *mut u64 {
    fiber.wrapping_byte_add(std::mem::offset_of!(FiberObject, registers)).cast()
}

impl Vm {
    #[inline(always)]
    fn push(&mut self, frame: Frame) -> Step {
        if self.frame == self.frames_end {
            faults::too_deep(self);
            return Err(Stop::Raised);
        }
        // SAFETY: the frames up to `frames_end` are reserved.
        unsafe { self.frame.write(frame) };
        self.frame = self.frame.wrapping_add(1);
        Ok(())
    }

    /// Starts to interpret a function whose arguments are at the top of the register stack.
    #[inline(always)]
    pub(crate) fn enter_function(
        &mut self,
        callee: &FunctionSlot,
        caller: Cursor,
        result: *mut u64,
    ) -> Result<Cursor, Stop> {
        self.push(Frame { caller, result, fiber: std::ptr::null_mut() })?;
        let regs = self.top;
        self.top = regs.wrapping_add(callee.layout.registers as usize);
        Ok(Cursor { pc: callee.start, regs })
    }

    /// Starts to interpret a fiber from where it stopped.
    ///
    /// # Safety
    /// `fiber` must be suspended.
    #[inline(always)]
    pub(crate) unsafe fn enter_fiber(
        &mut self,
        fiber: *mut FiberObject,
        caller: Cursor,
        result: *mut u64,
    ) -> Result<Cursor, Stop> {
        self.push(Frame { caller, result, fiber })?;
        // SAFETY: a suspended fiber has a slot, and stands at one of that slot's points.
        unsafe {
            (*fiber).state = FiberState::Running;
            let pc = *fibers::slot_of(fiber).resume_points.get_unchecked((*fiber).point as usize);
            Ok(Cursor { pc, regs: fiber_registers(fiber) })
        }
    }

    /// Drops the newest frame, whose registers are `regs`.
    ///
    /// # Safety
    /// There must be one.
    #[inline(always)]
    pub(super) unsafe fn pop(&mut self, regs: *mut u64) -> Frame {
        self.frame = self.frame.wrapping_sub(1);
        // SAFETY: `push` wrote it.
        let frame = unsafe { self.frame.read() };
        if frame.fiber.is_null() {
            self.top = regs;
        }
        frame
    }
}

impl Cpu<'_> {
    #[inline(always)]
    pub(super) fn slot(&self, function: FuncId) -> *const FunctionSlot {
        self.vm.functions.wrapping_add(function.index())
    }

    /// Raises the interrupt, if there is one.
    #[inline(always)]
    pub(super) fn poll(&mut self) -> Step {
        if self.vm.is_interrupted() {
            faults::interrupted(self.vm);
            return Err(Stop::Raised);
        }
        Ok(())
    }

    /// Gathers the arguments of a function value after the value itself, and gives its code.
    ///
    /// # Safety
    /// `callee` must hold a function value.
    #[inline(always)]
    pub(super) unsafe fn gather_for_value(
        &mut self,
        callee: Reg,
        here: Here,
        args: RawList,
    ) -> Result<*const FunctionSlot, Stop> {
        // SAFETY: the caller vouches for the value, and the stack has spare room for arguments.
        let code = unsafe {
            self.vm.top.write(self.word(callee));
            self.copy_list(here, args, self.vm.top.add(1));
            calls::code_of(self.word(callee))
        };
        if code.is_null() {
            faults::default_function(self.vm);
            return Err(Stop::Raised);
        }
        Ok(code)
    }

    /// # Safety
    /// The arguments of `callee` must have been gathered.
    #[inline(always)]
    pub(super) unsafe fn call(&mut self, dst: Reg, callee: *const FunctionSlot) -> Step {
        self.poll()?;
        // SAFETY: the caller vouches for the call, and the image outlives the machine.
        unsafe {
            if let Some(entry) = tiering::entry_if_hot(self.vm, &*callee) {
                let (args, depth) = (self.vm.top, self.vm.depth_left());
                let mut outcome = entry.call(self.vm, args, depth);
                if outcome.failed == TAIL_CALL_PENDING {
                    outcome = calls::finish_tail_call(self.vm, depth);
                }
                return self.settle(dst, outcome);
            }
            let start = self.vm.enter_function(&*callee, self.cursor(), self.place(dst))?;
            self.go_to(start);
        }
        Ok(())
    }

    /// Replaces the current function by `callee`.
    ///
    /// # Safety
    /// The arguments of `callee` must have been gathered.
    #[inline(always)]
    pub(super) unsafe fn tail_call(&mut self, mut callee: *const FunctionSlot) -> Step {
        self.poll()?;
        // SAFETY: the caller vouches for the call. Machine code that leaves a tail call to be made
        // leaves its arguments in the same place.
        unsafe {
            while let Some(entry) = tiering::entry_if_hot(self.vm, &*callee) {
                let (args, depth) = (self.vm.top, self.vm.depth_left() + 1);
                match entry.call(self.vm, args, depth) {
                    Outcome { value, failed: 0 } => return self.leave(Some(value)),
                    Outcome { failed: TAIL_CALL_PENDING, .. } => callee = self.vm.tail_callee,
                    _ => return Err(Stop::Abandoned),
                }
            }
            for position in 0..(*callee).params {
                self.regs.add(position).write_volatile(self.vm.top.add(position).read());
            }
            self.vm.top = self.regs.add((*callee).layout.registers as usize);
            self.pc = (*callee).start;
        }
        Ok(())
    }

    /// # Safety
    /// `word` must be a fiber.
    #[inline(always)]
    pub(super) unsafe fn resume(&mut self, dst: Reg, word: u64) -> Step {
        let fiber = word as *mut FiberObject;
        // SAFETY: the caller vouches for the fiber, and only a suspended one is entered.
        unsafe {
            if (*fiber).state != FiberState::Suspended {
                let outcome = fibers::refuse(self.vm, fiber);
                return self.settle(dst, outcome);
            }
            if let Some(entry) = tiering::entry_if_hot(self.vm, fibers::slot_of(fiber)) {
                let (args, depth) = (self.vm.top, self.vm.depth_left());
                args.write(word);
                let outcome = entry.call(self.vm, args, depth);
                return self.settle(dst, outcome);
            }
            let point = self.vm.enter_fiber(fiber, self.cursor(), self.place(dst))?;
            self.go_to(point);
        }
        Ok(())
    }

    /// Stores the result of a native call, unless it failed.
    #[inline(always)]
    pub(super) fn settle(&mut self, dst: Reg, outcome: Outcome) -> Step {
        if outcome.failed != 0 {
            return Err(Stop::Raised);
        }
        self.set(dst, outcome.value);
        Ok(())
    }

    /// Ends a function or finishes a fiber.
    #[inline(always)]
    pub(super) fn leave(&mut self, value: Option<u64>) -> Step {
        // SAFETY: this code runs in a frame, whose fiber is alive while it runs. The verifier gave
        // the value the fiber's type.
        unsafe {
            let frame = self.vm.pop(self.regs);
            if frame.fiber.is_null() {
                return self.go_back(frame, value.unwrap_or(0));
            }
            (*frame.fiber).state = FiberState::Done;
            value.into_iter().for_each(|value| fibers::deliver(frame.fiber, value));
            self.go_back(
                frame,
                if value.is_some() { Resumed::Returned } else { Resumed::Ended } as u64,
            )
        }
    }

    /// Suspends the running fiber.
    #[inline(always)]
    pub(super) fn suspend(&mut self, value: Option<u64>, point: u32) -> Step {
        // SAFETY: the verifier allows a yield only in a fiber, and gave the value its type.
        unsafe {
            let frame = self.vm.pop(self.regs);
            let fiber = frame.fiber;
            value.into_iter().for_each(|value| fibers::deliver(fiber, value));
            (*fiber).point = point;
            if std::mem::replace(&mut (*fiber).state, FiberState::Suspended) == FiberState::Closing
            {
                raw::fiber_close(fiber as u64);
            }
            self.go_back(frame, Resumed::Yielded as u64)
        }
    }

    #[inline(always)]
    fn go_back(&mut self, frame: Frame, result: u64) -> Step {
        // SAFETY: the caller is waiting, so the place for its result is alive.
        unsafe { frame.result.write(result) };
        self.go_to(frame.caller);
        if frame.caller.pc.is_null() { Err(Stop::Left) } else { Ok(()) }
    }
}
