//! `.terminal` and `input`: the screen, raw keys and child processes.
//!
//! Escape sequences are written only to a terminal, and whatever a program changes about one is
//! undone when its context is dropped or a signal ends the process.

mod child;
mod keyboard;
mod keys;
mod modes;

use std::io;
use std::time::Duration;

use rustix::stdio::stdin;
use xebec_heap::{Builtin, Context, Dyn, Raise, Str};

use crate::fault::quoted;
use crate::row::rows;
use crate::{console, text};
use keyboard::Keyboard;
use keys::Key;

pub(crate) use keyboard::typed_line;
pub(crate) use modes::is_raw;
pub use modes::restore_terminal;

const INVALID_ARGUMENT: u16 = 312;
const NO_RAW_MODE: u16 = 440;
const BAD_POSITION: u16 = 441;

const CLEAR_AND_HOME: &[u8] = b"\x1b[2J\x1b[H";
const LAST_POSITION: i64 = 32767;
/// How long `input.key()` waits.
const KEY_PATIENCE: Duration = Duration::from_millis(15);

pub(crate) const ROWS: &[Builtin] = rows! {
    impl "terminal" {
        /// Prints a value's text with no line end.
        write(value: Text) -> Bool [IO | READS | FAULTS] = write;
        /// Blanks the screen and moves to its top left corner.
        clear() -> Bool [IO | FAULTS] = |cx: &mut Context| control(cx, CLEAR_AND_HOME);
        /// Moves the cursor to a column and a row, both counted from 0.
        move(x: Int, y: Int) -> Bool [IO | FAULTS] = move_cursor;
        /// Shows the cursor for `on` and hides it for `off`.
        cursor(state: Str) -> Bool [IO | FAULTS] = cursor;
        /// Delivers keys one at a time, with no echo and no editing.
        raw() -> Bool [IO | FAULTS] = raw;
        /// Goes back to reading whole lines.
        normal | cooked() -> Bool [IO] = || { modes::leave_raw(); true };
        /// Ends the program with status 0.
        exit() -> Bool [IO | FAULTS] = || Err::<bool, _>(Raise::Exit(0));
        /// Runs an `.xcx` file or a shell command, and gives whether it succeeded.
        run(command: Str) -> Bool [IO | FAULTS] needs Run = child::run;
    }
    impl "input" {
        /// The latest key pressed in raw mode, or `""` if none comes within 15 ms.
        key() -> Str [IO | FAULTS] = newest_key;
        /// Whether a key is waiting to be read.
        ready() -> Bool [IO | FAULTS] = ready;
    }
    impl Runtime {
        /// `input.key() @wait`: the next key pressed in raw mode.
        WaitForKey() -> Str [IO | FAULTS] = next_key;
        /// `.terminal !run` as text: what the child printed, or `""` if it failed.
        RunForOutput(command: Str) -> Str [IO | FAULTS] needs Run = child::run_for_output;
    }
};

/// Exists once a program has changed the terminal, and changes it back.
#[derive(Default)]
struct Restorer;

impl Drop for Restorer {
    fn drop(&mut self) {
        restore_terminal();
    }
}

fn write(cx: &mut Context, value: &Dyn) -> Result<bool, Raise> {
    cx.console.write_with(|out| text::write(value, out))?;
    // Someone may be watching a progress line that has no end yet.
    if cx.console.out_is_terminal() {
        cx.console.flush()?;
    }
    Ok(true)
}

/// Sends an escape sequence, if there is a terminal to understand it.
fn control(cx: &mut Context, sequence: &[u8]) -> Result<bool, Raise> {
    if cx.console.out_is_terminal() {
        cx.console.write(sequence)?;
        cx.console.flush()?;
    }
    Ok(true)
}

fn move_cursor(cx: &mut Context, x: i64, y: i64) -> Result<bool, Raise> {
    if ![x, y].iter().all(|position| (0..=LAST_POSITION).contains(position)) {
        let message = format!("the cursor position {x}, {y} is outside 0 to {LAST_POSITION}");
        return Err(Raise::fault(BAD_POSITION, message));
    }
    control(cx, format!("\x1b[{};{}H", y + 1, x + 1).as_bytes())
}

fn cursor(cx: &mut Context, state: &Str) -> Result<bool, Raise> {
    let hidden = match state.as_bytes() {
        b"on" => false,
        b"off" => true,
        other => {
            let message = format!("the cursor can be \"on\" or \"off\", not {}", quoted(other));
            return Err(Raise::fault(INVALID_ARGUMENT, message));
        }
    };
    if cx.console.out_is_terminal() {
        cx.state::<Restorer>();
        modes::note_cursor(hidden);
    }
    control(cx, if hidden { modes::HIDE_CURSOR } else { modes::SHOW_CURSOR })
}

fn raw(cx: &mut Context) -> Result<bool, Raise> {
    cx.console.flush()?;
    modes::enter_raw().map_err(|error| {
        Raise::fault(NO_RAW_MODE, format!("raw mode needs a terminal on standard input: {error}"))
    })?;
    cx.state::<Restorer>();
    *cx.state() = Keyboard::default();
    Ok(true)
}

fn ready(cx: &mut Context) -> Result<bool, Raise> {
    cx.console.flush()?;
    Ok(is_raw() && cx.state::<Keyboard>().has_key(stdin()))
}

pub(crate) fn newest_key(cx: &mut Context) -> Result<Str, Raise> {
    read_key(cx, |keyboard| Ok(keyboard.newest(stdin(), KEY_PATIENCE)))
}

fn next_key(cx: &mut Context) -> Result<Str, Raise> {
    let interrupt = cx.interrupt.clone();
    let key = read_key(cx, |keyboard| keyboard.next(stdin(), &interrupt))?;
    interrupt.check().map(|()| key)
}

fn read_key(
    cx: &mut Context,
    read: impl FnOnce(&mut Keyboard) -> io::Result<Option<Key>>,
) -> Result<Str, Raise> {
    if !is_raw() {
        console::alert(cx, b"R442: keys can only be read in raw mode, after `.terminal !raw`")?;
        return Ok(Str::default());
    }
    cx.console.flush()?;
    let key = read(cx.state()).map_err(console::unreadable)?;
    Ok(key.map_or_else(Str::default, |key| key.to_string().into()))
}
