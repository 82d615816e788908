//! A process in a pseudo-terminal.
//!
//! A test keeps in step with its process by waiting for what it prints, never for a time.

use std::fs::File;
use std::io::{Read, Write};
use std::process::{Child, Command};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::{Mode, OFlags, open};
use rustix::process::{Pid, Signal, kill_process};
use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};
use rustix::termios::{LocalModes, tcgetattr};

pub const UP: &str = "\x1b[A";
pub const DOWN: &str = "\x1b[B";
pub const RIGHT: &str = "\x1b[C";
pub const LEFT: &str = "\x1b[D";
pub const HIDE_CURSOR: &str = "\x1b[?25l";
pub const SHOW_CURSOR: &str = "\x1b[?25h";

/// Turns a hang into a failure. No passing test waits for it.
const PATIENCE: Timespec = Timespec { tv_sec: 120, tv_nsec: 0 };

pub struct Terminal {
    master: File,
    child: Child,
    settings_at_start: String,
    /// Output that no call has returned yet.
    unread: Vec<u8>,
}

impl Terminal {
    /// Starts `command` with a new terminal as its input, output and error.
    pub fn start(mut command: Command) -> Terminal {
        let master = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC);
        let master = File::from(master.unwrap());
        grantpt(&master).unwrap();
        unlockpt(&master).unwrap();
        let name = ptsname(&master, Vec::new()).unwrap();
        let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC;
        let slave = || open(&name, flags, Mode::empty()).unwrap();
        command.stdin(slave()).stdout(slave()).stderr(slave());
        let settings_at_start = settings(&master);
        Terminal { master, child: command.spawn().unwrap(), settings_at_start, unread: Vec::new() }
    }

    pub fn press(&mut self, keys: &str) {
        self.master.write_all(keys.as_bytes()).unwrap();
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.child), signal).unwrap();
    }

    /// Waits until `text` is printed, and gives what came before it.
    pub fn expect(&mut self, text: &str) -> String {
        loop {
            if let Some(at) = self.unread.windows(text.len()).position(|w| w == text.as_bytes()) {
                let before = String::from_utf8_lossy(&self.unread[..at]).into_owned();
                self.unread.drain(..at + text.len());
                return before;
            }
            assert!(self.receive(), "the output ended without {text:?}: {:?}", self.unread_text());
        }
    }

    /// Waits for the process to end. Gives its exit status and the rest of its output.
    pub fn finish(&mut self) -> (Option<i32>, String) {
        while self.receive() {}
        (self.child.wait().unwrap().code(), self.unread_text())
    }

    pub fn is_raw(&self) -> bool {
        let cooked = LocalModes::ECHO | LocalModes::ICANON | LocalModes::ISIG;
        !tcgetattr(&self.master).unwrap().local_modes.intersects(cooked)
    }

    pub fn is_as_at_start(&self) -> bool {
        settings(&self.master) == self.settings_at_start
    }

    /// Reads more output, or says that there will be none.
    fn receive(&mut self) -> bool {
        let ready = poll(&mut [PollFd::new(&self.master, PollFlags::IN)], Some(&PATIENCE)).unwrap();
        assert!(ready > 0, "the process hangs after {:?}", self.unread_text());
        let mut chunk = [0; 4096];
        // Linux reports the end as an error.
        let count = self.master.read(&mut chunk).unwrap_or(0);
        self.unread.extend(&chunk[..count]);
        count > 0
    }

    fn unread_text(&self) -> String {
        String::from_utf8_lossy(&self.unread).into_owned()
    }
}

impl Drop for Terminal {
    /// A failed test leaves no process behind.
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

fn settings(terminal: &File) -> String {
    format!("{:?}", tcgetattr(terminal).unwrap())
}
