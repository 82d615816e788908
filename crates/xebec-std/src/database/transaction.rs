//! Transactions, which belong to an owner: the run, task or request that has the [`Context`].
//!
//! An open transaction keeps its connection out of the pool, so no other owner can see into it, and
//! forgetting the transaction rolls it back.

use std::sync::atomic::{AtomicI64, Ordering};
use std::sync::{Arc, Weak};

use xebec_heap::{Context, Dyn, Interrupt, Raise};

use super::declaration::Database;
use super::engine::Result;
use super::pool::{Lease, closed};
use super::script::{Statement, Verb};
use super::session::Session;
use super::turns;
use crate::console::alert;

/// One call of a function, as numbered by [`enter_frame`]. The top-level code is 0.
pub(crate) type Frame = i64;

/// Stands for a frame that has ended, or whose end nothing will report.
pub(super) const NO_FRAME: Frame = -1;

#[derive(Default)]
struct Owner {
    transactions: Vec<Transaction>,
}

struct Transaction {
    database: Weak<Database>,
    /// The frame that began it.
    frame: Frame,
    /// `None` once it is void.
    lease: Option<Lease>,
}

impl Owner {
    fn take(&mut self, database: &Arc<Database>) -> Option<Transaction> {
        // Nothing can commit to a database that has been freed, and its locks are in the way.
        self.transactions.retain(|open| open.database.strong_count() > 0);
        let is_on = |open: &Transaction| open.database.as_ptr() == Arc::as_ptr(database);
        Some(self.transactions.swap_remove(self.transactions.iter().position(is_on)?))
    }
}

/// Whether the owner of `cx` has begun a transaction that is neither finished nor void.
pub(super) fn has_open_transaction(cx: &mut Context) -> bool {
    cx.state::<Owner>().transactions.iter().any(|open| open.lease.is_some())
}

/// Rolls back, with a warning, whatever the request that owns `cx` left uncommitted. The context
/// may then serve another.
#[cfg_attr(not(feature = "http"), allow(dead_code, reason = "only the server has requests"))]
pub(crate) fn end_request_transactions(cx: &mut Context) -> std::result::Result<(), Raise> {
    let was_open = has_open_transaction(cx);
    roll_back_transactions(cx);
    if was_open {
        alert(cx, b"a request ended without `commit()`, so its transaction was rolled back")?;
    }
    Ok(())
}

/// Rolls back whatever the owner of `cx` has left uncommitted.
pub fn roll_back_transactions(cx: &mut Context) {
    cx.state::<Owner>().transactions.clear();
}

/// The numbers are unique in the process, since a suspended fiber can change owners.
pub(crate) fn enter_frame() -> Frame {
    static NEXT: AtomicI64 = AtomicI64::new(1);
    NEXT.fetch_add(1, Ordering::Relaxed)
}

pub(super) fn leave_frame(cx: &mut Context, frame: Frame, failed: bool) {
    // A response leaves frames as an error does, but is none.
    #[cfg(feature = "http")]
    let failed = failed && !crate::server::has_responded(cx);
    cx.state::<Owner>().transactions.retain_mut(|open| {
        if open.frame != frame {
            return true;
        }
        open.frame = NO_FRAME;
        !failed && open.lease.is_some()
    });
}

/// Ends the top-level code of a session's entry, before which [`enter_frame`] gave `entry`. If it
/// `failed`, what it began is rolled back. Otherwise that is left open for later entries.
pub(crate) fn leave_entry(cx: &mut Context, entry: Frame, failed: bool) {
    cx.state::<Owner>().transactions.retain_mut(|open| {
        if open.frame == 0 {
            open.frame = entry;
        }
        // A fatal error leaves frames without a word.
        !(failed && open.frame >= entry)
    });
}

pub(super) fn close(cx: &mut Context, database: &Dyn) -> bool {
    if let Some(database) = Database::of(database) {
        cx.state::<Owner>().take(&database);
        database.pool.close();
    }
    true
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Outside,
    /// In a transaction that this frame began in an earlier call.
    Inside(Frame),
    /// That transaction has failed, and its frame lives on.
    Void(Frame),
}

/// One call of a method of a database.
pub(super) struct Call<'a> {
    pub database: &'a Database,
    lease: Option<Lease>,
    state: State,
    interrupt: Arc<Interrupt>,
}

impl Call<'_> {
    /// Does `work` in the owner's transaction, if it has one. One that `work` begins is `caller`'s.
    pub fn make<T>(
        cx: &mut Context,
        database: &Dyn,
        caller: Frame,
        work: impl FnOnce(&mut Call) -> Result<T>,
    ) -> Result<T> {
        let database = &Database::of(database).ok_or_else(closed)?;
        let (pauser, interrupt) = (cx.pauser.clone(), cx.interrupt.clone());
        let owner = cx.state::<Owner>();
        let (state, lease) = match owner.take(database) {
            None => (State::Outside, None),
            Some(Transaction { frame, lease: None, .. }) => (State::Void(frame), None),
            Some(Transaction { frame, lease, .. }) => (State::Inside(frame), lease),
        };
        if !database.pool.is_open() {
            return Err(closed());
        }
        let mut call = Call { database, lease, state, interrupt };
        let outcome = turns::call_for(pauser, || work(&mut call));
        let outcome = outcome.or_else(|error| call.interrupt.check().and(Err(error)));
        owner.transactions.extend(call.finish(caller, outcome.is_err()).map(|(frame, lease)| {
            Transaction { database: Arc::downgrade(database), frame, lease }
        }));
        outcome
    }

    /// The frame and the connection of the transaction that is left, if any is.
    fn finish(self, caller: Frame, failed: bool) -> Option<(Frame, Option<Lease>)> {
        let lease = self.lease.filter(|lease| !failed && lease.in_transaction());
        match (self.state, lease) {
            (State::Inside(frame), Some(lease)) => Some((frame, Some(lease))),
            (_, Some(lease)) => Some((caller, Some(lease))),
            (State::Inside(frame), None) if failed && frame != NO_FRAME => Some((frame, None)),
            (State::Void(frame), None) => Some((frame, None)),
            _ => None,
        }
    }

    pub fn session(&mut self) -> Result<&mut Session> {
        let mut lease = match self.lease.take() {
            Some(lease) => lease,
            None => self.database.connect()?,
        };
        lease.heed(Some(self.interrupt.clone()));
        Ok(self.lease.insert(lease))
    }

    /// Does `work`, unless the transaction is void.
    pub fn write<T: Default>(&mut self, work: impl FnOnce(&mut Session) -> Result<T>) -> Result<T> {
        if let State::Void(_) = self.state { Ok(T::default()) } else { work(self.session()?) }
    }

    fn open_session(&mut self) -> Option<&mut Session> {
        self.lease.as_deref_mut().filter(|session| session.in_transaction())
    }

    /// Begins a transaction, with the engine's usual statement unless another is given.
    pub fn begin(&mut self, statement: Option<Statement>) -> Result<bool> {
        if self.open_session().is_some() {
            return Ok(false);
        }
        self.state = State::Outside;
        let session = self.session()?;
        session.run(statement.unwrap_or(Verb::Begin.of(session.dialect.begin())), &[])?;
        Ok(true)
    }

    /// Commits or rolls back, as `how` does. False if no transaction is open.
    pub fn end(&mut self, how: fn(&mut Session) -> Result<()>) -> Result<bool> {
        self.state = State::Outside;
        self.open_session().map_or(Ok(false), |session| how(session).map(|()| true))
    }
}
