//! The account of what was compiled.

use std::fmt::Write;
use std::fs::File;
use std::sync::OnceLock;
use std::time::Duration;

use xebec_bytecode::{FuncId, FunctionKind};

use super::{Compiled, LoopCounts, Profile};
use crate::Image;

pub(super) struct Compilation {
    pub(super) subject: Subject,
    pub(super) time: Duration,
    /// The size of the machine code and what was done for its loops, or why there is none.
    pub(super) code: Result<(usize, LoopCounts), String>,
}

#[derive(Clone, Copy)]
pub(super) enum Subject {
    Function(FuncId),
    Trace { id: u32, instructions: usize },
}

impl Image {
    /// The module's notes, and a line for each trace and function compiled so far and for each side
    /// exit taken.
    pub fn jit_stats(&self) -> String {
        let profile = self.tiering.profile();
        let mut text: String = self.module().notes.iter().map(|note| format!("{note}\n")).collect();
        for Compilation { subject, time, code } in &profile.log {
            let result = match code {
                Ok((bytes, LoopCounts { arrays_held, vectorised, polled })) => {
                    let mention = |count, what| {
                        if count == 0 { String::new() } else { format!(", {count} {what}") }
                    };
                    let held = mention(*arrays_held, "arrays held in registers");
                    let vectorised = mention(*vectorised, "loops vectorised");
                    format!("{bytes} bytes{held}{vectorised}{}", mention(*polled, "loops polled"))
                }
                Err(reason) => format!("not compiled ({reason})"),
            };
            let subject = self.name(*subject);
            let _ = writeln!(text, "jit: {subject}: {result}, {:.2} ms", milliseconds(*time));
        }
        let exits = self.side_exits(&profile, &mut text);
        let compiled = || profile.log.iter().filter(|entry| entry.code.is_ok());
        let traces = compiled().filter(|e| matches!(e.subject, Subject::Trace { .. })).count();
        let functions = compiled().count() - traces;
        let time = milliseconds(profile.log.iter().map(|entry| entry.time).sum());
        let _ = writeln!(
            text,
            "jit: {traces} traces and {functions} functions compiled in {time:.2} ms; {exits} side exits"
        );
        text
    }

    /// Adds a line to the map that `perf` reads. A map that can't be written costs only the names.
    pub(super) fn add_to_perf_map(&self, subject: Subject, compiled: &Compiled) {
        static MAP: OnceLock<Option<File>> = OnceLock::new();
        let map = MAP.get_or_init(|| {
            // The directory is shared, so never write through what someone else has put there.
            let path = format!("/tmp/perf-{}.map", std::process::id());
            let _ = std::fs::remove_file(&path);
            File::options().append(true).create_new(true).open(path).ok()
        });
        let line =
            format!("{:x} {:x} {}\n", compiled.code.addr(), compiled.bytes, self.name(subject));
        let _ = map.as_ref().map(|mut map| std::io::Write::write_all(&mut map, line.as_bytes()));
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
        let slot = &self.tables.loops[id as usize];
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
