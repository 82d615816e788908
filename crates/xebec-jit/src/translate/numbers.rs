//! Arithmetic that needs more than one machine instruction, and comparisons.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use cranelift_frontend::FuncInstBuilder;
use xebec_bytecode::{Reg, Target, Type};

use super::Translator;
use super::emit::{Helper, helper};

impl Translator<'_, '_> {
    pub(super) fn load_constant(&mut self, dst: Reg, bits: u64) {
        let value = match self.type_of(dst) == Type::FLOAT {
            true => self.b.ins().f64const(f64::from_bits(bits)),
            false => self.word(bits),
        };
        self.set(dst, value);
    }

    pub(super) fn unary(&mut self, dst: Reg, a: Reg, op: impl Fn(FuncInstBuilder, Value) -> Value) {
        let a = self.get(a);
        let result = op(self.b.ins(), a);
        self.set(dst, result);
    }

    pub(super) fn binary(
        &mut self,
        dst: Reg,
        [a, b]: [Reg; 2],
        op: impl Fn(FuncInstBuilder, Value, Value) -> Value,
    ) {
        let b = self.get(b);
        self.unary(dst, a, |ins, a| op(ins, a, b));
    }

    pub(super) fn compare_ints(&mut self, a: Reg, condition: IntCC, b: Reg) -> Value {
        let (a, b) = (self.get(a), self.get(b));
        self.b.ins().icmp(condition, a, b)
    }

    pub(super) fn compare_floats(&mut self, a: Reg, condition: FloatCC, b: Reg) -> Value {
        let (a, b) = (self.get(a), self.get(b));
        self.b.ins().fcmp(condition, a, b)
    }

    pub(super) fn jump_on_ints(&mut self, a: Reg, condition: IntCC, b: Reg, to: Target) {
        let holds = self.compare_ints(a, condition, b);
        self.jump_if(holds, to);
    }

    pub(super) fn jump_on_immediate(&mut self, a: Reg, condition: IntCC, value: i32, to: Target) {
        let a = self.get(a);
        let holds = self.is(a, condition, value.into());
        self.jump_if(holds, to);
    }

    /// Jumps if the comparison comes out as `wanted`.
    pub(super) fn jump_on_floats(
        &mut self,
        [a, b]: [Reg; 2],
        condition: FloatCC,
        wanted: bool,
        to: Target,
    ) {
        let holds = self.compare_floats(a, condition, b);
        if wanted { self.jump_if(holds, to) } else { self.jump_unless(holds, to) }
    }

    pub(super) fn step_loop(&mut self, counter: Reg, condition: IntCC, limit: Reg, to: Target) {
        self.unary(counter, counter, |ins, count| ins.iadd_imm_s(count, 1));
        self.jump_on_ints(counter, condition, limit, to);
    }

    pub(super) fn choose(&mut self, dst: Reg, first: Value, operands: [Reg; 2]) {
        self.binary(dst, operands, |ins, a, b| ins.select(first, a, b));
    }

    /// `dst` is `a` if it compares so with `b`, and else `b`.
    pub(super) fn choose_float(&mut self, dst: Reg, a: Reg, condition: FloatCC, b: Reg) {
        let first = self.compare_floats(a, condition, b);
        self.choose(dst, first, [a, b]);
    }

    /// Divides by a register. `by_minus_one` stands in where the machine's division could overflow.
    pub(super) fn divide_ints(
        &mut self,
        dst: Reg,
        [a, b]: [Reg; 2],
        op: impl Fn(FuncInstBuilder, Value, Value) -> Value,
        by_minus_one: impl Fn(FuncInstBuilder, Value) -> Value,
    ) {
        let divisor = self.get(b);
        self.usually(
            |this, unusual| {
                let above = this.b.ins().iadd_imm_s(divisor, 1);
                let ordinary = this.is(above, IntCC::UnsignedGreaterThan, 1);
                this.require(ordinary, unusual);
                this.binary(dst, [a, b], op);
            },
            |this| {
                let zero = this.is(divisor, IntCC::Equal, 0);
                this.fault_if(zero, helper!(faults::division_by_zero), &[]);
                this.unary(dst, a, by_minus_one);
            },
        );
    }

    pub(super) fn check_float_divisor(&mut self, b: Reg) {
        let (divisor, zero) = (self.get(b), self.b.ins().f64const(0.0));
        let is_zero = self.b.ins().fcmp(FloatCC::Equal, divisor, zero);
        self.fault_if(is_zero, helper!(faults::division_by_zero), &[]);
    }

    pub(super) fn square_root(&mut self, dst: Reg, a: Reg) {
        let (square, zero) = (self.get(a), self.b.ins().f64const(0.0));
        let negative = self.b.ins().fcmp(FloatCC::LessThan, square, zero);
        self.divert_if(negative, |this| {
            let bits = crate::abi::reinterpret(this.b, square, I64);
            this.fault(helper!(faults::negative_root), &[bits]);
        });
        self.unary(dst, a, |ins, square| ins.sqrt(square));
    }

    pub(super) fn float_helper(&mut self, dst: Reg, [a, b]: [Reg; 2], helper: Helper) {
        let args = [self.get(a), self.get(b)];
        let [result] = self.call_helper(helper, &args, [F64]);
        self.set(dst, result);
    }
}
