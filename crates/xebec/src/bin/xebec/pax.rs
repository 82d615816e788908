//! `xebec pax`: the package manager's command line.
//!
//! No message repeats an operand of `login`, which is a secret.

use std::ffi::OsString;
use std::path::Path;
use std::process::ExitCode;

use xebec_pax::Pax;

use crate::args::{Command, Settings};
use crate::{dispatch, fail, show};

pub const USAGE: &str = "\
PAX manages XCX projects and their packages.

Usage:
  xebec pax new NAME               start a project in ./NAME/
  xebec pax run [PATH] [args]      run a file or a project; by default, this project
  xebec pax install                fetch the dependencies into lib/
  xebec pax add DEP                add a dependency, and install
  xebec pax remove NAME            drop a dependency; its files stay in lib/
  xebec pax clone DEP              copy a whole package to ./NAME/
  xebec pax search WORD            look for packages in the registry
  xebec pax login TOKEN            keep a registry token in ./.pax_token
  xebec pax logout                 delete the token
  xebec pax whoami                 show whose the token is
  xebec pax publish                upload this project

DEP is NAME or AUTHOR/NAME, with or without @VERSION, or an http(s) URL.
`run` takes every option of `xebec FILE`. The other commands heed --allow-net.
";

/// A command line without Xebec's options.
#[derive(Default)]
struct Words {
    operands: Vec<OsString>,
    /// What followed a lone `--`.
    verbatim: Vec<OsString>,
}

pub fn main(executable: OsString, words: Vec<OsString>, mut settings: Settings) -> ExitCode {
    let outcome = Words::read(words, &mut settings).and_then(|mut words| {
        let pax = Pax::new(Path::new("."), &settings.options.allow_net);
        let verb = if words.operands.is_empty() { "help".into() } else { words.operands.remove(0) };
        match &*verb.to_string_lossy() {
            "run" if !words.asks_for_help() => {
                Ok(dispatch(executable, words.program(&pax)?, settings))
            }
            verb => Ok(show(&words.manage(verb, &pax)?)),
        }
    });
    outcome.unwrap_or_else(|problem| fail(&format!("error: {problem}\n")))
}

impl Words {
    fn read(words: Vec<OsString>, settings: &mut Settings) -> Result<Words, String> {
        let (mut rest, mut read) = (words.into_iter(), Words::default());
        while let Some(word) = rest.next() {
            if word == "--" {
                read.verbatim.extend(rest.by_ref());
            } else if !settings.take(word.to_str().unwrap_or_default())? {
                read.operands.push(word);
            }
        }
        Ok(read)
    }

    fn asks_for_help(&self) -> bool {
        self.operands.first().is_some_and(|word| word == "--help" || word == "-h")
    }

    fn check_no_option_leads(&self) -> Result<(), String> {
        match self.operands.first().map(|word| word.to_string_lossy()) {
            Some(word) if word.starts_with('-') => Err(misuse(&format!("unknown option `{word}`"))),
            _ => Ok(()),
        }
    }

    /// The `xebec FILE` command that `pax run` stands for.
    fn program(mut self, pax: &Pax) -> Result<Command, String> {
        self.check_no_option_leads()?;
        let has_path = self.operands.first().is_some_and(|word| is_path(Path::new(word)));
        let path = has_path.then(|| self.operands.remove(0));
        let file = pax.entry_file(path.as_deref().map(Path::new))?;
        Ok(Command::Run { file: file.into(), args: [self.operands, self.verbatim].concat() })
    }

    /// Carries out any other command, and gives what it prints.
    fn manage(&self, verb: &str, pax: &Pax) -> Result<String, String> {
        if self.asks_for_help() || matches!(verb, "help" | "--help" | "-h") {
            return Ok(USAGE.to_owned());
        }
        if !matches!(verb, "login" | "upgrade") {
            self.check_no_option_leads()?;
        }
        let operands = self.operands.iter().chain(&self.verbatim).map(|word| word.to_str());
        let operands: Vec<_> = operands.collect::<Option<_>>().ok_or("an argument is not UTF-8")?;
        let takes = |what| Err(misuse(&format!("`pax {verb}` takes {what}")));
        Ok(match (verb, &*operands) {
            ("new", [name]) => pax.create(name),
            ("install", []) => pax.install(),
            ("add", [dependency]) => pax.add(dependency),
            ("remove", [name]) => pax.remove(name),
            ("clone", [dependency]) => pax.clone_package(dependency),
            ("search", [word]) => pax.search(word),
            ("login", [token]) => pax.login(token),
            ("logout", []) => pax.logout(),
            ("whoami", []) => pax.whoami(),
            ("publish", []) => pax.publish(),
            ("upgrade", _) => return Err("self-update is not supported".to_owned()),
            ("new" | "remove", _) => return takes("one NAME"),
            ("add" | "clone", _) => return takes("one DEP"),
            ("search", _) => return takes("one WORD"),
            ("login", _) => return takes("one TOKEN"),
            ("install" | "logout" | "whoami" | "publish", _) => return takes("no arguments"),
            _ => return Err(misuse(&format!("unknown command `pax {verb}`"))),
        }?)
    }
}

/// A mistyped file name must be reported, and not handed to the project as an argument.
fn is_path(word: &Path) -> bool {
    word.exists() || word.extension().is_some_and(|found| found == "xcx" || found == "xbc")
}

fn misuse(problem: &str) -> String {
    format!("{problem}\nTry `xebec pax --help`.")
}
