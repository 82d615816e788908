//! `.terminal !run`: child processes, which share the standard streams of this one.

use std::ffi::OsStr;
use std::fs;
use std::io::{self, ErrorKind, Read};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::process::{Pid, Signal, kill_process};
use signal_hook::consts::SIGINT;
use xebec_heap::{Context, Raise, Str};

use crate::time_limit::Deadline;

/// How often a wait for a child's output looks out for an interrupt.
const OUTPUT_POLL: Timespec = Timespec { tv_sec: 0, tv_nsec: 50_000_000 };
/// How often a wait with a deadline asks whether the child has ended.
const EXIT_POLL: Duration = Duration::from_millis(1);
/// How long a signal may take to become an interrupt.
const SIGNAL_LAG: Duration = Duration::from_millis(100);

pub(super) fn run(cx: &mut Context, line: &Str) -> Result<bool, Raise> {
    cx.console.flush()?;
    let spawned = command(line.as_bytes(), cx.is_hosted).and_then(|mut command| command.spawn());
    spawned.map_or(Ok(false), |child| succeeds(cx, child))
}

pub(super) fn run_for_output(cx: &mut Context, line: &Str) -> Result<Str, Raise> {
    cx.console.flush()?;
    let spawned = command(line.as_bytes(), cx.is_hosted)
        .and_then(|mut run| run.stdout(Stdio::piped()).spawn());
    let Ok(mut child) = spawned else { return Ok(Str::default()) };
    // The pipe is closed before the wait, so a child can't block on output that nobody takes.
    let output = child.stdout.take().map(|pipe| relay(pipe, cx)).transpose();
    let succeeded = succeeds(cx, child)?;
    Ok(output?.filter(|_| succeeded).unwrap_or_default())
}

/// Waits for the child, and kills it if this thread is seen to be interrupted.
fn succeeds(cx: &mut Context, mut child: Child) -> Result<bool, Raise> {
    if cx.is_hosted || Deadline::of(cx).is_some() {
        while !cx.interrupt.is_pending() && matches!(child.try_wait(), Ok(None)) {
            cx.interrupt.park(Some(Instant::now() + EXIT_POLL));
        }
    }
    let allowed = cx.interrupt.check().inspect_err(|_| kill_tree(&mut child));
    let status = child.wait().ok();
    // A Ctrl-C reaches the child first, and in a session this thread only a moment later.
    if status.is_some_and(|status| status.signal() == Some(SIGINT)) {
        cx.interrupt.park(Some(Instant::now() + SIGNAL_LAG));
    }
    allowed.and(cx.interrupt.check()).map(|()| status.is_some_and(|status| status.success()))
}

/// The child is usually a shell, so what it has started goes too, where the system lists that.
fn kill_tree(child: &mut Child) {
    let mut family = children_of(Pid::from_child(child));
    _ = child.kill();
    while let Some(process) = family.pop() {
        family.extend(children_of(process));
        _ = kill_process(process, Signal::KILL);
    }
}

fn children_of(process: Pid) -> Vec<Pid> {
    let threads = fs::read_dir(format!("/proc/{}/task", process.as_raw_nonzero()));
    let list =
        |thread: io::Result<fs::DirEntry>| fs::read_to_string(thread?.path().join("children"));
    let lists: String = threads.into_iter().flatten().flat_map(list).collect();
    lists.split_whitespace().filter_map(|id| Pid::from_raw(id.parse().ok()?)).collect()
}

/// Shows what comes through `pipe` as it comes, and gives all of it.
fn relay(mut pipe: ChildStdout, cx: &mut Context) -> Result<Str, Raise> {
    let mut output = Str::default();
    let mut chunk = [0; 8192];
    loop {
        cx.interrupt.check()?;
        if poll(&mut [PollFd::new(&pipe, PollFlags::IN)], Some(&OUTPUT_POLL)) == Ok(0) {
            continue;
        }
        match pipe.read(&mut chunk) {
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Ok(0) | Err(_) => return Ok(output),
            Ok(count) => {
                output.push(&chunk[..count]);
                cx.console.write(&chunk[..count])?;
                cx.console.flush()?;
            }
        }
    }
}

/// Xebec for a line that starts with a script, and otherwise the shell. Xebec is this executable,
/// unless that is a host.
fn command(line: &[u8], is_hosted: bool) -> io::Result<Command> {
    let mut words = line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty()).peekable();
    let mut command;
    if words.peek().is_some_and(|first| first.ends_with(b".xcx")) {
        command = Command::new(if is_hosted { "xebec".into() } else { std::env::current_exe()? });
        command.args(words.map(OsStr::from_bytes));
    } else {
        command = Command::new("sh");
        command.arg("-c").arg(OsStr::from_bytes(line));
    }
    Ok(command)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_words_after_a_script_never_meet_a_shell() {
        let command = command(b" tool.xcx  $HOME\t; 'a b'", false).unwrap();
        assert_eq!(command.get_program(), std::env::current_exe().unwrap());
        assert!(command.get_args().eq(["tool.xcx", "$HOME", ";", "'a", "b'"]));
    }

    #[test]
    fn a_host_is_not_started_in_place_of_xebec() {
        assert_eq!(command(b"tool.xcx", true).unwrap().get_program(), "xebec");
    }

    #[test]
    fn any_other_line_goes_to_the_shell_whole() {
        let command = command(b"cat tool.xcx | wc", false).unwrap();
        assert_eq!(command.get_program(), "sh");
        assert!(command.get_args().eq(["-c", "cat tool.xcx | wc"]));
    }
}
