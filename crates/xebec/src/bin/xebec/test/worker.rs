//! The process that compiles one file and runs its tests, each as a run of its own.

use std::ffi::OsString;
use std::path::Path;
use std::process::ExitCode;
use std::{env, io};

use xebec::Suite;

use super::protocol::{Event, Orders};
use crate::args::Settings;
use crate::{CHECK_LEAKS, fail, has_leaked, no_room, note, note_measurements};

pub fn serve(executable: OsString, file: &Path, settings: &Settings) -> ExitCode {
    // A test that never ends must not outlive a runner that is killed.
    #[cfg(target_os = "linux")]
    let _ = rustix::process::set_parent_process_death_signal(Some(rustix::process::Signal::KILL));

    let orders = io::read_to_string(io::stdin()).ok().and_then(|text| Orders::from_text(&text));
    let Some(orders) = orders else { return fail("error: only `xebec test` starts a worker\n") };
    let suite = match Suite::from_file(file, &settings.options) {
        Ok(suite) => suite,
        Err(error) => return fail(&error.render(false)),
    };
    note(&suite.program().warnings().render(false));
    note(&orders.announcement(Event::Compiled));
    for &number in &orders.numbers {
        let verdict = run(&suite, number, vec![executable.clone(), file.into()]);
        note(&orders.announcement(verdict));
    }
    note_measurements(suite.program(), settings);
    note(&orders.announcement(Event::Finished));
    ExitCode::SUCCESS
}

fn run(suite: &Suite, number: u32, args: Vec<OsString>) -> Event {
    let outcome = suite.run(number, args).inspect_err(|error| note(&no_room(error)));
    let Ok((run, has_ended)) = outcome else { return Event::Failed };
    let is_faulty = run.status() != 0
        || run.has_halted()
        || (env::var_os(CHECK_LEAKS).is_some() && has_leaked(run.count_leaks()));
    match (is_faulty, has_ended) {
        (true, _) => Event::Failed,
        (false, false) => Event::CutShort,
        (false, true) => Event::Passed,
    }
}
