//! Changing a project's directory so that a command may die at any moment.
//!
//! One command at a time holds the directory. It prepares every change in `.pax_stage/`, and only
//! then renames things into place. An install builds a complete new `lib/` and exchanges it with
//! the old one, so the packages are all old or all new. If the command dies before that exchange,
//! the stage is rubbish; after it, the staged manifest and lock are owed to the project. Whoever
//! holds the directory next settles either case.

mod library;
#[cfg(test)]
mod tests;

use std::fs;
use std::io::{self, ErrorKind};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use xebec_std::Folder;

use crate::error::{Context, Result, fail};
use crate::lock::LOCK_FILE;
use crate::manifest::MANIFEST_FILE;
use crate::package::File;
use crate::resolve::Resolved;

pub const LIB: &str = "lib";
const STAGE: &str = ".pax_stage";

/// In the stage: the inode number of the new `lib/`, written when all else is ready.
const NEW_LIB_ID: &str = "lib.id";
/// In the stage: where the old `lib/` waits if the file system can't exchange directories.
const OLD_LIB: &str = "lib.old";
/// In the stage: the manifest as the install found it.
const OLD_MANIFEST: &str = "manifest.old";
/// In the stage: a new project or a clone.
const TREE: &str = "tree";

pub struct Workspace {
    root: PathBuf,
    folder: Folder,
    /// Locked until this is dropped or the process dies.
    _hold: fs::File,
}

impl Workspace {
    /// Waits for any other command in `root` to end, and settles what a dead one left.
    pub fn open(root: &Path) -> Result<Workspace> {
        let step = "can't open the working directory";
        let hold = fs::File::open(root).context(step)?;
        // Some network file systems can't lock a directory. One command alone is still safe.
        _ = hold.lock();
        let folder = Folder::open(root).context(step)?;
        let workspace = Workspace { root: root.to_owned(), folder, _hold: hold };
        workspace.settle().context(format_args!("can't clear `{STAGE}`"))?;
        Ok(workspace)
    }

    /// Settles what a dead command left, for a command that only reads and can do without.
    pub fn tidy(root: &Path) {
        if root.join(STAGE).exists() {
            _ = Workspace::open(root);
        }
    }

    pub fn folder(&self) -> &Folder {
        &self.folder
    }

    /// Replaces files at the top of the project, once all of them are written.
    pub fn replace(&self, files: &[File]) -> Result<()> {
        self.begin()?;
        self.draft(files)?;
        self.adopt(files)
    }

    /// Writes an owner-only file. A link of that name is replaced, and not followed.
    pub fn replace_private(&self, name: &str, content: &[u8]) -> Result<()> {
        self.begin()?;
        (self.folder.draft_private(&staged(name), content))
            .and_then(|()| fs::rename(self.in_stage(name), self.root.join(name)))
            .context(format_args!("can't write `{name}`"))
    }

    pub fn check_free(&self, name: &str) -> Result<()> {
        match self.root.join(name).symlink_metadata() {
            Ok(_) => fail!("`{name}` already exists"),
            Err(_) => Ok(()),
        }
    }

    /// Makes a new directory that holds `files`.
    pub fn create(&self, name: &str, files: &[File]) -> Result<()> {
        self.begin()?;
        self.fill(TREE, files)?;
        self.check_free(name)?;
        fs::rename(self.in_stage(TREE), self.root.join(name))
            .context(format_args!("can't make `{name}`"))
    }

    /// Puts `packages` in `lib/`, and then replaces `files`, of which the lock is the last.
    pub fn install(&self, packages: &[Resolved], files: &[File]) -> Result<()> {
        if packages.is_empty() {
            return self.replace(files);
        }
        self.stage_install(packages, files)?;
        self.swap_lib().context(format_args!("can't replace `{LIB}`"))?;
        self.adopt(files).inspect_err(|_| _ = self.unswap_lib())
    }

