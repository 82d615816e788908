//! Checking in a child process. Each message either way is a length and then that much text.

use std::io::{self, Read, Write};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use crate::{Failure, Verdict, check};

/// A program takes milliseconds, so this long means a hang even on a busy machine.
const PATIENCE: Duration = Duration::from_secs(60);

/// Types are interned for the life of a process, so one is replaced after this many programs.
const PROGRAMS_PER_PROCESS: usize = 5000;

/// The oracle recurses over both the tree and the program's calls.
const STACK_BYTES: usize = 256 << 20;

/// The child's side: answers each program on standard input until that ends.
pub fn serve() -> io::Result<()> {
    xebec_vm::on_large_stack(STACK_BYTES, || {
        while let Ok(source) = receive(&mut io::stdin()) {
            send(&mut io::stdout(), &encode(check(&source)))?;
        }
        Ok(())
    })?
}

/// The parent's side. It starts a new child whenever it needs one.
pub struct Worker {
    executable: PathBuf,
    process: Option<Process>,
}

impl Worker {
    /// `executable`, given the argument `worker`, must call [`serve`].
    pub fn new(executable: impl Into<PathBuf>) -> Worker {
        Worker { executable: executable.into(), process: None }
    }

    /// [`check`], where a crash or a hang is a failure. An error means that no child can be run.
    pub fn check(&mut self, source: &str) -> io::Result<Verdict> {
        let mut process = match self.process.take() {
            Some(process) => process,
            None => Process::start(Command::new(&self.executable).arg("worker"))?,
        };
        send(process.child.stdin.as_mut().expect("it is piped"), source)?;
        match process.answers.recv_timeout(PATIENCE) {
            Ok(answer) => {
                process.programs += 1;
                self.process = Some(process).filter(|it| it.programs < PROGRAMS_PER_PROCESS);
                Ok(decode(&answer))
            }
            Err(RecvTimeoutError::Timeout) => {
                let detail = format!("no answer in {PATIENCE:?}");
                Ok(Verdict::Failed(Failure { kind: "hang".to_owned(), detail }))
            }
            Err(RecvTimeoutError::Disconnected) => process.post_mortem().map(Verdict::Failed),
        }
    }
}

struct Process {
    child: Child,
    answers: Receiver<String>,
    last_words: Option<JoinHandle<io::Result<String>>>,
    programs: usize,
}

impl Process {
    fn start(command: &mut Command) -> io::Result<Process> {
        let mut child =
            command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()?;
        let (mut out, err) = child.stdout.take().zip(child.stderr.take()).expect("they are piped");
        let (sender, answers) = mpsc::channel();
        thread::spawn(move || while receive(&mut out).is_ok_and(|it| sender.send(it).is_ok()) {});
        let last_words = Some(thread::spawn(move || io::read_to_string(err)));
        Ok(Process { child, answers, last_words, programs: 0 })
    }

    fn post_mortem(&mut self) -> io::Result<Failure> {
        let status = self.child.wait()?;
        let detail = self.last_words.take().and_then(|it| it.join().ok()?.ok()).unwrap_or_default();
        let panic = detail.lines().find_map(|line| line.split_once("panicked at "));
        let kind = match panic {
            Some((_, place)) => format!("panic at {}", place.trim_end_matches(':')),
            None => "crash".to_owned(),
        };
        Ok(Failure { kind, detail: format!("{status}\n{}", detail.trim()) })
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // Either fails only if the child has gone already.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

fn send(pipe: &mut impl Write, text: &str) -> io::Result<()> {
    pipe.write_all(&[&text.len().to_le_bytes(), text.as_bytes()].concat())?;
    pipe.flush()
}

fn receive(pipe: &mut impl Read) -> io::Result<String> {
    let mut length = [0; 8];
    pipe.read_exact(&mut length)?;
    io::read_to_string(pipe.take(u64::from_le_bytes(length)))
}

fn encode(verdict: Verdict) -> String {
    match verdict {
        Verdict::Agreed => "agreed\n".to_owned(),
        Verdict::TooLong => "too long\n".to_owned(),
        Verdict::Invalid(reason) => format!("invalid\n{reason}"),
        Verdict::Failed(Failure { kind, detail }) => format!("{kind}\n{detail}"),
    }
}

fn decode(answer: &str) -> Verdict {
    match answer.split_once('\n').unwrap_or((answer, "")) {
        ("agreed", _) => Verdict::Agreed,
        ("too long", _) => Verdict::TooLong,
        ("invalid", reason) => Verdict::Invalid(reason.to_owned()),
        (kind, detail) => Verdict::Failed(Failure { kind: kind.into(), detail: detail.into() }),
    }
}
