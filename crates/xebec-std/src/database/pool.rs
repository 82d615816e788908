//! The connections of one database, shared by every thread that uses it.
//!
//! A thread gets back the connection that it had last unless another has taken it, so a program
//! with one thread only ever has one. Where connections are unlimited, no one takes that of the
//! declaring thread, whose `last_insert_rowid()` must hold between two calls. No idle connection is in a transaction.

use std::ops::{Deref, DerefMut};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, ThreadId};
use std::time::Duration;

use xebec_heap::Raise;

use super::engine::{Engine, Result, UNOPENED, unopened};
use super::session::Session;
use super::turns::off_worker;
use crate::sync::lock;

pub(super) struct Pool {
    pub engine: Box<dyn Engine>,
    timeout: Duration,
    declarer: ThreadId,
    stock: Mutex<Stock>,
    returned: Condvar,
}

#[derive(Default)]
struct Stock {
    idle: Vec<(ThreadId, Session)>,
    lent: usize,
    closed: bool,
}

#[cold]
pub(super) fn closed() -> Raise {
    Raise::fault(UNOPENED, "the database is closed")
}

impl Pool {
    pub fn new(engine: Box<dyn Engine>, timeout: Duration) -> Arc<Pool> {
        let declarer = thread::current().id();
        Arc::new(Pool {
            engine,
            timeout,
            declarer,
            stock: Mutex::default(),
            returned: Condvar::new(),
        })
    }

    fn stock(&self) -> MutexGuard<'_, Stock> {
        lock(&self.stock)
    }

    pub fn is_open(&self) -> bool {
        !self.stock().closed
    }

    /// Closes the idle connections now, and the others as they come back.
    pub fn close(&self) {
        self.stock().closed = true;
        self.returned.notify_all();
        self.drop_idle();
    }

    pub fn drop_idle(&self) {
        // Taken first, so that they close outside the lock.
        let _idle = std::mem::take(&mut self.stock().idle);
    }

    pub fn lend(self: &Arc<Pool>) -> Result<Lease> {
        if self.engine.capacity() == usize::MAX {
            return self.lend_here();
        }
        // A worker that waited would keep its suspended handlers from giving their leases back.
        let pool = self.clone();
        off_worker(move || pool.lend_here())
    }

    fn lend_here(self: &Arc<Pool>) -> Result<Lease> {
        // The lease is made first, so that a failure to connect gives its place back.
        let mut lease = Lease { session: self.reserve()?, pool: self.clone() };
        lease.session.take_if(|session| !session.is_alive());
        if lease.session.is_none() {
            lease.session = Some(Session::open(&*self.engine)?);
        }
        Ok(lease)
    }

    /// Counts one more connection as lent, and gives an idle one if there is any.
    fn reserve(&self) -> Result<Option<Session>> {
        let capacity = self.engine.capacity();
        let is_full = |stock: &mut Stock| !stock.closed && stock.lent >= capacity;
        let waited = self.returned.wait_timeout_while(self.stock(), self.timeout, is_full);
        let (mut stock, wait) = waited.unwrap_or_else(PoisonError::into_inner);
        if stock.closed {
            return Err(closed());
        }
        if wait.timed_out() {
            return Err(unopened(format!("all {capacity} connections stayed in use")));
        }
        stock.lent += 1;
        let here = thread::current().id();
        let is_free = |user| capacity < usize::MAX || user != self.declarer;
        let own = stock.idle.iter().rposition(|&(user, _)| user == here);
        let any = own.or_else(|| stock.idle.iter().rposition(|&(user, _)| is_free(user)));
        Ok(any.map(|at| stock.idle.remove(at).1))
    }
}

/// The use of one connection. Dropping it rolls back whatever is uncommitted.
pub(super) struct Lease {
    session: Option<Session>,
    pool: Arc<Pool>,
}

impl Deref for Lease {
    type Target = Session;

    fn deref(&self) -> &Session {
        self.session.as_ref().expect("a lease that was given out has a session")
    }
}

impl DerefMut for Lease {
    fn deref_mut(&mut self) -> &mut Session {
        self.session.as_mut().expect("a lease that was given out has a session")
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        self.session.iter_mut().for_each(|session| session.heed(None));
        self.session.take_if(|session| session.in_transaction() && session.roll_back().is_err());
        let mut stock = self.pool.stock();
        if !stock.closed {
            stock.idle.extend(self.session.take().map(|session| (thread::current().id(), session)));
        }
        stock.lent -= 1;
        // Only a pool with a limit has anyone waiting, and waking costs a system call.
        if self.pool.engine.capacity() < usize::MAX {
            self.pool.returned.notify_one();
        }
    }
}
