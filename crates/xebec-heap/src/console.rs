//! A program's standard output, which is buffered, and its standard error.

use std::io::{self, ErrorKind, Write};

use crate::Raise;

/// Output is passed on once this much is waiting.
const BUFFER_SIZE: usize = 32 * 1024;

pub struct Console {
    out: Box<dyn Write>,
    err: Box<dyn Write>,
    out_is_terminal: bool,
    buffer: Vec<u8>,
}

impl Console {
    pub fn new(out: Box<dyn Write>, err: Box<dyn Write>, out_is_terminal: bool) -> Console {
        Console { out, err, out_is_terminal, buffer: Vec::new() }
    }

    pub fn out_is_terminal(&self) -> bool {
        self.out_is_terminal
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
        print(&mut self.buffer).inspect_err(|_| self.buffer.truncate(start))?;
        let shows_line = self.out_is_terminal && self.buffer[start..].contains(&b'\n');
        if shows_line || self.buffer.len() >= BUFFER_SIZE { self.flush() } else { Ok(()) }
    }

    /// Passes on the buffered output. A closed pipe gives `Raise::Exit(0)`.
    pub fn flush(&mut self) -> Result<(), Raise> {
        let written = self.out.write_all(&self.buffer).and_then(|()| self.out.flush());
        self.buffer.clear();
        self.buffer.shrink_to(2 * BUFFER_SIZE);
        written.map_err(write_failure)
    }

    /// Writes `line` and a line end to standard error, after the output that came before it.
    /// The result is that of the flush: a failure of standard error has nowhere to be reported.
    pub fn error_line(&mut self, line: &[u8]) -> Result<(), Raise> {
        let flushed = self.flush();
        let _ = self.err.write_all(&[line, b"\n"].concat()).and_then(|()| self.err.flush());
        flushed
    }
}

impl Drop for Console {
    fn drop(&mut self) {
        // Whoever cares about a failure has flushed already.
        let _ = self.flush();
    }
}

fn write_failure(error: io::Error) -> Raise {
    match error.kind() {
        ErrorKind::BrokenPipe => Raise::Exit(0),
        _ => {
            Raise::Fatal { code: None, message: format!("can't write to standard output: {error}") }
        }
    }
}
