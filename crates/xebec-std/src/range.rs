//! Range literals: `{lo,,hi @step d}` as an array or a set.

use xebec_bytecode::{Type, TypeKind};
use xebec_heap::{Array, Builtin, Dyn, Raise, Set, Str, View, heed};

use crate::convert::convert;
use crate::fault::{check_room, inconvertible};
use crate::row::rows;

pub(crate) const ROWS: &[Builtin] = rows! {
    impl Runtime {
        /// The array or set of an inclusive range of ints, floats or characters.
        Range(ty: Type, low: Dynamic, high: Dynamic, step: Dynamic) -> Chosen [FRESH | FAULTS]
            = range;
    }
};

/// Lets a last step that misses the high end by a rounding error count.
const TOLERANCE: f64 = 1e-9;
/// About what a set takes for each element while it grows: an entry, its index and spare room.
const SET_ELEMENT_SIZE: usize = 48;

fn range(ty: Type, low: &Dyn, high: &Dyn, step: &Dyn) -> Result<Dyn, Raise> {
    match (low.view(), high.view(), step.view()) {
        (View::Int(low), View::Int(high), View::Int(step)) => {
            let nth = |k: i64| Some(low.wrapping_add(k.wrapping_mul(step)).into());
            collect(ty, int_count(low, high, step), nth)
        }
        (View::Str(low), View::Str(high), View::Int(step)) => {
            let ends = code_point(low).zip(code_point(high));
            let count = ends.map_or(0, |(low, high)| int_count(low, high, step));
            collect(ty, count, |k| character(ends?.0 + k * step))
        }
        _ => {
            let number =
                |value: &Dyn| value.as_number().ok_or_else(|| inconvertible(value, Type::FLOAT));
            let (low, high, step) = (number(low)?, number(high)?, number(step)?);
            // An infinite step times zero would be NaN.
            let nth = |k: i64| Some(if k == 0 { low } else { low + k as f64 * step }.into());
            collect(ty, float_count(low, high, step), nth)
        }
    }
}

fn int_count(low: i64, high: i64, step: i64) -> u128 {
    if step == 0 || (high != low && (high < low) != (step < 0)) {
        return 0;
    }
    u128::from(high.abs_diff(low) / step.unsigned_abs()) + 1
}

fn float_count(low: f64, high: f64, step: f64) -> u128 {
    let steps = (high - low) / step;
    if step != 0.0 && steps >= 0.0 { ((steps + TOLERANCE) as u128).saturating_add(1) } else { 0 }
}

/// The number of the one character that `text` holds.
fn code_point(text: &Str) -> Option<i64> {
    let only: char = str::from_utf8(text.as_bytes()).ok()?.parse().ok()?;
    Some(u32::from(only).into())
}

/// `None` for a surrogate.
fn character(code_point: i64) -> Option<Dyn> {
    Some(Dyn::from(&*char::from_u32(code_point as u32)?.encode_utf8(&mut [0; 4])))
}

/// A new collection of type `ty` that holds what `nth` gives for each position below `count`.
fn collect(ty: Type, count: u128, nth: impl Fn(i64) -> Option<Dyn>) -> Result<Dyn, Raise> {
    let is_set = matches!(ty.kind(), TypeKind::Set(_));
    let count =
        check_room(count, if is_set { SET_ELEMENT_SIZE } else { size_of::<Dyn>() }, "a range")?;
    let element = ty.element().unwrap_or(Type::JSON);
    let mut items =
        (0..count as i64).filter_map(nth).map(|item| heed().and_then(|()| convert(&item, element)));
    if is_set {
        let set = Set::new(ty);
        items.try_for_each(|item| item.map(|item| _ = set.add(&item)))?;
        Ok(set.into())
    } else {
        let array = Array::with_capacity(Type::array(element), count);
        items.try_for_each(|item| item.map(|item| array.push(item)))?;
        convert(array.as_dyn(), ty)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn int_ranges_are_counted_without_overflow() {
        assert_eq!(int_count(i64::MIN, i64::MAX, 1), 1 << 64);
        assert_eq!(int_count(i64::MAX, i64::MIN, i64::MIN), 2);
        assert_eq!([int_count(3, 3, -5), int_count(3, 2, 5), int_count(1, 5, 0)], [1, 0, 0]);
    }

    #[test]
    fn float_ranges_forgive_rounding_only() {
        assert_eq!([float_count(0.0, 0.3, 0.1), float_count(0.0, 0.299, 0.1)], [4, 3]);
        assert_eq!([float_count(0.0, 1.0, 0.0), float_count(0.0, f64::NAN, 1.0)], [0, 0]);
    }

    #[test]
    fn an_endless_range_is_a_fault() {
        let endless =
            range(Type::set(Type::FLOAT), &0.0.into(), &f64::INFINITY.into(), &1.0.into());
        assert!(matches!(endless, Err(Raise::Fault { code: 312, .. })));
    }

    #[test]
    fn character_ranges_skip_surrogates() {
        let (low, high) = ("\u{d7ff}".into(), "\u{e000}".into());
        let both = range(Type::array(Type::STR), &low, &high, &1.into()).unwrap();
        assert_eq!(Array::from_dyn(&both).unwrap().len(), 2);
    }
}
