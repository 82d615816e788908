//! What each opcode does. The meanings are in the opcode table; rare paths are in `runtime`.

use xebec_bytecode::{Decode, Opcode, Type, TypeKind, op};
use xebec_heap::raw::{self, FiberState};

use super::cpu::{Cpu, Here};
use super::dispatch::{Execute, Handlers, detour};
use super::operands::{positive, succeed, toward_zero};
use super::{Step, Stop};
use crate::runtime::dynamic::Binary;
use crate::runtime::{
    arrays, delegation, faults, fibers, guards, handlers, maps, numbers, records, strings,
};
use crate::tiering;

/// Gives each opcode its handler, and the exhaustive match from one to the other.
macro_rules! handlers {
    (|$cpu:ident, $here:ident| $($name:ident $operands:tt => $body:expr,)*) => {
        $(impl Execute for op::$name {
            const OPCODE: Opcode = Opcode::$name;

            #[inline(always)]
            #[allow(unused_variables, unused_unsafe, unreachable_code, reason = "each needs only some")]
            unsafe fn execute(self, $cpu: &mut Cpu, $here: Here) -> Step {
                let op::$name $operands = self;
                // SAFETY: the verifier gave every operand the type and ownership that its use needs.
                unsafe { $body };
                Ok(())
            }
        })*

        pub(super) const fn handlers_of(opcode: Opcode) -> Handlers {
            match opcode {
                Opcode::Wide => Handlers::WIDE,
                $(Opcode::$name => Handlers::of::<op::$name>(),)*
            }
        }
    };
}

