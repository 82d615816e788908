//! Waiting without holding up the thread.
//!
//! Where a machine can be suspended, as an HTTP handler's can, a built-in that has to wait says what
//! for, and the thread runs other machines meanwhile. They share the globals, so the built-in's row
//! must have `Effects::CALLS`.

use std::sync::mpsc;
use std::time::Duration;

use crate::Context;

type Job = Box<dyn FnOnce() + Send>;

/// What a machine is waiting for.
pub enum Pause {
    /// For a job that mostly waits to have run, on any thread.
    Job(Job),
    /// The same for one that keeps a core busy, so that few should run at once.
    Computation(Job),
    /// For this much time to pass.
    Sleep(Duration),
}

impl Pause {
    /// Waits on this thread, which does nothing else meanwhile.
    pub fn block(self) {
        match self {
            Pause::Job(job) | Pause::Computation(job) => job(),
            Pause::Sleep(time) => std::thread::sleep(time),
        }
    }
}

/// Suspends the machine that a context belongs to.
pub trait Pauser {
    /// Returns once the pause is over. A sleep may be cut short by an interrupt.
    fn pause(&self, pause: Pause);
}

impl dyn Pauser {
    /// Pauses for `job`, as a pause of this `kind`, and gives its result.
    pub fn hand_over<T: Send + 'static>(
        &self,
        kind: fn(Job) -> Pause,
        job: impl FnOnce() -> T + Send + 'static,
    ) -> T {
        let (sender, result) = mpsc::sync_channel(1);
        self.pause(kind(Box::new(move || _ = sender.send(job()))));
        result.recv().expect("a job runs to its end before its machine is resumed")
    }
}

impl Context {
    /// Runs a job that blocks. If this machine can be suspended, the job runs on another thread and
    /// other machines take this one's turn.
    pub fn give_way<T: Send + 'static>(&mut self, job: impl FnOnce() -> T + Send + 'static) -> T {
        self.hand_over(Pause::Job, job)
    }

    /// [`Context::give_way`], for a [`Pause::Computation`].
    pub fn compute<T: Send + 'static>(&mut self, job: impl FnOnce() -> T + Send + 'static) -> T {
        self.hand_over(Pause::Computation, job)
    }

    fn hand_over<T: Send + 'static>(
        &mut self,
        kind: fn(Job) -> Pause,
        job: impl FnOnce() -> T + Send + 'static,
    ) -> T {
        let Some(pauser) = &self.pauser else { return job() };
        // What other machines print must come after this. A failure shows at the next write.
        let _ = self.console.flush();
        pauser.hand_over(kind, job)
    }
}
