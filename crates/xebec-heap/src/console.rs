//! A program's standard output, which is buffered, and its standard error.
//!
//! Each thread has its own buffer, and locks the run's streams only to pass that on.

use std::io::{self, ErrorKind, Write};
use std::marker::PhantomData;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::{Raise, last_resort};

/// Output is passed on once this much is waiting.
const BUFFER_SIZE: usize = 32 * 1024;

struct Streams {
    out: Box<dyn Write + Send>,
    err: Box<dyn Write + Send>,
    /// Whether the output so far stops in the middle of a line.
    is_mid_line: bool,
}

/// A run's streams, on their way to another thread.
#[derive(Clone)]
pub struct Outlet {
    streams: Arc<Mutex<Streams>>,
    out_is_terminal: bool,
}

impl Outlet {
    pub fn open(self) -> Console {
        Console { outlet: self, buffer: Vec::new(), _stays_on_its_thread: PhantomData }
    }
}

pub struct Console {
    outlet: Outlet,
    /// On offer to this thread's [`last_resort`], except while it changes.
    buffer: Vec<u8>,
    _stays_on_its_thread: PhantomData<*const ()>,
}

impl Console {
    pub fn new(
        out: Box<dyn Write + Send>,
        err: Box<dyn Write + Send>,
        out_is_terminal: bool,
    ) -> Console {
        let streams = Arc::new(Mutex::new(Streams { out, err, is_mid_line: false }));
        Outlet { streams, out_is_terminal }.open()
    }

    /// What another thread needs for a console on the same streams.
    pub fn share(&self) -> Outlet {
        self.outlet.clone()
    }

    fn streams(&self) -> MutexGuard<'_, Streams> {
        self.outlet.streams.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn out_is_terminal(&self) -> bool {
        self.outlet.out_is_terminal
    }

    #[inline]
    pub fn write(&mut self, bytes: &[u8]) -> Result<(), Raise> {
        self.write_with(|buffer| {
            buffer.extend_from_slice(bytes);
            Ok(())
        })
    }

    /// Lets `print` append straight to the buffer. If it fails, what it appended is dropped. On a
    /// terminal, a line end flushes.
    #[inline]
    pub fn write_with(
        &mut self,
        print: impl FnOnce(&mut Vec<u8>) -> Result<(), Raise>,
    ) -> Result<(), Raise> {
        let start = self.buffer.len();
        last_resort::withdraw_output();
        let printed = print(&mut self.buffer).inspect_err(|_| self.buffer.truncate(start));
        self.offer();
        printed?;
        let shows_line = self.out_is_terminal() && self.buffer[start..].contains(&b'\n');
        if shows_line || self.buffer.len() >= BUFFER_SIZE { self.flush_lines() } else { Ok(()) }
    }

    /// Passes on the buffered output. A closed pipe gives `Raise::Exit(0)`.
    pub fn flush(&mut self) -> Result<(), Raise> {
        if self.is_flushed() { Ok(()) } else { self.pass_on(self.buffer.len()) }
    }

    #[inline]
    pub fn is_flushed(&self) -> bool {
        self.buffer.is_empty()
    }

    /// Flushes, and on a terminal ends an unfinished line, which a prompt would overwrite.
    pub fn end_line(&mut self) -> Result<(), Raise> {
        self.flush()?;
        let is_mid_line = self.streams().is_mid_line;
        if is_mid_line && self.out_is_terminal() { self.write(b"\n") } else { Ok(()) }
    }

    /// Flushes, but keeps back an unfinished last line that another thread could break into.
    fn flush_lines(&mut self) -> Result<(), Raise> {
        let is_shared = Arc::strong_count(&self.outlet.streams) > 1;
        let line_end = is_shared.then(|| memchr::memrchr(b'\n', &self.buffer)).flatten();
        self.pass_on(line_end.map_or(self.buffer.len(), |at| at + 1))
    }

    fn pass_on(&mut self, len: usize) -> Result<(), Raise> {
        last_resort::withdraw_output();
        let mut streams = self.streams();
        streams.is_mid_line = !self.buffer[..len].ends_with(b"\n");
        let written = write_through(&mut streams.out, &self.buffer[..len]);
        drop(streams);
        self.buffer.drain(..len);
        self.buffer.shrink_to(2 * BUFFER_SIZE);
        self.offer();
        written.map_err(write_failure)
    }

    #[inline]
    fn offer(&self) {
        // SAFETY: a console stays on its thread, and withdraws the offer before each change to its
        // buffer. Dropping it flushes, which leaves nothing on offer.
        unsafe { last_resort::offer_output(&self.buffer) }
    }

    /// Writes `line` and a line end to standard error, after the output that came before it.
    /// The result is that of the flush: a failure of standard error has nowhere to be reported.
    pub fn error_line(&mut self, line: &[u8]) -> Result<(), Raise> {
        let flushed = self.flush();
        let _ = write_through(&mut self.streams().err, &[line, b"\n"].concat());
        flushed
    }
}

impl Drop for Console {
    fn drop(&mut self) {
        // Whoever cares about a failure has flushed already.
        let _ = self.flush();
    }
}

fn write_through(stream: &mut impl Write, bytes: &[u8]) -> io::Result<()> {
    stream.write_all(bytes).and_then(|()| stream.flush())
}

fn write_failure(error: io::Error) -> Raise {
    match error.kind() {
        ErrorKind::BrokenPipe => Raise::Exit(0),
        _ => {
            Raise::Fatal { code: None, message: format!("can't write to standard output: {error}") }
        }
    }
}
