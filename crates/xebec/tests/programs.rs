//! Runs every program under `tests/` in every tier, from source and from bytecode.
//! `tests/README.md` gives the format.

mod common;

use std::fs;
use std::path::PathBuf;
use std::process::ExitCode;

use common::{MODES, Outcome, Sandbox, blessing, files_under, repository, under_valgrind};
use libtest_mimic::{Arguments, Failed, Trial};

fn main() -> ExitCode {
    let root = repository().join("tests");
    let trials = files_under(&root, "xcx").into_iter().map(|path| {
        let name = path.strip_prefix(&root).unwrap().with_extension("").display().to_string();
        Trial::test(name, move || Case::read(path).check())
    });
    libtest_mimic::run(&Arguments::from_args(), trials.collect()).exit_code()
}

/// What kind of file a program is run from.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Form {
    Source,
    Bytecode,
}

struct Case {
    path: PathBuf,
    source: String,
}

impl Case {
    fn read(path: PathBuf) -> Case {
        Case { source: fs::read_to_string(&path).unwrap(), path }
    }

    /// The values of the program's `--- key: value` lines.
    fn directives(&self, key: &str) -> Vec<&str> {
        let prefix = format!("--- {key}:");
        self.source.lines().filter_map(|line| Some(line.strip_prefix(&prefix)?.trim())).collect()
    }

    fn check(&self) -> Result<(), Failed> {
        let (first_mode, first_flags) = MODES[0];
        let first = self.run(first_flags, Form::Source);
        if blessing() {
            self.bless(&first);
        }
        self.compare(&first).map_err(|problem| format!("[{first_mode}] {problem}"))?;
        let from_source = MODES[1..].iter().map(|mode| (mode, Form::Source));
        let from_file = MODES[..3].iter().map(|mode| (mode, Form::Bytecode));
        // A run takes seconds there, so one that has both JITs must do.
        let is_wanted =
            |&(&(mode, _), _): &(&(&str, _), _)| !under_valgrind() || mode.starts_with("mixed");
        for (&(mode, flags), form) in from_source.chain(from_file).filter(is_wanted) {
            let (mode, outcome) = (format!("{mode}, {form:?}"), self.run(flags, form));
            self.compare(&outcome).map_err(|problem| format!("[{mode}] {problem}"))?;
            // An inlined call isn't counted, so the backtrace of a stack overflow may differ.
            if !outcome.stderr.contains("R102") {
                same(
                    &format!("[{mode}] stderr, against {first_mode},"),
                    &outcome.stderr,
                    &first.stderr,
                )?;
            }
        }
        Ok(())
    }

    fn run(&self, flags: &[&str], form: Form) -> Outcome {
        let sandbox = Sandbox::new();
        let name = self.path.file_name().unwrap().to_str().unwrap();
        sandbox.write(name, &self.source);
        sandbox.copy_in(&self.path.with_extension("files"));
        let mut warnings = String::new();
        if form == Form::Bytecode {
            let built = sandbox.run(&["build", name, "-o", "built.xbc"]);
            if built.status != Some(0) {
                return built;
            }
            // The program may look at its own name.
            fs::rename(sandbox.path().join("built.xbc"), sandbox.path().join(name)).unwrap();
            warnings = built.stderr;
        }
        let mut command = sandbox.xebec();
        command.args(flags).arg(name);
        command.args(self.directives("args").into_iter().flat_map(shell_words));
        command.envs(self.directives("env").into_iter().filter_map(|pair| pair.split_once('=')));
        let input: String =
            self.directives("stdin").iter().map(|line| format!("{line}\n")).collect();
        let outcome = Outcome::of(command, &input);
        // Valgrind remarks on system calls that it doesn't know, after `--PID--`.
        let is_remark = |line: &str| under_valgrind() && line.starts_with("--");
        warnings.extend(outcome.stderr.split_inclusive('\n').filter(|line| !is_remark(line)));
        Outcome { stderr: warnings, ..outcome }
    }

    fn compare(&self, outcome: &Outcome) -> Result<(), String> {
        let status = self.directives("exit").first().map_or(0, |text| text.parse().unwrap());
        if outcome.status != Some(status) {
            return Err(format!(
                "exit {:?}, expected {status}\n{}",
                outcome.status, outcome.stderr
            ));
        }
        let wanted = fs::read(self.path.with_extension("out")).unwrap_or_default();
        if outcome.stdout_bytes != wanted {
            return Err(difference("stdout", &outcome.stdout, &String::from_utf8_lossy(&wanted)));
        }
        if let Ok(wanted) = fs::read_to_string(self.path.with_extension("err")) {
            same("stderr", &outcome.stderr, &wanted)?;
        }
        match self.directives("stderr").into_iter().find(|text| !outcome.stderr.contains(text)) {
            Some(missing) => Err(format!("stderr lacks {missing:?}:\n{}", outcome.stderr)),
            None => Ok(()),
        }
    }

    fn bless(&self, outcome: &Outcome) {
        let (out, err) = (self.path.with_extension("out"), self.path.with_extension("err"));
        if out.exists() || !outcome.stdout.is_empty() {
            fs::write(out, &outcome.stdout_bytes).unwrap();
        }
        if err.exists() {
            fs::write(err, &outcome.stderr).unwrap();
        }
    }
}

fn same(what: &str, found: &str, wanted: &str) -> Result<(), String> {
    if found == wanted { Ok(()) } else { Err(difference(what, found, wanted)) }
}

fn difference(what: &str, found: &str, wanted: &str) -> String {
    format!("{what} differs\n--- found\n{found}--- expected\n{wanted}")
}

/// Splits at spaces, except between double quotes.
fn shell_words(line: &str) -> Vec<&str> {
    let pieces = line.split('"').enumerate();
    let words = |(at, piece): (usize, _)| match at % 2 {
        0 => str::split_whitespace(piece).collect(),
        _ => vec![piece],
    };
    pieces.flat_map(words).collect()
}
