//! The queue of keys that have been pressed and not yet asked for.

use std::collections::VecDeque;
use std::io::{self, ErrorKind};
use std::os::fd::BorrowedFd;
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::Errno;
use xebec_heap::Interrupt;

use super::keys::{self, Key};

/// How long the rest of a sequence may lag before its first byte counts as the Esc key.
const SEQUENCE_GAP: Duration = Duration::from_millis(10);
/// How often a wait for input looks out for an interrupt.
const INTERRUPT_POLL: Duration = Duration::from_millis(50);
/// No key is longer. What goes on for longer is dropped.
const LONGEST_SEQUENCE: usize = 32;

#[derive(Default)]
pub(super) struct Keyboard {
    keys: VecDeque<Key>,
    /// The start of a key whose other bytes haven't come yet.
    partial: Vec<u8>,
    partial_since: Option<Instant>,
}

impl Keyboard {
    /// The oldest key, however long it takes to come, unless there is an interrupt first.
    pub fn next(&mut self, input: BorrowedFd, interrupt: &Interrupt) -> io::Result<Option<Key>> {
        while self.keys.is_empty() && !interrupt.is_pending() {
            self.receive(input, INTERRUPT_POLL)?;
        }
        Ok(self.keys.pop_front())
    }

    /// The newest key, waiting up to `patience` if there is none. Older ones are dropped.
    pub fn newest(&mut self, input: BorrowedFd, patience: Duration) -> Option<Key> {
        let deadline = Instant::now() + patience;
        while !self.has_key(input) {
            let left = deadline.checked_duration_since(Instant::now())?;
            self.receive(input, left).ok()?;
        }
        self.keys.drain(..).next_back()
    }

    pub fn has_key(&mut self, input: BorrowedFd) -> bool {
        // Input that has failed or ended has no keys; only a blocking read reports it.
        _ = self.receive(input, Duration::ZERO);
        !self.keys.is_empty()
    }

    /// Waits up to `limit` for bytes, and queues the keys they complete.
    fn receive(&mut self, input: BorrowedFd, limit: Duration) -> io::Result<()> {
        let gap_left = self.partial_since.map(|since| SEQUENCE_GAP.saturating_sub(since.elapsed()));
        let limit = gap_left.map_or(limit, |gap| gap.min(limit));
        let mut chunk = [0; 4096];
        match read_within(input, &mut chunk, limit) {
            Ok(0) => return Err(io::Error::new(ErrorKind::UnexpectedEof, "input has ended")),
            Ok(count) => {
                self.partial.extend_from_slice(&chunk[..count]);
                self.partial_since = Some(Instant::now());
            }
            Err(Errno::AGAIN | Errno::INTR) => {}
            Err(error) => return Err(error.into()),
        }
        self.decode(self.partial_since.is_some_and(|since| since.elapsed() >= SEQUENCE_GAP));
        Ok(())
    }

    fn decode(&mut self, is_overdue: bool) {
        let mut rest = &self.partial[..];
        while !rest.is_empty() {
            let (length, key) = match keys::decode(rest) {
                Some(decoded) => decoded,
                None if is_overdue || rest.len() > LONGEST_SEQUENCE => keys::decode_cut_short(rest),
                None => break,
            };
            self.keys.extend(key);
            rest = &rest[length..];
        }
        self.partial.drain(..self.partial.len() - rest.len());
        self.partial_since.take_if(|_| self.partial.is_empty());
    }
}

/// The next line that is typed, with its ending, or as much as came before an interrupt. Nothing is
/// read ahead, as what follows may be for a line editor or a child process.
pub(crate) fn typed_line(input: BorrowedFd, interrupt: &Interrupt) -> io::Result<Vec<u8>> {
    let (mut line, mut byte) = (Vec::new(), [0]);
    while !line.ends_with(b"\n") && !interrupt.is_pending() {
        match read_within(input, &mut byte, INTERRUPT_POLL) {
            Ok(0) => break,
            Ok(_) => line.extend(byte),
            Err(Errno::AGAIN | Errno::INTR) => {}
            Err(error) => return Err(error.into()),
        }
    }
    Ok(line)
}

/// Reads what is there, or fails with [`Errno::AGAIN`] if nothing comes in time.
fn read_within(input: BorrowedFd, chunk: &mut [u8], limit: Duration) -> Result<usize, Errno> {
    let limit = Timespec::try_from(limit).ok();
    match poll(&mut [PollFd::new(&input, PollFlags::IN)], limit.as_ref())? {
        0 => Err(Errno::AGAIN),
        _ => rustix::io::read(input, chunk),
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;
    use std::os::fd::AsFd;

    use super::*;

    #[test]
    fn blocking_reads_take_keys_in_order_until_input_ends() {
        let (input, mut typist) = io::pipe().unwrap();
        let mut keyboard = Keyboard::default();
        typist.write_all(b"a\x1b[A\x1b").unwrap();
        let mut next = || keyboard.next(input.as_fd(), &Interrupt::default());
        for expected in ["a", "UP", "ESC"] {
            assert_eq!(next().unwrap().unwrap().to_string(), expected);
        }
        drop(typist);
        assert_eq!(next().unwrap_err().kind(), ErrorKind::UnexpectedEof);
    }

    #[test]
    fn polling_keeps_only_the_newest_key() {
        let (input, mut typist) = io::pipe().unwrap();
        let mut keyboard = Keyboard::default();
        typist.write_all(b"\x1b[3~").unwrap();
        assert!(!keyboard.has_key(input.as_fd()));
        typist.write_all(b"ab").unwrap();
        assert!(keyboard.has_key(input.as_fd()));
        typist.write_all(b"c").unwrap();
        assert_eq!(keyboard.newest(input.as_fd(), Duration::ZERO), Some(Key::Printable('c')));
        assert_eq!(keyboard.newest(input.as_fd(), Duration::ZERO), None);
    }
}
