//! The translation of each opcode. The match is exhaustive: there is nothing that doesn't compile.

use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, I64};
use xebec_bytecode::{Instr, Type};
use xebec_heap::raw::{FLOAT_XOR, TAG_DATE, TAG_INT};
use xebec_vm::runtime::dynamic::Binary;

use super::emit::helper;
use super::{Translator, maps};

const LESS: IntCC = IntCC::SignedLessThan;
const AT_MOST: IntCC = IntCC::SignedLessThanOrEqual;
const AT_LEAST: IntCC = IntCC::SignedGreaterThanOrEqual;

impl Translator<'_, '_> {
    #[rustfmt::skip] // A line for each opcode reads as a table.
    pub(super) fn instruction(&mut self, instr: &Instr) {
        use Instr::*;
        match *instr {
            Move { dst, src } | Cast { dst, src } => self.unary(dst, src, |_, value| value),
            LoadInt { dst, value } => self.load_constant(dst, i64::from(value) as u64),
            LoadConst { dst, constant } => self.load_constant(dst, self.subject.image.constant(constant)),
            Retain { dst, src } => {
                let word = self.get(src);
                self.retain(word, self.type_of(src).repr());
                self.set(dst, word);
            }
            Release { src } => {
                let word = self.get(src);
                self.release(word, self.type_of(src));
            }
            LoadGlobal { dst, global } => self.load_global(dst, global),
            StoreGlobal { src, global } => self.store_global(src, global),
            ReplaceGlobal { src, global } => self.replace_global(src, global),

            AddInt { dst, a, b } => self.binary(dst, [a, b], |ins, a, b| ins.iadd(a, b)),
            SubInt { dst, a, b } => self.binary(dst, [a, b], |ins, a, b| ins.isub(a, b)),
            MulInt { dst, a, b } => self.binary(dst, [a, b], |ins, a, b| ins.imul(a, b)),
            DivInt { dst, a, b } => self.divide_ints(dst, [a, b], |ins, a, b| ins.sdiv(a, b), |ins, a| ins.ineg(a)),
            ModInt { dst, a, b } => self.divide_ints(dst, [a, b], |ins, a, b| ins.srem(a, b), |ins, _| ins.iconst(I64, 0)),
            PowInt { dst, a, b } => {
                let args = [self.get(a), self.get(b)];
                self.set_from_fallible(dst, helper!(numbers::pow_int), &args);
            }
            AddIntImm { dst, a, value } => self.unary(dst, a, |ins, a| ins.iadd_imm_s(a, i64::from(value))),
            MulIntImm { dst, a, value } => self.unary(dst, a, |ins, a| ins.imul_imm_s(a, i64::from(value))),
            DivIntImm { dst, a, value } => self.unary(dst, a, |ins, a| ins.sdiv_imm_s(a, i64::from(value))),
            ModIntImm { dst, a, value } => self.unary(dst, a, |ins, a| ins.srem_imm_s(a, i64::from(value))),
            DivPow2 { dst, a, shift } => self.unary(dst, a, |ins, a| ins.sdiv_imm_s(a, 1 << shift)),
            ModPow2 { dst, a, shift } => self.unary(dst, a, |ins, a| ins.srem_imm_s(a, 1 << shift)),
            NegInt { dst, a } => self.unary(dst, a, |ins, a| ins.ineg(a)),
            AbsInt { dst, a } => self.unary(dst, a, |ins, a| ins.iabs(a)),
            MinInt { dst, a, b } => self.binary(dst, [a, b], |ins, a, b| ins.smin(a, b)),
            MaxInt { dst, a, b } => self.binary(dst, [a, b], |ins, a, b| ins.smax(a, b)),
            BitAnd { dst, a, b } => self.binary(dst, [a, b], |ins, a, b| ins.band(a, b)),
            BitOr { dst, a, b } => self.binary(dst, [a, b], |ins, a, b| ins.bor(a, b)),
            BitXor { dst, a, b } => self.binary(dst, [a, b], |ins, a, b| ins.bxor(a, b)),
            BitNot { dst, a } => self.unary(dst, a, |ins, a| ins.bnot(a)),
            ShiftLeft { dst, a, b } => self.binary(dst, [a, b], |ins, a, b| ins.ishl(a, b)),
            ShiftRight { dst, a, b } => self.binary(dst, [a, b], |ins, a, b| ins.sshr(a, b)),

            AddFloat { dst, a, b } => self.binary(dst, [a, b], |ins, a, b| ins.fadd(a, b)),
            SubFloat { dst, a, b } => self.binary(dst, [a, b], |ins, a, b| ins.fsub(a, b)),
            MulFloat { dst, a, b } => self.binary(dst, [a, b], |ins, a, b| ins.fmul(a, b)),
            DivFloat { dst, a, b } => {
                self.check_float_divisor(b);
                self.instruction(&DivFloatUnchecked { dst, a, b });
            }
            DivFloatUnchecked { dst, a, b } => self.binary(dst, [a, b], |ins, a, b| ins.fdiv(a, b)),
            ModFloat { dst, a, b } => {
                self.check_float_divisor(b);
                self.float_helper(dst, [a, b], helper!(numbers::mod_float));
            }
            PowFloat { dst, a, b } => self.float_helper(dst, [a, b], helper!(numbers::pow_float)),
            NegFloat { dst, a } => self.unary(dst, a, |ins, a| ins.fneg(a)),
            AbsFloat { dst, a } => self.unary(dst, a, |ins, a| ins.fabs(a)),
            MinFloat { dst, a, b } => self.choose_float(dst, a, FloatCC::LessThan, b),
            MaxFloat { dst, a, b } => self.choose_float(dst, a, FloatCC::GreaterThan, b),
            SqrtFloat { dst, a } => self.square_root(dst, a),
            FloorFloat { dst, a } => self.unary(dst, a, |ins, a| ins.floor(a)),
            CeilFloat { dst, a } => self.unary(dst, a, |ins, a| ins.ceil(a)),
            IntToFloat { dst, a } => self.unary(dst, a, |ins, a| ins.fcvt_from_sint(F64, a)),
            FloatToInt { dst, a } => self.unary(dst, a, |ins, a| ins.fcvt_to_sint_sat(I64, a)),

            Not { dst, a } => self.unary(dst, a, |ins, a| ins.icmp_imm_s(IntCC::Equal, a, 0)),
            EqInt { dst, a, b } => self.binary(dst, [a, b], |ins, a, b| ins.icmp(IntCC::Equal, a, b)),
            LtInt { dst, a, b } => self.binary(dst, [a, b], |ins, a, b| ins.icmp(LESS, a, b)),
            LeInt { dst, a, b } => self.binary(dst, [a, b], |ins, a, b| ins.icmp(AT_MOST, a, b)),
            EqFloat { dst, a, b } => self.binary(dst, [a, b], |ins, a, b| ins.fcmp(FloatCC::Equal, a, b)),
            LtFloat { dst, a, b } => self.binary(dst, [a, b], |ins, a, b| ins.fcmp(FloatCC::LessThan, a, b)),
            LeFloat { dst, a, b } => self.binary(dst, [a, b], |ins, a, b| ins.fcmp(FloatCC::LessThanOrEqual, a, b)),
            Select { dst, cond, a, b } => {
                let first = self.get(cond);
                self.choose(dst, first, [a, b]);
            }

            Loop { .. } => {}
            Jump { to } => self.jump_to(to),
            JumpIf { cond, to } => self.jump_on_immediate(cond, IntCC::NotEqual, 0, to),
            JumpIfNot { cond, to } => self.jump_on_immediate(cond, IntCC::Equal, 0, to),
            JumpEq { a, b, to } => self.jump_on_ints(a, IntCC::Equal, b, to),
            JumpNe { a, b, to } => self.jump_on_ints(a, IntCC::NotEqual, b, to),
            JumpLt { a, b, to } => self.jump_on_ints(a, LESS, b, to),
            JumpLe { a, b, to } => self.jump_on_ints(a, AT_MOST, b, to),
            JumpEqImm { a, value, to } => self.jump_on_immediate(a, IntCC::Equal, value, to),
            JumpNeImm { a, value, to } => self.jump_on_immediate(a, IntCC::NotEqual, value, to),
            JumpLtImm { a, value, to } => self.jump_on_immediate(a, LESS, value, to),
            JumpGeImm { a, value, to } => self.jump_on_immediate(a, AT_LEAST, value, to),
            JumpEqFloat { a, b, to } => self.jump_on_floats([a, b], FloatCC::Equal, true, to),
            JumpNotEqFloat { a, b, to } => self.jump_on_floats([a, b], FloatCC::Equal, false, to),
            JumpLtFloat { a, b, to } => self.jump_on_floats([a, b], FloatCC::LessThan, true, to),
            JumpNotLtFloat { a, b, to } => self.jump_on_floats([a, b], FloatCC::LessThan, false, to),
            JumpLeFloat { a, b, to } => self.jump_on_floats([a, b], FloatCC::LessThanOrEqual, true, to),
            JumpNotLeFloat { a, b, to } => self.jump_on_floats([a, b], FloatCC::LessThanOrEqual, false, to),
            Switch { a, count, first } => self.switch(a, first, count),
            StepNe { counter, limit, to } => self.step_loop(counter, IntCC::NotEqual, limit, to),
            StepLt { counter, limit, to } => self.step_loop(counter, LESS, limit, to),
            StepLe { counter, limit, to } => self.step_loop(counter, AT_MOST, limit, to),

            Call { dst, function, ref args } => self.call(dst, function, args),
            CallBuiltin { dst, builtin, ref args } => self.call_builtin(dst, builtin, args),
            CallValue { dst, callee, ref args } => self.call_value(dst, callee, args),
            TailCall { function, ref args } => self.tail_call(function, args),
            TailCallValue { callee, ref args } => self.tail_call_value(callee, args),
            CheckDepth { calls } => {
                let calls = self.get(calls);
                let too_many = self.b.ins().icmp(IntCC::SignedGreaterThan, calls, self.depth);
                self.fault_if(too_many, helper!(faults::too_deep), &[]);
            }
            SetResult { src, index } => self.set_result(src, index),
            TakeResult { dst, index } => self.take_result(dst, index),
            Return { src } => self.return_value(Some(src)),
            ReturnVoid {} => self.return_value(None),
            Recover {} => self.in_cold_block().call_fallible(helper!(handlers::recover), &[]),
            Caught { dst } => self.in_cold_block().set_from_fallible(dst, helper!(handlers::caught), &[]),
            HoldError { dst } => self.in_cold_block().set_from_fallible(dst, helper!(handlers::hold), &[]),
            Rethrow { held } => {
                let held = self.get(held);
                self.fault(helper!(handlers::rethrow), &[held]);
            }
            SetCatching { dst, catching } => self.set_catching(dst, catching),
            Guard { value, id } => {
                let args = [self.b.ins().iconst(I64, i64::from(id)), self.get(value)];
                self.call_fallible(helper!(guards::check), &args);
            }
            Unreachable {} => self.fault(helper!(faults::unreachable), &[]),

            NewFiber { dst, function, ref args } => self.new_fiber(dst, function, args),
            FinishedFiber { dst } => self.finished_fiber(dst),
            Resume { dst, fiber } => self.resume(dst, fiber),
            Delivered { dst, fiber } => self.take_delivered(dst, fiber),
            Yield { src, point } => self.suspend(Some(src), point),
            YieldVoid { point } => self.suspend(None, point),
            Drive { dst, fiber } => {
                let args = [self.get(fiber), self.depth];
                self.set_from_fallible(dst, helper!(delegation::drive), &args);
            }
            IsDriven { dst } => self.is_driven(dst),
            Delegate { fiber, point } => self.delegate(fiber, point),
            FiberIsDone { dst, fiber } => self.fiber_is_done(dst, fiber),
            FiberClose { fiber } => {
                let fiber = self.get(fiber);
                self.call_helper(helper!(fibers::close), &[fiber], []);
            }
            RequestClose { dst, fiber } => {
                let fiber = self.get(fiber);
                self.set_from_helper(dst, helper!(fibers::request_close), &[fiber]);
            }
            IsClosing { dst } => self.is_closing(dst),
            ReportFinished {} => self.report_finished(),

            StrLen { dst, text } => self.str_len(dst, text),
            StrEq { dst, a, b } => self.str_eq(dst, a, b),
            StrCompare { dst, a, b } => self.str_compare(dst, a, b),
            StrSlice { dst, text, from, to } => {
                let args = [self.get(text), self.get(from), self.get(to)];
                self.set_from_fallible(dst, helper!(strings::slice), &args);
            }
            CharKey { dst, text, index } => self.char_key(dst, text, index),
            CharToStr { dst, key } => self.char_to_str(dst, key),
            Concat { dst, ints, ref parts } => self.concat(dst, None, ints, parts),
            Append { dst, text, ints, ref parts } => self.concat(dst, Some(text), ints, parts),
            Refill { dst, text, ints, ref parts } => self.refill(dst, text, ints, parts),

            New { dst, ty, ref items } => self.new_container(dst, ty, items),
            ArrayLen { dst, array } => {
                let len = self.array_len(array);
                self.set(dst, len);
            }
            ArrayGet { dst, array, index } | ArrayGetBool { dst, array, index } => self.array_get(dst, array, index),
            ArraySet { array, index, value } | ArraySetBool { array, index, value } => self.array_set(array, index, value),
            ArrayReplace { array, index, value } => self.array_replace(array, index, value),
            ArrayPush { array, value } | ArrayPushBool { array, value } => self.array_push(array, value),
            ArrayPop { dst, array } => self.array_pop(dst, array),

            TableLen { dst, table } => self.table_len(dst, table),
            CheckRow { table, row } => _ = self.check_row(table, row),
            TableCell { dst, table, row, column } => self.table_cell(dst, table, row, column),

            HashLen { dst, table } => self.hash_len(dst, table),
            HashContains { dst, table, key } => self.hash_test(dst, table, key, maps::CONTAINS),
            HashRemove { dst, table, key } => self.hash_test(dst, table, key, maps::REMOVE),
            MapGet { dst, map, key } => self.map_get(dst, map, key),
            MapInsert { map, key, value } => self.map_insert(map, key, value),
            SetAdd { dst, set, key } => self.hash_test(dst, set, key, maps::ADD),

            NewRecord { dst, tag, ref fields, .. } => self.new_record(dst, tag, fields),
            RecordTag { dst, record } => self.record_tag(dst, record),
            GetPart { dst, record, field, .. } | GetField { dst, record, field } => self.get_field(dst, record, field),
            SetField { record, value, field } => self.set_field(record, value, field),
            ReplaceField { record, value, field } => self.replace_field(record, value, field),
            NewClosure { dst, function, ref captures } => self.new_closure(dst, function, captures),
            GetCapture { dst, closure, index, .. } => self.get_field(dst, closure, index + 1),
            Payload { dst, option } => self.unary(dst, option, |_, pointer| pointer),
            PayloadInt { dst, option } => self.payload_int(dst, option),
            PayloadFloat { dst, option } => self.unary(dst, option, |ins, word| ins.bxor_imm_s(word, FLOAT_XOR as i64)),
            PayloadBool { dst, option } => self.unary(dst, option, |ins, word| ins.band_imm_u(word, 1)),
            Pack { dst, src } => {
                let value = self.get(src);
                self.set_from_helper(dst, helper!(records::pack), &[value]);
            }

            BoxInt { dst, src } => {
                let value = self.get(src);
                self.box_integer(dst, value, TAG_INT);
            }
            BoxDate { dst, src } => {
                let value = self.get(src);
                self.box_integer(dst, value, TAG_DATE);
            }
            BoxFloat { dst, src } => {
                let value = self.get(src);
                self.box_float(dst, value);
            }
            BoxBool { dst, src } => self.box_bool(dst, src),
            DynToInt { dst, src, slow } => self.unbox(Type::INT, dst, src, slow),
            DynToFloat { dst, src, slow } => self.unbox(Type::FLOAT, dst, src, slow),
            DynToBool { dst, src, slow } => self.unbox(Type::BOOL, dst, src, slow),
            DynToDate { dst, src, slow } => self.unbox(Type::DATE, dst, src, slow),
            IsNull { dst, src } => self.unary(dst, src, |ins, word| ins.icmp_imm_s(IntCC::Equal, word, 0)),
            DynAdd { dst, a, b, slow } => self.generic(Binary::Add, dst, [a, b], slow),
            DynSub { dst, a, b, slow } => self.generic(Binary::Sub, dst, [a, b], slow),
            DynMul { dst, a, b, slow } => self.generic(Binary::Mul, dst, [a, b], slow),
            DynDiv { dst, a, b, slow } => self.generic(Binary::Div, dst, [a, b], slow),
            DynMod { dst, a, b, slow } => self.generic(Binary::Mod, dst, [a, b], slow),
            DynEq { dst, a, b, slow } => self.generic(Binary::Eq, dst, [a, b], slow),
            DynLt { dst, a, b, slow } => self.generic(Binary::Lt, dst, [a, b], slow),
            DynLe { dst, a, b, slow } => self.generic(Binary::Le, dst, [a, b], slow),
        }
    }
}
