//! `xebec doc`: the reference for error codes and built-ins. Case never matters in a name.

mod builtins;
mod codes;

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::process::ExitCode;

use crate::{fail, show};

pub const USAGE: &str = include_str!("usage.txt");

const WIDTH: usize = 80;

pub fn run(words: &[OsString]) -> ExitCode {
    let word = match words {
        [] => return show(USAGE),
        [word] => word.to_string_lossy(),
        _ => return fail("error: `doc` takes one code or name\nTry `xebec doc --help`.\n"),
    };
    let name = word.trim().trim_end_matches("()");
    match &*name.to_ascii_lowercase() {
        "" | "help" | "--help" | "-h" => show(USAGE),
        "list" => show(&codes::listing()),
        "builtins" => show(&builtins::listing()),
        _ => match codes::explain(name).or_else(|| builtins::explain(name)) {
            Some(text) => show(&text),
            None => fail(&unknown(name)),
        },
    }
}

/// All that can be explained.
pub fn names() -> BTreeSet<String> {
    codes::names().map(str::to_owned).chain(builtins::names()).collect()
}

fn unknown(name: &str) -> String {
    let (names, shown) = (names(), name.escape_debug());
    let last_part = name.rsplit('.').next().unwrap_or(name);
    let guess = [name, last_part].into_iter().find_map(|part| match names.get(part) {
        Some(known) => Some(known.as_str()),
        None => xebec_check::closest(part, names.iter().map(String::as_str)),
    });
    let guess = guess.map(|guess| format!("Did you mean `{guess}`?\n")).unwrap_or_default();
    format!(
        "error: unknown error code or built-in `{shown}`\n{guess}\
         `xebec doc list` and `xebec doc builtins` list them all.\n"
    )
}

/// The words of `text` in indented lines.
fn wrapped(text: &str, indent: &str) -> String {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        match lines.last_mut() {
            Some(line) if line.chars().count() + word.chars().count() < WIDTH => {
                line.extend([" ", word])
            }
            _ => lines.push(format!("{indent}{word}")),
        }
    }
    lines.join("\n") + "\n"
}
