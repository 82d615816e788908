//! What the library needs of the VM to run a program's code on another thread.

use std::io;

use crate::{Context, Dyn, Raise};

/// The machine that runs the current thread.
pub trait Engine {
    /// Prepares a machine for another thread, with copies of the shared globals as they are now.
    fn fork(&self) -> Box<dyn Seed>;
}

/// A machine that is on its way to its thread.
pub trait Seed: Send {
    /// Makes the machine, on that thread. This fails if the system has no room for its stacks.
    fn start(self: Box<Self>, context: Context) -> io::Result<Box<dyn Worker>>;
}

/// A machine that runs no top-level code. Dropping it frees its globals.
pub trait Worker {
    /// Calls a `func(dynamic -> dynamic)`.
    fn call(&mut self, function: &Dyn, argument: &Dyn) -> Result<Dyn, Raise>;

    fn context(&mut self) -> &mut Context;
}
