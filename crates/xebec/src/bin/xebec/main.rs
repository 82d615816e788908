//! The `xebec` command.

#![forbid(unsafe_code)]

mod args;
mod build;
mod check;
mod completions;
mod doc;
mod fmt;
mod lsp;
#[cfg(feature = "pax")]
mod pax;
mod repl;
mod sources;
mod test;

use std::env::{self, consts};
use std::ffi::OsString;
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use args::{Command, Settings};
use xebec::{Meter, Program, Streams};

#[global_allocator]
static ALLOCATOR: Meter = Meter;

const USAGE: &str = include_str!("usage.txt");

/// When this is set, a run ends by freeing everything and fails if any object is left.
const CHECK_LEAKS: &str = "XEBEC_CHECK_LEAKS";

/// The exit status of a run that leaked: `EX_SOFTWARE`.
const LEAKED: u8 = 70;

fn main() -> ExitCode {
    xebec::own_process();
    let mut words = env::args_os();
    let executable = words.next().unwrap_or_default();
    let (command, settings) = match args::parse(words) {
        Ok(parsed) => parsed,
        Err(problem) => return fail(&format!("error: {problem}\nTry `xebec --help`.\n")),
    };
    dispatch(executable, command, settings)
}

fn dispatch(executable: OsString, command: Command, settings: Settings) -> ExitCode {
    match command {
        #[cfg(feature = "pax")]
        Command::Pax(words) => pax::main(executable, words, settings),
        #[cfg(not(feature = "pax"))]
        Command::Pax(_) => fail("error: `xebec pax` needs a build with the `pax` feature\n"),
        Command::Repl => repl::run(executable, settings),
        Command::Help => show(USAGE),
        Command::Version => show(&format!(
            "xebec {} ({}/{})\n",
            env!("CARGO_PKG_VERSION"),
            consts::OS,
            consts::ARCH
        )),
        Command::Check(paths) => {
            check::run(&Vec::from_iter(paths.into_iter().map(PathBuf::from)), &settings.options)
        }
        Command::Test(words) => test::run(executable, words, settings),
        Command::Doc(words) => doc::run(&words),
        Command::Completions(words) => completions::run(&words),
        Command::Fmt(words) => fmt::run(words, settings.check),
        Command::Lsp(words) => lsp::run(&words),
        Command::Build { file, output } => match compile(&file, &settings) {
            None => ExitCode::FAILURE,
            Some(program) => match build::write(&program, file.as_ref(), output.as_ref()) {
                Ok(()) => ExitCode::SUCCESS,
                Err(problem) => fail(&problem),
            },
        },
        Command::Run { file, args } => match compile(&file, &settings) {
            None => ExitCode::FAILURE,
            Some(program) if settings.bytecode => show(&program.disassemble()),
            Some(_) if settings.check => ExitCode::SUCCESS,
            Some(program) => run(&program, [vec![executable, file], args].concat(), &settings),
        },
    }
}

/// Compiles a file, and reports its errors and warnings.
fn compile(file: impl AsRef<Path>, settings: &Settings) -> Option<Program> {
    let outcome = Program::from_file(file, &settings.options);
    let colour = colour();
    note(&match &outcome {
        Ok(program) => program.warnings().render(colour),
        Err(error) => error.render(colour),
    });
    outcome.ok()
}

fn colour() -> bool {
    colour_on(io::stderr())
}

fn colour_on(stream: impl IsTerminal) -> bool {
    stream.is_terminal() && env::var_os("NO_COLOR").is_none_or(|v| v.is_empty())
}

fn run(program: &Program, args: Vec<OsString>, settings: &Settings) -> ExitCode {
    let run = match program.run(args, Streams::standard()) {
        Ok(run) => run,
        Err(error) => return fail(&no_room(&error)),
    };
    note_measurements(program, settings);
    if env::var_os(CHECK_LEAKS).is_none() {
        run.exit();
    }
    exit_code(run.status(), run.count_leaks())
}

fn exit_code(status: i32, leaks: usize) -> ExitCode {
    ExitCode::from(if has_leaked(leaks) { LEAKED } else { status as u8 })
}

fn no_room(error: &io::Error) -> String {
    format!("error: can't reserve the stacks and threads of a run: {error}\n")
}

fn note_measurements(program: &Program, settings: &Settings) {
    if settings.jit_stats {
        note(&program.jit_stats());
    }
    note(&program.profile());
}

/// Reports the objects that a run has left, if there are any.
fn has_leaked(leaks: usize) -> bool {
    if leaks > 0 {
        note(&format!("error: {leaks} objects were left alive\n"));
    }
    leaks > 0
}

fn status(has_succeeded: bool) -> ExitCode {
    if has_succeeded { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

/// Prints what a command was asked for. A reader that has gone away is no failure.
fn show(text: &str) -> ExitCode {
    match io::stdout().write_all(text.as_bytes()).and_then(|()| io::stdout().flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            fail(&format!("error: can't write to standard output: {error}\n"))
        }
        _ => ExitCode::SUCCESS,
    }
}

fn fail(message: &str) -> ExitCode {
    note(message);
    ExitCode::FAILURE
}

fn note(text: &str) {
    // With standard error gone there is nowhere left to complain.
    let _ = io::stderr().write_all(text.as_bytes());
}
