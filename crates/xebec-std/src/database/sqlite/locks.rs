//! What orders the connections that one process has to one SQLite database.

use std::sync::{Arc, Condvar, Mutex, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};
use std::thread::{self, ThreadId};
use std::time::Duration;

use crate::database::engine::{Result, refused};
use crate::sync::lock;

pub(super) struct Locks {
    timeout: Duration,
    writer: Mutex<Writer>,
    released: Condvar,
    /// For a database in memory: held during each statement.
    store: Option<RwLock<()>>,
}

#[derive(Default)]
struct Writer {
    /// The thread of the connection that is writing, or is in a transaction.
    thread: Option<ThreadId>,
    waiting: usize,
}

/// The right to write, which one connection has at a time.
pub(super) struct Turn(Arc<Locks>);

impl Locks {
    pub fn new(timeout: Duration, guards_store: bool) -> Locks {
        let store = guards_store.then(RwLock::default);
        Locks { timeout, writer: Mutex::default(), released: Condvar::new(), store }
    }

    /// Waits for a writer on another thread. One on this thread can't finish while we wait.
    pub fn take_turn(self: &Arc<Locks>) -> Result<Turn> {
        let here = thread::current().id();
        let mut writer = lock(&self.writer);
        writer.waiting += 1;
        let is_elsewhere = |writer: &mut Writer| writer.thread.is_some_and(|thread| thread != here);
        let waited = self.released.wait_timeout_while(writer, self.timeout, is_elsewhere);
        let (mut writer, _) = waited.unwrap_or_else(PoisonError::into_inner);
        writer.waiting -= 1;
        if writer.thread.is_some() {
            return Err(refused("database is locked by another request's or task's transaction"));
        }
        writer.thread = Some(here);
        Ok(Turn(self.clone()))
    }

    pub fn read_store(&self) -> Option<RwLockReadGuard<'_, ()>> {
        Some(self.store.as_ref()?.read().unwrap_or_else(PoisonError::into_inner))
    }

    pub fn write_store(&self) -> Option<RwLockWriteGuard<'_, ()>> {
        Some(self.store.as_ref()?.write().unwrap_or_else(PoisonError::into_inner))
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        let mut writer = lock(&self.0.writer);
        writer.thread = None;
        if writer.waiting > 0 {
            self.0.released.notify_one();
        }
    }
}
