//! Dynamic values. A function has a path for ints, one for floats and a call for the rest. A trace
//! has only the paths that its recordings took, and leaves by a guard for any other.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use xebec_bytecode::{BuiltinId, Reg, Type};
use xebec_heap::raw::{
    self, CANONICAL_NAN, FLOAT_XOR, PAYLOAD_MASK, TAG_BOOL, TAG_DATE, TAG_FIRST_FLOAT, TAG_INT,
    TAG_SHIFT,
};
use xebec_vm::runtime::dynamic::Binary;

use super::Translator;
use super::emit::helper;
use crate::abi;

/// Code for some operands. For any others it goes to the block that it is given.
type Path<'p, T> = &'p dyn Fn(&mut T, Block);

impl Translator<'_, '_> {
    fn tag(&mut self, word: Value) -> Value {
        self.b.ins().ushr_imm_u(word, i64::from(TAG_SHIFT))
    }

    /// The signed 48 bits under the tag.
    fn payload(&mut self, word: Value) -> Value {
        let high = self.b.ins().ishl_imm_u(word, i64::from(64 - TAG_SHIFT));
        self.b.ins().sshr_imm_u(high, i64::from(64 - TAG_SHIFT))
    }

    fn tagged(&mut self, payload: Value, tag: u64) -> Value {
        let tag = self.word(tag << TAG_SHIFT);
        self.b.ins().bor(payload, tag)
    }

    /// The payload of `word`, if it has this tag.
    fn untag(&mut self, word: Value, tag: u64, other: Block) -> Value {
        let actual = self.tag(word);
        let matches = self.is(actual, IntCC::Equal, tag as i64);
        self.require(matches, other);
        self.payload(word)
    }

    /// The float or small int in `word`, as a float.
    fn number(&mut self, word: Value, other: Block) -> Value {
        let (number, not_float) = (self.b.declare_var(F64), self.b.create_block());
        self.fast_or_slow(
            not_float,
            |this, not_float| {
                let tag = this.tag(word);
                let is_float =
                    this.is(tag, IntCC::UnsignedGreaterThanOrEqual, TAG_FIRST_FLOAT as i64);
                this.require(is_float, not_float);
                let bits = this.b.ins().bxor_imm_s(word, FLOAT_XOR as i64);
                let float = abi::reinterpret(this.b, bits, F64);
                this.b.def_var(number, float);
            },
            |this| {
                let int = this.untag(word, TAG_INT, other);
                let float = this.b.ins().fcvt_from_sint(F64, int);
                this.b.def_var(number, float);
            },
        );
        self.b.use_var(number)
    }

    /// Boxes an int, or a date if that is the `tag`.
    pub(super) fn box_integer(&mut self, dst: Reg, value: Value, tag: u64) {
        let wide =
            if tag == TAG_INT { helper!(dynamic::box_int) } else { helper!(dynamic::box_date) };
        self.usually(
            |this, too_wide| {
                let kept = this.payload(value);
                let fits = this.b.ins().icmp(IntCC::Equal, kept, value);
                this.require(fits, too_wide);
                let low = this.b.ins().band_imm_s(value, PAYLOAD_MASK as i64);
                let word = this.tagged(low, tag);
                this.set(dst, word);
            },
            |this| this.set_from_rare_helper(dst, wide, &[value]),
        );
    }

    pub(super) fn box_float(&mut self, dst: Reg, value: Value) {
        let is_nan = self.b.ins().fcmp(FloatCC::Unordered, value, value);
        let (nan, bits) = (self.word(CANONICAL_NAN), abi::reinterpret(self.b, value, I64));
        let canonical = self.b.ins().select(is_nan, nan, bits);
        let word = self.b.ins().bxor_imm_s(canonical, FLOAT_XOR as i64);
        self.set(dst, word);
    }

    pub(super) fn box_bool(&mut self, dst: Reg, src: Reg) {
        let truth = self.get(src);
        let word = self.tagged(truth, TAG_BOOL);
        self.set(dst, word);
    }

    /// `PayloadInt`: any tag but a pointer's holds the number itself.
    pub(super) fn payload_int(&mut self, dst: Reg, option: Reg) {
        let word = self.get(option);
        self.usually(
            |this, wide| {
                let tag = this.tag(word);
                this.require(tag, wide);
                let value = this.payload(word);
                this.set(dst, value);
            },
            |this| this.set_from_rare_helper(dst, helper!(records::integer), &[word]),
        );
    }

    /// Tries each path in turn. After the last comes `slow`, or with none a side exit.
    fn try_paths(&mut self, paths: &[Path<Self>], slow: Option<&dyn Fn(&mut Self)>) {
        let done = self.b.create_block();
        for path in paths {
            let other = self.b.create_block();
            path(self, other);
            self.jump(done);
            self.b.switch_to_block(other);
        }
        let last = match slow {
            Some(slow) => {
                slow(self);
                done
            }
            None => self.exit(self.step.pc),
        };
        self.jump(last);
        self.b.switch_to_block(done);
    }

