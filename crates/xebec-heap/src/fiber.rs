//! The handle of a fiber, for built-ins that look at one. Only the VM runs it.

use xebec_bytecode::Type;

use crate::handle::{Handle, handle};
use crate::raw::{self, FiberObject, FiberState};

handle! {
    /// An instance of a fiber function.
    Fiber: Fiber
}

impl Fiber {
    /// A finished fiber of the fiber type `ty`.
    pub fn finished(ty: Type) -> Fiber {
        // SAFETY: `fiber_finished` gives a fiber and its count.
        unsafe { Fiber::from_word(raw::fiber_finished(ty)) }
    }

    pub fn ty(&self) -> Type {
        // SAFETY: this is a fiber.
        unsafe { (*(self.word() as *const FiberObject)).ty }
    }

    pub fn is_done(&self) -> bool {
        // SAFETY: this is a fiber.
        unsafe { (*(self.word() as *const FiberObject)).state == FiberState::Done }
    }

    /// Finishes the fiber: at once, or at its next yield if it is running.
    pub fn close(&self) {
        // SAFETY: this is a fiber.
        unsafe { raw::fiber_close(self.word()) }
    }
}
