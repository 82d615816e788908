//! How databases fit in with HTTP handlers that take turns on a thread.
//!
//! A stateful handler keeps its turn through every database call, and for as long as it has a
//! transaction open. A stateless one runs on a worker, which must not wait for a database server:
//! its other connections would wait too, and the PostgreSQL driver refuses to run there.

use std::cell::Cell;
use std::rc::Rc;
use std::{panic, thread};

use xebec_heap::{Context, Pause, Pauser};

use super::transaction::has_open_transaction;

thread_local! {
    static IS_WORKER: Cell<bool> = const { Cell::new(false) };
    /// Suspends the handler whose database call is running now, if any is.
    static CALLER: Cell<Option<Rc<dyn Pauser>>> = const { Cell::new(None) };
}

/// Declares that this thread is a worker of the HTTP server.
#[cfg(feature = "http")]
pub(crate) fn mark_worker_thread() {
    IS_WORKER.set(true);
}

pub(super) fn is_worker() -> bool {
    IS_WORKER.get()
}

/// Whether `cx` is that of a stateful handler in a transaction.
pub(crate) fn keeps_turn(cx: &mut Context) -> bool {
    cx.pauser.is_some() && !is_worker() && has_open_transaction(cx)
}

/// Does `wait`, which gives way unless the handler [`keeps_turn`].
pub(crate) fn minding_transactions<T>(cx: &mut Context, wait: impl FnOnce(&mut Context) -> T) -> T {
    if !keeps_turn(cx) {
        return wait(cx);
    }
    let pauser = cx.pauser.take();
    let result = wait(cx);
    cx.pauser = pauser;
    result
}

/// Makes a database call, in which [`off_worker`] may suspend the machine that `pauser` belongs to.
pub(super) fn call_for<T>(pauser: Option<Rc<dyn Pauser>>, call: impl FnOnce() -> T) -> T {
    CALLER.set(pauser);
    let result = call();
    CALLER.set(None);
    result
}

/// Runs `job` on this thread, or on another if this is a worker.
pub(super) fn off_worker<T: Send + 'static>(job: impl FnOnce() -> T + Send + 'static) -> T {
    if !is_worker() {
        return job();
    }
    let Some(caller) = CALLER.take() else {
        // Only tidying up happens outside a call, so the worker can afford to wait.
        return thread::spawn(job).join().unwrap_or_else(|payload| panic::resume_unwind(payload));
    };
    let result = caller.hand_over(Pause::Job, job);
    CALLER.set(Some(caller));
    result
}