    fn stage_install(&self, packages: &[Resolved], files: &[File]) -> Result<()> {
        let (old, new) = (self.root.join(LIB), self.in_stage(LIB));
        let kept = library::entries_to_keep(&old, packages)?;
        self.begin()?;
        let step = format!("can't prepare the new `{LIB}`");
        fs::create_dir(&new).context(&step)?;
        for package in packages {
            if package.entry.ends_with('/') {
                fs::create_dir(new.join(&package.entry)).context(&step)?;
            }
            self.fill(LIB, &package.files)?;
        }
        library::carry_over(&old, &new, kept)?;
        self.draft(files)?;
        if self.in_stage(MANIFEST_FILE).exists() {
            fs::copy(self.root.join(MANIFEST_FILE), self.in_stage(OLD_MANIFEST)).context(&step)?;
        }
        let id = inode(&new).context(&step)?;
        self.folder.write(&staged(NEW_LIB_ID), id.as_bytes()).context(&step)
    }

    fn swap_lib(&self) -> io::Result<()> {
        let (live, new) = (self.root.join(LIB), self.in_stage(LIB));
        if live.exists() {
            if library::exchange(&new, &live).is_ok() {
                return Ok(());
            }
            fs::rename(&live, self.in_stage(OLD_LIB))?;
        }
        fs::rename(new, live)
    }

    /// Puts the new `lib/` back in the stage. If the old one was moved aside, settling returns it.
    fn unswap_lib(&self) -> io::Result<()> {
        let (live, staged) = (self.root.join(LIB), self.in_stage(LIB));
        if staged.exists() { library::exchange(&staged, &live) } else { fs::rename(live, staged) }
    }

    fn begin(&self) -> Result<()> {
        fs::create_dir(self.root.join(STAGE)).context(format_args!("can't make `{STAGE}`"))
    }

    fn fill(&self, directory: &str, files: &[File]) -> Result<()> {
        files.iter().try_for_each(|File { path, content }| {
            let written = self.folder.write(&staged(&format!("{directory}/{path}")), content);
            written.context(format_args!("can't write `{path}`"))
        })
    }

    fn draft(&self, files: &[File]) -> Result<()> {
        files.iter().try_for_each(|File { path, content }| {
            let written = self.folder.draft(&staged(path), path, content);
            written.context(format_args!("can't write `{path}`"))
        })
    }

    fn adopt(&self, files: &[File]) -> Result<()> {
        files.iter().try_for_each(|File { path, .. }| {
            self.folder.adopt(&staged(path), path).context(format_args!("can't replace `{path}`"))
        })
    }

    /// Brings `lib/` and the lock into agreement, and deletes the stage. Safe to interrupt.
    fn settle(&self) -> io::Result<()> {
        let (stage, lib) = (self.root.join(STAGE), self.root.join(LIB));
        match stage.symlink_metadata() {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(()),
            Ok(found) if !found.is_dir() => return fs::remove_file(stage),
            found => found?,
        };
        if let Ok(id) = fs::read_to_string(self.in_stage(NEW_LIB_ID)) {
            match inode(&lib) {
                Ok(live) if live == id => self.catch_up()?,
                // This fails if a `lib/` has been made and filled since, and so loses neither.
                _ if self.in_stage(OLD_LIB).exists() => {
                    fs::rename(self.in_stage(OLD_LIB), lib).map_err(|error| {
                        io::Error::other(format!(
                            "can't move its `{OLD_LIB}` back to `{LIB}`: {error}"
                        ))
                    })?;
                }
                _ => {}
            }
            // This goes first, so that a half-deleted stage is never taken for a ready one.
            fs::remove_file(self.in_stage(NEW_LIB_ID))?;
        }
        fs::remove_dir_all(stage)
    }

    /// Makes the renames that follow the swap. A manifest that has been edited since is kept.
    fn catch_up(&self) -> io::Result<()> {
        let read = |path| fs::read(path).ok();
        if self.in_stage(MANIFEST_FILE).exists()
            && read(self.in_stage(OLD_MANIFEST)) == read(self.root.join(MANIFEST_FILE))
        {
            self.folder.adopt(&staged(MANIFEST_FILE), MANIFEST_FILE)?;
        }
        if self.in_stage(LOCK_FILE).exists() {
            self.folder.adopt(&staged(LOCK_FILE), LOCK_FILE)?;
        }
        Ok(())
    }

    fn in_stage(&self, name: &str) -> PathBuf {
        self.root.join(staged(name))
    }
}

impl Drop for Workspace {
    fn drop(&mut self) {
        // The next command tries again, and reports it.
        _ = self.settle();
    }
}

fn staged(name: &str) -> String {
    format!("{STAGE}/{name}")
}

fn inode(path: &Path) -> io::Result<String> {
    Ok(path.symlink_metadata()?.ino().to_string())
}
