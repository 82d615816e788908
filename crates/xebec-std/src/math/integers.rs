//! The functions of ints.

use xebec_bytecode::wrapping_power;
use xebec_heap::{Array, Builtin, Raise};

use super::{clamp, counting, primes, undefined_if};
use crate::row::rows;

pub(super) const ROWS: &[Builtin] = rows! {
    impl Math {
        /// The magnitude.
        abs_i(x: Int) -> Int inline AbsInt = i64::wrapping_abs;
        /// The lesser of the two.
        min_i(a: Int, b: Int) -> Int inline MinInt = <i64 as Ord>::min;
        /// The greater of the two.
        max_i(a: Int, b: Int) -> Int inline MaxInt = <i64 as Ord>::max;
        /// -1, 0 or 1.
        sign_i(x: Int) -> Int = i64::signum;
        /// `x`, or the bound that it passes.
        clamp_i(x: Int, lo: Int, hi: Int) -> Int = clamp::<i64>;
        /// Whether both are negative, both zero or both positive.
        same_sign(a: Int, b: Int) -> Bool = |a: i64, b: i64| a.signum() == b.signum();
        /// The remainder that is never negative. `m` must be positive.
        wrap_i(a: Int, m: Int) -> Int [FAULTS] = wrap;
        /// `x` to a power that is not negative.
        pow_i(x: Int, n: Int) -> Int [FAULTS] = |x: i64, n: i64| {
            of_natural("pow_i", n, |n| wrapping_power(x, n) as u64)
        };
        /// The greatest common divisor.
        gcd(a: Int, b: Int) -> Int =
            |a: i64, b: i64| primes::gcd(a.unsigned_abs(), b.unsigned_abs()) as i64;
        /// The least common multiple.
        lcm(a: Int, b: Int) -> Int = lcm;
        /// Whether `n` is prime.
        is_prime(n: Int) -> Bool = |n: i64| u64::try_from(n).is_ok_and(primes::is_prime);
        /// The first prime after `n`.
        next_prime(n: Int) -> Int = next_prime;
        /// Whether 2 divides `n`.
        is_even(n: Int) -> Bool = |n: i64| n % 2 == 0;
        /// Whether 2 doesn't divide `n`.
        is_odd(n: Int) -> Bool = |n: i64| n % 2 != 0;
        /// Whether `n` is 1 or a higher power of two.
        is_pow2(n: Int) -> Bool = |n: i64| u64::try_from(n).is_ok_and(u64::is_power_of_two);
        /// Whether `d`, which must not be 0, divides `n`.
        is_divisible(n: Int, d: Int) -> Bool [FAULTS] = is_divisible;
        /// The product of 1 to `n`.
        factorial(n: Int) -> Int [FAULTS] =
            |n: i64| of_natural("factorial", n, |n| counting::permutations(n, n));
        /// Term `n` of 0, 1, 1, 2, 3, 5...
        fibonacci(n: Int) -> Int [FAULTS] =
            |n: i64| of_natural("fibonacci", n, counting::fibonacci);
        /// Term `n` of 1, 1, 2, 5, 14...
        catalan(n: Int) -> Int [FAULTS] = |n: i64| of_natural("catalan", n, counting::catalan);
        /// The orderings of `n` things that leave none in its place.
        derangements(n: Int) -> Int [FAULTS] =
            |n: i64| of_natural("derangements", n, counting::derangements);
        /// How many of 1 to `n` share no factor with `n`.
        totient(n: Int) -> Int [FAULTS] = totient;
        /// The ways to pick `k` of `n` things.
        combinations(n: Int, k: Int) -> Int = |n: i64, k: i64| ways(n, k, counting::combinations);
        /// The ways to pick `k` of `n` things in order.
        permutations(n: Int, k: Int) -> Int = |n: i64, k: i64| ways(n, k, counting::permutations);
        /// The ways to put `n` things in `k` boxes and leave none empty.
        surjections(n: Int, k: Int) -> Int = |n: i64, k: i64| ways(n, k, counting::surjections);
        /// The sum of the decimal digits.
        digits_sum(n: Int) -> Int = |n: i64| digits(n).sum::<u64>() as i64;
        /// The number of decimal digits.
        count_digits(n: Int) -> Int = |n: i64| digits(n).count() as i64;
        /// The number of set bits in the magnitude.
        popcount(n: Int) -> Int = |n: i64| i64::from(n.unsigned_abs().count_ones());
        /// The digits backwards, with the same sign.
        reverse_int(n: Int) -> Int = |n: i64| (reversed(n) as i64).wrapping_mul(n.signum());
        /// Whether `n` reads the same backwards, which no negative number does.
        is_palindrome_int(n: Int) -> Bool = |n: i64| u64::try_from(n) == Ok(reversed(n));
        /// The sum of the elements.
        sum_arr_i(xs: Array(Int)) -> Int [READS] =
            |xs: &Array| xs.iter().filter_map(|x| x.as_int()).fold(0, i64::wrapping_add);
    }
};

fn of_natural(name: &str, n: i64, function: impl FnOnce(u64) -> u64) -> Result<i64, Raise> {
    undefined_if!(n < 0, "{name} is undefined for the negative number {n}");
    Ok(function(n as u64) as i64)
}

fn ways(n: i64, k: i64, count: impl FnOnce(u64, u64) -> u64) -> i64 {
    if (0..=n).contains(&k) { count(n as u64, k as u64) as i64 } else { 0 }
}

fn wrap(a: i64, modulus: i64) -> Result<i64, Raise> {
    undefined_if!(modulus <= 0, "wrap_i needs a positive modulus, not {modulus}");
    Ok(a.rem_euclid(modulus))
}

fn lcm(a: i64, b: i64) -> i64 {
    let (a, b) = (a.unsigned_abs(), b.unsigned_abs());
    a.checked_div(primes::gcd(a, b)).map_or(0, |share| share.wrapping_mul(b) as i64)
}

fn next_prime(n: i64) -> i64 {
    let mut candidate = n.max(1) as u64 + 1;
    while !primes::is_prime(candidate) {
        candidate += 1;
    }
    candidate as i64
}

fn is_divisible(n: i64, divisor: i64) -> Result<bool, Raise> {
    undefined_if!(divisor == 0, "is_divisible can't divide {n} by 0");
    Ok(n.wrapping_rem(divisor) == 0)
}

fn totient(n: i64) -> Result<i64, Raise> {
    undefined_if!(n <= 0, "totient needs a positive number, not {n}");
    Ok(primes::totient(n as u64) as i64)
}

/// The decimal digits of the magnitude, the lowest first.
fn digits(n: i64) -> impl Iterator<Item = u64> {
    let shorter = |&rest: &u64| (rest >= 10).then_some(rest / 10);
    std::iter::successors(Some(n.unsigned_abs()), shorter).map(|rest| rest % 10)
}

/// The magnitude backwards. Its 19 digits at most always fit.
fn reversed(n: i64) -> u64 {
    digits(n).fold(0, |front, digit| front * 10 + digit)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_extremes_wrap_instead_of_overflowing() {
        assert_eq!(is_divisible(i64::MIN, -1), Ok(true));
        assert_eq!(wrap(i64::MIN, i64::MAX), Ok(i64::MAX - 1));
        assert_eq!(lcm(i64::MIN, -2), i64::MIN);
        assert_eq!(reversed(i64::MIN), 8_085_774_586_302_733_229);
        assert_eq!(next_prime(i64::MAX), i64::MIN + 29);
    }
}