    /// `DynToInt` and its like.
    pub(super) fn unbox(&mut self, ty: Type, dst: Reg, src: Reg, slow: BuiltinId) {
        let (word, expected) = (self.get(src), self.expected_operands());
        let direct = |this: &mut Self, other| {
            let value = match ty {
                _ if ty == Type::FLOAT => this.number(word, other),
                _ if ty == Type::BOOL => this.untag(word, TAG_BOOL, other),
                _ if ty == Type::DATE => this.untag(word, TAG_DATE, other),
                _ => this.untag(word, TAG_INT, other),
            };
            this.set(dst, value);
        };
        let convert = |this: &mut Self| {
            let args = [this.word(slow.0), word, this.word(raw::word_of_type(ty))];
            this.set_from_fallible(dst, helper!(dynamic::convert), &args);
        };
        let only_direct =
            !expected.others && (ty == Type::FLOAT || ty == Type::INT && !expected.floats);
        self.try_paths(&[&direct], if only_direct { None } else { Some(&convert) });
    }

    /// `DynAdd` and its like.
    pub(super) fn generic(&mut self, op: Binary, dst: Reg, [a, b]: [Reg; 2], slow: BuiltinId) {
        let (a, b, expected) = (self.get(a), self.get(b), self.expected_operands());
        let on_ints = |this: &mut Self, other| {
            let (a, b) = (this.untag(a, TAG_INT, other), this.untag(b, TAG_INT, other));
            this.generic_on_ints(op, dst, a, b, other);
        };
        let on_floats = |this: &mut Self, other| {
            // Two ints are no floats, whether or not they have a path above.
            let [tag, other_tag] = [a, b].map(|word| this.tag(word));
            let tags = this.b.ins().bor(tag, other_tag);
            let has_float =
                this.is(tags, IntCC::UnsignedGreaterThanOrEqual, TAG_FIRST_FLOAT as i64);
            this.require(has_float, other);
            let (a, b) = (this.number(a, other), this.number(b, other));
            this.generic_on_floats(op, dst, a, b, other);
        };
        let call = |this: &mut Self| {
            let slow = this.word(slow.0);
            this.set_from_fallible(dst, helper!(dynamic::binary), &[slow, a, b]);
        };
        let has_float_path = op != Binary::Mod;
        let mut paths: Vec<Path<Self>> = Vec::new();
        paths.extend(expected.ints.then_some(&on_ints as Path<Self>));
        paths.extend((expected.floats && has_float_path).then_some(&on_floats as Path<Self>));
        let needs_call = expected.others || expected.floats && !has_float_path;
        self.try_paths(&paths, if needs_call { Some(&call) } else { None });
    }

    fn generic_on_ints(&mut self, op: Binary, dst: Reg, a: Value, b: Value, other: Block) {
        if matches!(op, Binary::Div | Binary::Mod) {
            self.require(b, other);
        }
        let ins = self.b.ins();
        let result = match op {
            Binary::Add => ins.iadd(a, b),
            Binary::Sub => ins.isub(a, b),
            Binary::Mul => ins.imul(a, b),
            Binary::Div => ins.sdiv(a, b),
            Binary::Mod => ins.srem(a, b),
            Binary::Eq => ins.icmp(IntCC::Equal, a, b),
            Binary::Lt => ins.icmp(IntCC::SignedLessThan, a, b),
            Binary::Le => ins.icmp(IntCC::SignedLessThanOrEqual, a, b),
        };
        if self.type_of(dst) == Type::BOOL {
            self.set(dst, result)
        } else {
            self.box_integer(dst, result, TAG_INT)
        }
    }

    fn generic_on_floats(&mut self, op: Binary, dst: Reg, a: Value, b: Value, other: Block) {
        if op == Binary::Div {
            let zero = self.b.ins().f64const(0.0);
            let divides = self.b.ins().fcmp(FloatCC::NotEqual, b, zero);
            self.require(divides, other);
        }
        let ins = self.b.ins();
        let result = match op {
            Binary::Add => ins.fadd(a, b),
            Binary::Sub => ins.fsub(a, b),
            Binary::Mul => ins.fmul(a, b),
            Binary::Div => ins.fdiv(a, b),
            Binary::Mod => unreachable!("the remainder of floats is always a call"),
            Binary::Eq => ins.fcmp(FloatCC::Equal, a, b),
            Binary::Lt => ins.fcmp(FloatCC::LessThan, a, b),
            Binary::Le => ins.fcmp(FloatCC::LessThanOrEqual, a, b),
        };
        if self.type_of(dst) == Type::BOOL {
            self.set(dst, result)
        } else {
            self.box_float(dst, result)
        }
    }
}
