//! An interactive session: entries that are compiled and run one at a time, each in the state that
//! the earlier ones left.
//!
//! Invariant: `history` has seen every entry whose code is in `image`, so the checker numbers
//! functions and globals as the image does.

use std::ffi::OsString;
use std::io;
use std::sync::Arc;

use xebec_bytecode::{Module, Type};
use xebec_check::{Cursor, Entry, History};
use xebec_heap::Raise;
use xebec_std::Standard;
use xebec_std::session::{CtrlC, Running};
use xebec_syntax::{Diagnostic, SourceMap};
use xebec_vm::{Config, Image, Machine};

use crate::front::{self, Disk, on_front_end_stack};
use crate::program::{load, new_context};
use crate::{Options, Streams, deny};

/// How an entry ended. Whatever went wrong has been written to the error stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ending {
    /// It ran to its end.
    Done,
    /// It didn't compile, or an error or Ctrl-C stopped it. What it declared is gone.
    Failed,
    /// It asked to leave with this status, or the reader of the output has gone.
    Exit(i32),
}

/// The entries so far, and the machine that holds their globals.
pub struct Session {
    machine: Machine,
    image: Arc<Image>,
    history: History,
    sources: Arc<SourceMap>,
    options: Options,
    colour: bool,
    /// How many entries there have been.
    count: usize,
    objects_before: usize,
    ctrl_c: Option<CtrlC>,
}

impl Session {
    /// `args` are what `env.args()` gives, and `colour` is for compile errors. The time limit is for
    /// each entry, and the memory limit for all together.
    pub fn new(
        options: &Options,
        args: Vec<OsString>,
        streams: Streams,
        colour: bool,
    ) -> io::Result<Session> {
        let (empty, warnings) =
            front::compile(String::new(), String::new(), options).map_err(io::Error::other)?;
        let image = load(empty, &warnings, &Config { grows: true, ..options.for_machine() });
        let sources = warnings.sources;
        let objects_before = xebec_heap::live_objects();
        let machine = Machine::new(image.clone(), new_context(args, streams, options))?;
        Ok(Session {
            machine,
            image,
            history: History::default(),
            sources,
            options: options.clone(),
            colour,
            count: 0,
            objects_before,
            ctrl_c: None,
        })
    }

    /// From now on SIGINT stops the entry that is running, and no longer ends the process.
    pub fn catch_ctrl_c(&mut self) -> io::Result<()> {
        self.ctrl_c = Some(CtrlC::catch(self.machine.context_mut().interrupt.clone())?);
        Ok(())
    }

    /// Whether `text` stops short of being a whole entry, so that the next line belongs to it.
    pub fn is_unfinished(&self, text: &str) -> bool {
        on_front_end_stack(|| self.history.is_unfinished(text)).unwrap_or(false)
    }

    /// Compiles and runs one entry. If it ends with an expression, that is printed.
    pub fn enter(&mut self, text: &str) -> Ending {
        let name = self.next_name();
        self.count += 1;
        self.evaluate(name, text)
    }

    /// Prints each global with its type and value, in order of name.
    pub fn list_globals(&mut self) -> Ending {
        let line = |(name, ty): (String, Type)| {
            let quote = if ty == Type::STR { "\\\"" } else { "" };
            let head = format!("{ty}: {name} = ").replace('\\', "\\\\").replace('"', "\\\"");
            format!(
                ".terminal !write \"{head}{quote}\"; .terminal !write ({name}); >! \"{quote}\";\n"
            )
        };
        match on_front_end_stack(|| self.history.variables(&self.sources, &Standard)) {
            Ok(globals) => {
                self.evaluate("<globals>".into(), &String::from_iter(globals.into_iter().map(line)))
            }
            Err(error) => self.refuse(&error),
        }
    }

    /// The names and keywords that could stand at the end of `text`, whatever word it ends with.
    pub fn completions(&self, text: &str) -> Vec<String> {
        let inspect = |text: &str, cursor: Cursor| {
            let mut sources = SourceMap::clone(&self.sources);
            let file = sources.add(self.next_name(), text.to_owned());
            self.history.inspect(&mut sources, &mut Disk, &Standard, Cursor { file, ..cursor })
        };
        let cursor = Cursor { file: Default::default(), offset: text.len() as u32 };
        let found =
            on_front_end_stack(|| xebec_check::complete(text, cursor, inspect)).unwrap_or_default();
        let names = found.symbols.into_iter().map(|symbol| symbol.name);
        let mut words: Vec<_> = names.chain(found.keywords.into_iter().map(String::from)).collect();
        words.sort_unstable();
        words.dedup();
        words
    }

    /// As [`Program::jit_stats`](crate::Program::jit_stats).
    pub fn jit_stats(&self) -> String {
        self.image.jit_stats()
    }

