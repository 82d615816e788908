//! Waiting without holding up the thread.
//!
//! Where a machine can be suspended, as an HTTP handler's can, a built-in that has to wait says what
//! for, and the thread runs other machines meanwhile. They share the globals, so the built-in's row
//! must have `Effects::CALLS`.

use std::sync::mpsc;
use std::time::Duration;

use crate::Context;

/// What a machine is waiting for.
pub enum Pause {
    /// For this to have run, on any thread.
    Job(Box<dyn FnOnce() + Send>),
    /// For this much time to pass.
    Sleep(Duration),
}

impl Pause {
    /// Waits on this thread, which does nothing else meanwhile.
    pub fn block(self) {
        match self {
            Pause::Job(job) => job(),
            Pause::Sleep(time) => std::thread::sleep(time),
        }
    }
}

/// Suspends the machine that a context belongs to.
pub trait Pauser {
    /// Returns once the pause is over. A sleep may be cut short by an interrupt.
    fn pause(&self, pause: Pause);
}

impl Context {
    /// Runs a job that blocks. If this machine can be suspended, the job runs on another thread and
    /// other machines take this one's turn.
    pub fn give_way<T: Send + 'static>(&mut self, job: impl FnOnce() -> T + Send + 'static) -> T {
        if self.pauser.is_none() {
            return job();
        }
        let (sender, result) = mpsc::sync_channel(1);
        self.pause(Pause::Job(Box::new(move || _ = sender.send(job()))));
        result.recv().expect("a job runs to its end before its machine is resumed")
    }

    fn pause(&mut self, pause: Pause) {
        // What other machines print must come after this. A failure shows at the next write.
        let _ = self.console.flush();
        if let Some(pauser) = &self.pauser {
            pauser.pause(pause);
        }
    }
}
