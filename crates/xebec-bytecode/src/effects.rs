//! What an instruction or a built-in does besides computing its result.

bitflags::bitflags! {
    /// The optimiser may merge, move or drop whatever these flags don't forbid it to. A built-in
    /// that changes a container must say [`Effects::WRITES`]: borrowed elements and cached array
    /// pointers depend on it.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    pub struct Effects: u8 {
        /// May raise an error.
        const FAULTS = 1;
        /// The result depends on the contents of a container, a fiber or a global.
        const READS = 1 << 1;
        /// Changes or releases the contents of a container, a fiber or a global.
        const WRITES = 1 << 2;
        /// May give a new mutable object, so two calls are never the same value.
        const FRESH = 1 << 3;
        /// Touches the world outside: console, files, clock, random numbers.
        const IO = 1 << 4;
        /// Lets other XCX code run, which may do anything.
        const CALLS = 1 << 5;
        /// Among that code may be any function that a host can call by name.
        const REENTERS = 1 << 6;
    }
}

impl Effects {
    pub const PURE: Effects = Effects::empty();

    /// Whether the operation may be dropped when nothing uses its result.
    pub fn is_removable(self) -> bool {
        (Effects::READS | Effects::FRESH).contains(self)
    }
}

/// Joins [`Effects`] in a constant: `effects!(READS | FAULTS)`.
#[macro_export]
macro_rules! effects {
    ($($flag:ident)|*) => {
        $crate::Effects::PURE$(.union($crate::Effects::$flag))*
    };
}
