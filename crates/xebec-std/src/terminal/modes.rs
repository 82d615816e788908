//! The changes made to the terminal, and undoing them however the process ends.
//!
//! There is one terminal for the process, so this state is global. A thread that watches for
//! deadly signals starts with the first change: a program that makes none pays nothing.

use std::io;
use std::sync::{Mutex, MutexGuard};

use rustix::stdio::{stdin, stdout};
use rustix::termios::{self, OptionalActions, OutputModes, Termios};
use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM};
use signal_hook::iterator::Signals;
use xebec_heap::last_resort::{self, INTERRUPTED_STATUS};

use crate::sync::lock;

pub(super) const SHOW_CURSOR: &[u8] = last_resort::SHOW_CURSOR;
pub(super) const HIDE_CURSOR: &[u8] = b"\x1b[?25l";

struct Changes {
    /// The settings from before raw mode, while it is on.
    cooked: Option<Termios>,
    cursor_hidden: bool,
    watched: bool,
}

static CHANGES: Mutex<Changes> =
    Mutex::new(Changes { cooked: None, cursor_hidden: false, watched: false });

fn changes() -> MutexGuard<'static, Changes> {
    lock(&CHANGES)
}

/// Leaves raw mode and shows the cursor, if a program changed them. Dropping the program's context
/// does this too; call it before exiting without that.
pub fn restore_terminal() {
    changes().undo();
}

pub(crate) fn is_raw() -> bool {
    changes().cooked.is_some()
}

/// Turns off echo, line editing and the signal keys, and drops what has been typed.
pub(super) fn enter_raw() -> io::Result<()> {
    let current = termios::tcgetattr(stdin())?;
    let mut raw = current.clone();
    raw.make_raw();
    raw.output_modes = current.output_modes | OutputModes::OPOST | OutputModes::ONLCR;

    let mut changes = changes();
    changes.watch_signals()?;
    last_resort::remember_terminal();
    termios::tcsetattr(stdin(), OptionalActions::Flush, &raw)?;
    changes.cooked.get_or_insert(current);
    Ok(())
}

pub(super) fn leave_raw() {
    changes().leave_raw();
}

pub(super) fn note_cursor(hidden: bool) {
    let mut changes = changes();
    changes.cursor_hidden = hidden;
    last_resort::remember_cursor(hidden);
    if hidden {
        // Without a watcher the cursor still comes back at every other kind of ending.
        _ = changes.watch_signals();
    }
}

impl Changes {
    // Undoing fails only when the terminal has gone, and then there is nothing to undo.
    fn leave_raw(&mut self) {
        if let Some(cooked) = self.cooked.take() {
            _ = termios::tcsetattr(stdin(), OptionalActions::Now, &cooked);
        }
    }

    fn undo(&mut self) {
        self.leave_raw();
        if std::mem::take(&mut self.cursor_hidden) {
            last_resort::remember_cursor(false);
            // Not through `io::stdout`, whose lock the interrupted thread may hold.
            _ = rustix::io::write(stdout(), SHOW_CURSOR);
        }
    }

    fn watch_signals(&mut self) -> io::Result<()> {
        if !self.watched {
            let mut signals = Signals::new([SIGINT, SIGTERM, SIGHUP, SIGQUIT])?;
            let watcher = std::thread::Builder::new().name("terminal signals".into());
            watcher.spawn(move || signals.forever().for_each(on_signal))?;
            self.watched = true;
        }
        Ok(())
    }
}

fn on_signal(signal: i32) {
    // Held to the end, so that the program can't change the terminal again.
    let mut changes = changes();
    changes.undo();
    match signal {
        SIGINT | SIGTERM if last_resort::host_handles_signals() => {}
        SIGINT => signal_hook::low_level::exit(INTERRUPTED_STATUS),
        _ => _ = signal_hook::low_level::emulate_default_handler(signal),
    }
}
