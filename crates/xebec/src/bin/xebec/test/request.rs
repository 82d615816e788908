//! The words after `xebec test`.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use crate::args::Settings;

/// The option with which the runner starts a worker.
pub const WORKER: &str = "--worker";

#[derive(Default)]
pub struct Request {
    pub paths: Vec<PathBuf>,
    /// The operands that are no paths. They are filters too, but each must match a test.
    pub guesses: Vec<String>,
    filters: Vec<String>,
    skips: Vec<String>,
    exact: bool,
    pub list: bool,
    pub fail_fast: bool,
    pub no_capture: bool,
    pub help: bool,
    pub is_worker: bool,
}

impl Request {
    /// The options of a run go to `settings`.
    pub fn read(words: Vec<OsString>, settings: &mut Settings) -> Result<Request, String> {
        let (mut words, mut request) = (words.into_iter(), Request::default());
        while let Some(word) = words.next() {
            let text = word.to_string_lossy();
            if text == "--" {
                request.paths.extend(words.by_ref().map(PathBuf::from));
            } else if !text.starts_with('-') {
                request.operand(word);
            } else if !settings.take(&text)? {
                request.option(&text, &mut words)?;
            }
        }
        if request.paths.is_empty() {
            request.paths.push(".".into());
        }
        Ok(request)
    }

    fn operand(&mut self, word: OsString) {
        let text = word.to_string_lossy();
        if Path::new(&word).exists() || text.contains('/') || text.ends_with(".xcx") {
            self.paths.push(word.into());
        } else {
            self.guesses.push(text.into_owned());
        }
    }

    fn option(
        &mut self,
        word: &str,
        rest: &mut impl Iterator<Item = OsString>,
    ) -> Result<(), String> {
        let (name, value) = word.split_once('=').map_or((word, None), |(n, v)| (n, Some(v)));
        let mut text = || {
            let text = value.map(str::to_owned).or_else(|| rest.next()?.into_string().ok());
            text.ok_or_else(|| format!("`{name}` needs part of a name, as in `{name}=adds`"))
        };
        match (name, value) {
            ("--filter", _) => self.filters.push(text()?),
            ("--skip", _) => self.skips.push(text()?),
            ("--exact", None) => self.exact = true,
            ("--list", None) => self.list = true,
            ("--fail-fast", None) => self.fail_fast = true,
            ("--no-capture" | "--nocapture", None) => self.no_capture = true,
            ("--help" | "-h", None) => self.help = true,
            (WORKER, None) => self.is_worker = true,
            _ => return Err(format!("unknown option `{word}`")),
        }
        Ok(())
    }

    pub fn selects(&self, name: &str) -> bool {
        let mut wanted = self.filters.iter().chain(&self.guesses).peekable();
        let matches = |text: &String| self.matches(text, name);
        (wanted.peek().is_none() || wanted.any(matches)) && !self.skips.iter().any(matches)
    }

    pub fn matches(&self, text: &str, name: &str) -> bool {
        if self.exact { name == text } else { name.contains(text) }
    }
}
