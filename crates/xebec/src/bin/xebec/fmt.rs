//! `xebec fmt`: finds source files, and replaces each whose layout differs.

use std::ffi::OsString;
use std::fs;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use tempfile::NamedTempFile;
use xebec_fmt::Refusal;
use xebec_syntax::{Encoding, SourceMap};

use crate::sources::{self, Source};
use crate::{colour, fail, note, show};

/// The path that stands for standard input and output.
const STREAMS: &str = "-";

/// `check` is set if `--check` came before the command's name.
pub fn run(words: Vec<OsString>, check: bool) -> ExitCode {
    let (paths, check) = match options(words, check) {
        Ok(options) => options,
        Err(problem) => return fail(&format!("error: {problem}\nTry `xebec --help`.\n")),
    };
    let mut job = Job { check, failed: false };
    let format_all = || job.search(&paths);
    match xebec::on_front_end_stack(format_all) {
        Err(error) => fail(&format!("error: can't reserve memory for the stack: {error}\n")),
        Ok(()) if job.failed => ExitCode::FAILURE,
        Ok(()) => ExitCode::SUCCESS,
    }
}

/// The paths, and whether `--check` is among the words.
fn options(words: Vec<OsString>, mut check: bool) -> Result<(Vec<PathBuf>, bool), String> {
    let mut paths = Vec::new();
    let mut words = words.into_iter();
    while let Some(word) = words.next() {
        match word.to_str().unwrap_or_default() {
            "--" => paths.extend(words.by_ref().map(PathBuf::from)),
            "--check" => check = true,
            text if text.starts_with('-') && text != STREAMS => {
                return Err(format!("unknown option `{text}`"));
            }
            _ => paths.push(word.into()),
        }
    }
    if paths.is_empty() { Err("no file or directory was given".into()) } else { Ok((paths, check)) }
}

struct Job {
    check: bool,
    failed: bool,
}

impl Job {
    fn search(&mut self, paths: &[PathBuf]) {
        let (found, problems) = sources::find(paths);
        self.failed = !problems.is_empty();
        problems.iter().for_each(|problem| note(problem));
        for Source { path, .. } in found {
            if let Err(error) = self.file(&path) {
                self.failed = true;
                note(&format!("error: can't format `{}`: {error}\n", path.display()));
            }
        }
    }

    fn file(&mut self, path: &Path) -> io::Result<()> {
        let is_stream = path == Path::new(STREAMS);
        let mut old = Vec::new();
        if is_stream {
            io::stdin().read_to_end(&mut old)?;
        } else if fs::metadata(path)?.is_file() {
            old = fs::read(path)?;
        } else {
            return Err(io::Error::other("it is not a regular file"));
        }
        let new = formatted(path, &old)?;
        if is_stream && !self.check {
            return io::stdout().write_all(&new);
        }
        if new != old {
            if !self.check {
                replace(path, &new)?;
            }
            self.failed |= self.check;
            show(&format!("{}\n", path.display()));
        }
        Ok(())
    }
}

/// The new contents of a file. Its syntax errors are reported here.
fn formatted(path: &Path, bytes: &[u8]) -> io::Result<Vec<u8>> {
    let mut sources = SourceMap::new();
    let text = xebec_syntax::decode(bytes).map_err(io::Error::other)?;
    let file = sources.add(path.display().to_string(), text);
    match xebec_fmt::format(file, sources.text(file)) {
        Ok(text) => Ok(Encoding::of(bytes).encode(&text)),
        Err(refusal) => {
            if let Refusal::Syntax(errors) = &refusal {
                let rendered = |error| xebec_syntax::render(error, &sources, colour()) + "\n\n";
                note(&errors.iter().map(rendered).collect::<String>());
            }
            Err(io::Error::other(refusal))
        }
    }
}

/// Writes a file beside the old one and renames it, so that a failure leaves the old one whole.
fn replace(path: &Path, contents: &[u8]) -> io::Result<()> {
    let path = fs::canonicalize(path)?;
    let old = fs::metadata(&path)?;
    if old.permissions().readonly() {
        return Err(io::Error::other("it is read-only"));
    }
    let mut new = NamedTempFile::new_in(path.parent().unwrap_or(&path))?;
    new.write_all(contents)?;
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        // Few users may give a file away, but any may keep a group of their own.
        let _ = fchown(&new, Some(old.uid()), Some(old.gid()))
            .or_else(|_| fchown(&new, None, Some(old.gid())));
    }
    new.as_file().set_permissions(old.permissions())?;
    new.as_file().sync_all()?;
    new.persist(&path)?;
    Ok(())
}
