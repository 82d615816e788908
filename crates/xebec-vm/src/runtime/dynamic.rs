//! The generic instructions: small ints first, then floats, then the built-in that knows the rest.

use xebec_bytecode::{BuiltinId, Type, TypeKind};
use xebec_heap::{Dyn, Outcome, raw};

use super::{FAILED, call_builtin, faults, success};
use crate::Vm;

/// A generic instruction with two operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binary {
    Add,
    Sub,
    Mul,
    Div,
    Mod,
    Eq,
    Lt,
    Le,
}

impl Binary {
    /// The result, if the operands are numbers and nothing can go wrong.
    #[inline(always)]
    pub(crate) fn on_numbers(self, a: u64, b: u64) -> Option<u64> {
        match (small_int(a), small_int(b)) {
            (Some(a), Some(b)) => self.on_ints(a, b),
            _ => self.on_floats(number(a)?, number(b)?),
        }
    }

    #[inline(always)]
    fn on_ints(self, a: i64, b: i64) -> Option<u64> {
        Some(match self {
            Binary::Add => raw::box_int(a + b),
            Binary::Sub => raw::box_int(a - b),
            Binary::Mul => raw::box_int(a.wrapping_mul(b)),
            Binary::Div => raw::box_int(a.checked_div(b)?),
            Binary::Mod => raw::box_int(a.checked_rem(b)?),
            Binary::Eq => (a == b).into(),
            Binary::Lt => (a < b).into(),
            Binary::Le => (a <= b).into(),
        })
    }

    #[inline(always)]
    fn on_floats(self, a: f64, b: f64) -> Option<u64> {
        Some(match self {
            Binary::Add => raw::box_float(a + b),
            Binary::Sub => raw::box_float(a - b),
            Binary::Mul => raw::box_float(a * b),
            Binary::Div if b != 0.0 => raw::box_float(a / b),
            Binary::Div | Binary::Mod => return None,
            Binary::Eq => (a == b).into(),
            Binary::Lt => (a < b).into(),
            Binary::Le => (a <= b).into(),
        })
    }
}

/// The int in a dynamic word, if it needs no heap cell.
#[inline(always)]
pub(crate) fn small_int(word: u64) -> Option<i64> {
    (word >> raw::TAG_SHIFT == raw::TAG_INT).then_some(raw::payload(word))
}

#[inline(always)]
fn number(word: u64) -> Option<f64> {
    raw::unbox_float(word).or_else(|| small_int(word).map(|int| int as f64))
}

/// What a register of type `ty` would hold, if the dynamic `word` needs no conversion to speak of.
#[inline(always)]
pub(crate) unsafe fn unboxed(word: u64, ty: &TypeKind) -> Option<u64> {
    match ty {
        TypeKind::Int => small_int(word).map(|int| int as u64),
        TypeKind::Float => number(word).map(f64::to_bits),
        TypeKind::Bool => raw::unbox_bool(word).map(u64::from),
        // SAFETY: see the module.
        _ => unsafe { raw::unbox_date(word) }.map(|millis| millis as u64),
    }
}

/// The slow path of `DynToInt` and its like. `ty` is the word of the wanted type.
#[inline(never)]
pub unsafe extern "C" fn convert(vm: &mut Vm, slow: u32, word: u64, ty: u64) -> Outcome {
    // SAFETY: `slow` is the conversion, whose result is an owned dynamic value.
    let (converted, ty): (Dyn, Type) = unsafe {
        let outcome = call_builtin(vm, BuiltinId(slow), [word, ty].as_ptr(), 2);
        if outcome.failed != 0 {
            return FAILED;
        }
        (Dyn::from_raw(outcome.value), raw::type_of_word(ty))
    };
    match converted.to_register(ty) {
        Some(value) => success(value),
        None => faults::fault(vm, 310, format!("the value can't be converted to `{ty}`")),
    }
}

/// The slow path of `DynAdd` and its like.
#[inline(never)]
pub unsafe extern "C" fn binary(vm: &mut Vm, slow: u32, a: u64, b: u64) -> Outcome {
    // SAFETY: see the module.
    unsafe { call_builtin(vm, BuiltinId(slow), [a, b].as_ptr(), 2) }
}

pub extern "C" fn box_int(value: i64) -> u64 {
    raw::box_int(value)
}

pub extern "C" fn box_date(millis: i64) -> u64 {
    raw::box_date(millis)
}
