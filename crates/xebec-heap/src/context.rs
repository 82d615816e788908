//! What the built-ins of one run share.

use std::any::Any;
use std::time::Instant;

use crate::{Console, Raise};

pub struct Context {
    /// Dropped first, so that output is flushed before a module's state restores the terminal.
    pub console: Console,
    /// What `env.args` gives.
    pub args: Vec<Vec<u8>>,
    pub started: Instant,
    raised: Option<Raise>,
    states: Vec<Box<dyn Any>>,
}

impl Context {
    pub fn new(console: Console, args: Vec<Vec<u8>>) -> Context {
        Context { console, args, started: Instant::now(), raised: None, states: Vec::new() }
    }

    /// Records why the current operation failed.
    #[cold]
    pub fn raise(&mut self, raise: Raise) {
        self.raised = Some(raise);
    }

    pub fn take_raised(&mut self) -> Option<Raise> {
        self.raised.take()
    }

    /// A library module's state, made at first use and dropped with the context.
    pub fn state<T: Any + Default>(&mut self) -> &mut T {
        self.state_and_console().0
    }

    /// [`Context::state`], for a module that prints while it holds its state.
    pub fn state_and_console<T: Any + Default>(&mut self) -> (&mut T, &mut Console) {
        let position = self.states.iter().position(|state| state.is::<T>()).unwrap_or_else(|| {
            self.states.push(Box::<T>::default());
            self.states.len() - 1
        });
        let state = self.states[position].downcast_mut().expect("it was found by its type");
        (state, &mut self.console)
    }
}
