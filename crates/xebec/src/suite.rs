//! A file compiled for its tests. Only the command uses this.

use std::ffi::OsString;
use std::io;
use std::path::Path;

use xebec_std::ChosenTest;

use crate::{CompileError, Options, Program, Run, Streams, front};

/// A program that is compiled to run its tests.
pub struct Suite(Program);

impl Suite {
    /// Compiles the file at `path`, and whatever it includes.
    pub fn from_file(path: &Path, options: &Options) -> Result<Suite, CompileError> {
        Program::from_file(path, &Options { harness_tests: true, ..options.clone() }).map(Suite)
    }

    /// The text of the file at `path`, in which tests can be sought.
    pub fn source(path: &Path) -> Result<String, CompileError> {
        let bytes = front::read(path)?;
        if xebec_bytecode::file::is_bytecode(&bytes) {
            let reason = "tests are run from source, and this is bytecode".to_owned();
            return Err(CompileError::Unreadable { path: path.to_owned(), reason });
        }
        front::decode(path, &bytes)
    }

    /// The program that the tests are part of.
    pub fn program(&self) -> &Program {
        &self.0
    }

    /// Runs the top-level code, and then the file's test of this number, counted from 0. Also
    /// gives whether the test returned.
    pub fn run(&self, number: u32, args: Vec<OsString>) -> io::Result<(Run, bool)> {
        let test = ChosenTest::new(number);
        let run = self.0.run_prepared(args, Streams::standard(), |cx| test.choose(cx))?;
        Ok((run, test.has_ended()))
    }
}
