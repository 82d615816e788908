//! The store's confinement, atomic writes and archives, for tools written in Rust.

use std::ffi::OsStr;
use std::io::{self, ErrorKind, Write};
use std::path::Path;

use super::root::{Failure, Place, Root, check_spelling};

/// A directory that no path leads out of, by its spelling or through a link.
pub struct Folder(Root);

impl Folder {
    pub fn open(path: &Path) -> io::Result<Folder> {
        Root::open(path).map(Folder)
    }

    /// Replaces a file atomically, making its directories.
    pub fn write(&self, path: &str, content: &[u8]) -> io::Result<()> {
        self.0.write(path.as_bytes(), content).map_err(plain)
    }

    /// The first half of a write: a new file at `draft`, with the permissions that `path` has.
    pub fn draft(&self, draft: &str, path: &str, content: &[u8]) -> io::Result<()> {
        let mode = self.0.mode_to_keep(&self.place(path)?)?;
        self.0.draft(&self.place(draft)?, mode, |file| file.write_all(content))
    }

    /// A new file that only its owner could ever open.
    pub fn draft_private(&self, draft: &str, content: &[u8]) -> io::Result<()> {
        self.0.draft(&self.place(draft)?, Some(0o600), |file| file.write_all(content))
    }

    /// The second half of a write: renames `draft` over the file that `path` leads to.
    pub fn adopt(&self, draft: &str, path: &str) -> io::Result<()> {
        self.0.dir.rename(self.place(draft)?, &self.0.dir, self.place(path)?)
    }

    /// A ZIP archive of everything here but links and the token file. `keeps` gets the name of
    /// each entry and whether it is a directory, and may leave it out.
    pub fn zip(&self, keeps: impl Fn(&OsStr, bool) -> bool) -> io::Result<Vec<u8>> {
        self.0.zip_in_memory(&|place, is_dir| place.name().is_some_and(|name| keeps(name, is_dir)))
    }

    fn place(&self, path: &str) -> io::Result<Place> {
        self.0.resolve(path.as_bytes()).map_err(plain)
    }
}

/// The reason, if this spelling could lead out of a directory on any platform.
pub fn why_path_escapes(path: &str) -> Option<&'static str> {
    match check_spelling(path.as_bytes()) {
        Err(Failure::Escape { reason, .. }) => Some(reason),
        _ => None,
    }
}

fn plain(failure: Failure) -> io::Error {
    match failure {
        Failure::Io(error) => error,
        Failure::Escape { reason, .. } => io::Error::new(ErrorKind::PermissionDenied, reason),
    }
}
