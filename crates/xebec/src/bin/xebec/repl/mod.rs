//! The REPL: gathers lines into entries, and carries out the `!` commands.

mod editor;

use std::env;
use std::ffi::OsString;
use std::io::{self, BufRead, IsTerminal, Read};
use std::ops::ControlFlow::{self, Break, Continue};
use std::process::ExitCode;

use xebec::{Ending, JitMode, Session, Streams};

use crate::args::Settings;
use crate::{CHECK_LEAKS, colour, exit_code, fail, note, show};

const HELP: &str = include_str!("help.txt");
const CLEAR_AND_HOME: &str = "\x1b[2J\x1b[H";

/// Piped input may never end a line. This is more than any source may have.
const LONGEST_LINE: u64 = 1 << 28;

/// Whether to go on, or else the status to leave with.
type Flow = ControlFlow<i32>;

type Command = fn(&mut Repl) -> io::Result<Flow>;

const COMMANDS: [(&str, Command); 7] = [
    ("!clear", |_| Ok(say(if io::stdout().is_terminal() { CLEAR_AND_HOME } else { "" }))),
    ("!exec", |repl| Ok(repl.run_pending())),
    ("!exit", |_| Ok(Break(0))),
    ("!globals", |repl| Ok(flow_after(repl.session().list_globals()))),
    ("!help", |_| Ok(say(HELP))),
    ("!jit", |repl| Ok(say(&describe_jit(&repl.settings.options)))),
    ("!reset", |repl| repl.reset().map(Continue)),
];

struct Repl {
    executable: OsString,
    settings: Settings,
    /// `None` only while one is being replaced.
    session: Option<Session>,
    /// The lines of an entry that isn't complete yet, each with its end.
    pending: String,
    /// How many objects the sessions that have ended left alive.
    leaks: usize,
}

pub fn run(executable: OsString, settings: Settings) -> ExitCode {
    let mut repl = Repl { executable, settings, session: None, pending: String::new(), leaks: 0 };
    let converse = if io::stdin().is_terminal() { editor::converse } else { read_piped };
    let outcome = repl.reset().and_then(|()| converse(&mut repl));
    repl.end_session();
    match outcome {
        Ok(status) => exit_code(status, env::var_os(CHECK_LEAKS).map_or(0, |_| repl.leaks)),
        Err(error) => fail(&format!("error: the REPL can't go on: {error}\n")),
    }
}

/// Reads through the same buffer as `>?`, which therefore gets the lines after its entry.
fn read_piped(repl: &mut Repl) -> io::Result<i32> {
    loop {
        let mut line = Vec::new();
        if io::stdin().lock().take(LONGEST_LINE).read_until(b'\n', &mut line)? == 0 {
            let flow = repl.run_pending();
            return Ok(flow.break_value().unwrap_or_else(|| {
                repl.session().await_tasks();
                0
            }));
        }
        if let Break(status) = repl.take(&String::from_utf8_lossy(&line))? {
            return Ok(status);
        }
    }
}

impl Repl {
    fn session(&mut self) -> &mut Session {
        self.session.as_mut().expect("the REPL ends if a session can't be started")
    }

    /// Takes a line, or several that were pasted. Those make one entry, up to any command.
    fn take(&mut self, text: &str) -> io::Result<Flow> {
        for line in text.split_inclusive('\n').chain(text.is_empty().then_some("")) {
            let word = line.trim().trim_end_matches(';');
            if let Some((_, command)) = COMMANDS.iter().find(|(name, _)| *name == word) {
                let flow = self.run_if_complete();
                if let leave @ Break(_) = if flow.is_break() { flow } else { command(self)? } {
                    return Ok(leave);
                }
            } else if self.pending.is_empty() && word.starts_with('!') {
                note(&format!("error: unknown command `{word}`; `!help` lists them\n"));
            } else if !(self.pending.is_empty() && word.is_empty()) {
                self.pending += line.strip_suffix('\n').unwrap_or(line);
                self.pending.push('\n');
            }
        }
        Ok(self.run_if_complete())
    }

    fn run_if_complete(&mut self) -> Flow {
        let waits = self.session.as_ref().is_some_and(|it| it.is_unfinished(&self.pending));
        if waits { Continue(()) } else { self.run_pending() }
    }

    fn run_pending(&mut self) -> Flow {
        let entry = std::mem::take(&mut self.pending);
        if entry.is_empty() { Continue(()) } else { flow_after(self.session().enter(&entry)) }
    }

    fn reset(&mut self) -> io::Result<()> {
        self.end_session();
        self.pending.clear();
        let args = vec![self.executable.clone()];
        let session = Session::new(&self.settings.options, args, Streams::standard(), colour())?;
        let session = self.session.insert(session);
        if io::stdin().is_terminal() { session.catch_ctrl_c() } else { Ok(()) }
    }

    fn end_session(&mut self) {
        let Some(session) = self.session.take() else { return };
        if self.settings.jit_stats {
            note(&session.jit_stats());
        }
        note(&session.profile());
        self.leaks += session.count_leaks();
    }
}

fn flow_after(ending: Ending) -> Flow {
    if let Ending::Exit(status) = ending { Break(status) } else { Continue(()) }
}

fn say(text: &str) -> Flow {
    let shown = show(text) == ExitCode::SUCCESS;
    // Without a line end, it would wait in the buffer.
    _ = io::Write::flush(&mut io::stdout());
    if shown { Continue(()) } else { Break(1) }
}

fn describe_jit(options: &xebec::Options) -> String {
    let state = match options.jit {
        JitMode::Auto => "on (traces and methods)",
        JitMode::Trace => "on (traces)",
        JitMode::Method => "on (methods)",
        JitMode::Off => "off",
    };
    let (turns, calls) = options.thresholds();
    format!("JIT: {state}\nThreshold: {turns} turns of a loop, {calls} calls of a function\n")
}
