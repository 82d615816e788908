//! `.terminal !run`: child processes, which share the standard streams of this one.

use std::ffi::OsStr;
use std::io::{self, ErrorKind, Read};
use std::os::unix::ffi::OsStrExt;
use std::process::{Command, Stdio};

use xebec_heap::{Console, Context, Raise, Str};

pub(super) fn run(cx: &mut Context, line: &Str) -> Result<bool, Raise> {
    cx.console.flush()?;
    let status = command(line.as_bytes()).and_then(|mut command| command.status());
    Ok(status.is_ok_and(|status| status.success()))
}

pub(super) fn run_for_output(cx: &mut Context, line: &Str) -> Result<Str, Raise> {
    cx.console.flush()?;
    let spawned = command(line.as_bytes()).and_then(|mut run| run.stdout(Stdio::piped()).spawn());
    let Ok(mut child) = spawned else { return Ok(Str::default()) };
    // The pipe is closed before the wait, so a child can't block on output that nobody takes.
    let output = child.stdout.take().map(|pipe| relay(pipe, &mut cx.console)).transpose();
    let succeeded = child.wait().is_ok_and(|status| status.success());
    Ok(output?.filter(|_| succeeded).unwrap_or_default())
}

/// Shows what comes through `pipe` as it comes, and gives all of it.
fn relay(mut pipe: impl Read, console: &mut Console) -> Result<Str, Raise> {
    let mut output = Str::default();
    let mut chunk = [0; 8192];
    loop {
        match pipe.read(&mut chunk) {
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Ok(0) | Err(_) => return Ok(output),
            Ok(count) => {
                output.push(&chunk[..count]);
                console.write(&chunk[..count])?;
                console.flush()?;
            }
        }
    }
}

/// This executable for a line that starts with a script, and otherwise the shell.
fn command(line: &[u8]) -> io::Result<Command> {
    let mut words = line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty()).peekable();
    let mut command;
    if words.peek().is_some_and(|first| first.ends_with(b".xcx")) {
        command = Command::new(std::env::current_exe()?);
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
        let command = command(b" tool.xcx  $HOME\t; 'a b'").unwrap();
        assert_eq!(command.get_program(), std::env::current_exe().unwrap());
        assert!(command.get_args().eq(["tool.xcx", "$HOME", ";", "'a", "b'"]));
    }

    #[test]
    fn any_other_line_goes_to_the_shell_whole() {
        let command = command(b"cat tool.xcx | wc").unwrap();
        assert_eq!(command.get_program(), "sh");
        assert!(command.get_args().eq(["-c", "cat tool.xcx | wc"]));
    }
}
