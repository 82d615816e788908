//! Lines from a standard input that is no terminal, for a reader that may have to stop.
//!
//! The standard library's buffer is shared with the REPL and the host, and can't be asked whether it
//! is empty. So a read that may block is left to a thread, and outlives whoever gives up on it.

use std::io::{self, BufRead};
use std::sync::Mutex;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use xebec_heap::Interrupt;

use crate::abandon::Abandonable;
use crate::sync::lock;

type Line = io::Result<Vec<u8>>;

/// A read that was given up. Its line is for the next reader.
static ABANDONED: Mutex<Vec<Abandonable<Line>>> = Mutex::new(Vec::new());

/// The next line with its ending, or nothing once `interrupt` is pending.
pub(crate) fn line_unless_stopped(interrupt: &Interrupt) -> Line {
    let abandoned = lock(&ABANDONED).pop();
    let read = match abandoned {
        Some(read) => read,
        None if has_input() => return read_line(),
        None => Abandonable::start(read_line)?,
    };
    read.wait(interrupt)?.unwrap_or_else(|| {
        lock(&ABANDONED).push(read);
        Ok(Vec::new())
    })
}

fn has_input() -> bool {
    let input = rustix::stdio::stdin();
    poll(&mut [PollFd::new(&input, PollFlags::IN)], Some(&Timespec::default())) != Ok(0)
}

fn read_line() -> Line {
    let mut line = Vec::new();
    io::stdin().lock().read_until(b'\n', &mut line).map(|_| line)
}
