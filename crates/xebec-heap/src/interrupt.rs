//! How one thread stops another, whether that is running or asleep.

use std::sync::atomic::{AtomicI64, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, OnceLock, PoisonError, Weak};
use std::time::Instant;

use crate::Raise;
use crate::budget::Budget;

/// One thread's request to stop. Running code polls it, and sleeping code sleeps on it.
#[derive(Debug, Default)]
#[repr(C)]
pub struct Interrupt {
    /// 0, or `i64::MAX` once a stop is requested. Compiled code refuses a call with less depth left
    /// than this, and so polls for free. It is first, at the interrupt's own address.
    pending: AtomicI64,
    /// Passing it makes a request.
    budget: OnceLock<Arc<Budget>>,
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Debug, Default)]
struct State {
    raise: Option<Raise>,
    /// Whether an [`Interrupt::unpark`] is still to end a park.
    unparked: bool,
    followers: Vec<Weak<dyn Follower>>,
}

/// Something that must be stopped along with a thread.
pub trait Follower: Send + Sync {
    /// Called on the thread that makes the request, which it must not hold up.
    fn stop(&self, raise: &Raise);
}

impl Follower for Interrupt {
    fn stop(&self, raise: &Raise) {
        self.request(raise.clone());
    }
}

impl State {
    fn lets_sleep(&self) -> bool {
        self.raise.is_none() && !self.unparked
    }
}

impl Interrupt {
    pub(crate) const fn new() -> Interrupt {
        Interrupt {
            pending: AtomicI64::new(0),
            budget: OnceLock::new(),
            state: Mutex::new(State { raise: None, unparked: false, followers: Vec::new() }),
            changed: Condvar::new(),
        }
    }

    /// Asks the thread to raise `raise`, unless it has been asked already.
    #[cold]
    pub fn request(&self, raise: Raise) {
        let mut state = self.state();
        let raise = state.raise.get_or_insert(raise).clone();
        self.pending.store(i64::MAX, Ordering::Release);
        let followers = std::mem::take(&mut state.followers);
        drop(state);
        self.changed.notify_one();
        followers.iter().filter_map(Weak::upgrade).for_each(|follower| follower.stop(&raise));
    }

    /// Passes the request on to `follower` once there is one, unless that has been dropped by then.
    pub fn lead(&self, follower: &Arc<impl Follower + 'static>) {
        let mut state = self.state();
        if let Some(raise) = state.raise.clone() {
            drop(state);
            return follower.stop(&raise);
        }
        let followers = &mut state.followers;
        if followers.len() == followers.capacity() {
            followers.retain(|known| known.strong_count() > 0);
            followers.reserve(followers.len());
        }
        followers.push(Arc::downgrade(follower) as _);
    }

    #[inline]
    pub(crate) fn budget(&self) -> Option<&Budget> {
        self.budget.get().map(|budget| &**budget)
    }

    pub(crate) fn shared_budget(&self) -> Option<Arc<Budget>> {
        self.budget.get().cloned()
    }

    /// An interrupt keeps the first budget that it is given.
    pub(crate) fn set_budget(&self, budget: Arc<Budget>) {
        _ = self.budget.set(budget);
    }

    #[inline]
    pub fn is_pending(&self) -> bool {
        self.pending.load(Ordering::Acquire) != 0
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
        self.pending.store(0, Ordering::Release);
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
