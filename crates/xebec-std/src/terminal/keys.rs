//! Turning the bytes that a terminal sends into the names of keys.

use std::fmt;

const ESCAPE: u8 = 0x1b;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Key {
    Printable(char),
    Named(&'static str),
    Function(u8),
    /// Ctrl with this capital letter.
    Control(char),
}

impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Key::Printable(character) => write!(f, "{character}"),
            Key::Named(name) => f.write_str(name),
            Key::Function(number) => write!(f, "F{number}"),
            Key::Control(letter) => write!(f, "KEY_CTRL_{letter}"),
        }
    }
}

/// How many bytes the first key took, and the key unless it is one that programs don't see.
type Decoded = (usize, Option<Key>);

/// Decodes the first key of `bytes`. `None` if more bytes are needed to tell.
pub(super) fn decode(bytes: &[u8]) -> Option<Decoded> {
    let key = match *bytes.first()? {
        ESCAPE => return escaped(bytes),
        b'\r' | b'\n' => Key::Named("ENTER"),
        b'\t' => Key::Named("TAB"),
        0x7f => Key::Named("BACKSPACE"),
        code @ 1..=26 => Key::Control(char::from(b'A' + code - 1)),
        _ => return character(bytes),
    };
    Some((1, Some(key)))
}

/// Decodes the start of `bytes` when [`decode`] wanted more and no more came.
pub(super) fn decode_cut_short(bytes: &[u8]) -> Decoded {
    match bytes {
        [ESCAPE] | [ESCAPE, _] => (1, Some(Key::Named("ESC"))),
        _ => (bytes.len(), None),
    }
}

fn character(bytes: &[u8]) -> Option<Decoded> {
    let head = &bytes[..bytes.len().min(4)];
    match head.utf8_chunks().next()?.valid().chars().next() {
        Some(first) => {
            Some((first.len_utf8(), (!first.is_control()).then_some(Key::Printable(first))))
        }
        None => Some((str::from_utf8(head).err()?.error_len()?, None)),
    }
}

fn escaped(bytes: &[u8]) -> Option<Decoded> {
    match *bytes.get(1)? {
        // The Linux console has its own codes for F1 to F5.
        b'[' if bytes.get(2) == Some(&b'[') => {
            let last = *bytes.get(3)?;
            Some((4, matches!(last, b'A'..=b'E').then(|| Key::Function(last - b'A' + 1))))
        }
        b'[' | b'O' => {
            let count = bytes[2..].iter().position(|byte| !matches!(byte, 0x20..=0x3f))?;
            let (parameters, last) = (&bytes[2..2 + count], bytes[2 + count]);
            Some((count + 3, sequence(parameters, last)))
        }
        _ => Some((1, Some(Key::Named("ESC")))),
    }
}

/// The key of an escape sequence, whatever modifiers were held.
fn sequence(parameters: &[u8], last: u8) -> Option<Key> {
    Some(match last {
        b'A' => Key::Named("UP"),
        b'B' => Key::Named("DOWN"),
        b'C' => Key::Named("RIGHT"),
        b'D' => Key::Named("LEFT"),
        b'P'..=b'S' => Key::Function(last - b'P' + 1),
        b'~' => {
            Key::Function(match str::from_utf8(parameters).ok()?.split(';').next()?.parse::<u8>() {
                Ok(code @ 11..=15) => code - 10,
                Ok(code @ 17..=21) => code - 11,
                Ok(code @ 23..=24) => code - 12,
                _ => return None,
            })
        }
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn names(mut bytes: &[u8]) -> String {
        let mut names = Vec::new();
        while !bytes.is_empty() {
            let (length, key) = decode(bytes).unwrap_or_else(|| decode_cut_short(bytes));
            names.extend(key.map(|key| key.to_string()));
            bytes = &bytes[length..];
        }
        names.join(" ")
    }

    #[test]
    fn single_keys() {
        assert_eq!(names("aŻ😀\r\t\x7f".as_bytes()), "a Ż 😀 ENTER TAB BACKSPACE");
        assert_eq!(names(b"\x01\x03\x08\x1a"), "KEY_CTRL_A KEY_CTRL_C KEY_CTRL_H KEY_CTRL_Z");
    }

    #[test]
    fn escape_sequences() {
        assert_eq!(names(b"\x1b[A\x1bOB\x1b[1;5C\x1b[D"), "UP DOWN RIGHT LEFT");
        assert_eq!(
            names(b"\x1bOP\x1b[[E\x1b[15~\x1b[17;2~\x1b[21~\x1b[24~"),
            "F1 F5 F5 F6 F10 F12"
        );
        assert_eq!(names(b"\x1b\x1b[A\x1bq\x1b"), "ESC UP ESC q ESC");
    }

    #[test]
    fn other_keys_and_broken_bytes_are_skipped() {
        assert_eq!(names(b"\x1b[3~\x1b[H\x00\x1f\xff\xc5x\x1b[99999~\xe2\x82"), "x");
    }

    #[test]
    fn part_of_a_key_waits_for_the_rest() {
        for part in [&b"\x1b"[..], b"\x1b[", b"\x1b[1;", b"\x1b[[", b"\xe2\x82"] {
            assert_eq!(decode(part), None);
        }
    }
}
