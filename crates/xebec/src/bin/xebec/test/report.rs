//! What `xebec test` prints: a line for each test, then the failures, then the totals.

use std::io;
use std::path::Path;
use std::time::Instant;

use xebec_check::counted;

use super::discover::Test;
use crate::{colour_on, show};

const GREEN: u8 = 32;
const RED: u8 = 31;

/// How the last line of a run with faults starts. The verdict says as much.
const FAULT_COUNT: &str = "[XCX] Process failed with ";

pub struct Report {
    started: Instant,
    passed: usize,
    /// What to show of each test that failed.
    failures: Vec<String>,
    broken_files: usize,
    /// How many tests were selected, and how many were not.
    selected: usize,
    filtered_out: usize,
}

impl Report {
    pub fn new(selected: usize, filtered_out: usize, broken_files: usize) -> Report {
        let (started, failures) = (Instant::now(), Vec::new());
        Report { started, passed: 0, failures, broken_files, selected, filtered_out }
    }

    pub fn has_failure(&self) -> bool {
        !self.failures.is_empty() || self.broken_files > 0
    }

    pub fn begin_file(&self, path: &Path, tests: usize) {
        show(&format!("running {} from {}\n", counted(tests, "test"), path.display()));
    }

    /// The line stays open, so that a test which hangs can be seen.
    pub fn begin_test(&self, test: &Test) {
        show(&format!("test {} ... ", test.title()));
    }

    pub fn pass(&mut self) {
        self.passed += 1;
        show(&format!("{}\n", painted("ok", GREEN)));
    }

    /// `reason` is for a failure that `output` may not explain.
    pub fn fail(&mut self, test: &Test, output: &str, reason: Option<String>) {
        show(&format!("{}\n", painted("FAILED", RED)));
        let lines = output.lines().filter(|line| !line.starts_with(FAULT_COUNT));
        let lines: String = lines.chain(reason.as_deref()).flat_map(|line| [line, "\n"]).collect();
        self.failures.push(format!("\n---- {} ({}) ----\n{lines}", test.title(), test.place));
    }

    pub fn fail_file(&mut self, path: &Path) {
        self.broken_files += 1;
        show(&format!("file {} ... {}\n", path.display(), painted("FAILED", RED)));
    }

    pub fn finish(&self) {
        let (passed, failed) = (self.passed, self.failures.len());
        let not_run = self.selected - passed - failed;
        let mut totals = vec![format!("{passed} passed"), format!("{failed} failed")];
        for (count, total) in [
            (self.broken_files, format!("{} with errors", counted(self.broken_files, "file"))),
            (not_run, format!("{not_run} not run")),
            (self.filtered_out, format!("{} filtered out", self.filtered_out)),
        ] {
            totals.extend((count > 0).then_some(total));
        }
        let verdict =
            if self.has_failure() { painted("FAILED", RED) } else { painted("ok", GREEN) };
        let (totals, seconds) = (totals.join("; "), self.started.elapsed().as_secs_f64());
        show(&self.failures.concat());
        show(&format!("\ntest result: {verdict}. {totals}; finished in {seconds:.2}s\n"));
    }
}

impl Test {
    /// Its name, on one line.
    pub fn title(&self) -> String {
        self.name.replace(char::is_control, " ")
    }
}

fn painted(word: &str, colour: u8) -> String {
    if colour_on(io::stdout()) { format!("\x1b[{colour}m{word}\x1b[0m") } else { word.to_owned() }
}
