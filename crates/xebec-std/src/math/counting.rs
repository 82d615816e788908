//! Combinatorial numbers modulo 2⁶⁴: the low bits of the exact answer, in bounded time.
//!
//! Two facts do the work. A product of [`VANISHING`] consecutive numbers is 0 modulo 2⁶⁴. And an
//! odd number has an inverse, so exact division is possible once the twos are counted apart.

use std::sync::LazyLock;

/// 66! is the first factorial that 2⁶⁴ divides.
const VANISHING: u64 = 66;
/// Up to this many factors, multiplying them out is quicker than using [`ODD_RUNS`].
const SHORT_PRODUCT: u64 = 1 << 14;

/// `base` to the power `exponent`, by squaring under the given multiplication.
pub(super) fn power(mut base: u64, mut exponent: u64, multiply: impl Fn(u64, u64) -> u64) -> u64 {
    let mut result = 1;
    while exponent != 0 {
        if exponent & 1 == 1 {
            result = multiply(result, base);
        }
        base = multiply(base, base);
        exponent >>= 1;
    }
    result
}

/// `n (n - 1) ...`, with `k ≤ n` factors.
pub(super) fn permutations(n: u64, k: u64) -> u64 {
    (0..k.min(VANISHING)).fold(1, |product, taken| product.wrapping_mul(n - taken))
}

/// Needs `k ≤ n`.
pub(super) fn combinations(n: u64, k: u64) -> u64 {
    let k = k.min(n - k);
    Split::falling(n, k).over(Split::falling(k, k)).value()
}

/// Needs `n < 2⁶³`.
pub(super) fn catalan(n: u64) -> u64 {
    Split::falling(2 * n, n).over(Split::falling(n + 1, n)).value()
}

pub(super) fn fibonacci(n: u64) -> u64 {
    // Each bit of `n` doubles the index of a pair of neighbours, and a set bit then steps it on.
    let (mut low, mut high) = (0u64, 1u64);
    for bit in (0..u64::BITS - n.leading_zeros()).rev() {
        let even = low.wrapping_mul(high.wrapping_mul(2).wrapping_sub(low));
        let odd = low.wrapping_mul(low).wrapping_add(high.wrapping_mul(high));
        (low, high) = if n >> bit & 1 == 0 { (even, odd) } else { (odd, even.wrapping_add(odd)) };
    }
    low
}

pub(super) fn derangements(n: u64) -> u64 {
    // The last steps of the recurrence multiply whatever came before them by zero.
    (n.saturating_sub(VANISHING) + 1..=n).fold(1, |previous: u64, size| {
        previous.wrapping_mul(size).wrapping_add_signed(if size % 2 == 0 { 1 } else { -1 })
    })
}

/// Needs `k ≤ n`.
pub(super) fn surjections(n: u64, k: u64) -> u64 {
    // The answer is a multiple of k!.
    if k >= VANISHING {
        return 0;
    }
    (0..=k).fold(0, |alternating: u64, image| {
        let functions = combinations(k, image).wrapping_mul(power(image, n, u64::wrapping_mul));
        functions.wrapping_sub(alternating)
    })
}

/// A positive number as `odd * 2^twos`, with `odd` kept modulo 2⁶⁴.
#[derive(Clone, Copy)]
struct Split {
    odd: u64,
    twos: u64,
}

impl Split {
    /// `n (n - 1) ...`, with `k ≤ n` factors.
    fn falling(n: u64, k: u64) -> Split {
        if k > SHORT_PRODUCT {
            return Split::factorial(n).over(Split::factorial(n - k));
        }
        (0..k).map(|taken| n - taken).fold(Split { odd: 1, twos: 0 }, |product, factor| Split {
            odd: product.odd.wrapping_mul(factor >> factor.trailing_zeros()),
            twos: product.twos + u64::from(factor.trailing_zeros()),
        })
    }

    fn factorial(n: u64) -> Split {
        // The even factors, halved, are the factors of (n / 2)!, and so on down.
        let halvings = (0..u64::BITS).map(|shift| n >> shift);
        let odd = halvings.map(|top| odd_product(top.div_ceil(2))).fold(1, u64::wrapping_mul);
        Split { odd, twos: n - u64::from(n.count_ones()) }
    }

    /// The quotient, which must be whole.
    fn over(self, divisor: Split) -> Split {
        // An odd number is its own inverse to 3 bits, and each Newton step doubles that.
        let inverse = (0..5).fold(divisor.odd, |guess, _| {
            guess.wrapping_mul(2u64.wrapping_sub(divisor.odd.wrapping_mul(guess)))
        });
        Split { odd: self.odd.wrapping_mul(inverse), twos: self.twos - divisor.twos }
    }

