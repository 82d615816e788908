//! Calls of functions and built-ins.

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Inst, InstBuilder, Signature, Value};
use xebec_bytecode::{BuiltinId, Effects, FuncId, Reg};
use xebec_vm::FunctionSlot;

use super::Translator;
use super::emit::{Helper, Memory, helper};
use crate::abi;

impl Translator<'_, '_> {
    /// Calls directly if the callee has code by now. Otherwise each call looks in its slot.
    pub(super) fn call(&mut self, dst: Reg, callee: FuncId, args: &[Reg]) {
        let mut values = vec![self.depth];
        values.extend(args.iter().map(|&arg| self.get(arg)));
        if let Some(code) = (self.code_of)(callee) {
            let code = self.links.import(self.b, code);
            let call = self.b.ins().call(code, &values);
            return self.settle_call(dst, call);
        }
        let image = self.subject.image;
        self.usually(
            |this, interpreted| {
                let slot = this.address(image.slot(callee));
                let code = this.native_code(slot);
                this.require(code, interpreted);
                this.call_code(dst, abi::of(image.function(callee)), code, &values);
            },
            |this| {
                let ([start, _], callee) = (this.spill(args), this.word(callee.0));
                this.set_from_fallible(dst, helper!(call), &[callee, start, this.depth]);
            },
        );
    }

    /// The machine code in a function's slot, or 0.
    pub(super) fn native_code(&mut self, slot: Value) -> Value {
        self.load(I64, Memory::Other, slot, FunctionSlot::NATIVE_OFFSET)
    }

    pub(super) fn call_code(
        &mut self,
        dst: Reg,
        signature: Signature,
        code: Value,
        args: &[Value],
    ) {
        let signature = self.signature(signature);
        let call = self.b.ins().call_indirect(signature, code, args);
        self.settle_call(dst, call);
    }

    fn settle_call(&mut self, dst: Reg, call: Inst) {
        let (result, failed) = (self.b.inst_results(call)[0], self.b.inst_results(call)[1]);
        self.settle(dst, result, failed);
    }

    pub(super) fn call_builtin(&mut self, dst: Reg, builtin: BuiltinId, args: &[Reg]) {
        let image = self.subject.image;
        let (native, [start, count]) =
            (Helper(image.native(builtin) as *const ()), self.spill(args));
        if image.library().signature(builtin).effects.contains(Effects::FAULTS) {
            self.set_from_fallible(dst, native, &[start, count]);
        } else {
            let context = self.vm();
            self.set_from_helper(dst, native, &[context, start, count]);
        }
    }
}
