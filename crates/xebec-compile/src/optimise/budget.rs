//! A bound on growth, in proportion to the program, which keeps compile time linear.

use crate::ir::Body;

/// What a budget holds besides its share of the size of the program.
const BASE: usize = 5_000;

pub struct Budget(usize);

impl Budget {
    pub fn new(bodies: &[Body]) -> Budget {
        Budget::share(bodies, 2)
    }

    /// For code outside loops, where growth is seldom repaid.
    pub fn frugal(bodies: &[Body]) -> Budget {
        Budget::share(bodies, 16)
    }

    fn share(bodies: &[Body], divisor: usize) -> Budget {
        Budget(BASE + bodies.iter().map(Body::size).sum::<usize>() / divisor)
    }

    /// Takes `amount`, if that much is left.
    pub fn spend(&mut self, amount: usize) -> bool {
        self.0.checked_sub(amount).map(|left| self.0 = left).is_some()
    }
}
