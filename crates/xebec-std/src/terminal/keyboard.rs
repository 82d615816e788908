//! The queue of keys that have been pressed and not yet asked for.

use std::collections::VecDeque;
use std::io::{self, ErrorKind};
use std::os::fd::BorrowedFd;
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::Errno;

use super::keys::{self, Key};

/// How long the rest of a sequence may lag before its first byte counts as the Esc key.
const SEQUENCE_GAP: Duration = Duration::from_millis(10);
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
    /// The oldest key, however long it takes to come.
    pub fn next(&mut self, input: BorrowedFd) -> io::Result<Key> {
        loop {
            if let Some(key) = self.keys.pop_front() {
                return Ok(key);
            }
            self.receive(input, None)?;
        }
    }

    /// The newest key, waiting up to `patience` if there is none. Older ones are dropped.
    pub fn newest(&mut self, input: BorrowedFd, patience: Duration) -> Option<Key> {
        let deadline = Instant::now() + patience;
        while !self.has_key(input) {
            let left = deadline.checked_duration_since(Instant::now())?;
            self.receive(input, Some(left)).ok()?;
        }
        self.keys.drain(..).next_back()
    }

    pub fn has_key(&mut self, input: BorrowedFd) -> bool {
        // Input that has failed or ended has no keys; only a blocking read reports it.
        _ = self.receive(input, Some(Duration::ZERO));
        !self.keys.is_empty()
    }

    /// Waits for bytes, for ever if there is no `limit`, and queues the keys they complete.
    fn receive(&mut self, input: BorrowedFd, limit: Option<Duration>) -> io::Result<()> {
        let gap_left = self.partial_since.map(|since| SEQUENCE_GAP.saturating_sub(since.elapsed()));
        let limit = limit.into_iter().chain(gap_left).min();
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

/// Reads what is there, or fails with [`Errno::AGAIN`] if nothing comes in time.
fn read_within(
    input: BorrowedFd,
    chunk: &mut [u8],
    limit: Option<Duration>,
) -> Result<usize, Errno> {
    let limit = limit.and_then(|limit| Timespec::try_from(limit).ok());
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
        for expected in ["a", "UP", "ESC"] {
            assert_eq!(keyboard.next(input.as_fd()).unwrap().to_string(), expected);
        }
        drop(typist);
        assert_eq!(keyboard.next(input.as_fd()).unwrap_err().kind(), ErrorKind::UnexpectedEof);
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