    /// As [`Program::profile`](crate::Program::profile).
    pub fn profile(&self) -> String {
        self.image.profile()
    }

    /// Waits for the tasks that are still running, as the end of a program does.
    pub fn await_tasks(&mut self) {
        let context = self.machine.context_mut();
        match Running::begin(context, self.options.max_time).map(|_| context.finish(true)) {
            Ok(outcome) => outcome.err().iter().for_each(|raise| self.machine.report(raise)),
            Err(error) => _ = self.refuse(&error),
        }
    }

    /// Ends the session, and gives how many of its objects are still alive. Anything but 0 is a
    /// defect of Xebec.
    pub fn count_leaks(self) -> usize {
        let before = self.objects_before;
        drop(self);
        xebec_heap::live_objects().abs_diff(before)
    }

    fn next_name(&self) -> String {
        format!("<entry {}>", self.count + 1)
    }

    fn evaluate(&mut self, name: String, text: &str) -> Ending {
        // A task may have failed, or asked to leave, since the last entry.
        match self.machine.context_mut().interrupt.withdraw() {
            Some(Raise::Exit(status)) => return Ending::Exit(status),
            raise => raise.iter().for_each(|raise| self.machine.report(raise)),
        }
        let before = self.image.clone();
        let entry = match self.load(name, text) {
            Ok(Some(entry)) => entry,
            Ok(None) => return Ending::Failed,
            Err(error) => return self.refuse(&error),
        };
        let ending = self.run().unwrap_or_else(|error| self.refuse(&error));
        if ending == Ending::Failed {
            self.machine.discard_entry(&before);
        }
        self.history.push(entry, ending != Ending::Done);
        ending
    }

    /// Adds an entry to the image, unless it has errors. Shows those, and its warnings.
    fn load(&mut self, name: String, text: &str) -> io::Result<Option<Entry>> {
        let mut sources = SourceMap::clone(&self.sources);
        let (compiled, diagnostics) =
            on_front_end_stack(|| self.compile(name, text, &mut sources))?;
        for diagnostic in &diagnostics {
            self.note(&xebec_syntax::render(diagnostic, &sources, self.colour));
        }
        let Some((added, entry)) = compiled else { return Ok(None) };
        let sources = Arc::new(sources);
        self.image = self.image.extend(added, sources.clone()).map_err(io::Error::other)?;
        self.sources = sources;
        Ok(Some(entry))
    }

    fn compile(
        &self,
        name: String,
        text: &str,
        sources: &mut SourceMap,
    ) -> (Option<(Module, Entry)>, Vec<Diagnostic>) {
        let (base, file) = (self.image.module(), sources.add(name, text.to_owned()));
        let (checked, mut list) =
            self.history.check(file, base.functions.len(), sources, &mut Disk, &Standard);
        list.extend(
            checked.iter().flat_map(|(tree, _)| deny::in_tree(tree, &Standard, &self.options.deny)),
        );
        let checked = checked.filter(|_| !list.iter().any(Diagnostic::is_error));
        let options = self.options.for_compiler();
        let compile =
            |(tree, entry)| (xebec_compile::compile_entry(base, &tree, &Standard, &options), entry);
        (checked.map(compile), list)
    }

    fn run(&mut self) -> io::Result<Ending> {
        self.machine.advance(self.image.clone())?;
        let running = Running::begin(self.machine.context_mut(), self.options.max_time)?;
        let mut raise = self.machine.run_entry();
        self.ctrl_c.iter().for_each(CtrlC::settle);
        // A server that Ctrl-C shuts down would end the program.
        if raise == Some(Raise::Exit(0))
            && self.machine.context_mut().interrupt.check() == Err(Raise::Cancelled)
        {
            raise = Some(Raise::Cancelled);
        }
        running.end(self.machine.context_mut(), raise.is_some());
        if raise == Some(Raise::Cancelled) {
            // The terminal has echoed `^C`.
            self.note("\nInterrupted");
        }
        Ok(match raise {
            None => Ending::Done,
            Some(Raise::Exit(status)) => Ending::Exit(status),
            Some(_) => Ending::Failed,
        })
    }

    fn refuse(&mut self, error: &io::Error) -> Ending {
        self.note(&format!("error: can't run the entry: {error}"));
        Ending::Failed
    }

    fn note(&mut self, text: &str) {
        // If standard output has gone, the next write to it says so.
        _ = self.machine.context_mut().console.error_line(text.as_bytes());
    }
}

impl Drop for Session {
    /// Cancels the tasks that are left. Nobody is there to hear how they end.
    fn drop(&mut self) {
        _ = self.machine.context_mut().finish(false);
    }
}
