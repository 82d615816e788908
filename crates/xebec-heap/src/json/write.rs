//! The JSON printer. It keeps its own stack, so a value may be of any depth.

use super::write_float;
use crate::handle::Handle;
use crate::raw::header::{FLAG_PRINTING, header};
use crate::{Dyn, Raise, Str, View, afford};

/// A container whose text is under way. It is marked meanwhile, so meeting it again shows a cycle.
struct Open {
    container: Dyn,
    /// Where its next element or member is.
    position: usize,
}

impl Open {
    #[inline]
    fn new(container: Dyn) -> Result<Open, Raise> {
        debug_assert!(container.is_json_container());
        // SAFETY: a JSON container is a mortal object.
        let flags = unsafe { &mut (*header(container.word())).flags };
        if *flags & FLAG_PRINTING != 0 {
            return Err(Raise::cyclic());
        }
        *flags |= FLAG_PRINTING;
        Ok(Open { container, position: 0 })
    }
}

impl Drop for Open {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: a JSON container is a mortal object.
        unsafe { (*header(self.container.word())).flags &= !FLAG_PRINTING };
    }
}

/// Appends the JSON text of `value`, in which anything that isn't `json` is `null`. On an error
/// `out` is left as it was.
pub fn write(value: &Dyn, out: &mut Vec<u8>) -> Result<(), Raise> {
    let start = out.len();
    write_nested(value, out).inspect_err(|_| out.truncate(start))
}

fn write_nested(value: &Dyn, out: &mut Vec<u8>) -> Result<(), Raise> {
    let mut open: Vec<Open> = Vec::new();
    let mut next = write_or_open(value.clone(), out);
    loop {
        match next {
            Some(container) => open.push(Open::new(container)?),
            None => drop(open.pop()),
        }
        let Some(innermost) = open.last_mut() else { return Ok(()) };
        next = write_until_nested(innermost, out)?;
    }
}

/// Writes on until a nested container opens, and gives it, or else until this one closes.
#[inline]
fn write_until_nested(open: &mut Open, out: &mut Vec<u8>) -> Result<Option<Dyn>, Raise> {
    loop {
        // A value that is held in many places is written for each of them.
        afford(out.capacity())?;
        let is_first = open.position == 0;
        let (key, value) = match open.container.view() {
            View::JsonObject(object) => match object.next_member(&mut open.position) {
                Some((key, value)) => (Some(key), value),
                None => break out.push(b'}'),
            },
            View::JsonArray(array) if let Some(value) = array.get(open.position) => {
                open.position += 1;
                (None, value)
            }
            _ => break out.push(b']'),
        };
        if !is_first {
            out.push(b',');
        }
        if let Some(key) = key {
            write_str(&key, out);
            out.push(b':');
        }
        if let Some(nested) = write_or_open(value, out) {
            return Ok(Some(nested));
        }
    }
    Ok(None)
}

/// Writes a scalar whole, or the opening bracket of a container, which it gives back.
#[inline(always)]
fn write_or_open(value: Dyn, out: &mut Vec<u8>) -> Option<Dyn> {
    match value.view() {
        View::JsonArray(_) => {
            out.push(b'[');
            return Some(value);
        }
        View::JsonObject(_) => {
            out.push(b'{');
            return Some(value);
        }
        View::Str(text) => write_str(text, out),
        View::Int(int) => out.extend_from_slice(itoa::Buffer::new().format(int).as_bytes()),
        View::Float(float) if float.is_finite() => write_float(float, out),
        View::Bool(true) => out.extend_from_slice(b"true"),
        View::Bool(false) => out.extend_from_slice(b"false"),
        _ => out.extend_from_slice(b"null"),
    }
    None
}

#[inline]
fn write_str(text: &Str, out: &mut Vec<u8>) {
    if text.is_ascii() {
        out.push(b'"');
        write_escaped(text.as_bytes(), out);
        out.push(b'"');
    } else {
        write_string(text.as_bytes(), out);
    }
}

/// Appends `bytes` as a quoted JSON string, with U+FFFD for each byte that isn't UTF-8.
pub fn write_string(bytes: &[u8], out: &mut Vec<u8>) {
    out.push(b'"');
    for chunk in bytes.utf8_chunks() {
        write_escaped(chunk.valid().as_bytes(), out);
        chunk.invalid().iter().for_each(|_| out.extend_from_slice("\u{FFFD}".as_bytes()));
    }
    out.push(b'"');
}

#[inline]
fn write_escaped(mut bytes: &[u8], out: &mut Vec<u8>) {
    loop {
        let (plain, rest) = bytes.split_at(super::scan::plain_run(bytes).0);
        out.extend_from_slice(plain);
        let [special, rest @ ..] = rest else { return };
        write_escape(*special, out);
        bytes = rest;
    }
}

fn write_escape(byte: u8, out: &mut Vec<u8>) {
    let letter = match byte {
        b'"' | b'\\' => byte,
        0x08 => b'b',
        0x0C => b'f',
        b'\n' => b'n',
        b'\r' => b'r',
        b'\t' => b't',
        _ => {
            let hex = |digit: u8| b"0123456789abcdef"[usize::from(digit)];
            return out.extend_from_slice(&[
                b'\\',
                b'u',
                b'0',
                b'0',
                hex(byte >> 4),
                hex(byte & 15),
            ]);
        }
    };
    out.extend_from_slice(&[b'\\', letter]);
}
