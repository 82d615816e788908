//! Calls of functions, function values and built-ins, and tail calls.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Inst, InstBuilder, Signature, Value};
use xebec_bytecode::{BuiltinId, FuncId, Reg};
use xebec_heap::raw::RECORD_FIELDS;
use xebec_vm::runtime::calls::TAIL_CALL_PENDING;
use xebec_vm::{Callees, FunctionSlot, Vm};

use super::Translator;
use super::emit::{Helper, Memory, helper};
use crate::abi;

impl Translator<'_, '_> {
    /// Calls directly if the callee has code by now. Otherwise each call looks in its slot.
    pub(super) fn call(&mut self, dst: Reg, callee: FuncId, args: &[Reg]) {
        let slot = self.subject.image.slot(callee);
        match (self.code_of)(callee) {
            Some(code) => {
                let (code, values) =
                    (self.links.import(self.b, code), self.arguments(self.depth, args));
                let call = self.b.ins().call(code, &values);
                self.settle_call(dst, call, slot.makes_tail_calls);
            }
            None => {
                let address = self.address(slot);
                self.call_slot(dst, address, args, slot.makes_tail_calls);
            }
        }
    }

    /// A trace that has seen just one function here guards on it, and calls it directly.
    pub(super) fn call_value(&mut self, dst: Reg, callee: Reg, args: &[Reg]) {
        let (image, args) = (self.subject.image, [&[callee], args].concat());
        let Callees::One(expected) = self.expected_operands().callees else {
            let slot = self.checked_code_of(callee);
            return self.call_slot(dst, slot, &args, image.has_tail_calls());
        };
        let (slot, exit) = (self.code_of_value(callee), self.exit(self.step.pc));
        let same = self.is(slot, IntCC::Equal, std::ptr::from_ref(image.slot(expected)) as i64);
        self.require(same, exit);
        self.call(dst, expected, &args);
    }

    fn code_of_value(&mut self, callee: Reg) -> Value {
        let closure = self.get(callee);
        self.load(I64, Memory::Other, closure, RECORD_FIELDS)
    }

    fn checked_code_of(&mut self, callee: Reg) -> Value {
        let slot = self.code_of_value(callee);
        let is_default = self.is(slot, IntCC::Equal, 0);
        self.fault_if(is_default, helper!(faults::default_function), &[]);
        slot
    }

    fn call_slot(&mut self, dst: Reg, slot: Value, args: &[Reg], may_leave_tail_call: bool) {
        let values = self.arguments(self.depth, args);
        let signature = self.signature_for(&values, abi::machine_type(self.type_of(dst)));
        self.usually(
            |this, interpreted| {
                let code = this.native_code(slot);
                this.require(code, interpreted);
                let call = this.call_code(signature, code, &values);
                this.settle_call(dst, call, may_leave_tail_call);
            },
            |this| {
                let [start, _] = this.spill(args);
                this.set_from_fallible(dst, helper!(calls::call), &[slot, start, this.depth]);
            },
        );
    }

    fn arguments(&mut self, depth: Value, args: &[Reg]) -> Vec<Value> {
        [depth].into_iter().chain(args.iter().map(|&arg| self.get(arg))).collect()
    }

    fn signature_for(&self, values: &[Value], result: cranelift_codegen::ir::Type) -> Signature {
        abi::function(values[1..].iter().map(|&value| self.b.func.dfg.value_type(value)), result)
    }

    /// The machine code in a function's slot, or 0.
    pub(super) fn native_code(&mut self, slot: Value) -> Value {
        self.load(I64, Memory::Other, slot, FunctionSlot::NATIVE_OFFSET)
    }

    pub(super) fn call_code(&mut self, signature: Signature, code: Value, args: &[Value]) -> Inst {
        let signature = self.signature(signature);
        self.b.ins().call_indirect(signature, code, args)
    }

    pub(super) fn settle_call(&mut self, dst: Reg, call: Inst, may_leave_tail_call: bool) {
        let (result, failed) = (self.b.inst_results(call)[0], self.b.inst_results(call)[1]);
        if !may_leave_tail_call {
            return self.settle(dst, result, failed);
        }
        self.usually(
            |this, unfinished| {
                let done = this.is(failed, IntCC::Equal, 0);
                this.require(done, unfinished);
                this.set(dst, result);
            },
            |this| {
                let raised = this.is(failed, IntCC::NotEqual, TAIL_CALL_PENDING as i64);
                this.divert_if(raised, Self::unwind);
                this.set_from_fallible(dst, helper!(calls::finish_tail_call), &[this.depth]);
            },
        );
    }

    pub(super) fn tail_call(&mut self, callee: FuncId, args: &[Reg]) {
        self.poll();
        let Some(code) = (self.code_of)(callee) else {
            let slot = self.address(self.subject.image.slot(callee));
            return self.tail_call_slot(slot, args);
        };
        let (code, values) = (self.links.import(self.b, code), self.tail_arguments(args));
        self.b.ins().return_call(code, &values);
    }

    pub(super) fn tail_call_value(&mut self, callee: Reg, args: &[Reg]) {
        let slot = self.checked_code_of(callee);
        self.poll();
        let distance = self.load(I64, Memory::Other, slot, FunctionSlot::TWIN_DISTANCE_OFFSET);
        let twin = self.b.ins().iadd(slot, distance);
        self.tail_call_slot(twin, &[&[callee], args].concat());
    }

    /// The callee takes this call's place in the count of depth too.
    fn tail_arguments(&mut self, args: &[Reg]) -> Vec<Value> {
        let depth = self.b.ins().iadd_imm_s(self.depth, 1);
        self.arguments(depth, args)
    }

    fn tail_call_slot(&mut self, slot: Value, args: &[Reg]) {
        let code = self.native_code(slot);
        let interpreted = self.is(code, IntCC::Equal, 0);
        self.divert_if(interpreted, |this| {
            let (vm, [start, _]) = (this.vm(), this.spill(args));
            this.call_helper(helper!(calls::defer_tail_call), &[vm, slot, start], []);
            this.return_status(TAIL_CALL_PENDING);
        });
        let values = self.tail_arguments(args);
        let signature = self.signature_for(&values, self.b.func.signature.returns[0].value_type);
        let signature = self.signature(signature);
        self.b.ins().return_call_indirect(signature, code, &values);
    }

    pub(super) fn set_result(&mut self, src: Reg, index: u32) {
        let (value, results) = (self.get(src), self.vm_address(Vm::RESULTS_OFFSET));
        self.store(Memory::Other, value, results, 8 * index as usize);
    }

    pub(super) fn take_result(&mut self, dst: Reg, index: u32) {
        let results = self.vm_address(Vm::RESULTS_OFFSET);
        self.load_into(dst, Memory::Other, results, 8 * index as usize);
    }

    pub(super) fn call_builtin(&mut self, dst: Reg, builtin: BuiltinId, args: &[Reg]) {
        if let Some(function) = self.subject.image.host_function(builtin) {
            let (entry, closure) = function.entry();
            let args = [self.address(closure), self.spill(args)[0], self.depth];
            return self.set_from_fallible(dst, Helper(entry as *const ()), &args);
        }
        let native = Helper(self.subject.image.native(builtin) as *const ());
        let args = self.spill(args);
        self.set_from_fallible(dst, native, &args);
    }
}
