//! Primality and factors, in milliseconds at worst for any 64-bit number.

/// As Miller-Rabin witnesses, these decide every 64-bit number.
const SMALL_PRIMES: [u64; 12] = [2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37];
/// These are enough for 32 bits.
const SHORT_WITNESSES: [u64; 3] = [2, 7, 61];

pub(super) fn gcd(mut a: u64, mut b: u64) -> u64 {
    while b != 0 {
        (a, b) = (b, a % b);
    }
    a
}

pub(super) fn is_prime(n: u64) -> bool {
    if let Some(&factor) = SMALL_PRIMES.iter().find(|&&prime| n.is_multiple_of(prime)) {
        return n == factor;
    }
    if n < 41 * 41 {
        return n > 1;
    }
    let witnesses: &[u64] = if n >> 32 == 0 { &SHORT_WITNESSES } else { &SMALL_PRIMES };
    witnesses.iter().all(|&witness| is_probable_prime(n, witness))
}

fn is_probable_prime(n: u64, witness: u64) -> bool {
    let twos = (n - 1).trailing_zeros();
    let first = pow_mod(witness, (n - 1) >> twos, n);
    let squares = std::iter::successors(Some(first), |&x| Some(mul_mod(x, x, n)));
    first == 1 || squares.take(twos as usize).any(|x| x == n - 1)
}

/// Euler's function of a positive number.
pub(super) fn totient(n: u64) -> u64 {
    let (mut count, mut rest) = (n, n);
    while rest > 1 {
        let prime = prime_factor(rest);
        count -= count / prime;
        while rest.is_multiple_of(prime) {
            rest /= prime;
        }
    }
    count
}

/// Some prime that divides `n`, which is above 1.
fn prime_factor(mut n: u64) -> u64 {
    if let Some(&factor) = SMALL_PRIMES.iter().find(|&&prime| n.is_multiple_of(prime)) {
        return factor;
    }
    let mut increment = 0;
    while !is_prime(n) {
        increment += 1;
        n = rho(n, increment);
    }
    n
}

/// Pollard's search for a divisor above 1. It gives `n` itself when this `increment` is unlucky.
fn rho(n: u64, increment: u64) -> u64 {
    let next = |x| (mul_mod(x, x, n) + increment) % n;
    let (mut slow, mut fast) = (2, 2);
    loop {
        (slow, fast) = (next(slow), next(next(fast)));
        match gcd(slow.abs_diff(fast), n) {
            1 => {}
            divisor => return divisor,
        }
    }
}

fn mul_mod(a: u64, b: u64, modulus: u64) -> u64 {
    match a.checked_mul(b) {
        Some(product) => product % modulus,
        None => (u128::from(a) * u128::from(b) % u128::from(modulus)) as u64,
    }
}

fn pow_mod(base: u64, exponent: u64, modulus: u64) -> u64 {
    super::counting::power(base, exponent, |a, b| mul_mod(a, b, modulus))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn primality_agrees_with_trial_division() {
        for n in (0..20_000).chain((1 << 32) - 200..(1 << 32) + 200) {
            let naive = n > 1 && (2..=u64::isqrt(n)).all(|divisor| n % divisor != 0);
            assert_eq!(is_prime(n), naive, "{n}");
        }
    }

    #[test]
    fn strong_pseudoprimes_are_found_out() {
        for n in [3_215_031_751, 4_759_123_141, 3_825_123_056_546_413_051] {
            assert!(!is_prime(n), "{n}");
        }
        assert!(is_prime((1 << 63) - 25));
    }

    #[test]
    fn totient_agrees_with_counting() {
        for n in (1..500).chain([41 * 41, 41 * 43, 41 * 41 * 41, 43 * 47 * 53]) {
            assert_eq!(totient(n), (1..=n).filter(|&k| gcd(k, n) == 1).count() as u64, "{n}");
        }
    }

    #[test]
    fn totient_splits_large_factors() {
        let (p, q) = (2_147_483_647, 4_294_967_291);
        assert_eq!(totient(p * q), (p - 1) * (q - 1));
        assert_eq!(totient(p * p), p * (p - 1));
    }
}
