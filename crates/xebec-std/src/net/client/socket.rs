//! A non-blocking socket that is also its own event loop.
//!
//! It notes which directions would have blocked and whether a waker fired, which is all it takes to
//! run hyper's futures on the calling thread with no async runtime.

use std::io::{self, Read, Write};
use std::net::TcpStream;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU16};
use std::task::{Context, Poll, Wake, Waker};

use rustix::event::{PollFd, PollFlags, Timespec};
use rustix::io::Errno;

use super::deadline::Deadline;

#[derive(Clone)]
pub(super) struct Socket(Arc<State>);

struct State {
    stream: TcpStream,
    /// The [`PollFlags`] of what would have blocked since the last wait.
    awaited: AtomicU16,
    woken: AtomicBool,
}

impl Wake for State {
    fn wake(self: Arc<State>) {
        self.woken.store(true, Relaxed);
    }
}

impl Socket {
    pub(super) fn new(stream: TcpStream) -> io::Result<Socket> {
        stream.set_nonblocking(true)?;
        stream.set_nodelay(true)?;
        Ok(Socket(Arc::new(State { stream, awaited: 0.into(), woken: false.into() })))
    }

    /// Repeats `step`, which may wait for nothing but this socket, until it is ready.
    pub(super) fn block_on<T>(
        &self,
        deadline: Deadline,
        mut step: impl FnMut(&mut Context) -> Poll<io::Result<T>>,
    ) -> io::Result<T> {
        let waker = Waker::from(self.0.clone());
        loop {
            let nap = deadline.nap()?;
            self.0.awaited.store(0, Relaxed);
            if let Poll::Ready(outcome) = step(&mut Context::from_waker(&waker)) {
                return outcome;
            }
            if !self.0.woken.swap(false, Relaxed) {
                self.wait(&Timespec::try_from(nap).map_err(io::Error::other)?)?;
            }
        }
    }

    /// Has the next wait end when there is something to read.
    pub(super) fn await_input(&self) {
        self.0.awaited.fetch_or(PollFlags::IN.bits(), Relaxed);
    }

    fn wait(&self, at_most: &Timespec) -> io::Result<()> {
        let awaited = PollFlags::from_bits_retain(self.0.awaited.load(Relaxed));
        match rustix::event::poll(&mut [PollFd::new(&self.0.stream, awaited)], Some(at_most)) {
            Ok(_) | Err(Errno::INTR) => Ok(()),
            Err(error) => Err(error.into()),
        }
    }

    fn note(&self, direction: PollFlags, outcome: io::Result<usize>) -> io::Result<usize> {
        if outcome.as_ref().is_err_and(would_block) {
            self.0.awaited.fetch_or(direction.bits(), Relaxed);
        }
        outcome
    }
}

impl Read for Socket {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.note(PollFlags::IN, (&self.0.stream).read(buffer))
    }
}

impl Write for Socket {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.note(PollFlags::OUT, (&self.0.stream).write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub(super) fn would_block(error: &io::Error) -> bool {
    error.kind() == io::ErrorKind::WouldBlock
}

/// The outcome of non-blocking I/O, as a step of [`Socket::block_on`].
pub(super) fn polled<T>(outcome: io::Result<T>) -> Poll<io::Result<T>> {
    if outcome.as_ref().is_err_and(would_block) { Poll::Pending } else { Poll::Ready(outcome) }
}
