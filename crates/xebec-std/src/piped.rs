//! Lines from a standard input that is no terminal, for a reader that may have to stop.
//!
//! The standard library's buffer is shared with the REPL and the host, and can't be asked whether it
//! is empty. So a read that may block is left to a thread, and outlives whoever gives up on it.

use std::io::{self, BufRead};
use std::sync::Mutex;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use xebec_heap::Interrupt;

use crate::sync::lock;

const INTERRUPT_POLL: Duration = Duration::from_millis(20);

type Line = io::Result<Vec<u8>>;

/// A read that was given up. Its line is for the next reader.
static ABANDONED: Mutex<Vec<Receiver<Line>>> = Mutex::new(Vec::new());

/// The next line with its ending, or nothing once `interrupt` is pending.
pub(crate) fn line_unless_stopped(interrupt: &Interrupt) -> Line {
    let abandoned = lock(&ABANDONED).pop();
    let read = match abandoned {
        Some(read) => read,
        None if has_input() => return read_line(),
        None => {
            let (sender, read) = mpsc::sync_channel(1);
            thread::Builder::new().spawn(move || sender.send(read_line()))?;
            read
        }
    };
    while !interrupt.is_pending() {
        match read.recv_timeout(INTERRUPT_POLL) {
            Err(RecvTimeoutError::Timeout) => {}
            done => return done.map_err(io::Error::other)?,
        }
    }
    lock(&ABANDONED).push(read);
    Ok(Vec::new())
}

fn has_input() -> bool {
    let input = rustix::stdio::stdin();
    poll(&mut [PollFd::new(&input, PollFlags::IN)], Some(&Timespec::default())) != Ok(0)
}

fn read_line() -> Line {
    let mut line = Vec::new();
    io::stdin().lock().read_until(b'\n', &mut line).map(|_| line)
}