    fn value(self) -> u64 {
        if self.twos < 64 { self.odd << self.twos } else { 0 }
    }
}

/// Coefficients from the constant up. It is only evaluated at even numbers, whose higher powers
/// are 0 modulo 2⁶⁴.
type Polynomial = [u64; 64];

/// Entry `j` is `(x + 1)(x + 3)...`, with `2^j` factors.
static ODD_RUNS: LazyLock<Vec<Polynomial>> = LazyLock::new(|| {
    let mut runs: Vec<Polynomial> = vec![std::array::from_fn(|degree| u64::from(degree < 2))];
    for j in 0..63 {
        runs.push(product(&runs[j], &shifted(runs[j], 2 << j)));
    }
    runs
});

/// The product of the first `count` odd numbers.
fn odd_product(count: u64) -> u64 {
    let (mut result, mut start) = (1u64, 0u64);
    for j in (0..64).rev().filter(|j| count >> j & 1 == 1) {
        let horner = |sum: u64, &term: &u64| sum.wrapping_mul(start).wrapping_add(term);
        result = result.wrapping_mul(ODD_RUNS[j].iter().rev().fold(0, horner));
        start = start.wrapping_add(2 << j);
    }
    result
}

/// `p(x + by)`.
fn shifted(mut p: Polynomial, by: u64) -> Polynomial {
    for settled in 0..p.len() {
        for degree in (settled..p.len() - 1).rev() {
            p[degree] = p[degree].wrapping_add(p[degree + 1].wrapping_mul(by));
        }
    }
    p
}

fn product(p: &Polynomial, q: &Polynomial) -> Polynomial {
    std::array::from_fn(|degree| {
        (0..=degree).map(|low| p[low].wrapping_mul(q[degree - low])).fold(0, u64::wrapping_add)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    const SIZE: usize = 150;

    /// The triangle whose entry `(n, k)` is `rule(k, above left, above)`.
    fn triangle(rule: impl Fn(u64, u64, u64) -> u64) -> Vec<(u64, u64, u64)> {
        let mut row = [0; SIZE + 1];
        row[0] = 1;
        let mut entries = Vec::new();
        for n in 0..=SIZE {
            entries.extend((0..=n).map(|k| (n as u64, k as u64, row[k])));
            row =
                std::array::from_fn(|k| rule(k as u64, if k > 0 { row[k - 1] } else { 0 }, row[k]));
        }
        entries
    }

    #[test]
    fn choices_agree_with_their_recurrences() {
        for (n, k, expected) in triangle(|_, left, above| left.wrapping_add(above)) {
            assert_eq!(combinations(n, k), expected, "{n} {k}");
        }
        for (n, k, expected) in triangle(|k, left, above| left.wrapping_mul(k).wrapping_add(above))
        {
            assert_eq!(permutations(n, k), expected, "{n} {k}");
        }
        for (n, k, expected) in triangle(|k, left, above| left.wrapping_add(above).wrapping_mul(k))
        {
            assert_eq!(surjections(n, k), expected, "{n} {k}");
        }
    }

    #[test]
    fn sequences_agree_with_their_recurrences() {
        let (mut fibonaccis, mut deranged, mut catalans) =
            (vec![0u64, 1], vec![1u64, 0], vec![1u64]);
        for n in 0..SIZE {
            let index = n as u64;
            assert_eq!(fibonacci(index), fibonaccis[n]);
            assert_eq!(derangements(index), deranged[n]);
            assert_eq!(catalan(index), catalans[n]);
            fibonaccis.push(fibonaccis[n].wrapping_add(fibonaccis[n + 1]));
            deranged.push(deranged[n].wrapping_add(deranged[n + 1]).wrapping_mul(index + 1));
            let splits = (0..=n).map(|left| catalans[left].wrapping_mul(catalans[n - left]));
            catalans.push(splits.fold(0, u64::wrapping_add));
        }
    }

    #[test]
    fn long_products_agree_with_short_ones() {
        for n in [SHORT_PRODUCT, 1_000_003, 1 << 40, u64::MAX - 1] {
            let short = Split::falling(n, 1000);
            let long = Split::factorial(n).over(Split::factorial(n - 1000));
            assert_eq!((long.odd, long.twos), (short.odd, short.twos), "{n}");
        }
    }

    #[test]
    fn huge_combinations_obey_pascal() {
        let (n, k) = ((1 << 63) - 1, 0x1234_5678_9abc_def1);
        assert_eq!(combinations(n, k) % 2, 1);
        assert_eq!(
            combinations(n, k),
            combinations(n - 1, k - 1).wrapping_add(combinations(n - 1, k))
        );
        assert_eq!(catalan(n) % 2, 1);
    }
}
