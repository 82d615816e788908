//! `xebec check`: reports the errors and warnings of files and directories.

use std::collections::HashSet;
use std::path::PathBuf;
use std::process::ExitCode;

use xebec::{Options, Program};

use crate::sources::{self, identity};
use crate::{colour, note, status};

/// A file may need the names of the one that includes it. So one that was found in a directory
/// isn't judged alone if it is part of a program that passes.
pub fn run(paths: &[PathBuf], options: &Options) -> ExitCode {
    let (sources, problems) = sources::find(paths);
    note(&problems.concat());
    let mut included = HashSet::new();
    let mut reports = Vec::new();
    for source in sources {
        let (passes, report) = match Program::from_file(&source.path, options) {
            Ok(program) => {
                included.extend(program.source_paths().skip(1).map(identity));
                (true, program.warnings().render(colour()))
            }
            Err(error) => (false, error.render(colour())),
        };
        reports.push((source, passes, report));
    }
    reports.retain(|(source, ..)| source.is_named || !included.contains(&identity(&source.path)));
    reports.iter().for_each(|(.., report)| note(report));
    status(problems.is_empty() && reports.iter().all(|&(_, passes, _)| passes))
}
