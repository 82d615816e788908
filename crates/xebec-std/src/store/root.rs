//! Confinement to the project root.
//!
//! A path is first resolved to a [`Place`], touching nothing: that decides whether it escapes. All
//! access then goes through a handle on the root directory, so a link that another process plants
//! in between makes the operation fail instead of leading it outside.

use std::ffi::OsStr;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::{Component, Path, PathBuf};

use cap_std::fs::{Dir, Metadata};

/// The usual limits of the operating system. They also bound the work of resolving.
const MAX_LINKS: u32 = 40;
const MAX_PATH_BYTES: usize = 4096;

#[derive(Debug)]
pub(super) enum Failure {
    /// The path leaves the root, for this reason.
    Escape {
        path: Vec<u8>,
        reason: &'static str,
    },
    Io(io::Error),
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Failure {
        Failure::Io(error)
    }
}

impl From<io::ErrorKind> for Failure {
    fn from(kind: io::ErrorKind) -> Failure {
        Failure::Io(kind.into())
    }
}

/// A path from the root with no link in it. It need not exist.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Place(PathBuf);

impl Place {
    pub fn is_root(&self) -> bool {
        self.0.as_os_str().is_empty()
    }

    pub fn name(&self) -> Option<&OsStr> {
        self.0.file_name()
    }

    pub fn parent(&self) -> Option<Place> {
        self.0.parent().map(|parent| Place(parent.into()))
    }

    /// An entry of this directory. If it is a link, the result names the link itself.
    pub fn entry(&self, name: &OsStr) -> Place {
        Place(self.0.join(name))
    }

    /// Whether this is `other` or lies below it.
    pub fn is_within(&self, other: &Place) -> bool {
        self.0.starts_with(&other.0)
    }
}

impl AsRef<Path> for Place {
    fn as_ref(&self) -> &Path {
        if self.is_root() { Path::new(".") } else { &self.0 }
    }
}

pub(super) struct Root {
    /// Absolute, and free of links.
    path: PathBuf,
    pub dir: Dir,
}

impl Root {
    pub fn open(path: &Path) -> io::Result<Root> {
        let path = path.canonicalize()?;
        let dir = Dir::open_ambient_dir(&path, cap_std::ambient_authority())?;
        Ok(Root { path, dir })
    }

    pub fn resolve(&self, path: &[u8]) -> Result<Place, Failure> {
        self.resolve_from(&Place::default(), path)
    }

    /// Resolves two paths. An escape by either outranks a failure to resolve the other.
    pub fn resolve_both(&self, first: &[u8], second: &[u8]) -> Result<(Place, Place), Failure> {
        match (self.resolve(first), self.resolve(second)) {
            (Err(Failure::Io(_)), Err(failure)) => Err(failure),
            (first, second) => Ok((first?, second?)),
        }
    }

    /// Where `path` leads from `start`.
    pub fn resolve_from(&self, start: &Place, path: &[u8]) -> Result<Place, Failure> {
        check_spelling(path)?;
        let place = names(path).try_fold(start.clone(), |place, name| self.follow(&place, name));
        place.map_err(|failure| match failure {
            Failure::Escape { reason, .. } => escape(path, reason),
            failure => failure,
        })
    }

    /// Where one entry of a directory leads. A link's target may pass outside the root, as an
    /// absolute one must, provided that it ends inside.
    pub fn follow(&self, directory: &Place, name: &OsStr) -> Result<Place, Failure> {
        let mut reached = self.path.join(&directory.0);
        let stepped = step(&mut reached, name, &mut 0);
        let Ok(inside) = reached.strip_prefix(&self.path) else {
            return Err(escape(name.as_bytes(), "a symbolic link leads outside"));
        };
        stepped?;
        Ok(Place(inside.into()))
    }

    pub fn metadata(&self, path: &[u8]) -> Result<Metadata, Failure> {
        Ok(self.dir.metadata(self.resolve(path)?)?)
    }
}

/// The names in `path`, without the empty ones and `.`.
pub(super) fn names(path: &[u8]) -> impl DoubleEndedIterator<Item = &OsStr> {
    path.split(|&byte| byte == b'/')
        .filter(|name| !matches!(name, [] | [b'.']))
        .map(OsStr::from_bytes)
}

/// Fails if the thread must stop.
pub(super) fn heed() -> io::Result<()> {
    xebec_heap::heed().map_err(|_| io::Error::other("the program was stopped"))
}

/// Refuses the spellings that could leave the root on any platform.
pub(super) fn check_spelling(path: &[u8]) -> Result<(), Failure> {
    let is_separator = |byte: &u8| matches!(byte, b'/' | b'\\');
    match path {
        [first, ..] if is_separator(first) => Err(escape(path, "it is absolute")),
        [drive, b':', ..] if drive.is_ascii_alphabetic() => Err(escape(path, "it names a drive")),
        _ if path.contains(&0) => Err(escape(path, "it holds a NUL")),
        _ if path.split(is_separator).any(|name| name == b"..") => {
            Err(escape(path, "it has a `..` component"))
        }
        _ => Ok(()),
    }
}

fn escape(path: &[u8], reason: &'static str) -> Failure {
    Failure::Escape { path: path.to_vec(), reason }
}

/// Moves `reached` on to its entry `name`, and through it if that is a link.
fn step(reached: &mut PathBuf, name: &OsStr, links: &mut u32) -> io::Result<()> {
    if reached.as_os_str().len() + name.len() >= MAX_PATH_BYTES {
        return Err(rustix::io::Errno::NAMETOOLONG.into());
    }
    reached.push(name);
    let Ok(target) = reached.read_link() else { return Ok(()) };
    *links += 1;
    if *links > MAX_LINKS {
        return Err(rustix::io::Errno::LOOP.into());
    }
    reached.pop();
    for component in target.components() {
        match component {
            Component::Normal(name) => step(reached, name, links)?,
            Component::ParentDir => _ = reached.pop(),
            Component::RootDir | Component::Prefix(_) => reached.push(component),
            Component::CurDir => {}
        }
    }
    Ok(())
}
