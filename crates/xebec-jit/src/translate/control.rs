//! Jumps, returns, side exits, and the way out for an error.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I32, I64};
use cranelift_codegen::ir::{Block, InstBuilder, JumpTableData, MemFlagsData, Value};
use xebec_bytecode::{Instr, Reg, Repr, Target};
use xebec_vm::{Dice, TRACE_FAILED, Vm};

use super::emit::{Helper, Memory, helper};
use super::{Activation, Translator};
use crate::abi;

/// The failure flag of a function that raised an error.
const FAILED: u64 = 1;

impl Translator<'_, '_> {
    /// The block for a jump from the current instruction to `pc`.
    pub(super) fn label(&mut self, pc: u32) -> Block {
        self.label_from(Some(self.step.pc), pc)
    }

    /// Goes to `pc` from outside every loop.
    pub(super) fn enter_at(&mut self, pc: u32) {
        let block = self.label_from(None, pc);
        self.jump(block);
    }

    fn label_from(&mut self, from: Option<u32>, pc: u32) -> Block {
        let flow = self.subject.flow;
        if !self.subject.includes(&flow.block(flow.block_around(pc))[0]) {
            return self.exit(pc);
        }
        let block = *self.blocks.entry(pc).or_insert_with(|| {
            self.pending.insert(pc);
            self.b.create_block()
        });
        let latch = from.and_then(|from| self.polls.latch(self.b, from, pc));
        latch.or_else(|| self.views.preheader(self.b, from, pc)).unwrap_or(block)
    }

    pub(super) fn jump_to(&mut self, to: Target) {
        let block = self.label(to.0);
        self.jump(block);
    }

    pub(super) fn jump_if(&mut self, condition: Value, to: Target) {
        let (taken, next) = (self.label(to.0), self.label(self.step.next));
        self.branch(condition, taken, next);
    }

    pub(super) fn jump_unless(&mut self, condition: Value, to: Target) {
        let (taken, next) = (self.label(to.0), self.label(self.step.next));
        self.branch(condition, next, taken);
    }

    pub(super) fn switch(&mut self, a: Reg, first: i32, count: u32) {
        let (value, last) = (self.get(a), self.word(count));
        let case = self.b.ins().iadd_imm_s(value, -i64::from(first));
        let case = self.b.ins().umin(case, last);
        let case = self.b.ins().ireduce(I32, case);
        let mut calls = Vec::new();
        for pc in self.step.jumps() {
            let block = self.label(pc);
            calls.push(self.b.func.dfg.block_call(block, &[]));
        }
        let table = self
            .b
            .create_jump_table(JumpTableData::new(calls[count as usize], &calls[..count as usize]));
        self.b.ins().br_table(case, table);
    }

    /// A block that leaves a trace, for the interpreter to go on at `pc`.
    pub(super) fn exit(&mut self, pc: u32) -> Block {
        if let Some(&(_, block)) = self.exits.iter().find(|&&(at, _)| at == pc) {
            return block;
        }
        let block = self.cold_block();
        self.exits.push((pc, block));
        block
    }

    /// If the image asks for it, a guard that fails at random. It stands at the start of each block
    /// of a trace, and before each instruction that may have a guard of its own.
    pub(super) fn force_exit_at_times(&mut self, starts_block: bool) {
        if self.subject.trace.is_none() || !self.subject.image.forces_exits() {
            return;
        }
        let mut speculates = matches!(self.step.instr, Instr::CallValue { .. });
        self.step.instr.registers(|reg, role, _| {
            speculates |= role.reads() && self.type_of(reg).repr() == Repr::Dyn;
        });
        if !starts_block && !speculates {
            return;
        }
        let vm = self.vm();
        let state = self.load(I32, Memory::Other, vm, Vm::DICE_OFFSET);
        let state = self.b.ins().imul_imm_s(state, i64::from(Dice::MULTIPLIER));
        let state = self.b.ins().iadd_imm_s(state, i64::from(Dice::INCREMENT));
        self.store(Memory::Other, state, vm, Vm::DICE_OFFSET);
        let state = self.b.ins().uextend(I64, state);
        let stays = self.is(state, IntCC::UnsignedLessThan, Dice::LEAVES_FROM.into());
        let exit = self.exit(self.step.pc);
        self.require(stays, exit);
    }

    pub(super) fn side_exits(&mut self) {
        let Activation::Trace { registers, caller_pinned } = self.activation else { return };
        for (pc, block) in std::mem::take(&mut self.exits) {
            self.b.switch_to_block(block);
            self.store_frame(registers, 0, &self.subject.live_before(pc));
            self.leave_trace(pc.into(), caller_pinned);
        }
    }

    fn leave_trace(&mut self, exit: u64, caller_pinned: Value) {
        let exit = self.word(exit);
        self.b.ins().set_pinned_reg(caller_pinned);
        self.b.ins().return_(&[exit]);
    }

