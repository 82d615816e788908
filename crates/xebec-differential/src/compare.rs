//! Whether every engine does with a program what the oracle does.

use crate::engines::{Checked, Engine, Observed};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    Agreed,
    /// The checker refused the program, for this reason.
    Invalid(String),
    /// The oracle gave up, so no engine was run.
    TooLong,
    Failed(Failure),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Failure {
    /// One line that says what went wrong where. Shrinking keeps it the same.
    pub kind: String,
    pub detail: String,
}

/// Runs `source` in this process, in the oracle and then in each engine.
pub fn check(source: &str) -> Verdict {
    let checked = match Checked::new(source) {
        Ok(checked) => checked,
        Err(reason) => return Verdict::Invalid(reason),
    };
    let Some(expected) = checked.run_in_oracle() else { return Verdict::TooLong };
    let modules = [false, true].map(|optimise| checked.compile(optimise));
    let mut backtraces = None;
    for engine in Engine::all_for(source) {
        let difference =
            match checked.run_in(&engine, modules[usize::from(engine.optimised)].clone()) {
                Ok(found) => {
                    let backtraces = backtraces.get_or_insert_with(|| found.stderr.clone());
                    difference(&found, &expected, backtraces)
                }
                Err(reason) => Some(("invalid bytecode", reason)),
            };
        if let Some((what, detail)) = difference {
            let kind = format!("{}: {what}", engine.name);
            return Verdict::Failed(Failure { kind, detail: engine.describe() + "\n" + &detail });
        }
    }
    Verdict::Agreed
}

/// `backtraces` is the whole standard error of the first engine, as the oracle writes none.
fn difference(
    found: &Observed,
    expected: &Observed,
    backtraces: &str,
) -> Option<(&'static str, String)> {
    let aspects = [
        ("output", first_difference(found.stdout.lines(), expected.stdout.lines())),
        ("errors", first_difference(error_lines(found), error_lines(expected))),
        ("exit status", first_difference([found.status], [expected.status])),
        ("backtrace", first_difference(found.stderr.lines(), backtraces.lines())),
        ("leaked objects", first_difference([found.leaks, expected.leaks], [0, 0])),
        ("code refused by the JIT", found.refusal.clone()),
    ];
    aspects.into_iter().find_map(|(what, detail)| Some((what, detail?)))
}

/// The messages and their positions, without source lines and backtraces.
fn error_lines(run: &Observed) -> impl Iterator<Item = &str> {
    run.stderr.lines().filter(|line| !line.starts_with("  ") || line.starts_with("  [line:"))
}

fn first_difference<T: PartialEq + std::fmt::Debug>(
    found: impl IntoIterator<Item = T>,
    expected: impl IntoIterator<Item = T>,
) -> Option<String> {
    let (mut found, mut expected) = (found.into_iter(), expected.into_iter());
    let pairs = (1..).map(|line| (line, found.next(), expected.next()));
    let mut pairs = pairs.take_while(|(_, found, expected)| found.is_some() || expected.is_some());
    let (line, found, expected) = pairs.find(|(_, found, expected)| found != expected)?;
    Some(format!("at line {line}\n   found: {found:?}\nexpected: {expected:?}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn run(stdout: &str, stderr: &str, status: i32, leaks: usize) -> Observed {
        Observed { stdout: stdout.into(), stderr: stderr.into(), status, leaks, refusal: None }
    }

    #[test]
    fn each_aspect_of_a_run_is_compared() {
        let (error, traced) = ("XCX Error: R101\n", "XCX Error: R101\n  at f\n");
        let expected = run("1\n", error, 1, 0);
        let what = |found| difference(&found, &expected, traced).map(|(what, _)| what);
        assert_eq!(what(run("1\n", traced, 1, 0)), None);
        assert_eq!(what(run("1\n2\n", traced, 1, 0)), Some("output"));
        assert_eq!(what(run("1\n", "", 1, 0)), Some("errors"));
        assert_eq!(what(run("1\n", traced, 0, 0)), Some("exit status"));
        assert_eq!(what(run("1\n", error, 1, 0)), Some("backtrace"));
        assert_eq!(what(run("1\n", traced, 1, 2)), Some("leaked objects"));
    }
}
