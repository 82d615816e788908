//! Rounding, interpolation, roots, logarithms and trigonometry.

use std::f64::consts::PI;

use xebec_heap::{Builtin, Raise};

use super::{clamp, is_negligible, undefined_if};
use crate::row::rows;

/// From here up, every float is whole.
const ALL_WHOLE: f64 = (1u64 << 52) as f64;

pub(super) const ROWS: &[Builtin] = rows! {
    impl Math {
        /// The magnitude.
        abs_f(x: Float) -> Float inline AbsFloat = f64::abs;
        /// `a` if it is less than `b`, and otherwise `b`.
        min_f(a: Float, b: Float) -> Float inline MinFloat =
            |a: f64, b: f64| if a < b { a } else { b };
        /// `a` if it is greater than `b`, and otherwise `b`.
        max_f(a: Float, b: Float) -> Float inline MaxFloat =
            |a: f64, b: f64| if a > b { a } else { b };
        /// `x`, or the bound that it passes.
        clamp_f(x: Float, lo: Float, hi: Float) -> Float = clamp::<f64>;
        /// -1, 0 or 1.
        sign_f(x: Float) -> Int = |x: f64| i64::from(x > 0.0) - i64::from(x < 0.0);
        /// The greatest int that is not above `x`.
        floor_f(x: Float) -> Int inline FloorToInt = |x: f64| x.floor() as i64;
        /// The least int that is not below `x`.
        ceil_f(x: Float) -> Int inline CeilToInt = |x: f64| x.ceil() as i64;
        /// The nearest int. A half goes towards positive infinity.
        round_f(x: Float) -> Int = |x: f64| round(x) as i64;
        /// Rounds as `round_f` does, to that many decimal places.
        round_to(x: Float, decimals: Int) -> Float = round_to;
        /// What follows the point, with the sign of `x`.
        frac(x: Float) -> Float = f64::fract;
        /// The point that is the share `t` of the way from `a` to `b`.
        lerp(a: Float, b: Float, t: Float) -> Float = lerp;
        /// `lerp`, kept between `a` and `b`.
        lerp_clamped(a: Float, b: Float, t: Float) -> Float =
            |a: f64, b: f64, t: f64| lerp(a, b, clamp(t, 0.0, 1.0));
        /// Whether the two differ by less than `eps`.
        nearly_equal(a: Float, b: Float, eps: Float) -> Bool =
            |a: f64, b: f64, eps: f64| (a - b).abs() < eps;
        /// Eases from 0 to 1 as `x` goes from one edge to the other.
        smoothstep(e0: Float, e1: Float, x: Float) -> Float [FAULTS] = smoothstep;
        /// Carries `x` from the scale `a..b` to the scale `c..d`.
        remap(x: Float, a: Float, b: Float, c: Float, d: Float) -> Float [FAULTS] = remap;

        /// `x` to a whole power.
        pow_f(x: Float, n: Int) -> Float [FAULTS] = pow;
        /// The square root.
        sqrt_f(x: Float) -> Float [FAULTS] inline SqrtFloat = sqrt;
        /// The cube root.
        cbrt_f(x: Float) -> Float = f64::cbrt;
        /// The length of a vector in the plane.
        hypot(a: Float, b: Float) -> Float = f64::hypot;
        /// The length of a vector in space.
        hypot3(a: Float, b: Float, c: Float) -> Float = hypot3;
        /// e to the power `x`.
        exp_f(x: Float) -> Float = f64::exp;
        /// The real number whose power `n` is `x`.
        nroot_f(x: Float, n: Int) -> Float [FAULTS] = nroot;
        /// The natural logarithm.
        ln_f(x: Float) -> Float [FAULTS] = |x: f64| positive("ln_f", x).map(f64::ln);
        /// The logarithm to base 2.
        log2_f(x: Float) -> Float [FAULTS] = |x: f64| positive("log2_f", x).map(f64::log2);
        /// The logarithm to base 10.
        log10_f(x: Float) -> Float [FAULTS] = |x: f64| positive("log10_f", x).map(f64::log10);
        /// The logarithm to any positive base but 1.
        log_base(x: Float, base: Float) -> Float [FAULTS] = log_base;

        /// Degrees as radians.
        deg_to_rad(x: Float) -> Float = |x: f64| x * PI / 180.0;
        /// Radians as degrees.
        rad_to_deg(x: Float) -> Float = |x: f64| x * 180.0 / PI;
        /// The sine.
        sin_f(x: Float) -> Float = f64::sin;
        /// The cosine.
        cos_f(x: Float) -> Float = f64::cos;
        /// The tangent.
        tan_f(x: Float) -> Float [FAULTS] = tan;
        /// The angle with this sine.
        asin_f(x: Float) -> Float [FAULTS] = |x: f64| within_one("asin_f", x).map(f64::asin);
        /// The angle with this cosine.
        acos_f(x: Float) -> Float [FAULTS] = |x: f64| within_one("acos_f", x).map(f64::acos);
        /// The angle with this tangent.
        atan_f(x: Float) -> Float = f64::atan;
        /// The direction of the point `x`, `y` from the origin.
        atan2_f(y: Float, x: Float) -> Float [FAULTS] = atan2;
        /// The hyperbolic sine.
        sinh_f(x: Float) -> Float = f64::sinh;
        /// The hyperbolic cosine.
        cosh_f(x: Float) -> Float = f64::cosh;
        /// The hyperbolic tangent.
        tanh_f(x: Float) -> Float = f64::tanh;
    }
};

