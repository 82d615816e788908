//! The maths library that `include "math.xcx"` brings in.
//!
//! Int results wrap. A row with an intrinsic gives exactly what its instruction does, NaNs and
//! signed zeros included.

mod counting;
mod floats;
mod integers;
mod measures;
mod primes;
mod statistics;

use std::f64::consts;
use std::fmt::Arguments;

use xebec_heap::{Builtin, Raise};

use crate::row::{concat, count, rows};

const DOMAIN_ERROR: u16 = 340;

/// Anything smaller than this in magnitude is too near zero to divide by.
const EPSILON: f64 = 1e-9;
const SQRT_3: f64 = 1.732_050_807_568_877_2;

const PARTS: &[&[Builtin]] =
    &[CONSTANTS, integers::ROWS, floats::ROWS, statistics::ROWS, measures::ROWS];

pub(crate) const ROWS: &[Builtin] = &concat::<{ count(PARTS) }>(PARTS);

/// Declares constants, so that each value is written once for its intrinsic and its function.
macro_rules! constants {
    ($(#[doc = $doc:tt] $name:ident: $shape:ident = $intrinsic:ident($value:expr);)*) => {
        rows! {
            impl Math {$(
                #[doc = $doc]
                $name() -> $shape as Property inline $intrinsic($value) = || $value;
            )*}
        }
    };
}

const CONSTANTS: &[Builtin] = constants! {
    /// π.
    PI: Float = FloatConstant(consts::PI);
    /// The base of natural logarithms.
    E: Float = FloatConstant(consts::E);
    /// 2π.
    TAU: Float = FloatConstant(consts::TAU);
    /// The golden ratio.
    PHI: Float = FloatConstant(consts::GOLDEN_RATIO);
    /// √2.
    SQRT2: Float = FloatConstant(consts::SQRT_2);
    /// √3.
    SQRT3: Float = FloatConstant(SQRT_3);
    /// The natural logarithm of 2.
    LN2: Float = FloatConstant(consts::LN_2);
    /// The natural logarithm of 10.
    LN10: Float = FloatConstant(consts::LN_10);
    /// The logarithm of e to base 2.
    LOG2E: Float = FloatConstant(consts::LOG2_E);
    /// A large finite number: 10¹⁵ - 1.
    INF: Float = FloatConstant(999_999_999_999_999.0_f64);
    /// A small number: 10⁻⁹.
    EPSILON: Float = FloatConstant(EPSILON);
    /// The greatest 32-bit int.
    INT_MAX: Int = IntConstant(i32::MAX as i64);
    /// The least 32-bit int.
    INT_MIN: Int = IntConstant(i32::MIN as i64);
};

/// Leaves the function with a domain error if the condition holds. The message is a format string.
macro_rules! undefined_if {
    ($condition:expr, $($message:tt)+) => {
        if $condition {
            return Err($crate::math::domain_error(format_args!($($message)+)));
        }
    };
}

use undefined_if;

#[cold]
fn domain_error(message: Arguments) -> Raise {
    Raise::fault(DOMAIN_ERROR, message.to_string())
}

fn is_negligible(x: f64) -> bool {
    x.abs() < EPSILON
}

/// Unlike the standard `clamp`, this accepts bounds in the wrong order, and NaN.
fn clamp<T: PartialOrd>(x: T, lo: T, hi: T) -> T {
    if x < lo {
        lo
    } else if x > hi {
        hi
    } else {
        x
    }
}
