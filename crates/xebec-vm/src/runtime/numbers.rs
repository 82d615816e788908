//! Arithmetic that no machine instruction does.

use xebec_heap::Outcome;

use super::{faults, success};
use crate::Vm;

pub extern "C" fn pow_int(vm: &mut Vm, base: i64, exponent: i64) -> Outcome {
    match u64::try_from(exponent) {
        Ok(exponent) => success(xebec_bytecode::wrapping_power(base, exponent) as u64),
        Err(_) => faults::fault(vm, 105, format!("negative exponent {exponent} for an int")),
    }
}

pub extern "C" fn pow_float(base: f64, exponent: f64) -> f64 {
    base.powf(exponent)
}

pub extern "C" fn mod_float(dividend: f64, divisor: f64) -> f64 {
    dividend % divisor
}
