//! Operators that have no instruction: mostly those picked at run time from dynamic operands.

use xebec_bytecode::{Type, wrapping_power};
use xebec_heap::{Builtin, Date, Dyn, Raise, Set, Str, View};

use crate::convert::convert;
use crate::fault::shown;
use crate::json::to_json;
use crate::row::rows;
use crate::{array, date, map, set, strings, text};

pub(crate) const ROWS: &[Builtin] = rows! {
    impl Global {
        /// Raises R106 unless the condition holds.
        assert(condition: Bool) -> Bool [FAULTS] = assert;
    }
    impl Runtime {
        /// The fault of a `for` loop whose step is 0.
        ZeroStep() -> Void [FAULTS] = zero_step;
        /// The fault of an `assert` of a comparison, given its parts as text, and then its sides.
        AssertFailed(left: Str, operator: Str, right: Str, a: Dynamic, b: Dynamic) -> Void
            [READS | FAULTS] = comparison_failed;
        /// `++` on ints.
        JoinDigits(left: Int, right: Int) -> Int [FAULTS] = join_digits;
        /// `+` with a dynamic operand.
        DynAdd(left: Dynamic, right: Dynamic) -> Dynamic [READS | FAULTS] inline DynAdd = add;
        /// `-` with a dynamic operand.
        DynSub(left: Dynamic, right: Dynamic) -> Dynamic [READS | FRESH | FAULTS] inline DynSub
            = subtract;
        /// `*` with a dynamic operand.
        DynMul(left: Dynamic, right: Dynamic) -> Dynamic [FAULTS] inline DynMul
            = |a: &Dyn, b: &Dyn| arithmetic(a, "*", b, i64::wrapping_mul, |x, y| x * y);
        /// `/` with a dynamic operand.
        DynDiv(left: Dynamic, right: Dynamic) -> Dynamic [FAULTS] inline DynDiv
            = |a: &Dyn, b: &Dyn| division(a, "/", b, i64::wrapping_div, |x, y| x / y);
        /// `%` with a dynamic operand.
        DynMod(left: Dynamic, right: Dynamic) -> Dynamic [FAULTS] inline DynMod
            = |a: &Dyn, b: &Dyn| division(a, "%", b, i64::wrapping_rem, |x, y| x % y);
        /// `^` with a dynamic operand.
        DynPow(left: Dynamic, right: Dynamic) -> Dynamic [FAULTS] = power;
        /// `++` with a dynamic operand.
        DynJoin(left: Dynamic, right: Dynamic) -> Dynamic [READS | FAULTS] = join;
        /// `UNION` with a dynamic operand.
        DynUnion(left: Dynamic, right: Dynamic) -> Dynamic [READS | FRESH | FAULTS]
            = |a: &Dyn, b: &Dyn| on_sets(a, "UNION", b, set::union);
        /// `INTERSECTION` with a dynamic operand.
        DynIntersection(left: Dynamic, right: Dynamic) -> Dynamic [READS | FRESH | FAULTS]
            = |a: &Dyn, b: &Dyn| on_sets(a, "INTERSECTION", b, set::intersection);
        /// `DIFFERENCE` with a dynamic operand.
        DynDifference(left: Dynamic, right: Dynamic) -> Dynamic [READS | FRESH | FAULTS]
            = |a: &Dyn, b: &Dyn| on_sets(a, "DIFFERENCE", b, set::difference);
        /// `SYMMETRIC_DIFFERENCE` with a dynamic operand.
        DynSymmetricDifference(left: Dynamic, right: Dynamic) -> Dynamic [READS | FRESH | FAULTS]
            = |a: &Dyn, b: &Dyn| on_sets(a, "SYMMETRIC_DIFFERENCE", b, set::symmetric_difference);
        /// Unary `-` on a dynamic value.
        DynNeg(value: Dynamic) -> Dynamic [FAULTS] = negate;
        /// `HAS` with a dynamic operand.
        DynHas(left: Dynamic, right: Dynamic) -> Bool [READS | FAULTS] = has;
    }
};

