//! The one clock of an exchange. Every wait goes through it.

use std::io;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

/// How long a cancellation may go unnoticed.
const LONGEST_NAP: Duration = Duration::from_millis(50);

#[derive(Clone, Copy)]
pub(super) struct Deadline<'a> {
    started: Instant,
    timeout: Duration,
    is_cancelled: &'a dyn Fn() -> bool,
}

impl<'a> Deadline<'a> {
    pub(super) fn new(timeout: Duration, is_cancelled: &'a dyn Fn() -> bool) -> Deadline<'a> {
        Deadline { started: Instant::now(), timeout, is_cancelled }
    }

    /// The time that is left, or why the exchange must stop.
    pub(super) fn left(self) -> io::Result<Duration> {
        if (self.is_cancelled)() {
            return Err(io::Error::other("the request was cancelled"));
        }
        let left = self.timeout.checked_sub(self.started.elapsed()).filter(|left| !left.is_zero());
        left.ok_or_else(|| {
            let message = format!("timed out after {} ms", self.timeout.as_millis());
            io::Error::new(io::ErrorKind::TimedOut, message)
        })
    }

    /// How long to sleep before asking again.
    pub(super) fn nap(self) -> io::Result<Duration> {
        Ok(self.left()?.min(LONGEST_NAP))
    }

    /// Runs a call that nothing can interrupt on its own thread, which is abandoned if it is late.
    pub(super) fn offload<T: Send + 'static>(
        self,
        call: impl FnOnce() -> io::Result<T> + Send + 'static,
    ) -> io::Result<T> {
        self.left()?;
        let (sender, receiver) = mpsc::sync_channel(1);
        thread::Builder::new().name("xebec-connect".into()).spawn(move || sender.send(call()))?;
        loop {
            match receiver.recv_timeout(self.nap()?) {
                Ok(outcome) => return outcome,
                Err(RecvTimeoutError::Timeout) => {}
                Err(error) => return Err(io::Error::other(error)),
            }
        }
    }
}
