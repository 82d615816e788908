//! Ending the process from wherever it is: in a signal handler, in the allocator, or under a
//! built-in that can't be interrupted.
//!
//! Invariant: [`end`] takes no lock, allocates nothing and waits only briefly for a reader.

use std::cell::Cell;
use std::ffi::c_int;
use std::fmt::Arguments;
use std::io::{Cursor, Write};
use std::mem::MaybeUninit;
use std::ptr;
use std::sync::OnceLock;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicUsize, compiler_fence};
use std::time::Duration;

use libc::{STDERR_FILENO, STDIN_FILENO, STDOUT_FILENO};

pub const INTERRUPTED_STATUS: i32 = 130;
pub const SHOW_CURSOR: &[u8] = b"\x1b[?25h";

/// How long a stream may take no output before the rest is given up.
const PATIENCE_MILLISECONDS: c_int = 200;
/// How long a thread waits for another to end the process before it does so itself.
const HANDOVER: Duration = Duration::from_secs(2);

/// The thread that called [`own_process`]. Only it can flush its output, so signals are sent to it.
static OWNER: OnceLock<libc::pthread_t> = OnceLock::new();
static HOST_HANDLES_SIGNALS: AtomicBool = AtomicBool::new(false);
static ENDING: AtomicBool = AtomicBool::new(false);
static COOKED_TERMINAL: OnceLock<libc::termios> = OnceLock::new();
static CURSOR_HIDDEN: AtomicBool = AtomicBool::new(false);
static OVERDUE_MESSAGE: OnceLock<String> = OnceLock::new();

/// The output that waits in the console which this thread used last. It is empty while that changes.
struct Unflushed {
    start: AtomicPtr<u8>,
    len: AtomicUsize,
}

thread_local! {
    static UNFLUSHED: Unflushed =
        const { Unflushed { start: AtomicPtr::new(ptr::null_mut()), len: AtomicUsize::new(0) } };
    static IS_ENDER: Cell<bool> = const { Cell::new(false) };
}

/// Declares that the process exists to run a program on its standard streams. From now on SIGINT
/// ends it with status 130, and so does, with status 1, a run that ignores its time limit. SIGTERM
/// and SIGHUP write the buffered output first. Call it on the main thread.
pub fn own_process() {
    extern "C" fn interrupted(signal: c_int) {
        match OWNER.get() {
            _ if host_handles_signals() => {}
            Some(&owner) if owner != this_thread() => send(signal, owner),
            _ => end(format_args!(""), INTERRUPTED_STATUS),
        }
    }
    extern "C" fn terminated(signal: c_int) {
        match OWNER.get() {
            _ if signal == libc::SIGTERM && host_handles_signals() => {}
            Some(&owner) if owner != this_thread() => send(signal, owner),
            _ => {
                wind_up(format_args!(""));
                // The signal is blocked until this handler returns, and then ends the process.
                set_action(signal, libc::SIG_DFL);
                send(signal, this_thread());
            }
        }
    }
    _ = OWNER.set(this_thread());
    handle(libc::SIGINT, interrupted);
    for signal in [libc::SIGTERM, libc::SIGHUP] {
        // `nohup` and its like have asked for a signal to be ignored.
        if handle(signal, terminated) == libc::SIG_IGN {
            set_action(signal, libc::SIG_IGN);
        }
    }
}

/// Whether [`own_process`] was called.
pub(crate) fn is_owned() -> bool {
    OWNER.get().is_some()
}

/// Declares that the host handles SIGINT and SIGTERM. They will then restore the terminal, but no
/// longer end the process.
pub fn leave_signals_to_host() {
    HOST_HANDLES_SIGNALS.store(true, Relaxed);
}

pub fn host_handles_signals() -> bool {
    HOST_HANDLES_SIGNALS.load(Relaxed)
}

/// Notes the terminal's settings, before their first change.
pub fn remember_terminal() {
    let mut settings = MaybeUninit::zeroed();
    // SAFETY: the call writes only to `settings`, for which zeros are valid too.
    unsafe {
        if libc::tcgetattr(STDIN_FILENO, settings.as_mut_ptr()) == 0 {
            _ = COOKED_TERMINAL.set(settings.assume_init());
        }
    }
}

pub fn remember_cursor(hidden: bool) {
    CURSOR_HIDDEN.store(hidden, Relaxed);
}

