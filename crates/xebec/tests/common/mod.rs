//! Running the `xebec` command as a user would.

#![allow(dead_code, reason = "each test crate uses a part of this")]

pub mod dialogue;
pub mod postgres;
pub mod pty;
pub mod server;

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use tempfile::TempDir;

pub const XEBEC: &str = env!("CARGO_BIN_EXE_xebec");

/// The ways to run a program, which must all agree. A threshold of 1 compiles everything at once,
/// and one of 3 switches tiers in mid-run.
pub const MODES: &[(&str, &[&str])] = &[
    ("interpreter", &["--no-jit"]),
    ("trace", &["--jit=trace", "--threshold=1", "--jit-sync"]),
    ("method", &["--jit=method", "--threshold=1", "--jit-sync"]),
    ("default", &[]),
    ("mixed, not inlined", &["--no-inline", "--threshold=3", "--jit-sync"]),
];

/// Interned types are left at exit, reached only through the inside of a table: "possibly lost".
const VALGRIND_OPTIONS: &[&str] = &[
    "--quiet",
    "--error-exitcode=99",
    "--leak-check=full",
    "--show-leak-kinds=definite,indirect",
    "--errors-for-leak-kinds=definite,indirect",
    "--read-inline-info=no",
];

pub fn repository() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

pub fn under_valgrind() -> bool {
    std::env::var_os("XEBEC_VALGRIND").is_some()
}

/// Whether expected text is to be rewritten, not compared.
pub fn blessing() -> bool {
    std::env::var_os("XEBEC_BLESS").is_some()
}

/// The files with this extension, in order. Folders that have an extension hold a test's own files
/// and are left out.
pub fn files_under(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        match path.extension() {
            Some(found) if found == extension => files.push(path),
            None if path.is_dir() => files.extend(files_under(&path, extension)),
            _ => {}
        }
    }
    files.sort();
    files
}

/// An empty working directory.
pub struct Sandbox(TempDir);

impl Sandbox {
    pub fn new() -> Sandbox {
        Sandbox(TempDir::new().unwrap())
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        let path = self.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, contents).unwrap();
    }

    /// Copies in what `folder` holds, if it exists.
    pub fn copy_in(&self, folder: &Path) {
        copy_tree(folder, self.path());
    }

    /// A command that runs here, in UTC, with leaks counted as failures.
    pub fn command(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.path()).env("TZ", "UTC").env("XEBEC_CHECK_LEAKS", "1");
        command
    }

    pub fn xebec(&self) -> Command {
        if !under_valgrind() {
            return self.command(XEBEC);
        }
        let mut command = self.command("valgrind");
        let suppressions = repository().join("tests/valgrind.supp");
        command.args(VALGRIND_OPTIONS).arg(format!("--suppressions={}", suppressions.display()));
        command.arg(XEBEC);
        command
    }

    pub fn run(&self, args: &[&str]) -> Outcome {
        let mut command = self.xebec();
        command.args(args);
        Outcome::of(command, "")
    }

    pub fn run_in_terminal(&self, args: &[&str]) -> pty::Terminal {
        let mut command = self.xebec();
        command.args(args).env_remove("NO_COLOR");
        pty::Terminal::start(command)
    }
}

/// Runs `source` as `main.xcx`.
pub fn run_source(source: impl AsRef<[u8]>, flags: &[&str]) -> Outcome {
    let sandbox = Sandbox::new();
    sandbox.write("main.xcx", source);
    sandbox.run(&[flags, &["main.xcx"]].concat())
}

fn copy_tree(from: &Path, to: &Path) {
    for entry in fs::read_dir(from).into_iter().flatten() {
        let path = entry.unwrap().path();
        let copy = to.join(path.file_name().unwrap());
        if path.is_dir() {
            fs::create_dir_all(&copy).unwrap();
            copy_tree(&path, &copy);
        } else {
            fs::copy(path, copy).unwrap();
        }
    }
}

#[derive(Debug)]
pub struct Outcome {
    /// `None` if a signal ended it.
    pub status: Option<i32>,
    pub stdout: String,
    pub stdout_bytes: Vec<u8>,
    pub stderr: String,
}

impl Outcome {
    pub fn of(mut command: Command, input: &str) -> Outcome {
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().unwrap();
        // A program needn't read its input.
        let _ = child.stdin.take().unwrap().write_all(input.as_bytes());
        let output = child.wait_with_output().unwrap();
        Outcome {
            status: output.status.code(),
            stdout: String::from_utf8_lossy(&output.stdout).into_owned(),
            stdout_bytes: output.stdout,
            stderr: String::from_utf8_lossy(&output.stderr).into_owned(),
        }
    }

    /// Asserts that the run printed exactly `stdout`, and nothing went wrong.
    #[track_caller]
    pub fn assert_prints(&self, stdout: &str) {
        assert_eq!((self.status, &*self.stdout, &*self.stderr), (Some(0), stdout, ""));
    }

    /// Asserts that the run printed only an error, which has each of `parts` in it.
    #[track_caller]
    pub fn assert_fails_with(&self, parts: &[&str]) {
        assert_eq!((self.status, &*self.stdout), (Some(1), ""), "{}", self.stderr);
        for part in parts {
            assert!(self.stderr.contains(part), "no {part:?} in:\n{}", self.stderr);
        }
    }
}
