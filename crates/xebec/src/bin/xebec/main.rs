//! The `xebec` command.

#![forbid(unsafe_code)]

mod args;
mod build;
mod fmt;
mod lsp;
#[cfg(feature = "http")]
mod pax;
mod repl;

use std::env::{self, consts};
use std::ffi::OsString;
use std::io::{self, IsTerminal, Write};
use std::path::Path;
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
        #[cfg(feature = "http")]
        Command::Pax(words) => pax::main(executable, words, settings),
        #[cfg(not(feature = "http"))]
        Command::Pax(_) => fail("error: `xebec pax` needs a build with the `http` feature\n"),
        Command::Repl => repl::run(executable, settings),
        Command::Help => show(USAGE),
        Command::Version => show(&format!(
            "xebec {} ({}/{})\n",
            env!("CARGO_PKG_VERSION"),
            consts::OS,
            consts::ARCH
        )),
        Command::Check(files) => {
            let failures = files.iter().filter(|file| compile(file, &settings).is_none()).count();
            if failures == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE }
        }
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
    io::stderr().is_terminal() && env::var_os("NO_COLOR").is_none_or(|v| v.is_empty())
}

fn run(program: &Program, args: Vec<OsString>, settings: &Settings) -> ExitCode {
    let run = match program.run(args, Streams::standard()) {
        Ok(run) => run,
        Err(error) => {
            return fail(&format!(
                "error: can't reserve the stacks and threads of a run: {error}\n"
            ));
        }
    };
    if settings.jit_stats {
        note(&program.jit_stats());
    }
    note(&program.profile());
    if env::var_os(CHECK_LEAKS).is_none() {
        run.exit();
    }
    exit_code(run.status(), run.count_leaks())
}

fn exit_code(status: i32, leaks: usize) -> ExitCode {
    match leaks {
        0 => ExitCode::from(status as u8),
        leaks => {
            note(&format!("error: {leaks} objects were left alive\n"));
            ExitCode::from(LEAKED)
        }
    }
}

/// Prints what a command was asked for. A reader that has gone away is no failure.
fn show(text: &str) -> ExitCode {
    match io::stdout().write_all(text.as_bytes()) {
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
