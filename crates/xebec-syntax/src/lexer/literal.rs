//! The values of string literals and raw blocks.

/// The value of a string literal, given with its quotes.
pub fn string_value(literal: &str) -> String {
    let mut rest = &literal[1..literal.len() - 1];
    let mut value = String::with_capacity(rest.len());
    while let Some((plain, after)) = rest.split_once('\\') {
        push_lines(&mut value, plain);
        let (c, len) = escape(after).unwrap_or(('\\', 0));
        value.push(c);
        rest = &after[len..];
    }
    push_lines(&mut value, rest);
    value
}

/// The text of a raw block, given with its marks.
pub(crate) fn raw_value(block: &str) -> String {
    let mut value = String::with_capacity(block.len());
    push_lines(&mut value, &block["<<<".len()..block.len() - ">>>".len()]);
    value
}

/// Appends `text` with `\n` for each line end, so a value doesn't depend on how a file was saved.
fn push_lines(value: &mut String, mut text: &str) {
    while let Some((line, rest)) = text.split_once('\r') {
        value.push_str(line);
        value.push('\n');
        text = rest.strip_prefix('\n').unwrap_or(rest);
    }
    value.push_str(text);
}

/// The character meant by a backslash before `text`, and how much of `text` that uses.
fn escape(text: &str) -> Option<(char, usize)> {
    match text.bytes().next()? {
        b'n' => Some(('\n', 1)),
        b't' => Some(('\t', 1)),
        b'r' => Some(('\r', 1)),
        b'"' => Some(('"', 1)),
        b'\\' => Some(('\\', 1)),
        b'x' => code_point(&text[1..], 16, 2).map(|(c, len)| (c, len + 1)),
        _ => code_point(text, 8, 3),
    }
}

fn code_point(text: &str, radix: u32, max_digits: usize) -> Option<(char, usize)> {
    let len = text.chars().take(max_digits).take_while(|c| c.is_digit(radix)).count();
    let code = u32::from_str_radix(&text[..len], radix).ok()?;
    Some((char::from_u32(code)?, len))
}