fn assert(condition: bool) -> Result<bool, Raise> {
    if condition { Ok(true) } else { Err(Raise::fault(106, "assertion failed")) }
}

/// Strings, and sides that differ but print alike, are shown as JSON.
fn comparison_failed(
    left: &Str,
    operator: &Str,
    right: &Str,
    a: &Dyn,
    b: &Dyn,
) -> Result<(), Raise> {
    // NaN differs from itself, and JSON would call it null.
    let hides_difference = left == right && a.as_float().is_none() && operator.as_bytes() == b"==";
    let side = |text: &Str, value: &Dyn| -> Result<Str, Raise> {
        if !hides_difference && value.as_str().is_none() {
            return Ok(text.clone());
        }
        text::build(|out| xebec_heap::json::write(&to_json(value)?, out))
    };
    let (left, right) = (side(left, a)?, side(right, b)?);
    Err(Raise::fault(106, format!("assertion failed: {left} {operator} {right}")))
}

fn zero_step() -> Result<(), Raise> {
    Err(Raise::fault(105, "the step of a `for` loop is 0"))
}

fn join_digits(left: i64, right: i64) -> Result<i64, Raise> {
    let invalid =
        |why| Raise::fault(105, format!("can't join the digits of {left} ++ {right}: {why}"));
    if right < 0 {
        return Err(invalid("the right side is negative"));
    }
    let shifted = i128::from(left) * 10_i128.pow(right.checked_ilog10().unwrap_or(0) + 1);
    let joined = shifted + i128::from(if left < 0 { -right } else { right });
    joined.try_into().map_err(|_| invalid("the result overflows"))
}

#[cold]
fn undefined(left: &Dyn, operator: &str, right: &Dyn) -> Raise {
    Raise::fault(
        310,
        format!("`{operator}` is not defined for {} and {}", shown(left), shown(right)),
    )
}

#[inline]
fn arithmetic(
    left: &Dyn,
    operator: &str,
    right: &Dyn,
    on_ints: fn(i64, i64) -> i64,
    on_floats: fn(f64, f64) -> f64,
) -> Result<Dyn, Raise> {
    if let Some((a, b)) = left.as_int().zip(right.as_int()) {
        return Ok(on_ints(a, b).into());
    }
    let numbers = left.as_number().zip(right.as_number());
    numbers.map(|(a, b)| on_floats(a, b).into()).ok_or_else(|| undefined(left, operator, right))
}

#[inline]
fn division(
    left: &Dyn,
    operator: &str,
    right: &Dyn,
    on_ints: fn(i64, i64) -> i64,
    on_floats: fn(f64, f64) -> f64,
) -> Result<Dyn, Raise> {
    if left.as_number().is_some() && right.as_number() == Some(0.0) {
        return Err(Raise::fault(101, format!("division by zero: {} {operator} 0", shown(left))));
    }
    arithmetic(left, operator, right, on_ints, on_floats)
}

fn add(left: &Dyn, right: &Dyn) -> Result<Dyn, Raise> {
    match (left.view(), right.view()) {
        (View::Str(_), _) | (_, View::Str(_)) => concatenate(left, right),
        (View::Date(day), View::Int(days)) | (View::Int(days), View::Date(day)) => {
            Ok(Date(date::add_days(day.0, days)?).into())
        }
        _ => arithmetic(left, "+", right, i64::wrapping_add, |a, b| a + b),
    }
}

fn subtract(left: &Dyn, right: &Dyn) -> Result<Dyn, Raise> {
    match (left.view(), right.view()) {
        (View::Date(day), View::Int(days)) => {
            Ok(Date(date::add_days(day.0, days.saturating_neg())?).into())
        }
        (View::Date(a), View::Date(b)) => Ok(date::days_between(a.0, b.0).into()),
        (View::Int(int), View::Date(day)) => Ok(int.wrapping_sub(day.0).into()),
        (View::Set(_), _) => on_sets(left, "-", right, set::difference).map(Dyn::from),
        _ => arithmetic(left, "-", right, i64::wrapping_sub, |a, b| a - b),
    }
}

