//! `xebec test`.
//!
//! Tests run one after another, since they share files and ports. Those of one file run in a worker
//! process, because a limit on time or memory may end a process. If that happens, a new worker
//! takes the rest.

mod discover;
mod protocol;
mod report;
mod request;
mod shift;
mod worker;

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

use discover::{Test, TestFile, discover};
use protocol::Event;
use report::Report;
use request::Request;
use shift::{Capture, Shift};

use crate::args::Settings;
use crate::{compile, fail, note, show, sources, status};

pub const USAGE: &str = include_str!("usage.txt");

const CUT_SHORT: &str = "The test didn't reach its end.";

pub fn run(executable: OsString, words: Vec<OsString>, mut settings: Settings) -> ExitCode {
    match Request::read(words, &mut settings) {
        Ok(request) if request.help => show(USAGE),
        Ok(request) if request.is_worker => worker::serve(executable, &request.paths[0], &settings),
        Ok(request) => carry_out(&request, &settings)
            .unwrap_or_else(|error| fail(&format!("error: can't run the tests: {error}\n"))),
        Err(problem) => fail(&format!("error: {problem}\nTry `xebec test --help`.\n")),
    }
}

fn carry_out(request: &Request, settings: &Settings) -> io::Result<ExitCode> {
    let (mut files, problems) = find(request)?;
    problems.iter().for_each(|problem| note(problem));
    let tests = || files.iter().flat_map(|file| &file.tests);
    let is_idle = |guess: &&String| !tests().any(|test| request.matches(guess, &test.name));
    if let Some(guess) = request.guesses.iter().find(is_idle) {
        return Ok(fail(&format!("error: `{guess}` names no file, directory or test\n")));
    }
    let total = tests().count();
    files.iter_mut().for_each(|file| file.tests.retain(|test| request.selects(&test.name)));
    files.retain(|file| file.is_suspect || !file.tests.is_empty());

    if request.list || settings.check || settings.bytecode {
        let failures = files.iter().filter(|file| !inspect(file, request, settings)).count();
        return Ok(status(failures + problems.len() == 0));
    }
    let selected = files.iter().map(|file| file.tests.len()).sum();
    let report = Report::new(selected, total - selected, problems.len());
    let mut runner = Runner { request, settings, report };
    files.iter().try_for_each(|file| runner.file(file))?;
    runner.report.finish();
    Ok(status(!runner.report.has_failure()))
}

/// The files that could be read, and the error of each path that couldn't.
fn find(request: &Request) -> io::Result<(Vec<TestFile>, Vec<String>)> {
    let (sources, mut problems) = sources::find(&request.paths);
    let read = |source| discover(source).map_err(|problem| problems.push(problem)).ok();
    let files = xebec::on_front_end_stack(|| sources.into_iter().filter_map(read).collect())?;
    Ok((files, problems))
}

/// Does what the options that run nothing ask for. Gives whether the file compiles.
fn inspect(file: &TestFile, request: &Request, settings: &Settings) -> bool {
    let Some(program) = compile(&file.path, settings) else { return false };
    for test in file.tests.iter().filter(|_| request.list) {
        show(&format!("{}: {}\n", test.place, test.title()));
    }
    if settings.bytecode {
        show(&program.disassemble());
    }
    true
}

struct Runner<'a> {
    request: &'a Request,
    settings: &'a Settings,
    report: Report,
}

impl Runner<'_> {
    fn has_given_up(&self) -> bool {
        self.request.fail_fast && self.report.has_failure()
    }

    fn file(&mut self, TestFile { path, tests, .. }: &TestFile) -> io::Result<()> {
        if self.has_given_up() {
            return Ok(());
        }
        self.report.begin_file(path, tests.len());
        let mut shift = self.start(path, tests, &mut io::stderr())?;
        for (position, test) in tests.iter().enumerate() {
            let Some(current) = shift else { return Ok(()) };
            shift = self.test(test, current)?;
            if self.has_given_up() {
                return Ok(());
            }
            if let (None, rest @ [_, ..]) = (&shift, &tests[position + 1..]) {
                // Its warnings have been shown.
                shift = self.start(path, rest, &mut io::sink())?;
            }
        }
        shift.map_or(Ok(()), |mut shift| shift.next(&mut io::stderr()).map(drop))
    }

    /// A worker that is ready for `tests`, unless the file doesn't compile.
    fn start(
        &mut self,
        path: &Path,
        tests: &[Test],
        diagnostics: &mut dyn Write,
    ) -> io::Result<Option<Shift>> {
        let numbers = tests.iter().map(|test| test.number).collect();
        let mut shift = Shift::start(path, numbers, self.settings)?;
        let event = shift.next(diagnostics)?;
        if event.is_none() {
            self.report.fail_file(path);
        }
        Ok(event.map(|_| shift))
    }

    /// Reports the test that the worker is running. Gives the worker back if it survives.
    fn test(&mut self, test: &Test, mut shift: Shift) -> io::Result<Option<Shift>> {
        self.report.begin_test(test);
        let (mut capture, mut stdout) = (Capture::default(), io::stdout());
        let event = shift.next(if self.request.no_capture { &mut stdout } else { &mut capture })?;
        let output = capture.into_text();
        match event {
            Some(Event::Passed) => self.report.pass(),
            Some(Event::CutShort) => self.report.fail(test, &output, Some(CUT_SHORT.to_owned())),
            Some(_) => self.report.fail(test, &output, None),
            None => {
                let reason = format!("The test ended its process ({}).", shift.wait()?);
                self.report.fail(test, &output, Some(reason));
                return Ok(None);
            }
        }
        Ok(Some(shift))
    }
}
