//! What the library needs of the VM to run a program's code on another thread, or beside other
//! code on this one.

use std::io;

use crate::{Context, Dyn, Pause, Raise};

/// The machine that runs the current thread.
pub trait Engine {
    /// Prepares a machine for another thread, with copies of the shared globals as they are now.
    fn fork(&self) -> Box<dyn Seed>;

    /// Makes a machine over this thread's own globals. This fails if the system has no room for its
    /// stacks.
    fn strand(&self, context: Context) -> io::Result<Box<dyn Strand>>;

    /// Whether this machine has the code of every function and fiber in `value`. That of a task
    /// lacks what the entries of a session have added since it began.
    fn can_run(&self, _value: &Dyn) -> bool {
        true
    }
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

/// An idle machine that can be suspended in the middle of a call, and so take turns on its thread.
pub trait Strand {
    /// Calls a `func(dynamic -> dynamic)`, and drops the result.
    fn start(self: Box<Self>, function: Dyn, argument: Dyn) -> Progress;

    fn context(&mut self) -> &mut Context;
}

/// A [`Strand`] in the middle of a call. Dropping it leaks all that the call holds.
pub trait Suspended {
    fn resume(self: Box<Self>) -> Progress;
}

/// How far a [`Strand`] has come with its call.
pub enum Progress {
    /// It is to be resumed once the pause is over.
    Paused(Box<dyn Suspended>, Pause),
    /// The call has ended, by this if it didn't return. An error has been reported already.
    Ended(Box<dyn Strand>, Option<Raise>),
}