    pub(super) fn return_value(&mut self, src: Option<Reg>) {
        let value = src.map(|src| self.get(src));
        if let Activation::Fiber { fiber } = self.activation {
            return self.finish_fiber(fiber, value);
        }
        let success = self.int(0);
        self.b.ins().return_(&[value.unwrap_or(success), success]);
    }

    /// Returns from a function or fiber with no result, and `status` as its failure flag.
    pub(super) fn return_status(&mut self, status: u64) {
        let status = self.word(status);
        let value = abi::reinterpret(self.b, status, self.b.func.signature.returns[0].value_type);
        self.b.ins().return_(&[value, status]);
    }

    /// Refuses the call if none may start. The caller reports it, as the interpreter does.
    pub(super) fn check_call(&mut self) {
        let least_depth = self.interrupt_word().unwrap_or_else(|| self.int(0));
        let refused = self.b.ins().icmp(IntCC::SignedLessThan, self.depth, least_depth);
        self.divert_if(refused, |this| {
            let vm = this.vm();
            this.call_preserving(helper!(faults::call_refused), &[vm]);
            this.return_status(FAILED);
        });
    }

    /// 0, or the largest int if the thread must stop. `None` if nothing can interrupt the program.
    ///
    /// An atomic load would be a fence to Cranelift. This one is made afresh all the same, since each
    /// reading of the pinned register gives an address that it can't tell from any other.
    fn interrupt_word(&mut self) -> Option<Value> {
        self.subject.image.is_interruptible().then(|| {
            let word = self.vm_address(Vm::INTERRUPT_OFFSET);
            self.load(I64, Memory::Other, word, 0)
        })
    }

    /// Tells the profiler, if there is one, that the current instruction is running.
    pub(super) fn note_position(&mut self) {
        if let Some(position) = self.subject.image.profiled_position(self.subject.id, self.step.pc)
        {
            let (position, cell) = (self.address(position), self.vm_address(Vm::POSITION_OFFSET));
            self.store(Memory::Other, position, cell, 0);
            // To Cranelift this is a fence, so it keeps a store that the next would seem to make dead.
            self.b.ins().atomic_load(I64, MemFlagsData::trusted(), cell);
        }
    }

    /// Raises the interrupt, if there is one.
    pub(super) fn poll(&mut self) {
        if let Some(pending) = self.interrupt_word() {
            self.fault_if(pending, helper!(faults::interrupted), &[]);
        }
    }

    /// If `condition` holds, raises a fault by calling `raise` with the `Vm` and `args`.
    pub(super) fn fault_if(&mut self, condition: Value, raise: Helper, args: &[Value]) {
        self.divert_if(condition, |this| this.fault(raise, args));
    }

    pub(super) fn fault(&mut self, raise: Helper, args: &[Value]) {
        let args = [&[self.vm()], args].concat();
        self.call_preserving(raise, &args);
        self.unwind();
    }

    /// Sets `dst` to the result of a call, unless that `failed`.
    pub(super) fn settle(&mut self, dst: Reg, result: Value, failed: Value) {
        self.divert_if(failed, Self::unwind);
        self.set(dst, result);
    }

    /// Leaves the current instruction with the error that has been raised.
    pub(super) fn unwind(&mut self) {
        let site = self.step.site(self.subject.function);
        if let Some(site) = site {
            let [owned, _] = self.spill(&site.owned);
            let args = [self.vm(), self.word(self.subject.id.0), self.word(site.pc), owned];
            self.call_preserving(helper!(faults::unwind), &args);
        }
        match (site.and_then(|site| site.handler), self.activation) {
            (Some(handler), _) => self.jump_to(Target(handler)),
            (None, Activation::Function) => self.return_status(FAILED),
            (None, Activation::Trace { caller_pinned, .. }) => {
                self.leave_trace(TRACE_FAILED, caller_pinned);
            }
            (None, Activation::Fiber { fiber }) => {
                let vm = self.vm();
                let outcome = self.call_helper(helper!(fibers::fail), &[vm, fiber], [I64; 2]);
                self.b.ins().return_(&outcome);
            }
        }
    }

    /// Has the current block laid out away from the hot code.
    pub(super) fn in_cold_block(&mut self) -> &mut Self {
        if let Some(block) = self.b.current_block() {
            self.b.set_cold_block(block);
        }
        self
    }

    pub(super) fn set_catching(&mut self, dst: Reg, catching: Reg) {
        let (vm, catching) = (self.vm(), self.get(catching));
        let before = self.load(I8, Memory::Other, vm, Vm::CATCHING_OFFSET);
        let catching = self.b.ins().ireduce(I8, catching);
        self.store(Memory::Other, catching, vm, Vm::CATCHING_OFFSET);
        self.set(dst, before);
    }
}