fn power(base: &Dyn, exponent: &Dyn) -> Result<Dyn, Raise> {
    if let Some((base, exponent @ ..0)) = base.as_int().zip(exponent.as_int()) {
        return Err(Raise::fault(105, format!("negative int exponent in {base} ^ {exponent}")));
    }
    arithmetic(base, "^", exponent, |a, b| wrapping_power(a, b as u64), f64::powf)
}

fn join(left: &Dyn, right: &Dyn) -> Result<Dyn, Raise> {
    match left.as_int().zip(right.as_int()) {
        Some((a, b)) => join_digits(a, b).map(Dyn::int),
        None => concatenate(left, right),
    }
}

fn concatenate(left: &Dyn, right: &Dyn) -> Result<Dyn, Raise> {
    let (mut joined, more) = (text::of(left)?, text::of(right)?);
    xebec_heap::afford(joined.as_bytes().len() + more.as_bytes().len())?;
    joined.push(more.as_bytes());
    Ok(joined.into())
}

fn on_sets(
    left: &Dyn,
    operator: &str,
    right: &Dyn,
    apply: fn(&Set, &Set) -> Set,
) -> Result<Set, Raise> {
    match (left.view(), right.view()) {
        (View::Set(a), View::Set(b)) if a.ty() == b.ty() => Ok(apply(a, b)),
        _ => Err(undefined(left, operator, right)),
    }
}

fn negate(value: &Dyn) -> Result<Dyn, Raise> {
    match value.view() {
        View::Int(int) => Ok(int.wrapping_neg().into()),
        View::Float(float) => Ok((-float).into()),
        _ => Err(Raise::fault(310, format!("`-` is not defined for {}", shown(value)))),
    }
}

fn has(left: &Dyn, right: &Dyn) -> Result<bool, Raise> {
    if let Some(found) = membership(left, right).or_else(|| membership(right, left)) {
        return found;
    }
    // As with JSON, the operands are otherwise read as text.
    let as_text =
        |value| convert(value, Type::STR).map(|text| text.as_str().cloned().unwrap_or_default());
    let is_textual = |value: &Dyn| Str::from_dyn(value).is_some() || value.is_json_container();
    if !is_textual(left) && !is_textual(right) {
        return Err(undefined(left, "HAS", right));
    }
    Ok(strings::has(&as_text(left)?, &as_text(right)?))
}

/// Whether `collection` holds `value`, if it is an array, set or map.
pub(crate) fn membership(collection: &Dyn, value: &Dyn) -> Option<Result<bool, Raise>> {
    match collection.view() {
        View::Array(array) => Some(array::contains(array, value)),
        View::Set(set) => Some(Ok(set::contains(set, value))),
        View::Map(map) => Some(Ok(map::contains(map, value))),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn digits_join_as_they_are_written() {
        assert_eq!(join_digits(-4, 20), Ok(-420));
        assert_eq!(join_digits(7, 0), Ok(70));
        assert_eq!(join_digits(0, i64::MAX), Ok(i64::MAX));
        assert_eq!(join_digits(-9, 223372036854775808), Ok(i64::MIN));
        for (left, right) in [(1, -1), (9, 223372036854775808), (i64::MIN, i64::MAX)] {
            assert!(matches!(join_digits(left, right), Err(Raise::Fault { code: 105, .. })));
        }
    }

    #[test]
    fn powers_use_the_whole_exponent() {
        assert_eq!(wrapping_power(0, 0), 1);
        assert_eq!(wrapping_power(2, 1 << 32), 0);
        let half = 3_i64.wrapping_pow(1 << 31);
        assert_eq!(wrapping_power(3, (1 << 32) + 1), half.wrapping_mul(half).wrapping_mul(3));
    }
}
