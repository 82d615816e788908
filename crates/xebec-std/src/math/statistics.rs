//! The functions of float arrays. Sums run from the first element to the last.

use xebec_heap::{Array, Builtin, Raise};

use super::{is_negligible, undefined_if};
use crate::row::rows;

pub(super) const ROWS: &[Builtin] = rows! {
    impl Math {
        /// The sum of the elements.
        sum_arr(xs: Array(Float)) -> Float [READS] = |xs: &Array| sum(floats(xs));
        /// The length of a vector.
        norm_vec(xs: Array(Float)) -> Float [READS] = |xs: &Array| dot(xs, xs).sqrt();
        /// The average.
        mean(xs: Array(Float)) -> Float [READS | FAULTS] =
            |xs: &Array| at_least("mean", 1, xs).map(|()| mean(xs));
        /// The middle element by size, or the average of the middle two.
        median(xs: Array(Float)) -> Float [READS | FAULTS] = median;
        /// The least element.
        min_arr(xs: Array(Float)) -> Float [READS | FAULTS] =
            |xs: &Array| bounds("min_arr", xs).map(|(least, _)| least);
        /// The greatest element.
        max_arr(xs: Array(Float)) -> Float [READS | FAULTS] =
            |xs: &Array| bounds("max_arr", xs).map(|(_, greatest)| greatest);
        /// The greatest element less the least.
        range_arr(xs: Array(Float)) -> Float [READS | FAULTS] =
            |xs: &Array| bounds("range_arr", xs).map(|(least, greatest)| greatest - least);
        /// The variance of a whole population.
        variance(xs: Array(Float)) -> Float [READS | FAULTS] =
            |xs: &Array| variance("variance", xs, 0);
        /// The standard deviation of a whole population.
        std_dev(xs: Array(Float)) -> Float [READS | FAULTS] =
            |xs: &Array| variance("std_dev", xs, 0).map(f64::sqrt);
        /// The variance estimated from a sample.
        variance_sample(xs: Array(Float)) -> Float [READS | FAULTS] =
            |xs: &Array| variance("variance_sample", xs, 1);
        /// The standard deviation estimated from a sample.
        std_dev_sample(xs: Array(Float)) -> Float [READS | FAULTS] =
            |xs: &Array| variance("std_dev_sample", xs, 1).map(f64::sqrt);
        /// The sum of the products of matching elements.
        dot_product(xs: Array(Float), ys: Array(Float)) -> Float [READS | FAULTS] =
            |xs: &Array, ys: &Array| paired("dot_product", xs, ys).map(|()| dot(xs, ys));
        /// The average in which each element counts as much as its weight.
        weighted_mean(xs: Array(Float), ws: Array(Float)) -> Float [READS | FAULTS] = weighted_mean;
        /// Pearson's correlation coefficient.
        correlation(xs: Array(Float), ys: Array(Float)) -> Float [READS | FAULTS] = correlation;
    }
};

fn floats(xs: &Array) -> impl Iterator<Item = f64> {
    xs.iter().filter_map(|x| x.as_number())
}

/// The standard `sum` gives -0 for no terms.
fn sum(terms: impl Iterator<Item = f64>) -> f64 {
    terms.fold(0.0, |sum, term| sum + term)
}

fn at_least(name: &str, needed: usize, xs: &Array) -> Result<(), Raise> {
    undefined_if!(xs.len() < needed, "{name} needs {needed} or more elements, not {}", xs.len());
    Ok(())
}

fn paired(name: &str, xs: &Array, ys: &Array) -> Result<(), Raise> {
    let (first, second) = (xs.len(), ys.len());
    undefined_if!(first != second, "{name} needs arrays of one size, not {first} and {second}");
    Ok(())
}

fn dot(xs: &Array, ys: &Array) -> f64 {
    sum(floats(xs).zip(floats(ys)).map(|(x, y)| x * y))
}

fn mean(xs: &Array) -> f64 {
    sum(floats(xs)) / xs.len() as f64
}

fn median(xs: &Array) -> Result<f64, Raise> {
    at_least("median", 1, xs)?;
    let order = |a: &f64, b: &f64| a.is_nan().cmp(&b.is_nan()).then(a.total_cmp(b));
    let mut values: Vec<f64> = floats(xs).collect();
    let (lower, &mut middle, _) = values.select_nth_unstable_by(xs.len() / 2, order);
    let partner = lower.iter().copied().max_by(order).filter(|_| xs.len().is_multiple_of(2));
    Ok(partner.map_or(middle, |partner| partner.midpoint(middle)))
}

fn bounds(name: &str, xs: &Array) -> Result<(f64, f64), Raise> {
    at_least(name, 1, xs)?;
    // `min` and `max` pass over a NaN, so the first number replaces these.
    Ok(floats(xs)
        .fold((f64::NAN, f64::NAN), |(least, greatest), x| (least.min(x), greatest.max(x))))
}

/// The sum of the products of matching deviations from the means.
fn comoment(xs: &Array, ys: &Array) -> f64 {
    let (x_mean, y_mean) = (mean(xs), mean(ys));
    sum(floats(xs).zip(floats(ys)).map(|(x, y)| (x - x_mean) * (y - y_mean)))
}

fn variance(name: &str, xs: &Array, lost_freedoms: usize) -> Result<f64, Raise> {
    at_least(name, 2, xs)?;
    Ok(comoment(xs, xs) / (xs.len() - lost_freedoms) as f64)
}

fn weighted_mean(xs: &Array, weights: &Array) -> Result<f64, Raise> {
    paired("weighted_mean", xs, weights)?;
    let total = sum(floats(weights));
    undefined_if!(is_negligible(total), "weighted_mean can't use weights that add up to {total}");
    Ok(dot(xs, weights) / total)
}

fn correlation(xs: &Array, ys: &Array) -> Result<f64, Raise> {
    paired("correlation", xs, ys)?;
    at_least("correlation", 2, xs)?;
    let spread = (comoment(xs, xs) * comoment(ys, ys)).sqrt();
    undefined_if!(is_negligible(spread), "correlation needs both arrays to vary");
    Ok(comoment(xs, ys) / spread)
}

#[cfg(test)]
mod tests {
    use xebec_bytecode::Type;

    use super::*;

    #[test]
    fn the_median_sorts_nan_last_and_does_not_overflow() {
        let median_of = |values: &[f64]| median(&Array::of(Type::FLOAT, values.iter().copied()));
        assert_eq!(median_of(&[-f64::NAN, 4.0, 1.0, 2.0]), Ok(3.0));
        assert_eq!(median_of(&[f64::MAX, f64::MAX]), Ok(f64::MAX));
        assert_eq!(median_of(&[7.0]), Ok(7.0));
    }
}
