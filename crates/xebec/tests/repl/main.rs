//! The REPL, through a pipe and on a terminal.

#[path = "../common/mod.rs"]
mod common;
mod entries;
mod errors;
mod state;
mod terminal;

use common::{MODES, Outcome, Sandbox};

fn pipe_in(sandbox: &Sandbox, flags: &[&str], input: &str) -> Outcome {
    let mut command = sandbox.xebec();
    command.args(flags);
    Outcome::of(command, input)
}

/// Asserts, for every tier, what a piped session prints. Each of `errors` is part of one report,
/// in order, and there are no others.
#[track_caller]
fn assert_session(input: &str, stdout: &str, errors: &[&str]) {
    for (_, flags) in MODES {
        assert_outcome(&pipe_in(&Sandbox::new(), flags, input), stdout, errors);
    }
}

#[track_caller]
fn assert_outcome(outcome: &Outcome, stdout: &str, errors: &[&str]) {
    let Outcome { status, stderr, .. } = outcome;
    assert_eq!((*status, &*outcome.stdout), (Some(0), stdout), "{stderr}");
    let mut reports: Vec<String> = Vec::new();
    for line in stderr.split_inclusive('\n') {
        match reports.last_mut() {
            Some(last) if !line.starts_with(char::is_alphabetic) => *last += line,
            _ => reports.push(line.to_owned()),
        }
    }
    assert_eq!(reports.len(), errors.len(), "{stderr}");
    for (report, part) in reports.iter().zip(errors) {
        assert!(report.contains(part), "no {part:?} in:\n{report}");
    }
}