/// Adding a half first would itself round, and carry up the float just below one half.
fn round(x: f64) -> f64 {
    let below = x.floor();
    below + if x - below >= 0.5 { 1.0 } else { 0.0 }
}

fn round_to(x: f64, decimals: i64) -> f64 {
    // A positive power of ten is exact where its reciprocal is not.
    let scale = 10f64.powf(decimals.unsigned_abs() as f64).min(f64::MAX);
    if decimals < 0 {
        round(x / scale) * scale
    } else if (x * scale).abs() < ALL_WHOLE {
        round(x * scale) / scale
    } else {
        x
    }
}

fn lerp(a: f64, b: f64, t: f64) -> f64 {
    a + (b - a) * t
}

fn smoothstep(from: f64, to: f64, x: f64) -> Result<f64, Raise> {
    undefined_if!(from == to, "smoothstep needs two different edges, but both are {from}");
    let t = clamp((x - from) / (to - from), 0.0, 1.0);
    Ok(t * t * (3.0 - 2.0 * t))
}

fn remap(x: f64, a: f64, b: f64, c: f64, d: f64) -> Result<f64, Raise> {
    undefined_if!(is_negligible(b - a), "remap can't start from the empty range {a} to {b}");
    Ok(lerp(c, d, (x - a) / (b - a)))
}

fn pow(x: f64, n: i64) -> Result<f64, Raise> {
    undefined_if!(x == 0.0 && n < 0, "pow_f can't raise 0 to the negative power {n}");
    // A large `n` would lose its parity as a float.
    let magnitude = x.abs().powf(n as f64);
    Ok(if n % 2 == 0 { magnitude } else { magnitude.copysign(x) })
}

fn sqrt(x: f64) -> Result<f64, Raise> {
    if x < 0.0 { Err(Raise::negative_root(x)) } else { Ok(x.sqrt()) }
}

pub(super) fn hypot3(a: f64, b: f64, c: f64) -> f64 {
    // The plain formula is exact on small whole numbers. The other survives any magnitude.
    let squares = a * a + b * b + c * c;
    if squares.is_normal() { squares.sqrt() } else { a.hypot(b).hypot(c) }
}

fn nroot(x: f64, n: i64) -> Result<f64, Raise> {
    undefined_if!(n == 0 || n % 2 == 0 && x < 0.0, "nroot_f: {x} has no real root of degree {n}");
    let (magnitude, degree) = (x.abs(), n.unsigned_abs() as f64);
    let estimate = if degree == 3.0 { magnitude.cbrt() } else { magnitude.powf(degree.recip()) };
    // The reciprocal is rounded, which can put a whole root slightly off.
    let root = if estimate.round().powf(degree) == magnitude { estimate.round() } else { estimate };
    Ok(if n < 0 { root.recip() } else { root }.copysign(x))
}

fn positive(name: &str, x: f64) -> Result<f64, Raise> {
    undefined_if!(x <= 0.0, "{name} needs a positive number, not {x}");
    Ok(x)
}

fn log_base(x: f64, base: f64) -> Result<f64, Raise> {
    let x = positive("log_base", x)?;
    undefined_if!(base <= 0.0 || base == 1.0, "log_base can't use {base} as a base");
    Ok(match base {
        2.0 => x.log2(),
        10.0 => x.log10(),
        _ => x.log(base),
    })
}

fn tan(x: f64) -> Result<f64, Raise> {
    undefined_if!(is_negligible(x.cos()), "tan_f is undefined at {x}, whose cosine is 0");
    Ok(x.tan())
}

fn within_one(name: &str, x: f64) -> Result<f64, Raise> {
    undefined_if!(x.abs() > 1.0, "{name} needs a number from -1 to 1, not {x}");
    Ok(x)
}

fn atan2(y: f64, x: f64) -> Result<f64, Raise> {
    undefined_if!(y == 0.0 && x == 0.0, "atan2_f is undefined at 0, 0");
    Ok(y.atan2(x))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounding_is_exact_beside_a_half() {
        assert_eq!(round(0.5f64.next_down()), 0.0);
        assert_eq!(round(ALL_WHOLE + 1.0), ALL_WHOLE + 1.0);
        assert_eq!(round(-0.25).to_bits(), 0);
    }

    #[test]
    fn any_number_of_decimals_gives_a_number() {
        assert_eq!(round_to(1250.0, -2), 1300.0);
        assert_eq!(round_to(0.1, i64::MAX), 0.1);
        assert_eq!(round_to(0.0, i64::MAX), 0.0);
        assert_eq!(round_to(1e300, i64::MIN), 0.0);
    }

    #[test]
    fn whole_roots_and_powers_are_exact() {
        assert_eq!(nroot(-100_000.0, 5), Ok(-10.0));
        assert_eq!(nroot(16.0, -4), Ok(0.5));
        assert_eq!(pow(-1.0, i64::MAX), Ok(-1.0));
        assert_eq!(log_base(1000.0, 10.0), Ok(3.0));
        assert_eq!(hypot3(0.0, 1e300, 0.0), 1e300);
    }
}