/// Ends the process with this fatal error, if [`own_process`] was called.
pub fn end_overdue_run(message: String) {
    extern "C" fn overdue(_: c_int) {
        fail(format_args!("{}", OVERDUE_MESSAGE.get().map_or("", String::as_str)));
    }
    if let Some(&owner) = OWNER.get() {
        _ = OVERDUE_MESSAGE.set(message);
        handle(libc::SIGALRM, overdue);
        send(libc::SIGALRM, owner);
        std::thread::sleep(HANDOVER);
        overdue(libc::SIGALRM);
    }
}

/// Offers `output` to [`end`].
///
/// # Safety
/// This thread must call [`withdraw_output`] before `output` changes or is freed.
#[inline]
pub(crate) unsafe fn offer_output(output: &[u8]) {
    withdraw_output();
    UNFLUSHED.with(|unflushed| {
        unflushed.start.store(output.as_ptr().cast_mut(), Relaxed);
        compiler_fence(SeqCst);
        unflushed.len.store(output.len(), Relaxed);
    });
}

#[inline]
pub(crate) fn withdraw_output() {
    UNFLUSHED.with(|unflushed| unflushed.len.store(0, Relaxed));
    compiler_fence(SeqCst);
}

/// Ends the process as a fatal error does.
#[cold]
pub(crate) fn fail(message: Arguments) -> ! {
    end(format_args!("XCX Fatal: {message}\n"), 1)
}

fn end(message: Arguments, status: c_int) -> ! {
    wind_up(message);
    // SAFETY: it runs no code of this process.
    unsafe { libc::_exit(status) }
}

fn wind_up(message: Arguments) {
    if !ENDING.swap(true, SeqCst) {
        IS_ENDER.set(true);
        flush_output();
        restore_terminal();
        let mut line = Cursor::new([0; 256]);
        _ = line.write_fmt(message);
        write_briefly(STDERR_FILENO, &line.get_ref()[..line.position() as usize]);
    } else if !IS_ENDER.get() {
        std::thread::sleep(HANDOVER);
    }
}

fn flush_output() {
    let (start, len) =
        UNFLUSHED.with(|output| (output.start.load(Relaxed), output.len.load(Relaxed)));
    if len > 0 && is_owned() {
        // SAFETY: the bytes are on offer, and the only thread that could change them is here.
        write_briefly(STDOUT_FILENO, unsafe { std::slice::from_raw_parts(start, len) });
    }
}

fn restore_terminal() {
    if let Some(cooked) = COOKED_TERMINAL.get() {
        // SAFETY: the call only reads the settings.
        unsafe { libc::tcsetattr(STDIN_FILENO, libc::TCSANOW, cooked) };
    }
    if CURSOR_HIDDEN.load(Relaxed) {
        write_briefly(STDOUT_FILENO, SHOW_CURSOR);
    }
}

/// Writes in pieces that a pipe which is ready takes without blocking.
fn write_briefly(fd: c_int, mut bytes: &[u8]) {
    let mut stream = libc::pollfd { fd, events: libc::POLLOUT, revents: 0 };
    // SAFETY: there is one entry.
    while !bytes.is_empty() && unsafe { libc::poll(&mut stream, 1, PATIENCE_MILLISECONDS) } > 0 {
        // SAFETY: the piece lies within `bytes`.
        match unsafe { libc::write(fd, bytes.as_ptr().cast(), bytes.len().min(libc::PIPE_BUF)) } {
            written @ 1.. => bytes = &bytes[written.cast_unsigned()..],
            _ => return,
        }
    }
}

fn this_thread() -> libc::pthread_t {
    // SAFETY: it has no preconditions.
    unsafe { libc::pthread_self() }
}

fn send(signal: c_int, owner: libc::pthread_t) {
    // SAFETY: the owner is the main thread, which lasts as long as the process.
    unsafe { libc::pthread_kill(owner, signal) };
}

/// Gives the action that it replaces.
fn handle(signal: c_int, handler: extern "C" fn(c_int)) -> libc::sighandler_t {
    set_action(signal, handler as libc::sighandler_t)
}

fn set_action(signal: c_int, action: libc::sighandler_t) -> libc::sighandler_t {
    // SAFETY: the handlers of this module do only what a signal handler may.
    unsafe { libc::signal(signal, action) }
}