handlers! { |cpu, here|
    Move { dst, src } => cpu.set(dst, cpu.word(src)),
    Cast { dst, src } => cpu.set(dst, cpu.word(src)),
    LoadInt { dst, value } => cpu.set(dst, i64::from(value)),
    LoadConst { dst, constant } => cpu.set(dst, *cpu.vm.constants.add(constant.index())),
    Retain { dst, src } => {
        raw::retain(cpu.word(src));
        cpu.set(dst, cpu.word(src))
    },
    Release { src } => raw::release(cpu.word(src)),
    LoadGlobal { dst, global } => cpu.set(dst, *cpu.global(global)),
    StoreGlobal { src, global } => *cpu.global(global) = cpu.word(src),
    ReplaceGlobal { src, global } => raw::release(cpu.global(global).replace(cpu.word(src))),

    AddInt { dst, a, b } => cpu.set(dst, cpu.int(a).wrapping_add(cpu.int(b))),
    SubInt { dst, a, b } => cpu.set(dst, cpu.int(a).wrapping_sub(cpu.int(b))),
    MulInt { dst, a, b } => cpu.set(dst, cpu.int(a).wrapping_mul(cpu.int(b))),
    DivInt { dst, a, b } => {
        let divisor = cpu.divisor(cpu.int(b))?;
        cpu.set(dst, cpu.int(a).wrapping_div(divisor))
    },
    ModInt { dst, a, b } => {
        let divisor = cpu.divisor(cpu.int(b))?;
        cpu.set(dst, cpu.int(a).wrapping_rem(divisor))
    },
    PowInt { dst, a, b } => {
        let outcome = numbers::pow_int(cpu.vm, cpu.int(a), cpu.int(b));
        cpu.settle(dst, outcome)?
    },
    AddIntImm { dst, a, value } => cpu.set(dst, cpu.int(a).wrapping_add(value.into())),
    MulIntImm { dst, a, value } => cpu.set(dst, cpu.int(a).wrapping_mul(value.into())),
    DivIntImm { dst, a, value } => cpu.set(dst, cpu.int(a) / positive(value)),
    ModIntImm { dst, a, value } => cpu.set(dst, cpu.int(a) % positive(value)),
    DivPow2 { dst, a, shift } => cpu.set(dst, toward_zero(cpu.int(a), shift).wrapping_shr(shift)),
    ModPow2 { dst, a, shift } => cpu.set(dst, cpu.int(a) - (toward_zero(cpu.int(a), shift) & (-1i64).wrapping_shl(shift))),
    NegInt { dst, a } => cpu.set(dst, cpu.int(a).wrapping_neg()),
    AbsInt { dst, a } => cpu.set(dst, cpu.int(a).wrapping_abs()),
    MinInt { dst, a, b } => cpu.set(dst, cpu.int(a).min(cpu.int(b))),
    MaxInt { dst, a, b } => cpu.set(dst, cpu.int(a).max(cpu.int(b))),
    BitAnd { dst, a, b } => cpu.set(dst, cpu.word(a) & cpu.word(b)),
    BitOr { dst, a, b } => cpu.set(dst, cpu.word(a) | cpu.word(b)),
    BitXor { dst, a, b } => cpu.set(dst, cpu.word(a) ^ cpu.word(b)),
    BitNot { dst, a } => cpu.set(dst, !cpu.word(a)),
    ShiftLeft { dst, a, b } => cpu.set(dst, cpu.int(a).wrapping_shl(cpu.word(b) as u32)),
    ShiftRight { dst, a, b } => cpu.set(dst, cpu.int(a).wrapping_shr(cpu.word(b) as u32)),

    AddFloat { dst, a, b } => cpu.set(dst, cpu.float(a) + cpu.float(b)),
    SubFloat { dst, a, b } => cpu.set(dst, cpu.float(a) - cpu.float(b)),
    MulFloat { dst, a, b } => cpu.set(dst, cpu.float(a) * cpu.float(b)),
    DivFloat { dst, a, b } => {
        let divisor = cpu.divisor(cpu.float(b))?;
        cpu.set(dst, cpu.float(a) / divisor)
    },
    DivFloatUnchecked { dst, a, b } => cpu.set(dst, cpu.float(a) / cpu.float(b)),
    ModFloat { dst, a, b } => {
        let divisor = cpu.divisor(cpu.float(b))?;
        cpu.set(dst, numbers::mod_float(cpu.float(a), divisor))
    },
    PowFloat { dst, a, b } => cpu.set(dst, numbers::pow_float(cpu.float(a), cpu.float(b))),
    NegFloat { dst, a } => cpu.set(dst, -cpu.float(a)),
    AbsFloat { dst, a } => cpu.set(dst, cpu.float(a).abs()),
    MinFloat { dst, a, b } => cpu.choose(dst, cpu.float(a) < cpu.float(b), a, b),
    MaxFloat { dst, a, b } => cpu.choose(dst, cpu.float(a) > cpu.float(b), a, b),
    SqrtFloat { dst, a } => {
        let square = cpu.float(a);
        if square < 0.0 {
            faults::negative_root(cpu.vm, square.to_bits());
            return Err(Stop::Raised);
        }
        cpu.set(dst, square.sqrt())
    },
    FloorFloat { dst, a } => cpu.set(dst, cpu.float(a).floor()),
    CeilFloat { dst, a } => cpu.set(dst, cpu.float(a).ceil()),
    IntToFloat { dst, a } => cpu.set(dst, cpu.int(a) as f64),
    FloatToInt { dst, a } => cpu.set(dst, cpu.float(a) as i64),

    Not { dst, a } => cpu.set(dst, cpu.word(a) ^ 1),
    EqInt { dst, a, b } => cpu.set(dst, cpu.int(a) == cpu.int(b)),
    LtInt { dst, a, b } => cpu.set(dst, cpu.int(a) < cpu.int(b)),
    LeInt { dst, a, b } => cpu.set(dst, cpu.int(a) <= cpu.int(b)),
    EqFloat { dst, a, b } => cpu.set(dst, cpu.float(a) == cpu.float(b)),
    LtFloat { dst, a, b } => cpu.set(dst, cpu.float(a) < cpu.float(b)),
    LeFloat { dst, a, b } => cpu.set(dst, cpu.float(a) <= cpu.float(b)),
    Select { dst, cond, a, b } => cpu.choose(dst, cpu.bool(cond), a, b),

    Loop { id } => {
        cpu.poll()?;
        if cpu.vm.compiles_traces && (*cpu.vm.loops.add(id as usize)).heat.tick() {
            let outcome = detour(cpu.vm, cpu.cursor(), move |vm, at| tiering::at_hot_loop(vm, id, at));
            cpu.go_to(cpu.vm.stopped_at);
            outcome?
        }
    },
    Jump { to } => cpu.jump_if(true, here, to),
    JumpIf { cond, to } => cpu.jump_if(cpu.bool(cond), here, to),
    JumpIfNot { cond, to } => cpu.jump_if(!cpu.bool(cond), here, to),
    JumpEq { a, b, to } => cpu.jump_if(cpu.int(a) == cpu.int(b), here, to),
    JumpNe { a, b, to } => cpu.jump_if(cpu.int(a) != cpu.int(b), here, to),
    JumpLt { a, b, to } => cpu.jump_if(cpu.int(a) < cpu.int(b), here, to),
    JumpLe { a, b, to } => cpu.jump_if(cpu.int(a) <= cpu.int(b), here, to),
    JumpEqImm { a, value, to } => cpu.jump_if(cpu.int(a) == value.into(), here, to),
    JumpNeImm { a, value, to } => cpu.jump_if(cpu.int(a) != value.into(), here, to),
    JumpLtImm { a, value, to } => cpu.jump_if(cpu.int(a) < value.into(), here, to),
    JumpGeImm { a, value, to } => cpu.jump_if(cpu.int(a) >= value.into(), here, to),
    JumpEqFloat { a, b, to } => cpu.jump_if(cpu.float(a) == cpu.float(b), here, to),
    JumpNotEqFloat { a, b, to } => cpu.jump_if(cpu.float(a) != cpu.float(b), here, to),
    JumpLtFloat { a, b, to } => cpu.jump_if(cpu.float(a) < cpu.float(b), here, to),
    JumpNotLtFloat { a, b, to } => cpu.jump_unless(cpu.float(a) < cpu.float(b), here, to),
    JumpLeFloat { a, b, to } => cpu.jump_if(cpu.float(a) <= cpu.float(b), here, to),
    JumpNotLeFloat { a, b, to } => cpu.jump_unless(cpu.float(a) <= cpu.float(b), here, to),
    Switch { a, count, first } => {
        let case = (cpu.int(a).wrapping_sub(first.into()) as u64).min(count.into());
        let jump = Here(cpu.pc.add(case as usize));
        cpu.jump_if(true, jump, op::Jump::decode(jump, false).0.to)
    },
    StepNe { counter, limit, to } => cpu.jump_if(cpu.count(counter) != cpu.int(limit), here, to),
    StepLt { counter, limit, to } => cpu.jump_if(cpu.count(counter) < cpu.int(limit), here, to),
    StepLe { counter, limit, to } => cpu.jump_if(cpu.count(counter) <= cpu.int(limit), here, to),

    Call { dst, function, args } => {
        cpu.gather(here, args);
        cpu.call(dst, cpu.slot(function))?
    },
    CallValue { dst, callee, args } => {
        let code = cpu.gather_for_value(callee, here, args)?;
        cpu.call(dst, code)?
    },
    TailCall { function, args } => {
        cpu.gather(here, args);
        cpu.tail_call(cpu.slot(function))?
    },
    TailCallValue { callee, args } => {
        let code = cpu.gather_for_value(callee, here, args)?;
        cpu.tail_call(code.byte_offset((*code).twin_distance))?
    },
    CheckDepth { calls } => if cpu.int(calls) > cpu.vm.depth_left() as i64 {
        faults::too_deep(cpu.vm);
        return Err(Stop::Raised);
    },
    SetResult { src, index } => *cpu.vm.results.add(index as usize) = cpu.word(src),
    TakeResult { dst, index } => cpu.set(dst, *cpu.vm.results.add(index as usize)),
    CallBuiltin { dst, builtin, args } => cpu.call_builtin(dst, builtin, here, args)?,
    Return { src } => cpu.leave(Some(cpu.word(src)))?,
    ReturnVoid {} => cpu.leave(None)?,
    Recover {} => succeed(handlers::recover(cpu.vm))?,
    Caught { dst } => {
        let outcome = handlers::caught(cpu.vm);
        cpu.settle(dst, outcome)?
    },
    HoldError { dst } => {
        let outcome = handlers::hold(cpu.vm);
        cpu.settle(dst, outcome)?
    },
    Rethrow { held } => {
        handlers::rethrow(cpu.vm, cpu.word(held));
        return Err(Stop::Raised);
    },
    SetCatching { dst, catching } => {
        let (before, now) = (cpu.vm.catching, cpu.bool(catching));
        cpu.vm.catching = now;
        cpu.set(dst, before)
    },
    Guard { value, id } => succeed(guards::check(cpu.vm, id, cpu.word(value)))?,
    Unreachable {} => {
        faults::unreachable(cpu.vm);
        return Err(Stop::Raised);
    },

    NewFiber { dst, function, args } => {
        cpu.set(dst, fibers::new(cpu.slot(function), cpu.gather(here, args), args.count()))
    },
    FinishedFiber { dst } => {
        let (function, _) = cpu.vm.image.locate(here.0);
        cpu.set(dst, raw::fiber_finished(cpu.vm.image.function(function).register_type(dst)))
    },
    Resume { dst, fiber } => cpu.resume(dst, cpu.word(fiber))?,
    Delivered { dst, fiber } => cpu.set(dst, std::mem::take(&mut (*cpu.fiber(fiber)).delivered)),
    Yield { src, point } => cpu.suspend(Some(cpu.word(src)), point)?,
    YieldVoid { point } => cpu.suspend(None, point)?,
    Drive { dst, fiber } => {
        let (first, depth) = (cpu.fiber(fiber), cpu.vm.depth_left());
        let outcome = delegation::drive(cpu.vm, first, depth);
        cpu.settle(dst, outcome)?
    },
    IsDriven { dst } => cpu.set(dst, (*cpu.running_fiber()).driven),
    Delegate { fiber, point } => {
        (*cpu.running_fiber()).delegate = cpu.word(fiber);
        cpu.suspend(None, point)?
    },
    FiberIsDone { dst, fiber } => cpu.set(dst, (*cpu.fiber(fiber)).state == FiberState::Done),
    FiberClose { fiber } => raw::fiber_close(cpu.word(fiber)),
    RequestClose { dst, fiber } => cpu.set(dst, fibers::request_close(cpu.fiber(fiber))),
    IsClosing { dst } => {
        let fiber = cpu.running_fiber();
        cpu.set(dst, (*fiber).closing || (*fiber).state == FiberState::Closing)
    },
    ReportFinished {} => {
        let (function, pc) = cpu.vm.image.locate(here.0);
        succeed(fibers::report_finished(cpu.vm, function.0, pc))?
    },

    StrLen { dst, text } => cpu.set(dst, raw::str_len(cpu.word(text))),
    StrEq { dst, a, b } => cpu.set(dst, raw::str_eq(cpu.word(a), cpu.word(b))),
    StrCompare { dst, a, b } => cpu.set(dst, strings::compare(cpu.word(a), cpu.word(b))),
    StrSlice { dst, text, from, to } => {
        let outcome = strings::slice(cpu.vm, cpu.word(text), cpu.int(from), cpu.int(to));
        cpu.settle(dst, outcome)?
    },
    CharKey { dst, text, index } => {
        let outcome = strings::char_key_inline(cpu.vm, cpu.word(text), cpu.int(index));
        cpu.settle(dst, outcome)?
    },
    CharToStr { dst, key } => cpu.set(dst, strings::char_to_str(cpu.word(key) as u32)),
    Concat { dst, ints, parts } => {
        let (start, count) = (cpu.gather(here, parts), parts.count());
        let outcome = strings::concat(cpu.vm, start, count, ints);
        cpu.settle(dst, outcome)?
    },
    Append { dst, text, ints, parts } => {
        let (start, count) = (cpu.gather(here, parts), parts.count());
        let outcome = strings::append(cpu.vm, cpu.word(text), start, count, ints);
        cpu.settle(dst, outcome)?
    },
    Refill { dst, text, ints, parts } => {
        let (start, count) = (cpu.gather(here, parts), parts.count());
        cpu.set(dst, strings::refill(cpu.word(text), start, count, ints))
    },

    New { dst, ty, items } => {
        let ty = *cpu.vm.constants.add(ty.index());
        cpu.set(dst, arrays::new(ty, cpu.gather(here, items), items.count()))
    },
    ArrayLen { dst, array } => cpu.set(dst, raw::array_len(cpu.word(array)) as u64),
    ArrayGet { dst, array, index } => {
        let element = cpu.element::<u64>(array, index)?;
        cpu.set(dst, *element)
    },
    ArrayGetBool { dst, array, index } => {
        let element = cpu.element::<u8>(array, index)?;
        cpu.set(dst, u64::from(*element))
    },
    ArraySet { array, index, value } => *cpu.element(array, index)? = cpu.word(value),
    ArraySetBool { array, index, value } => *cpu.element(array, index)? = cpu.word(value) as u8,
    ArrayReplace { array, index, value } => {
        raw::release(cpu.element::<u64>(array, index)?.replace(cpu.word(value)))
    },
    ArrayPush { array, value } => raw::array_push(cpu.word(array), cpu.word(value)),
    ArrayPushBool { array, value } => raw::array_push_bool(cpu.word(array), cpu.bool(value)),
    ArrayPop { dst, array } => {
        let outcome = arrays::pop(cpu.vm, cpu.word(array));
        cpu.settle(dst, outcome)?
    },

    TableLen { dst, table } => cpu.set(dst, raw::table_len(cpu.word(table)) as u64),
    CheckRow { table, row } => if cpu.word(row) >= raw::table_len(cpu.word(table)) as u64 {
        return cpu.no_such_row(table, row);
    },
    TableCell { dst, table, row, column } => match raw::table_cell(cpu.word(table), cpu.word(row) as usize, column as usize) {
        Some(cell) => cpu.set(dst, cell),
        None => return cpu.no_such_row(table, row),
    },

    HashLen { dst, table } => cpu.set(dst, raw::hash_len(cpu.word(table)) as u64),
    HashContains { dst, table, key } => cpu.set(dst, raw::hash_contains(cpu.word(table), cpu.word(key))),
    HashRemove { dst, table, key } => cpu.set(dst, raw::hash_remove(cpu.word(table), cpu.word(key))),
    MapGet { dst, map, key } => {
        let (map, key) = (cpu.word(map), cpu.word(key));
        let Some(value) = raw::map_get(map, key) else {
            maps::missing(cpu.vm, map, key);
            return Err(Stop::Raised);
        };
        cpu.set(dst, value)
    },
    MapInsert { map, key, value } => raw::map_insert(cpu.word(map), cpu.word(key), cpu.word(value)),
    SetAdd { dst, set, key } => cpu.set(dst, raw::set_add(cpu.word(set), cpu.word(key))),

    NewRecord { dst, ty, tag, fields } => {
        let ty = raw::type_of_word(*cpu.vm.constants.add(ty.index()));
        let record = records::new(ty.variants().get_unchecked(tag as usize));
        cpu.copy_list(here, fields, records::field(record, 0));
        cpu.set(dst, record)
    },
    RecordTag { dst, record } => cpu.set(dst, u64::from(records::tag(cpu.word(record)))),
    GetPart { dst, record, field, .. } => cpu.set(dst, *cpu.field(record, field)),
    GetField { dst, record, field } => cpu.set(dst, *cpu.field(record, field)),
    SetField { record, value, field } => *cpu.field(record, field) = cpu.word(value),
    ReplaceField { record, value, field } => records::replace(cpu.word(record), field as usize, cpu.word(value)),
    NewClosure { dst, function, captures } => {
        let closure = records::new(cpu.vm.image.closure_variant(function));
        *records::field(closure, 0) = cpu.slot(function) as u64;
        cpu.copy_list(here, captures, records::field(closure, 1));
        cpu.set(dst, closure)
    },
    GetCapture { dst, closure, index, .. } => cpu.set(dst, *cpu.field(closure, index + 1)),
    Payload { dst, option } => cpu.set(dst, cpu.word(option)),
    PayloadInt { dst, option } => cpu.set(dst, records::integer(cpu.word(option))),
    PayloadFloat { dst, option } => cpu.set(dst, cpu.word(option) ^ raw::FLOAT_XOR),
    PayloadBool { dst, option } => cpu.set(dst, cpu.word(option) & 1),
    Pack { dst, src } => cpu.set(dst, records::pack(cpu.word(src))),

    BoxInt { dst, src } => cpu.set(dst, raw::box_int(cpu.int(src))),
    BoxFloat { dst, src } => cpu.set(dst, raw::box_float(cpu.float(src))),
    BoxBool { dst, src } => cpu.set(dst, raw::box_bool(cpu.bool(src))),
    BoxDate { dst, src } => cpu.set(dst, raw::box_date(cpu.int(src))),
    DynToInt { dst, src, slow } => cpu.unbox(&TypeKind::Int, Type::INT, dst, src, slow)?,
    DynToFloat { dst, src, slow } => cpu.unbox(&TypeKind::Float, Type::FLOAT, dst, src, slow)?,
    DynToBool { dst, src, slow } => cpu.unbox(&TypeKind::Bool, Type::BOOL, dst, src, slow)?,
    DynToDate { dst, src, slow } => cpu.unbox(&TypeKind::Date, Type::DATE, dst, src, slow)?,
    IsNull { dst, src } => cpu.set(dst, cpu.word(src) == 0),
    DynAdd { dst, a, b, slow } => cpu.generic(Binary::Add, dst, [a, b], slow)?,
    DynSub { dst, a, b, slow } => cpu.generic(Binary::Sub, dst, [a, b], slow)?,
    DynMul { dst, a, b, slow } => cpu.generic(Binary::Mul, dst, [a, b], slow)?,
    DynDiv { dst, a, b, slow } => cpu.generic(Binary::Div, dst, [a, b], slow)?,
    DynMod { dst, a, b, slow } => cpu.generic(Binary::Mod, dst, [a, b], slow)?,
    DynEq { dst, a, b, slow } => cpu.generic(Binary::Eq, dst, [a, b], slow)?,
    DynLt { dst, a, b, slow } => cpu.generic(Binary::Lt, dst, [a, b], slow)?,
    DynLe { dst, a, b, slow } => cpu.generic(Binary::Le, dst, [a, b], slow)?,
}
