//! What the built-ins of one thread of a run share.

use std::any::Any;
use std::rc::Rc;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use crate::budget::Budget;
use crate::{Console, Engine, Interrupt, MemoryLimit, Outlet, Pauser, Raise};

/// Work for the end of the top-level code, given whether that ended normally.
type FinishHook = fn(&mut Context, bool) -> Result<(), Raise>;

/// The states of library modules that all threads of a run have in common.
type SharedStates = Arc<Mutex<Vec<Arc<dyn Any + Send + Sync>>>>;

pub struct Context {
    /// Dropped first, so that output is flushed before a module's state restores the terminal.
    pub console: Console,
    /// What `env.args` gives.
    pub args: Vec<Vec<u8>>,
    pub started: Instant,
    pub interrupt: Arc<Interrupt>,
    /// How to run the program's code on other threads. The VM sets it.
    pub engine: Option<Rc<dyn Engine>>,
    /// How to suspend this machine, if it can be. The VM sets it.
    pub pauser: Option<Rc<dyn Pauser>>,
    /// Whether the run is a guest in a process that has other work, and so must not end it.
    pub is_hosted: bool,
    /// Whether a built-in that panics was misused by the bytecode, rather than being at fault.
    pub(crate) distrusts_arguments: bool,
    raised: Option<Raise>,
    finish_hooks: Vec<FinishHook>,
    states: Vec<Box<dyn Any>>,
    shared: SharedStates,
}

impl Context {
    pub fn new(console: Console, args: Vec<Vec<u8>>) -> Context {
        let (outlet, started) = (console.share(), Instant::now());
        let blank = Inheritance {
            outlet,
            args,
            started,
            is_hosted: false,
            shared: Arc::default(),
            budget: None,
        };
        Context { console, ..blank.into_context(Arc::default()) }
    }

    /// What a new thread of this run starts with.
    pub fn inheritance(&self) -> Inheritance {
        Inheritance {
            outlet: self.console.share(),
            args: self.args.clone(),
            started: self.started,
            is_hosted: self.is_hosted,
            shared: self.shared.clone(),
            budget: self.interrupt.shared_budget(),
        }
    }

    /// Limits the memory of this run, which has not begun. What counts is all that its threads
    /// allocate under [`Interrupt::watch`].
    pub fn limit_memory(&mut self, limit: MemoryLimit) {
        self.interrupt.set_budget(Arc::new(Budget::new(limit)));
    }

    /// Has [`Context::finish`] call `hook`.
    pub fn on_finish(&mut self, hook: FinishHook) {
        self.finish_hooks.push(hook);
    }

    /// Whether [`Context::finish`] has anything to do.
    #[inline]
    pub fn has_work_to_finish(&self) -> bool {
        !self.finish_hooks.is_empty()
    }

    /// Lets library modules end their work once the top-level code has ended, the latest first.
    /// Each does so even if another fails, and the result is the first failure.
    pub fn finish(&mut self, ended_normally: bool) -> Result<(), Raise> {
        let mut outcome = Ok(());
        while let Some(hook) = self.finish_hooks.pop() {
            let finished = hook(self, ended_normally && outcome.is_ok());
            outcome = outcome.and(finished);
        }
        outcome
    }

    /// Prepares for bytecode that no checker has seen. A built-in that is given what it can't take
    /// then fails, and from now on every container of this process compares whole types.
    pub fn distrust_arguments(&mut self) {
        self.distrusts_arguments = true;
        crate::fit::compare_whole_types();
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

    /// A library module's state for the whole run. The first thread to ask for it makes it.
    pub fn shared<T: Any + Send + Sync>(&self, make: impl FnOnce() -> T) -> Arc<T> {
        let mut states = self.shared.lock().unwrap_or_else(PoisonError::into_inner);
        states.iter().find_map(|state| state.clone().downcast().ok()).unwrap_or_else(|| {
            let state = Arc::new(make());
            states.push(state.clone());
            state
        })
    }
}

/// The part of a [`Context`] that can be sent to a new thread.
pub struct Inheritance {
    outlet: Outlet,
    args: Vec<Vec<u8>>,
    started: Instant,
    is_hosted: bool,
    shared: SharedStates,
    budget: Option<Arc<Budget>>,
}

impl Inheritance {
    pub fn into_context(self, interrupt: Arc<Interrupt>) -> Context {
        self.budget.into_iter().for_each(|budget| interrupt.set_budget(budget));
        Context {
            console: self.outlet.open(),
            args: self.args,
            started: self.started,
            interrupt,
            engine: None,
            pauser: None,
            is_hosted: self.is_hosted,
            distrusts_arguments: false,
            raised: None,
            finish_hooks: Vec::new(),
            states: Vec::new(),
            shared: self.shared,
        }
    }
}
