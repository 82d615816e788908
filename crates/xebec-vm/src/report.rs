//! What an error writes to standard error, and the exit status that errors lead to.

use std::fmt::Write;

use xebec_bytecode::{FuncId, Location};
use xebec_heap::Raise;
use xebec_syntax::Span;

use crate::{Image, Vm};

/// How many lines of a long backtrace are shown at each of its ends.
const BACKTRACE_ENDS: usize = 10;

/// How many characters of a long source line are shown on each side of a fault.
const EXCERPT_REACH: usize = 100;

impl Image {
    /// A backtrace as the source would have it, with a frame for each inlined call.
    pub(crate) fn frames(&self, backtrace: &[(FuncId, Location)]) -> Vec<(FuncId, Span)> {
        let mut frames = Vec::new();
        for &(function, mut location) in backtrace {
            while let Location { span, inlined: Some(index) } = location {
                let inlined = &self.function(function).inlined[index as usize];
                frames.push((inlined.callee, span));
                location = inlined.call;
            }
            frames.push((function, location.span));
        }
        frames
    }
}

impl Vm {
    /// Takes the error being raised, unless it must end the program or the task.
    pub(crate) fn take_recoverable(&mut self) -> Option<Raise> {
        match self.context.take_raised()? {
            raise @ (Raise::Fault { .. } | Raise::Halt(_)) => Some(raise),
            raise => {
                self.context.raise(raise);
                None
            }
        }
    }

    /// Reports the error being raised, unless it must go on. `None` if it must.
    pub(crate) fn recover_unless_catching(&mut self) -> Option<()> {
        let raise = (!self.catching).then(|| self.take_recoverable())??;
        self.report(&raise);
        Some(())
    }

    /// What ended top-level code early: the error that it `failed` with, or a limit that it passed
    /// after its last poll.
    pub(crate) fn ending(&mut self, failed: bool) -> Option<Raise> {
        let raised = self.context.take_raised().filter(|_| failed);
        raised.or_else(|| self.context.interrupt.check().err())
    }

    /// Ends the run, which `failed` if an error left the top-level code. Gives the exit status.
    pub(crate) fn finish(&mut self, failed: bool) -> i32 {
        let raised = self.ending(failed);
        let tasks_failed = self.context.finish(raised.is_none()).err();
        match raised.or(tasks_failed).or_else(|| self.context.console.flush().err()) {
            Some(Raise::Exit(status)) => {
                // The program has chosen its status, and a closed pipe is no news.
                let _ = self.context.console.flush();
                status
            }
            Some(fatal @ Raise::Fatal { .. }) => {
                self.report(&fatal);
                1
            }
            raised => {
                raised.iter().for_each(|raise| self.report(raise));
                if self.faults > 0 {
                    self.write_error(&format!("[XCX] Process failed with {} errors.", self.faults));
                }
                i32::from(raised.is_some() || self.faults > 0)
            }
        }
    }

    pub(crate) fn report(&mut self, raise: &Raise) {
        let text = match raise {
            Raise::Halt(message) => {
                self.has_halted = true;
                format!("XCX Error: {message}")
            }
            Raise::Fatal { code: None, message } => format!("XCX Fatal: {message}"),
            Raise::Fault { code, message } => {
                self.faults += 1;
                if self.is_session && self.first_fault.is_none() {
                    self.first_fault = Some(self.failure(raise.clone(), self.backtrace.clone()));
                }
                format!("XCX Error: R{code}: {message}{}", self.describe())
            }
            Raise::Fatal { code: Some(code), message } => {
                format!("XCX Fatal: R{code}: {message}{}", self.describe())
            }
            Raise::Exit(_) | Raise::Cancelled | Raise::Responded => {
                return self.backtrace.clear();
            }
        };
        self.backtrace.clear();
        self.write_error(&text);
    }

    fn write_error(&mut self, text: &str) {
        // If standard output has gone, the next write to it says so.
        let _ = self.context.console.error_line(text.as_bytes());
    }

    /// The lines after a fault's message: its position, its source line and the backtrace.
    fn describe(&self) -> String {
        let frames = self.image.frames(&self.backtrace);
        let Some(&(_, span)) = frames.first() else { return String::new() };
        let mut lines: Vec<String> =
            frames.chunk_by(|a, b| a == b).map(|run| self.frame_line(run[0], run.len())).collect();
        if lines.len() > 2 * BACKTRACE_ENDS + 1 {
            let middle = BACKTRACE_ENDS..lines.len() - BACKTRACE_ENDS;
            let note = format!("  ... {} more", middle.len());
            lines.splice(middle, [note]);
        }
        format!("\n{}\n{}", self.excerpt(span), lines.join("\n"))
    }

    fn frame_line(&self, (function, span): (FuncId, Span), times: usize) -> String {
        let name = self.image.function_name(function);
        let mut line = format!("  at {name} ({})", self.image.sources.place(span));
        if times > 1 {
            let _ = write!(line, ", {times} times");
        }
        line
    }

    fn excerpt(&self, span: Span) -> String {
        let position = self.image.sources.position(span);
        let (line, column) = (position.line, position.column as usize);
        let text = self.image.sources.line_text(span.file, line);
        let skipped = (column - 1).saturating_sub(EXCERPT_REACH);
        let shown = text.chars().skip(skipped).take(2 * EXCERPT_REACH);
        let shown: String = shown.map(|c| if c.is_control() { ' ' } else { c }).collect();
        let indent = column - 1 - skipped;
        let spanned = self.image.sources.slice(span);
        let room = shown.chars().count().saturating_sub(indent);
        let marks = "^".repeat(spanned.chars().take(room).count().max(1));
        let (file, gutter) = (self.image.sources.name(span.file), line.to_string().len());
        format!(
            "  [line: {line}, col: {column}] in {file}\n  {line} | {}\n  {:gutter$} | {:indent$}{marks}",
            shown.trim_end(),
            "",
            ""
        )
    }
}
