//! What keeps each borrowed value alive. A borrow ends when that may be gone.

use crate::{Places, Reg};

/// A borrowed value with no loan is a parameter, or part of one, which the caller keeps alive.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Loan {
    /// The register whose count holds the value, through any number of containers.
    pub(super) keeper: Option<Reg>,
    /// The places that it was read through.
    pub(super) places: Places,
}

impl Loan {
    /// A loan that ends when either would. `None` if they have different keepers.
    pub(super) fn meet(self, other: Loan) -> Option<Loan> {
        let agree = self.keeper.zip(other.keeper).is_none_or(|(a, b)| a == b);
        let keeper = self.keeper.or(other.keeper);
        agree.then(|| Loan { keeper, places: self.places.union(other.places) })
    }
}
