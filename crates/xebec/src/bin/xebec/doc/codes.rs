//! The error codes, from `codes.txt`.
//!
//! An entry there is `# CODE Title`, an explanation, `$ ` and a shell command, and the example that
//! the command runs. A compile error has its title from [`Code`], and a bare `$` is the usual command.
//! For an error that only a host can cause, the host's line of Rust stands in place of a command.

use xebec_syntax::Code;

use super::wrapped;

const ENTRIES: &str = include_str!("codes.txt");

const USUAL_COMMAND: &str = "xebec example.xcx";

const SERIES: [(&str, &str); 3] = [
    ("S", "semantic and syntax errors, found before a program runs"),
    ("R", "runtime errors"),
    ("D", "database errors, found before a program runs"),
];

struct Entry {
    code: &'static str,
    title: &'static str,
    explanation: &'static str,
    command: &'static str,
    example: &'static str,
}

fn entries() -> impl Iterator<Item = Entry> {
    ENTRIES.trim_start_matches("# ").split("\n# ").filter_map(|text| {
        let (heading, text) = text.split_once('\n')?;
        let (explanation, text) = text.split_once("\n$")?;
        let (command, example) = text.split_once('\n')?;
        let (code, title) = heading.split_once(' ').or_else(|| {
            let code = Code::ALL.iter().find(|code| code.as_str() == heading)?;
            Some((heading, code.title()))
        })?;
        let command = command.strip_prefix(' ').unwrap_or(USUAL_COMMAND);
        Some(Entry { code, title, explanation, command, example })
    })
}

pub fn names() -> impl Iterator<Item = &'static str> {
    entries().map(|entry| entry.code)
}

pub fn explain(name: &str) -> Option<String> {
    let Entry { code, title, explanation, command, example } =
        entries().find(|entry| entry.code.eq_ignore_ascii_case(name))?;
    let (letter, series) = SERIES.iter().find(|(letter, _)| code.starts_with(letter))?;
    let example: String = example.trim_end().lines().map(|line| format!("    {line}\n")).collect();
    Some(format!(
        "{code}: {title}\nSeries {letter}: {series}\n\n{}\nExample, for `{command}`:\n\n{example}",
        wrapped(explanation, "")
    ))
}

pub fn listing() -> String {
    let section = |(letter, series)| {
        let entries = entries().filter(|entry| entry.code.starts_with(letter));
        let lines = entries.map(|Entry { code, title, .. }| format!("  {code}  {title}\n"));
        format!("Series {letter}: {series}\n{}", String::from_iter(lines))
    };
    SERIES.map(section).join("\n")
}
