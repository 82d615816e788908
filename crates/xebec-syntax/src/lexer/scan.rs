//! Finding where comments, strings and words end. Each scan gets the text from its start on.

pub(super) fn is_line_end(byte: u8) -> bool {
    matches!(byte, b'\n' | b'\r')
}

pub(super) fn is_blank(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | b'\x0C')
}

pub(super) fn line_len(bytes: &[u8]) -> usize {
    memchr::memchr2(b'\n', b'\r', bytes).unwrap_or(bytes.len())
}

pub(super) fn digits_len(bytes: &[u8]) -> usize {
    bytes.iter().take_while(|byte| byte.is_ascii_digit()).count()
}

pub(super) fn word_len(text: &str) -> usize {
    let continues = |c: char| {
        c.is_ascii_alphanumeric() || c == '_' || !(c.is_ascii() || matches!(c, '∪' | '∩' | '⊕'))
    };
    text.find(|c| !continues(c)).unwrap_or(text.len())
}

/// The length of the quoted text that `bytes` starts with, if it is closed.
pub fn quoted_len(bytes: &[u8], across_lines: bool) -> Option<usize> {
    let mut escaped = false;
    for (at, &byte) in bytes.iter().enumerate().skip(1) {
        if is_line_end(byte) && !across_lines {
            break;
        }
        if byte == bytes[0] && !escaped {
            return Some(at + 1);
        }
        escaped = byte == b'\\' && !escaped;
    }
    None
}

/// The length of the comment whose `---` starts `bytes`.
pub fn comment_len(bytes: &[u8]) -> usize {
    let block = if is_bare_dashes(bytes) { block_comment_len(bytes) } else { None };
    block.unwrap_or_else(|| line_len(bytes))
}

pub(super) fn is_bare_dashes(bytes: &[u8]) -> bool {
    bytes.strip_prefix(b"---").is_some_and(|rest| {
        rest.iter().find(|&&byte| !is_blank(byte)).is_none_or(|&byte| is_line_end(byte))
    })
}

/// A failed scan stops at the next possible opener, so no text is scanned twice.
fn block_comment_len(bytes: &[u8]) -> Option<usize> {
    let mut at = "---".len();
    // After one unpaired quote, the later quotes of that line are unpaired too.
    let mut unpaired_until = 0;
    loop {
        at += memchr::memchr3(b'*', b'-', b'"', &bytes[at..])?;
        let rest = &bytes[at..];
        if rest.starts_with(b"*---") {
            return Some(at + "*---".len());
        }
        if is_bare_dashes(rest) {
            return None;
        }
        if rest[0] == b'"' && at >= unpaired_until {
            match quoted_len(rest, false) {
                Some(len) => at += len - 1,
                None => unpaired_until = at + line_len(rest),
            }
        }
        at += 1;
    }
}
