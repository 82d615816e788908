//! One value that one thread waits for and another provides.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use xebec_heap::{Context, Raise};

use super::threads::Thread;

use crate::sync::lock;

/// How often a waiter offers its core to others before it sleeps. In a busy exchange the value
/// comes within these, and neither side pays for a sleep and a wake.
const YIELDS: u32 = 32;

pub(super) struct Ticket<T> {
    holder: Thread,
    value: Mutex<Option<T>>,
    is_served: AtomicBool,
    /// Whether the wait was interrupted. In a session, the holder then goes on to other work.
    is_given_up: AtomicBool,
}

impl<T> Ticket<T> {
    /// A ticket for the thread of `cx`.
    pub(super) fn new(cx: &mut Context) -> Arc<Ticket<T>> {
        let holder = Thread::current(cx);
        let (value, is_served, is_given_up) = Default::default();
        Arc::new(Ticket { holder, value, is_served, is_given_up })
    }

    /// Whether the holder is being stopped, and so will never take a value.
    pub(super) fn is_abandoned(&self) -> bool {
        self.holder.is_interrupted() || self.is_given_up.load(Ordering::Acquire)
    }

    pub(super) fn serve(&self, value: T) {
        *lock(&self.value) = Some(value);
        self.is_served.store(true, Ordering::Release);
        self.holder.wake();
    }

    /// Waits for the value, on the holder's thread.
    pub(super) fn wait(&self) -> Result<T, Raise> {
        Ok(self.wait_until(None)?.expect("only a deadline ends a wait with no value"))
    }

    /// [`Ticket::wait`], which gives `None` if the deadline comes first.
    pub(super) fn wait_until(&self, deadline: Option<Instant>) -> Result<Option<T>, Raise> {
        let mut yields = 0..YIELDS;
        loop {
            let is_over = self.is_served.load(Ordering::Acquire)
                || deadline.is_some_and(|deadline| Instant::now() >= deadline);
            self.holder.check().inspect_err(|_| self.is_given_up.store(true, Ordering::Release))?;
            if is_over {
                return Ok(lock(&self.value).take());
            }
            match yields.next() {
                Some(_) => std::thread::yield_now(),
                None => self.holder.sleep(deadline),
            }
        }
    }
}
