//! `xebec completions`: a script for each shell.
//!
//! Every script finds the first operand on the line, and picks what to offer by a switch on that.
//! The switch is generated, and takes the place of a comment in the shell's template.

mod grammar;

use std::ffi::OsString;
use std::process::ExitCode;

use grammar::{Context, Word};

use crate::{fail, show};

const PLACEHOLDER: &str = "        # contexts\n";

struct Shell {
    template: &'static str,
    case: fn(&Context) -> String,
}

const SHELLS: [(&str, Shell); 3] = [
    ("bash", Shell { template: include_str!("template.bash"), case: bash_case }),
    ("zsh", Shell { template: include_str!("template.zsh"), case: zsh_case }),
    ("fish", Shell { template: include_str!("template.fish"), case: fish_case }),
];

pub fn run(words: &[OsString]) -> ExitCode {
    let Some((_, shell)) = SHELLS.iter().find(|(name, _)| words == [*name]) else {
        return fail("error: `completions` takes one of bash, zsh and fish\nTry `xebec --help`.\n");
    };
    let cases: String = grammar::contexts().iter().map(shell.case).collect();
    show(&shell.template.replace(PLACEHOLDER, &cases))
}

fn bash_case(context: &Context) -> String {
    bourne_case(context, |word| word.text.clone())
}

fn zsh_case(context: &Context) -> String {
    bourne_case(context, |word| described(word, ':'))
}

fn bourne_case(context: &Context, item: fn(&Word) -> String) -> String {
    let Context { first, options, choices, takes_files } = context;
    let pattern = if first.is_empty() { "''" } else { first };
    let [options, choices] = [options, choices].map(|words| list(words, item));
    format!(
        "        {pattern})\n            flags=({options})\n            choices=({choices})\n            \
         takes_files={takes_files} ;;\n"
    )
}

fn fish_case(Context { first, options, choices, takes_files }: &Context) -> String {
    let [options, choices] = [options, choices].map(|words| list(words, |it| described(it, '\t')));
    format!(
        "        case '{first}'\n            set flags {options}\n            set choices {choices}\n            \
         set takes_files {takes_files}\n"
    )
}

fn described(Word { text, description }: &Word, separator: char) -> String {
    if description.is_empty() { text.clone() } else { format!("{text}{separator}{description}") }
}

/// All three shells read this quoting alike.
fn list(words: &[Word], item: fn(&Word) -> String) -> String {
    let quoted = |word| format!("'{}'", item(word).replace('\'', r"'\''"));
    words.iter().map(quoted).collect::<Vec<_>>().join(" ")
}
