//! The threads of one run: starting them, putting them to sleep, and ending them all.
//!
//! A thread is *stuck* while it sleeps with no time limit and nobody has woken it. It is its waker
//! that marks it free again, so at no moment do all threads look stuck unless they are.

use std::sync::{Arc, Mutex};
use std::time::Instant;
use std::{io, thread};

use foldhash::{HashMap, HashSet};
use xebec_heap::{
    Context, Interrupt, Raise, Worker, collect_cycles, inherit_objects, live_objects,
};

use crate::sync::lock;
use crate::time_limit::Deadline;

const DEADLOCK: u16 = 109;
const NO_THREAD: u16 = 312;
const MAIN: u64 = 0;
/// Any HTTP handler. It is never stuck, since another request may bring what it waits for.
const HANDLER: u64 = u64::MAX;

/// A handle of one thread of a run.
#[derive(Clone)]
pub(crate) struct Thread {
    id: u64,
    /// The id of its first ancestor below the main thread, or else its own.
    founder: u64,
    /// Whether it is an HTTP handler or descends from one, and so may not fail the whole program.
    serves_request: bool,
    interrupt: Arc<Interrupt>,
    census: Arc<Mutex<Census>>,
}

#[derive(Default)]
struct Census {
    main: Arc<Interrupt>,
    /// The live threads other than the main one.
    others: HashMap<u64, Member>,
    stuck: HashSet<u64>,
    last_id: u64,
    /// Whether the program is being stopped, so that a new thread is cancelled from birth.
    is_stopping: bool,
    /// Whether the run is a session, which a fatal error doesn't end.
    is_session: bool,
    /// The thread that left last. The next to leave joins it, so ended threads never pile up.
    departed: Option<thread::JoinHandle<()>>,
    /// The objects that ended threads did not free.
    leaked: usize,
}

struct Member {
    founder: u64,
    interrupt: Arc<Interrupt>,
    handle: thread::JoinHandle<()>,
}

impl Census {
    fn is_deadlocked(&self) -> bool {
        self.stuck.len() > self.others.len()
    }

    /// Has the main thread raise `raise` and, unless this is a session, cancels the rest.
    fn stop(&mut self, raise: Raise) {
        self.main.request(raise);
        if !self.is_session {
            self.cancel_others();
        }
    }

    fn cancel_others(&mut self) {
        self.is_stopping = true;
        self.others.values().for_each(|member| member.interrupt.request(Raise::Cancelled));
        self.stuck.clear();
    }
}

impl Thread {
    /// The thread that `cx` belongs to. One that wasn't started here is a run's main thread.
    pub(crate) fn current(cx: &mut Context) -> Thread {
        if let Some(known) = cx.state::<Option<Thread>>() {
            return known.clone();
        }
        cx.on_finish(finish);
        let interrupt = cx.interrupt.clone();
        let census = Arc::new(Mutex::new(Census { main: interrupt.clone(), ..Census::default() }));
        let main = Thread { id: MAIN, founder: MAIN, serves_request: false, interrupt, census };
        cx.state::<Option<Thread>>().insert(main).clone()
    }

    /// Makes the HTTP handlers that will run with `cx` a part of this thread's run.
    #[cfg(feature = "http")]
    pub(crate) fn admit_handlers(&self, cx: &mut Context) {
        let (interrupt, census) = (cx.interrupt.clone(), self.census.clone());
        *cx.state() =
            Some(Thread { id: HANDLER, founder: HANDLER, serves_request: true, interrupt, census });
    }

    /// Notes that an entry of a session begins. Gives a mark for [`Thread::cancel_since`].
    pub(crate) fn begin_entry(&self) -> u64 {
        let mut census = lock(&self.census);
        census.is_session = true;
        census.last_id
    }

    /// Cancels the threads that the main one has started since `mark`, and their descendants.
    pub(crate) fn cancel_since(&self, mark: u64) {
        let Census { others, stuck, .. } = &mut *lock(&self.census);
        for (id, member) in others.iter().filter(|(_, member)| member.founder > mark) {
            member.interrupt.request(Raise::Cancelled);
            stuck.remove(id);
        }
    }

    pub(super) fn serves_request(&self) -> bool {
        self.serves_request
    }

