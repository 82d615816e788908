//! `random`: fast uniform numbers that are not fit for secrets.

use std::cell::RefCell;
use std::hash::{BuildHasher, RandomState};

use fastrand::Rng;
use xebec_heap::{Builtin, Dyn, Raise, View};

use crate::default_of;
use crate::fault::inconvertible;
use crate::row::rows;

const DEFAULT_FLOAT_STEP: f64 = 0.5;
/// Lets rounding error not cost a range its last step.
const STEP_TOLERANCE: f64 = 1e-9;

pub(crate) const ROWS: &[Builtin] = rows! {
    impl "random" {
        /// An int from `lo` to `hi`, both included.
        int | i(lo: Int, hi: Int) -> Int [IO] = |lo: i64, hi: i64| int(lo, hi, 1);
        /// An int that is a whole number of steps from `lo` towards `hi`, and not past it.
        int | i(lo: Int, hi: Int, step: Int) -> Int [IO] = int;
        /// A float from `lo` to `hi`, in steps of 0.5.
        float | f(lo: Float, hi: Float) -> Float [IO] =
            |lo: f64, hi: f64| float(lo, hi, DEFAULT_FLOAT_STEP);
        /// A float from `lo` to `hi` in steps. A step of 0 allows any float short of `hi`.
        float | f(lo: Float, hi: Float, step: Float) -> Float [IO] = float;
    }
    impl Runtime {
        /// `random.choice from`: an element of an array or set, or the default if it has none.
        RandomChoice(collection: Dynamic) -> Chosen [IO | READS | FRESH | FAULTS] = choice;
    }
};

thread_local! {
    // The standard library keys its hashers from the operating system's generator.
    static GENERATOR: RefCell<Rng> = RefCell::new(Rng::with_seed(RandomState::new().hash_one(())));
}

/// A number from 0 to `last`, both included.
pub(crate) fn up_to(last: u64) -> u64 {
    GENERATOR.with_borrow_mut(|generator| generator.u64(..=last))
}

fn int(lo: i64, hi: i64, step: i64) -> i64 {
    let step = step.unsigned_abs().max(1);
    let distance = up_to(lo.abs_diff(hi) / step) * step;
    if lo <= hi { lo.wrapping_add_unsigned(distance) } else { lo.wrapping_sub_unsigned(distance) }
}

fn float(lo: f64, hi: f64, step: f64) -> f64 {
    let step = step.abs();
    let last = ((hi - lo).abs() / step + STEP_TOLERANCE).floor();
    // Steps that are too many to count, as with a step of 0, are as good as none.
    if last >= u64::MAX as f64 {
        return continuous(lo, hi);
    }
    match up_to(last as u64) {
        0 => lo,
        steps if lo <= hi => (lo + steps as f64 * step).min(hi),
        steps => (lo - steps as f64 * step).max(hi),
    }
}

fn continuous(lo: f64, hi: f64) -> f64 {
    let share = GENERATOR.with_borrow_mut(Rng::f64);
    // Weighting the ends can't overflow as their difference could, but may round onto or past one.
    let value = lo * (1.0 - share) + hi * share;
    if lo.min(hi) < value && value < lo.max(hi) { value } else { lo }
}

fn choice(collection: &Dyn) -> Result<Dyn, Raise> {
    let index = |len: usize| up_to(len.saturating_sub(1) as u64) as usize;
    Ok(match collection.view() {
        View::Array(array) => {
            array.get(index(array.len())).unwrap_or_else(|| default_of(array.element_type()))
        }
        View::Set(set) => set.pick(index).unwrap_or_else(|| default_of(set.element_type())),
        View::JsonArray(array) => array.get(index(array.len())).unwrap_or_default(),
        _ => return Err(inconvertible(collection, "array")),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn drawn<T: PartialOrd>(draw: impl Fn() -> T) -> Vec<T> {
        let mut values: Vec<T> = (0..2000).map(|_| draw()).collect();
        values.sort_by(|a, b| a.partial_cmp(b).unwrap());
        values.dedup();
        values
    }

    #[test]
    fn ints_span_the_widest_range_without_overflow() {
        assert_eq!(drawn(|| int(i64::MIN, i64::MAX, i64::MIN)), [i64::MIN, 0]);
        assert_eq!(drawn(|| int(i64::MAX, i64::MIN, i64::MAX)), [i64::MIN + 1, 0, i64::MAX]);
    }

    #[test]
    fn floats_reach_the_far_end_and_never_pass_it() {
        assert_eq!(drawn(|| float(0.0, 0.3, 0.1)), [0.0, 0.1, 0.2, 0.3]);
        assert_eq!(drawn(|| float(1.0, 0.0, -0.75)), [0.25, 1.0]);
        assert_eq!(drawn(|| float(1.0, 2.0, f64::INFINITY)), [1.0]);
    }

    #[test]
    fn continuous_floats_leave_out_the_far_end() {
        assert_eq!(drawn(|| float(1.0, 1.0f64.next_up(), 0.0)), [1.0]);
        assert_eq!(drawn(|| float(2.0, 2.0, 0.0)), [2.0]);
        assert!(drawn(|| float(f64::MIN, f64::MAX, 0.0)).len() > 1900);
    }
}
