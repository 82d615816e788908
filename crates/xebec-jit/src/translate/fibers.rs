//! Fibers. A compiled fiber is a function that starts by going to the yield it last stopped at.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I32, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use cranelift_frontend::Switch;
use xebec_bytecode::{FuncId, Reg, Resumed};
use xebec_heap::raw::{
    self, FIBER_CLOSING, FIBER_DELEGATE, FIBER_DELIVERED, FIBER_DRIVEN, FIBER_LAYOUT, FIBER_POINT,
    FIBER_REGISTERS, FIBER_STATE, FiberState,
};

use super::emit::{Memory, helper};
use super::{Activation, Translator};
use crate::abi;

impl Translator<'_, '_> {
    pub(super) fn resume_switch(&mut self, fiber: Value) {
        let yields = self.subject.steps().filter(|step| step.instr.yield_point().is_some());
        let pcs: Vec<u32> = [0].into_iter().chain(yields.map(|step| step.next)).collect();
        let blocks: Vec<_> = pcs.iter().map(|_| self.b.create_block()).collect();
        self.set_state(fiber, FiberState::Running);
        let point = self.load(I32, Memory::Other, fiber, FIBER_POINT);
        // The last yield needs no test of its own.
        let mut switch = Switch::new();
        let tested = &blocks[..blocks.len() - 1];
        (0..).zip(tested).for_each(|(point, &block)| switch.set_entry(point, block));
        switch.emit(self.b, point, blocks[tested.len()]);
        for (pc, block) in pcs.into_iter().zip(blocks) {
            self.b.switch_to_block(block);
            self.load_frame(fiber, FIBER_REGISTERS, pc);
            self.enter_at(pc);
        }
    }

    fn set_state(&mut self, fiber: Value, state: FiberState) {
        self.store_constant(I8, state as i64, fiber, FIBER_STATE);
    }

    fn is_in_state(&mut self, fiber: Value, state: FiberState) -> Value {
        let actual = self.load(I8, Memory::Other, fiber, FIBER_STATE);
        self.is(actual, IntCC::Equal, state as i64)
    }

    /// Leaves a value for the resumer, releasing one that a `run` didn't take.
    fn deliver(&mut self, fiber: Value, value: Option<Value>) {
        let Some(value) = value else { return };
        let counted = self.subject.function.result.is_counted();
        let old = counted.then(|| self.load(I64, Memory::Other, fiber, FIBER_DELIVERED));
        self.store(Memory::Other, value, fiber, FIBER_DELIVERED);
        old.into_iter().for_each(|old| self.release_unless_zero(old, self.subject.function.result));
    }

    fn return_resumed(&mut self, resumed: Resumed) {
        let results = [self.int(resumed as i64), self.int(0)];
        self.b.ins().return_(&results);
    }

    pub(super) fn finish_fiber(&mut self, fiber: Value, value: Option<Value>) {
        self.set_state(fiber, FiberState::Done);
        self.deliver(fiber, value);
        self.return_resumed(if value.is_some() { Resumed::Returned } else { Resumed::Ended });
    }

    pub(super) fn suspend(&mut self, src: Option<Reg>, point: u32) {
        let fiber = self.running_fiber();
        let mut kept = self.subject.live_before(self.step.next);
        let site = self.step.site(self.subject.function);
        site.into_iter().flat_map(|site| &site.owned).for_each(|&reg| kept.insert(reg));
        self.store_frame(fiber, FIBER_REGISTERS, &kept);
        let value = src.map(|src| self.get(src));
        self.deliver(fiber, value);
        self.store_constant(I32, point.into(), fiber, FIBER_POINT);
        let closing = self.is_in_state(fiber, FiberState::Closing);
        self.set_state(fiber, FiberState::Suspended);
        self.divert_if(closing, |this| {
            this.call_preserving(helper!(fibers::close), &[fiber]);
            this.return_resumed(Resumed::Yielded);
        });
        self.return_resumed(Resumed::Yielded);
    }

    pub(super) fn delegate(&mut self, next: Reg, point: u32) {
        let (fiber, next) = (self.running_fiber(), self.get(next));
        self.store(Memory::Other, next, fiber, FIBER_DELEGATE);
        self.suspend(None, point);
    }

    pub(super) fn is_driven(&mut self, dst: Reg) {
        let fiber = self.running_fiber();
        let driven = self.load(I8, Memory::Other, fiber, FIBER_DRIVEN);
        self.set(dst, driven);
    }

    pub(super) fn new_fiber(&mut self, dst: Reg, function: FuncId, args: &[Reg]) {
        let ([start, count], slot) =
            (self.spill(args), self.address(self.subject.image.slot(function)));
        self.set_from_helper(dst, helper!(fibers::new), &[slot, start, count]);
    }

    pub(super) fn finished_fiber(&mut self, dst: Reg) {
        let ty = self.word(raw::word_of_type(self.type_of(dst)));
        self.set_from_helper(dst, helper!(fibers::finished), &[ty]);
    }

    pub(super) fn resume(&mut self, dst: Reg, fiber: Reg) {
        let (fiber, depth) = (self.get(fiber), self.depth);
        self.usually(
            |this, other| {
                let suspended = this.is_in_state(fiber, FiberState::Suspended);
                this.require(suspended, other);
                let slot = this.load(I64, Memory::Other, fiber, FIBER_LAYOUT);
                let code = this.native_code(slot);
                this.require(code, other);
                let call = this.call_code(abi::fiber(), code, &[depth, fiber]);
                this.settle_call(dst, call, false);
            },
            |this| this.set_from_fallible(dst, helper!(fibers::resume), &[fiber, depth]),
        );
    }

    pub(super) fn take_delivered(&mut self, dst: Reg, fiber: Reg) {
        let (fiber, ty) = (self.get(fiber), self.type_of(dst));
        let value = self.load(abi::machine_type(ty), Memory::Other, fiber, FIBER_DELIVERED);
        if ty.is_counted() {
            self.store_constant(I64, 0, fiber, FIBER_DELIVERED);
        }
        self.set(dst, value);
    }

    pub(super) fn fiber_is_done(&mut self, dst: Reg, fiber: Reg) {
        let fiber = self.get(fiber);
        let done = self.is_in_state(fiber, FiberState::Done);
        self.set(dst, done);
    }

    pub(super) fn is_closing(&mut self, dst: Reg) {
        let fiber = self.running_fiber();
        let (marked, closed) = (
            self.load(I8, Memory::Other, fiber, FIBER_CLOSING),
            self.is_in_state(fiber, FiberState::Closing),
        );
        let either = self.b.ins().bor(marked, closed);
        self.set(dst, either);
    }

    /// The fiber whose code this is.
    fn running_fiber(&mut self) -> Value {
        match self.activation {
            Activation::Fiber { fiber } => fiber,
            Activation::Trace { registers, .. } => {
                self.b.ins().iadd_imm_s(registers, -(FIBER_REGISTERS as i64))
            }
            Activation::Function => unreachable!("the verifier keeps this out of functions"),
        }
    }

    pub(super) fn report_finished(&mut self) {
        let args = [self.word(self.subject.id.0), self.word(self.step.pc)];
        self.call_fallible(helper!(fibers::report_finished), &args);
    }
}