    /// Runs `body` on a new thread, with a machine of its own or the reason why it has none.
    pub(super) fn spawn(
        cx: &mut Context,
        body: impl FnOnce(&Thread, Result<Box<dyn Worker>, Raise>) + Send + 'static,
    ) -> Result<Thread, Raise> {
        cx.console.flush()?;
        let engine =
            cx.engine.as_ref().ok_or_else(|| refused(io::ErrorKind::Unsupported.into()))?;
        let (seed, inheritance) = (engine.fork(), cx.inheritance());
        let parent = Thread::current(cx);
        // The lock is held until the thread is listed, so it can't leave before that.
        let mut census = lock(&parent.census);
        census.last_id += 1;
        let id = census.last_id;
        let founder = if parent.id == MAIN { id } else { parent.founder };
        let child = Thread { id, founder, interrupt: Arc::default(), ..parent.clone() };
        if census.is_stopping || census.is_session && parent.is_interrupted() {
            child.interrupt.request(Raise::Cancelled);
        }
        // A run cancels its tasks as it ends, but those of a request outlive it.
        let deadline = Deadline::of(cx).as_ref().filter(|_| parent.serves_request);
        let deadline = deadline.map(|deadline| deadline.extend_to(&child.interrupt));
        let this = child.clone();
        let run = move || {
            let mut context = inheritance.into_context(this.interrupt.clone());
            *context.state() = Some(this.clone());
            *Deadline::of(&mut context) = deadline;
            this.interrupt.watch(|| {
                body(&this, seed.start(context).map_err(refused));
                collect_cycles();
            });
            this.leave();
        };
        let handle = thread::Builder::new().spawn(run).map_err(refused)?;
        census
            .others
            .insert(child.id, Member { founder, interrupt: child.interrupt.clone(), handle });
        Ok(child)
    }

    fn leave(&self) {
        let mut census = lock(&self.census);
        census.leaked = census.leaked.wrapping_add(live_objects());
        let handle = census.others.remove(&self.id).map(|member| member.handle);
        let predecessor = std::mem::replace(&mut census.departed, handle);
        // The main thread may be waiting for just this. If not, it finds the deadlock itself.
        if census.others.is_empty() || census.is_deadlocked() {
            census.stuck.remove(&MAIN);
            census.main.unpark();
        }
        drop(census);
        join(predecessor);
    }

    /// Puts the current thread, which this must be, to sleep. It may wake for no reason.
    pub(super) fn sleep(&self, deadline: Option<Instant>) {
        if deadline.is_some() || self.id == HANDLER {
            return self.interrupt.park(deadline);
        }
        let mut census = lock(&self.census);
        if self.interrupt.would_sleep() && census.stuck.insert(self.id) && census.is_deadlocked() {
            let message = "deadlock: every thread is waiting on a channel or a task";
            census.stop(Raise::fatal(DEADLOCK, message));
        }
        drop(census);
        self.interrupt.park(None);
        lock(&self.census).stuck.remove(&self.id);
    }

    pub(super) fn wake(&self) {
        let mut census = lock(&self.census);
        census.stuck.remove(&self.id);
        self.interrupt.unpark();
    }

    pub(super) fn cancel(&self) {
        self.interrupt.request(Raise::Cancelled);
        self.wake();
    }

    /// Fails if the thread has been asked to stop.
    pub(super) fn check(&self) -> Result<(), Raise> {
        self.interrupt.check()
    }

    pub(crate) fn is_interrupted(&self) -> bool {
        self.interrupt.is_pending()
    }

    /// Ends the whole program with a fatal error or an exit.
    pub(super) fn stop_program(&self, raise: Raise) {
        lock(&self.census).stop(raise);
    }
}

/// Waits on the main thread for all others, and cancels them if the program has failed or does so.
fn finish(cx: &mut Context, ended_normally: bool) -> Result<(), Raise> {
    let main = Thread::current(cx);
    let has_company = || !lock(&main.census).others.is_empty();
    let mut outcome = Ok(());
    if ended_normally {
        outcome = cx.console.flush();
        while outcome.is_ok() && has_company() && !main.is_interrupted() {
            main.sleep(None);
        }
        outcome = outcome.and_then(|()| main.check());
    }
    // A thread may start another before it notices that it is cancelled.
    while has_company() {
        let mut census = lock(&main.census);
        census.cancel_others();
        let members = std::mem::take(&mut census.others);
        drop(census);
        members.into_values().for_each(|member| join(Some(member.handle)));
    }
    let mut census = lock(&main.census);
    inherit_objects(std::mem::take(&mut census.leaked));
    join(census.departed.take());
    // A host's next call starts afresh.
    *cx.state::<Option<Thread>>() = None;
    outcome
}

fn join(thread: Option<thread::JoinHandle<()>>) {
    if let Some(Err(panic)) = thread.map(thread::JoinHandle::join) {
        std::panic::resume_unwind(panic);
    }
}

#[cold]
fn refused(error: io::Error) -> Raise {
    Raise::fault(NO_THREAD, format!("the system can't start another thread: {error}"))
}
