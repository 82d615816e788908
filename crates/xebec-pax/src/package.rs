//! A downloaded package, checked and held in memory.
//!
//! Every path has passed the checks of `paths`, also those that an install leaves out. A package
//! holds only regular files: nothing in it can become a link.

use std::collections::HashSet;

use serde_json::Value;

use crate::dependency::Dependency;
use crate::error::{Context, Result, fail};
use crate::manifest::{MANIFEST_FILE, Manifest};
use crate::paths::{Claims, is_git_name, normalise};
use crate::text;

const LISTING: &str = "files_list";

pub struct File {
    pub path: String,
    pub content: Vec<u8>,
}

impl File {
    pub fn new(path: impl Into<String>, content: impl Into<Vec<u8>>) -> File {
        File { path: path.into(), content: content.into() }
    }
}

pub enum Package {
    /// One source file, named after its dependency.
    Single(File),
    Tree(Vec<File>),
}

impl Package {
    /// The package that a registry's answer lists, or `None` if it has no list.
    pub fn from_listing(answer: &Value) -> Option<Result<Package>> {
        let outer = answer.get(LISTING)?;
        Some(match outer.get(LISTING).unwrap_or(outer).as_array() {
            Some(entries) => files_in(entries).map(Package::Tree),
            None => Err(crate::Error::new(format_args!("its `{LISTING}` is not a list"))),
        })
    }

    pub fn into_files(self) -> Vec<File> {
        match self {
            Package::Single(file) => vec![file],
            Package::Tree(files) => files,
        }
    }

    /// What an install copies of this package, and what it depends on.
    pub fn for_install(self) -> Result<(Package, Vec<Dependency>)> {
        let Package::Tree(mut files) = self else { return Ok((self, Vec::new())) };
        let manifest = files.iter().find(|file| file.path.eq_ignore_ascii_case(MANIFEST_FILE));
        let (wanted, dependencies) = match manifest {
            Some(file) => wishes_in(&file.content).context(format_args!("its {MANIFEST_FILE}"))?,
            None => Default::default(),
        };
        files.retain(|file| is_installed(&file.path.to_lowercase(), &wanted));
        Ok((Package::Tree(files), dependencies))
    }
}

fn files_in(entries: &[Value]) -> Result<Vec<File>> {
    let (mut files, mut claims) = (Vec::new(), Claims::default());
    for entry in entries {
        let Some(written) = entry["path"].as_str() else { fail!("a file has no `path`") };
        let path = normalise(written)?;
        // Directories are made for the files in them.
        if written.ends_with(['/', '\\']) {
            continue;
        }
        if path.is_empty() {
            fail!("the path `{written}` names no file");
        }
        let Some(content) = entry["content"].as_str() else { fail!("`{path}` has no `content`") };
        claims.claim(&path)?;
        files.push(File::new(path, content));
    }
    if files.is_empty() {
        fail!("it has no files");
    }
    Ok(files)
}

/// A manifest's `files` in lower case, and its dependencies.
fn wishes_in(manifest: &[u8]) -> Result<(HashSet<String>, Vec<Dependency>)> {
    let (text, encoding) = text::decode(manifest)?;
    let manifest = Manifest::parse(text, encoding)?;
    let wanted = manifest.files()?.iter().map(|path| path.to_lowercase()).collect();
    Ok((wanted, manifest.dependencies()?))
}

fn is_installed(path: &str, wanted: &HashSet<String>) -> bool {
    if wanted.is_empty() {
        return !(matches!(path, MANIFEST_FILE | "readme.md" | "license" | "license.txt")
            || matches!(path.split_once('/'), Some(("tests" | "docs", _)))
            || path.split('/').any(is_git_name));
    }
    let parents = path.match_indices('/').map(|(end, _)| &path[..end]);
    parents.chain(["", path]).any(|place| wanted.contains(place))
}
