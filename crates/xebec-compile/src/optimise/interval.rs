//! Bounds on an int, and how instructions carry them from operands to results.

use xebec_bytecode::{Instr, Reg};

/// No container or string has more items than an address space has bytes.
const MAX_LENGTH: i64 = (1 << 56) - 1;

/// Both ends are included. Crossed ends belong to code that never runs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Interval {
    pub low: i64,
    pub high: i64,
}

impl Interval {
    pub const ANY: Interval = Interval { low: i64::MIN, high: i64::MAX };

    pub fn exactly(value: i64) -> Interval {
        Interval { low: value, high: value }
    }

    fn up_to(high: i64) -> Interval {
        Interval { low: 0, high }
    }

    pub fn is_natural(self) -> bool {
        self.low >= 0
    }

    pub fn contains(self, other: Interval) -> bool {
        self.low <= other.low && other.high <= self.high
    }

    pub fn join(self, other: Interval) -> Interval {
        Interval { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    pub fn meet(self, other: Interval) -> Interval {
        Interval { low: self.low.max(other.low), high: self.high.min(other.high) }
    }

    /// The least of a few fixed intervals that holds this one.
    pub fn widened(self) -> Interval {
        let steps = [u32::MAX.into(), 2 * MAX_LENGTH, i64::MAX - 1, i64::MAX].map(Interval::up_to);
        steps.into_iter().find(|step| step.contains(self)).unwrap_or(Interval::ANY)
    }

    /// For an operation whose extremes lie at the corners, and which gives `None` if it wraps.
    fn corners(self, other: Interval, operation: fn(i64, i64) -> Option<i64>) -> Option<Interval> {
        let corner = |a, b| operation(a, b).map(Interval::exactly);
        let side = |a| Some(corner(a, other.low)?.join(corner(a, other.high)?));
        Some(side(self.low)?.join(side(self.high)?))
    }

    fn quotient(self, divisor: Interval) -> Option<Interval> {
        (divisor.low > 0).then(|| self.corners(divisor, i64::checked_div))?
    }

    fn remainder(self, divisor: Interval) -> Interval {
        let largest = divisor.low.unsigned_abs().max(divisor.high.unsigned_abs());
        let most = largest.saturating_sub(1) as i64;
        Interval { low: self.low.clamp(-most, 0), high: self.high.clamp(0, most) }
    }

    /// The bounds on what `instr` gives, if it has any.
    pub fn of_result(instr: &Instr, of: impl Fn(Reg) -> Interval) -> Option<Interval> {
        let exactly = Interval::exactly;
        Some(match *instr {
            Instr::AddInt { a, b, .. } => of(a).corners(of(b), i64::checked_add)?,
            Instr::SubInt { a, b, .. } => of(a).corners(of(b), i64::checked_sub)?,
            Instr::MulInt { a, b, .. } => of(a).corners(of(b), i64::checked_mul)?,
            Instr::NegInt { a, .. } => exactly(0).corners(of(a), i64::checked_sub)?,
            Instr::DivInt { a, b, .. } => of(a).quotient(of(b))?,
            Instr::DivIntImm { a, value, .. } => of(a).quotient(exactly(value.into()))?,
            Instr::DivPow2 { a, shift, .. } => of(a).quotient(exactly(1 << shift))?,
            Instr::ModInt { a, b, .. } => of(a).remainder(of(b)),
            Instr::ModIntImm { a, value, .. } => of(a).remainder(exactly(value.into())),
            Instr::ModPow2 { a, shift, .. } => of(a).remainder(exactly(1 << shift)),
            Instr::MinInt { a, b, .. } => of(a).corners(of(b), |a, b| Some(a.min(b)))?,
            Instr::MaxInt { a, b, .. } => of(a).corners(of(b), |a, b| Some(a.max(b)))?,
            Instr::Select { a, b, .. } => of(a).join(of(b)),
            Instr::BitAnd { a, b, .. } => {
                let masks = [of(a), of(b)].into_iter().filter(|mask| mask.is_natural());
                Interval::up_to(masks.map(|mask| mask.high).min()?)
            }
            Instr::BitOr { a, b, .. } | Instr::BitXor { a, b, .. } => {
                let both = Some(of(a).join(of(b))).filter(|both| both.is_natural())?;
                Interval::up_to(i64::MAX >> (both.high.max(0).leading_zeros() - 1))
            }
            Instr::ShiftRight { a, b, .. } if Interval::up_to(63).contains(of(b)) => {
                of(a).corners(of(b), |a, b| Some(a >> (b & 63)))?
            }
            Instr::ArrayLen { .. }
            | Instr::HashLen { .. }
            | Instr::StrLen { .. }
            | Instr::TableLen { .. } => Interval::up_to(MAX_LENGTH),
            Instr::CharKey { .. } => Interval::up_to(u32::MAX.into()),
            _ => return None,
        })
    }
}
