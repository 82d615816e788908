//! How one thread stops another, whether that is running or asleep.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use crate::Raise;

/// One thread's request to stop. Running code polls it, and sleeping code sleeps on it.
#[derive(Debug, Default)]
#[repr(C)]
pub struct Interrupt {
    /// First, so that compiled code can test the byte at the interrupt's own address.
    pending: AtomicBool,
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Debug, Default)]
struct State {
    raise: Option<Raise>,
    /// Whether an [`Interrupt::unpark`] is still to end a park.
    unparked: bool,
}

impl State {
    fn lets_sleep(&self) -> bool {
        self.raise.is_none() && !self.unparked
    }
}

impl Interrupt {
    /// Asks the thread to raise `raise`, unless it has been asked already.
    pub fn request(&self, raise: Raise) {
        let mut state = self.state();
        state.raise.get_or_insert(raise);
        self.pending.store(true, Ordering::Release);
        self.changed.notify_one();
    }

    #[inline]
    pub fn is_pending(&self) -> bool {
        self.pending.load(Ordering::Acquire)
    }

    /// What was requested. It stays pending.
    #[cold]
    pub fn raised(&self) -> Raise {
        self.state().raise.clone().unwrap_or(Raise::Cancelled)
    }

    /// Takes back what was requested, so that the thread can run something else. Only the owning
    /// thread may.
    pub fn withdraw(&self) -> Option<Raise> {
        let mut state = self.state();
        self.pending.store(false, Ordering::Release);
        state.raise.take()
    }

    /// Fails with what was requested, if anything was.
    #[inline]
    pub fn check(&self) -> Result<(), Raise> {
        if self.is_pending() { Err(self.raised()) } else { Ok(()) }
    }

    /// Sleeps until a request, an [`Interrupt::unpark`] or the deadline. Only the owning thread
    /// may.
    pub fn park(&self, deadline: Option<Instant>) {
        let (state, sleeps) = (self.state(), |state: &mut State| state.lets_sleep());
        let mut state = match deadline {
            None => self.changed.wait_while(state, sleeps).unwrap_or_else(PoisonError::into_inner),
            Some(deadline) => {
                let left = deadline.saturating_duration_since(Instant::now());
                let woken = self.changed.wait_timeout_while(state, left, sleeps);
                woken.unwrap_or_else(PoisonError::into_inner).0
            }
        };
        state.unparked = false;
    }

    /// Ends the current park, or else the next.
    pub fn unpark(&self) {
        self.state().unparked = true;
        self.changed.notify_one();
    }

    /// Whether a park would sleep if it began now.
    pub fn would_sleep(&self) -> bool {
        self.state().lets_sleep()
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
