//! Work that nothing can stop, done on a thread of its own so that the wait for it can be given up.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;
use std::{io, thread};

use xebec_heap::Interrupt;

const INTERRUPT_POLL: Duration = Duration::from_millis(20);

/// Dropping it leaves the thread to its work.
pub(crate) struct Abandonable<T>(Receiver<T>);

impl<T: Send + 'static> Abandonable<T> {
    pub(crate) fn start(work: impl FnOnce() -> T + Send + 'static) -> io::Result<Self> {
        let (sender, result) = mpsc::sync_channel(1);
        thread::Builder::new().spawn(move || _ = sender.send(work()))?;
        Ok(Abandonable(result))
    }

    /// The result, or `None` once `interrupt` is pending. The work may then be awaited again.
    pub(crate) fn wait(&self, interrupt: &Interrupt) -> io::Result<Option<T>> {
        while !interrupt.is_pending() {
            match self.0.recv_timeout(INTERRUPT_POLL) {
                Err(RecvTimeoutError::Timeout) => {}
                done => return done.map(Some).map_err(io::Error::other),
            }
        }
        Ok(None)
    }
}
