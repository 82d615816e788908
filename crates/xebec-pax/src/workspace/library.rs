//! What an install must keep of the old `lib/`: other packages, and the user's own files.

use std::collections::HashMap;
use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use super::LIB;
use crate::error::{Context, Result, fail};
use crate::resolve::Resolved;

/// The entries of `lib` that no package replaces. Fails if a package's place is unsafe to take.
pub fn entries_to_keep(lib: &Path, packages: &[Resolved]) -> Result<Vec<PathBuf>> {
    if lib.is_symlink() {
        fail!("`{LIB}` is a symbolic link, and packages are not installed through links");
    }
    let names = match names_in(lib) {
        Err(error) if error.kind() == ErrorKind::NotFound => Vec::new(),
        names => names.context(format_args!("can't read `{LIB}`"))?,
    };
    let entries = packages.iter().map(|package| package.entry.trim_end_matches('/'));
    let incoming: HashMap<_, _> = entries.map(|entry| (entry.to_lowercase(), entry)).collect();
    let mut kept = Vec::new();
    for name in names {
        let shown = name.to_string_lossy();
        match incoming.get(&shown.to_lowercase()) {
            None => kept.push(name),
            Some(&new) if new != shown => {
                fail!("`{LIB}/{new}` and the existing `{LIB}/{shown}` differ only in case")
            }
            Some(new) if lib.join(new).is_symlink() => {
                fail!("`{LIB}/{new}` is a symbolic link; remove it to install the package")
            }
            Some(_) => {}
        }
    }
    Ok(kept)
}

/// Makes the entries `pending` of `old` appear in `new` too, with all that is below them.
pub fn carry_over(old: &Path, new: &Path, mut pending: Vec<PathBuf>) -> Result<()> {
    let step = |path: &Path| format!("can't keep `{}`", Path::new(LIB).join(path).display());
    let mut directories = Vec::from_iter(old.exists().then(PathBuf::new));
    while let Some(path) = pending.pop() {
        let (from, to) = (old.join(&path), new.join(&path));
        if from.is_symlink() || !from.is_dir() {
            share(&from, &to).context(step(&path))?;
            continue;
        }
        let names = fs::create_dir(to).and_then(|()| names_in(&from)).context(step(&path))?;
        pending.extend(names.iter().map(|name| path.join(name)));
        directories.push(path);
    }
    // Last and deepest first, since permissions may forbid writing.
    directories.iter().rev().try_for_each(|path| {
        (old.join(path).metadata())
            .and_then(|found| fs::set_permissions(new.join(path), found.permissions()))
            .context(step(path))
    })
}

/// A hard link costs no copy, and keeps the file the very same one.
fn share(from: &Path, to: &Path) -> io::Result<()> {
    match fs::hard_link(from, to) {
        // What is mounted below `lib/` would be emptied along with the old directory.
        Err(error) if error.kind() == ErrorKind::CrossesDevices => Err(error),
        Err(_) if from.is_symlink() => std::os::unix::fs::symlink(from.read_link()?, to),
        Err(_) if from.is_file() => fs::copy(from, to).map(drop),
        outcome => outcome,
    }
}

fn names_in(directory: &Path) -> io::Result<Vec<PathBuf>> {
    fs::read_dir(directory)?.map(|entry| Ok(entry?.file_name().into())).collect()
}

/// Swaps two directories in one step.
#[cfg(any(target_os = "linux", target_vendor = "apple"))]
pub fn exchange(first: &Path, second: &Path) -> io::Result<()> {
    use rustix::fs::{CWD, RenameFlags, renameat_with};
    Ok(renameat_with(CWD, first, CWD, second, RenameFlags::EXCHANGE)?)
}

#[cfg(not(any(target_os = "linux", target_vendor = "apple")))]
pub fn exchange(_: &Path, _: &Path) -> io::Result<()> {
    Err(ErrorKind::Unsupported.into())
}
