//! Finds the source files that the paths of a command line stand for.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::{fs, io};

const PACKAGES: &str = "lib";
const MANIFEST: &str = "project.pax";

pub struct Source {
    pub path: PathBuf,
    /// Whether it was asked for by name, rather than found in a directory.
    pub is_named: bool,
}

/// Each file once, in order, without installed packages. Also gives the error of each directory
/// that couldn't be read.
pub fn find(paths: &[PathBuf]) -> (Vec<Source>, Vec<String>) {
    let (mut sources, mut problems) = (Vec::new(), Vec::new());
    let named: HashSet<_> = paths.iter().map(|path| identity(path)).collect();
    let mut seen = HashSet::new();
    let mut pending: Vec<_> = paths.iter().rev().cloned().collect();
    while let Some(path) = pending.pop() {
        let identity = identity(&path);
        let is_named = named.contains(&identity);
        if (!is_named && holds_packages(&path)) || !seen.insert(identity) {
            continue;
        }
        if !path.is_dir() {
            let path = path.strip_prefix(".").unwrap_or(&path).to_owned();
            sources.push(Source { path, is_named });
            continue;
        }
        match entries(&path) {
            Ok(entries) => pending.extend(entries.into_iter().rev()),
            Err(error) => {
                problems.push(format!("error: can't read `{}`: {error}\n", path.display()))
            }
        }
    }
    (sources, problems)
}

/// What all paths of one file have in common.
pub fn identity(path: &Path) -> PathBuf {
    fs::canonicalize(path).unwrap_or_else(|_| path.to_owned())
}

/// Whether this is the `lib/` of the working directory or of a project.
fn holds_packages(path: &Path) -> bool {
    path.ends_with(PACKAGES)
        && (path.with_file_name(MANIFEST).exists() || identity(path) == identity(PACKAGES.as_ref()))
}

/// The source files and directories in `directory`, in order, but for hidden ones and links.
fn entries(directory: &Path) -> io::Result<Vec<PathBuf>> {
    let mut paths = Vec::new();
    for entry in fs::read_dir(directory)? {
        let entry = entry?;
        let (path, kind) = (entry.path(), entry.file_type()?);
        let is_source = kind.is_file() && path.extension().is_some_and(|found| found == "xcx");
        let is_hidden = entry.file_name().as_encoded_bytes().starts_with(b".");
        if (is_source || kind.is_dir()) && !is_hidden {
            paths.push(path);
        }
    }
    paths.sort();
    Ok(paths)
}
