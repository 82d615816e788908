//! The commands and options, read from the tables in the help texts so that the two can't differ.
//!
//! A row of such a table is indented, and has two spaces or more before its description.

use xebec::Capability;

use super::SHELLS;
use crate::{doc, test};

#[cfg(feature = "pax")]
const PAX_USAGE: &str = crate::pax::USAGE;
#[cfg(not(feature = "pax"))]
const PAX_USAGE: &str = "";

const JIT_MODES: [&str; 4] = ["auto", "trace", "method", "off"];

/// A word to offer. One that ends in `=` needs a value after it.
#[derive(Clone)]
pub struct Word {
    pub text: String,
    pub description: &'static str,
}

/// What may follow the first operand of a command line.
pub struct Context {
    /// That operand as a pattern: empty while there is none, and `*` for a program's file.
    pub first: String,
    pub options: Vec<Word>,
    /// The choices for the next operand.
    pub choices: Vec<Word>,
    /// Whether files are offered where there are no choices.
    pub takes_files: bool,
}

/// The context with no operand comes first, and the one for any other file last.
pub fn contexts() -> Vec<Context> {
    let commands = subcommands(crate::USAGE, "xebec ");
    let start = Context {
        options: [options(crate::USAGE), plain(["--help", "--version"])].concat(),
        choices: commands.clone(),
        ..context("")
    };
    let commands = commands.iter().map(|command| context(&command.text));
    [start].into_iter().chain(commands).chain([context("*")]).collect()
}

fn context(first: &str) -> Context {
    let of_run = options(crate::USAGE);
    let (options, choices, takes_files) = match first {
        "build" => ([of_run, plain(["-o"])].concat(), Vec::new(), true),
        "test" => ([options(test::USAGE), of_run].concat(), Vec::new(), true),
        "fmt" => (plain(["--check"]), Vec::new(), true),
        "lsp" => (Vec::new(), Vec::new(), false),
        "pax" => (of_run, subcommands(PAX_USAGE, "xebec pax "), true),
        "doc" => {
            let choices = [subcommands(doc::USAGE, "xebec doc "), plain(doc::names())];
            (Vec::new(), choices.concat(), false)
        }
        "completions" => (Vec::new(), plain(SHELLS.map(|(name, _)| name)), false),
        _ => (of_run, Vec::new(), true),
    };
    Context { first: first.to_owned(), options, choices, takes_files }
}

fn plain(texts: impl IntoIterator<Item: Into<String>>) -> Vec<Word> {
    texts.into_iter().map(|text| Word { text: text.into(), description: "" }).collect()
}

fn rows(usage: &'static str) -> impl Iterator<Item = (&'static str, &'static str)> {
    let cells = usage.lines().filter_map(|line| line.strip_prefix("  ")?.split_once("  "));
    cells.map(|(synopsis, description)| (synopsis, description.trim_start()))
}

/// The words in lower case that follow `prefix`.
fn subcommands(usage: &'static str, prefix: &str) -> Vec<Word> {
    let word = |(synopsis, description): (&str, _)| {
        let text = synopsis.strip_prefix(prefix)?.split(' ').next()?.to_owned();
        text.starts_with(|c: char| c.is_ascii_lowercase()).then_some(Word { text, description })
    };
    rows(usage).filter_map(word).collect()
}

/// An option that has few values is a word for each of them.
fn options(usage: &'static str) -> Vec<Word> {
    let mut words = Vec::new();
    for (synopsis, description) in rows(usage).filter(|(synopsis, _)| synopsis.starts_with('-')) {
        for spelling in synopsis.split(", ") {
            let name = spelling.split_inclusive('=').next().unwrap_or(spelling);
            let values = match name {
                "--jit=" => &JIT_MODES[..],
                "--deny=" => &Capability::ALL.map(Capability::name),
                _ => &[""],
            };
            words.extend(
                values.iter().map(|value| Word { text: [name, value].concat(), description }),
            );
        }
    }
    words
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::args::{self, Command, Settings};

    /// The string literals in the code of a source file, up to its tests.
    fn literals(source: &str) -> impl Iterator<Item = &str> {
        source.split("#[cfg(test)]").take(1).flat_map(|code| code.split('"').skip(1).step_by(2))
    }

    #[test]
    fn every_option_in_the_help_is_accepted() {
        for Word { text, .. } in options(crate::USAGE) {
            let word = if text.ends_with('=') { text + "1" } else { text };
            assert_eq!(Settings::default().take(&word), Ok(true), "{word}");
        }
    }

    #[test]
    fn every_command_in_the_help_is_one() {
        for Word { text, .. } in subcommands(crate::USAGE, "xebec ") {
            let parsed = args::parse([text.clone().into(), "a.xcx".into()].into_iter());
            assert!(
                !matches!(parsed, Ok((Command::Run { file, .. }, _)) if file == *text),
                "{text}"
            );
        }
    }

    #[test]
    fn every_word_that_the_parser_knows_is_offered() {
        let offered = contexts().into_iter().flat_map(|it| [it.options, it.choices].concat());
        let offered: Vec<_> = offered.map(|word| word.text).collect();
        let parts: Vec<_> = offered.iter().flat_map(|word| word.split('=')).collect();
        let is_word =
            |text: &&str| text.len() > 2 && text.chars().all(|c| c == '-' || c.is_alphabetic());
        for word in literals(include_str!("../args.rs")).filter(is_word) {
            assert!(parts.contains(&word) || ["help", "version"].contains(&word), "{word}");
        }
    }
}
