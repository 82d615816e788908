//! The runner's side of one worker, from its start to its end.

use std::collections::VecDeque;
use std::env;
use std::io::{self, BufRead, BufReader, PipeReader, Read, Write};
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};

use super::protocol::{Event, Orders};
use super::request::WORKER;
use crate::args::Settings;

/// How much of the end of a test's output is kept.
const KEPT_BYTES: usize = 256 << 10;

/// A longer line is read in pieces.
const PIECE_BYTES: u64 = 64 << 10;

/// Dropping it stops the worker.
pub struct Shift {
    worker: Child,
    output: BufReader<PipeReader>,
    orders: Orders,
}

impl Shift {
    pub fn start(file: &Path, numbers: Vec<u32>, settings: &Settings) -> io::Result<Shift> {
        let (reader, writer) = io::pipe()?;
        let worker = Command::new(env::current_exe()?)
            .args(&settings.words)
            .args(["test", WORKER, "--"])
            .arg(file)
            .stdin(Stdio::piped())
            .stdout(writer.try_clone()?)
            .stderr(writer)
            .spawn()?;
        let mut shift =
            Shift { worker, output: BufReader::new(reader), orders: Orders::new(numbers) };
        if let Some(mut input) = shift.worker.stdin.take() {
            input.write_all(shift.orders.to_text().as_bytes())?;
        }
        Ok(shift)
    }

    /// Waits for the next event, and passes on what is printed before it. `None` if the worker dies.
    pub fn next(&mut self, sink: &mut dyn Write) -> io::Result<Option<Event>> {
        let mut piece = Vec::new();
        // A line end is held back, since it may be the start of an announcement.
        let mut held: &[u8] = b"";
        while (&mut self.output).take(PIECE_BYTES).read_until(b'\n', &mut piece)? > 0 {
            if let Some(event) = self.orders.event_in(&piece) {
                return Ok(Some(event));
            }
            let (text, end) = piece.split_at(piece.len() - usize::from(piece.ends_with(b"\n")));
            // Losing the reader of the report changes no verdict.
            _ = sink
                .write_all(held)
                .and_then(|()| sink.write_all(text))
                .and_then(|()| sink.flush());
            held = if end.is_empty() { b"" } else { b"\n" };
            piece.clear();
        }
        _ = sink.write_all(held);
        Ok(None)
    }

    pub fn wait(mut self) -> io::Result<ExitStatus> {
        self.worker.wait()
    }
}

impl Drop for Shift {
    fn drop(&mut self) {
        _ = self.worker.kill();
        _ = self.worker.wait();
    }
}

/// The end of what a test printed.
#[derive(Default)]
pub struct Capture {
    kept: VecDeque<u8>,
    dropped: usize,
}

impl Capture {
    pub fn into_text(self) -> String {
        let text = String::from_utf8_lossy(&Vec::from(self.kept)).into_owned();
        match self.dropped {
            0 => text,
            dropped => format!("({dropped} earlier bytes are left out)\n{text}"),
        }
    }
}

impl Write for Capture {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.kept.extend(bytes);
        let excess = self.kept.len().saturating_sub(KEPT_BYTES);
        self.kept.drain(..excess);
        self.dropped += excess;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
