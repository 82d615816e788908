use std::io::{self, ErrorKind, Write};
use std::sync::{Arc, Mutex};

use xebec_heap::{Console, Raise};

#[derive(Clone, Default)]
struct Screen(Arc<Mutex<Vec<u8>>>);

impl Write for Screen {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

struct Failing(ErrorKind);

impl Write for Failing {
    fn write(&mut self, _: &[u8]) -> io::Result<usize> {
        Err(self.0.into())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn on_screen(is_terminal: bool) -> (Console, Screen) {
    let screen = Screen::default();
    (Console::new(Box::new(screen.clone()), Box::new(screen.clone()), is_terminal), screen)
}

#[test]
fn only_a_terminal_is_flushed_at_a_line_end() {
    for is_terminal in [false, true] {
        let (mut console, screen) = on_screen(is_terminal);
        console.write(b"one\n").unwrap();
        assert_eq!(screen.0.lock().unwrap().is_empty(), !is_terminal);
        drop(console);
        assert_eq!(*screen.0.lock().unwrap(), b"one\n");
    }
}

#[test]
fn an_error_follows_the_output_that_was_complete() {
    let (mut console, screen) = on_screen(false);
    console.write(b"whole ").unwrap();
    let failed = console.write_with(|buffer| {
        buffer.extend(b"partial");
        Err(Raise::Exit(1))
    });
    console.error_line(b"error").unwrap();
    assert_eq!((failed, &**screen.0.lock().unwrap()), (Err(Raise::Exit(1)), &b"whole error\n"[..]));
}

#[test]
fn a_closed_pipe_is_quiet_and_other_failures_are_fatal() {
    let print =
        |kind| Console::new(Box::new(Failing(kind)), Box::new(io::sink()), true).write(b"\n");
    assert_eq!(print(ErrorKind::BrokenPipe), Err(Raise::Exit(0)));
    let Err(Raise::Fatal { message, .. }) = print(ErrorKind::StorageFull) else { panic!() };
    assert!(message.contains("storage"), "{message}");
}

#[test]
fn a_full_buffer_is_passed_on_in_whole_lines_when_threads_share_the_stream() {
    let (mut console, screen) = on_screen(false);
    let mut other = console.share().open();
    let line = [&[b'a'; 40_000][..], b"\n"].concat();
    console.write(&[&line[..], b"half"].concat()).unwrap();
    other.write(b"other\n").and_then(|()| other.flush()).unwrap();
    drop(console);
    assert_eq!(*screen.0.lock().unwrap(), [&line[..], b"other\nhalf"].concat());
}
