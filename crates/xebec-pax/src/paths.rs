//! The names and paths that packages may use.
//!
//! What passes here stays in its directory and is told apart from its neighbours on every
//! platform, also on file systems that ignore case.

use std::collections::HashMap;

use crate::error::{Result, fail};

const MAX_NAME_BYTES: usize = 250;
const MAX_PATH_BYTES: usize = 1024;

/// Refuses a package's or author's name that is not one plain file name.
pub fn check_name(name: &str) -> Result<()> {
    let reason = match name.chars().find(|&c| c.is_control() || "/\\:@".contains(c)) {
        Some(c) => &format!("it has `{c}` in it"),
        None if name.is_empty() => "it is empty",
        None if name.starts_with('.') => "it starts with a dot",
        None if name.trim() != name => "it starts or ends with a space",
        None if name.len() > MAX_NAME_BYTES => "it is too long",
        None => return Ok(()),
    };
    fail!("`{name}` is not a valid name: {reason}")
}

/// A path inside a package, as names joined by single slashes. The package itself is `""`.
pub fn normalise(written: &str) -> Result<String> {
    let names = written.split(['/', '\\']).filter(|name| !matches!(*name, "" | "."));
    let path = names.collect::<Vec<_>>().join("/");
    // Dropping `./` can uncover a drive, and dropping slashes can hide a root.
    if let Some(reason) = [written, &path].into_iter().find_map(xebec_std::why_path_escapes) {
        fail!("the path `{written}` would leave the package's directory: {reason}");
    }
    if path.contains(char::is_control) {
        fail!("the path `{written}` has a control character");
    }
    if path.len() > MAX_PATH_BYTES {
        fail!("the path `{}…` is too long", &path[..path.floor_char_boundary(60)]);
    }
    Ok(path)
}

/// Whether a file or directory is Git's own.
pub fn is_git_name(name: &str) -> bool {
    name.get(..".git".len()).is_some_and(|start| start.eq_ignore_ascii_case(".git"))
}

/// The paths taken so far in one directory tree.
#[derive(Default)]
pub struct Claims {
    /// By lower-cased path: its spelling, and whether several files may lie below it.
    taken: HashMap<String, (String, bool)>,
}

impl Claims {
    /// Takes a normalised path for one use, and its parents as directories.
    pub fn claim(&mut self, path: &str) -> Result<()> {
        path.match_indices('/').try_for_each(|(end, _)| self.take(&path[..end], true))?;
        self.take(path, false)
    }

    fn take(&mut self, path: &str, is_shared: bool) -> Result<()> {
        match self.taken.insert(path.to_lowercase(), (path.to_owned(), is_shared)) {
            Some((other, _)) if other != path => {
                fail!("`{other}` and `{path}` differ only in case")
            }
            Some((_, was_shared)) if !(was_shared && is_shared) => fail!("`{path}` is used twice"),
            _ => Ok(()),
        }
    }
}
