//! The time limit of a run or, once it serves, of each request.
//!
//! One thread interrupts whatever is overdue. It never sleeps for longer than the limit, and no new
//! deadline is nearer than that or than one it knows, so nothing has to wake it.

use std::collections::BTreeMap;
use std::convert::Infallible;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};
use std::{io, thread};

use xebec_heap::{Context, Interrupt, Raise, last_resort};

use crate::sync::lock;

const OVERDUE: u16 = 107;
const SHORTEST: Duration = Duration::from_millis(1);
/// A century, which every system's clock can add.
const LONGEST: Duration = Duration::from_secs(100 * 365 * 24 * 3600);
/// How long an overdue run has to end by itself.
const GRACE: Duration = Duration::from_millis(500);

enum Alarm {
    Interrupt(Arc<Interrupt>),
    EndProcess,
}

/// By time, and then by the number of the deadline.
type Alarms = BTreeMap<(Instant, u64), Alarm>;

/// Dropping this ends its thread.
pub(crate) struct Timer {
    limit: Duration,
    alarms: Arc<Mutex<Alarms>>,
    next_number: AtomicU64,
    _alive: mpsc::Sender<Infallible>,
}

/// When a run, request or task must have ended. It is kept in the context, and dropping it lifts it.
pub(crate) struct Deadline {
    pub timer: Arc<Timer>,
    pub at: Instant,
    number: u64,
}

/// Stops the run that `cx` is about to begin once it has taken this long.
pub fn limit_time(cx: &mut Context, limit: Duration) -> io::Result<()> {
    let timer = Timer::start(limit.clamp(SHORTEST, LONGEST))?;
    let deadline = timer.watch(&cx.interrupt);
    lock(&timer.alarms).insert((deadline.at + GRACE, deadline.number), Alarm::EndProcess);
    *cx.state() = Some(deadline);
    Ok(())
}

/// The time limit of each call that a host makes.
pub struct CallTimer(Arc<Timer>);

impl CallTimer {
    pub fn new(limit: Duration) -> io::Result<CallTimer> {
        Timer::start(limit.clamp(SHORTEST, LONGEST)).map(CallTimer)
    }

    pub fn start(&self, cx: &mut Context) {
        *Deadline::of(cx) = Some(self.0.watch(&cx.interrupt));
    }

    /// Says whether it had been started. Once this returns, the timer interrupts no more.
    pub fn stop(&self, cx: &mut Context) -> bool {
        Deadline::of(cx).take().is_some()
    }
}

impl Timer {
    fn start(limit: Duration) -> io::Result<Arc<Timer>> {
        let (alive, dismissed) = mpsc::channel();
        let alarms = Arc::<Mutex<Alarms>>::default();
        let watched = alarms.clone();
        thread::Builder::new().name("time limit".into()).spawn(move || {
            while dismissed.recv_timeout(ring(&watched, limit)) == Err(RecvTimeoutError::Timeout) {}
        })?;
        Ok(Arc::new(Timer { limit, alarms, next_number: AtomicU64::new(0), _alive: alive }))
    }

    /// Gives the owner of `interrupt` the whole limit, from now.
    pub fn watch(self: &Arc<Self>, interrupt: &Arc<Interrupt>) -> Deadline {
        self.watch_until(Instant::now() + self.limit, interrupt)
    }

    fn watch_until(self: &Arc<Self>, at: Instant, interrupt: &Arc<Interrupt>) -> Deadline {
        let number = self.next_number.fetch_add(1, Ordering::Relaxed);
        lock(&self.alarms).insert((at, number), Alarm::Interrupt(interrupt.clone()));
        Deadline { timer: self.clone(), at, number }
    }
}

/// Acts on the alarms that are due, and gives the time to sleep.
fn ring(alarms: &Mutex<Alarms>, limit: Duration) -> Duration {
    let message = || format!("the time limit of {} s was passed", limit.as_secs_f64());
    let mut alarms = lock(alarms);
    while let Some(first) = alarms.first_entry() {
        if let Some(left) = first.key().0.checked_duration_since(Instant::now()) {
            return left.min(limit);
        }
        match first.remove() {
            Alarm::Interrupt(interrupt) => interrupt.request(Raise::fatal(OVERDUE, message())),
            Alarm::EndProcess => last_resort::end_overdue_run(format!("R{OVERDUE}: {}", message())),
        }
    }
    limit
}

impl Deadline {
    pub fn of(cx: &mut Context) -> &mut Option<Deadline> {
        cx.state()
    }

    /// The same deadline, for the owner of another interrupt.
    pub fn extend_to(&self, interrupt: &Arc<Interrupt>) -> Deadline {
        self.timer.watch_until(self.at, interrupt)
    }
}

impl Drop for Deadline {
    fn drop(&mut self) {
        let mut alarms = lock(&self.timer.alarms);
        alarms.remove(&(self.at, self.number));
        alarms.remove(&(self.at + GRACE, self.number));
    }
}
