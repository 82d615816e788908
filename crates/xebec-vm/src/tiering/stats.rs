//! The account of what was compiled.

use std::fmt::Write;
use std::time::Duration;

use xebec_bytecode::{FuncId, FunctionKind};

use super::Profile;
use crate::Image;

pub(super) struct Compilation {
    pub(super) subject: Subject,
    pub(super) time: Duration,
    /// The size of the machine code, or why there is none.
    pub(super) bytes: Result<usize, String>,
}

#[derive(Clone, Copy)]
pub(super) enum Subject {
    Function(FuncId),
    Trace { id: u32, instructions: usize },
}

impl Image {
    /// A line for each trace and function compiled so far, and for each side exit taken.
    pub fn jit_stats(&self) -> String {
        let profile = self.tiering.profile();
        let mut text = String::new();
        for Compilation { subject, time, bytes } in &profile.log {
            let result = match bytes {
                Ok(bytes) => format!("{bytes} bytes"),
                Err(reason) => format!("not compiled ({reason})"),
            };
            let subject = self.name(*subject);
            let _ = writeln!(text, "jit: {subject}: {result}, {:.2} ms", milliseconds(*time));
        }
        let exits = self.side_exits(&profile, &mut text);
        let compiled = || profile.log.iter().filter(|entry| entry.bytes.is_ok());
        let traces = compiled().filter(|e| matches!(e.subject, Subject::Trace { .. })).count();
        let functions = compiled().count() - traces;
        let time = milliseconds(profile.log.iter().map(|entry| entry.time).sum());
        let _ = writeln!(
            text,
            "jit: {traces} traces and {functions} functions compiled in {time:.2} ms; {exits} side exits"
        );
        text
    }

    fn name(&self, subject: Subject) -> String {
        match subject {
            Subject::Function(id) => {
                let function = self.function(id);
                let place = self.sources.place(function.span);
                match function.kind {
                    FunctionKind::Main => format!("top-level code at {place}"),
                    FunctionKind::Function | FunctionKind::Owning => {
                        format!("function {} at {place}", function.name)
                    }
                    FunctionKind::Fiber => format!("fiber {} at {place}", function.name),
                }
            }
            Subject::Trace { id, instructions } => {
                format!("trace at {} ({instructions} instructions)", self.loop_place(id))
            }
        }
    }

    fn loop_place(&self, id: u32) -> String {
        let slot = &self.loops[id as usize];
        self.sources.place(self.site(slot.function, slot.pcs.start).location.span)
    }

    /// Writes a line for each side exit that was taken, and gives their total.
    fn side_exits(&self, profile: &Profile, text: &mut String) -> u64 {
        let mut loops: Vec<_> = profile.loops.iter().collect();
        loops.sort_by_key(|&(id, _)| id);
        let mut total = 0;
        for (&id, state) in loops {
            for (pc, exit) in &state.exits {
                let (place, taken) = (self.loop_place(id), exit.taken);
                let _ = writeln!(
                    text,
                    "jit: side exit to @{pc} of the trace at {place}: {taken} times"
                );
                total += taken;
            }
        }
        total
    }
}

fn milliseconds(time: Duration) -> f64 {
    time.as_secs_f64() * 1000.0
}
