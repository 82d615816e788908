//! Finding the paths that match a pattern, one name of the pattern at a time.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::io::ErrorKind;
use std::os::unix::ffi::OsStrExt;

use super::root::{Failure, Place, Root, check_spelling, heed, names};
use super::wildcard::Wildcard;

enum Segment<'a> {
    Name(&'a OsStr),
    Wildcard(Wildcard),
    /// `**`.
    Directories,
}

impl Segment<'_> {
    fn new(name: &OsStr) -> Option<Segment<'_>> {
        let text = name.to_string_lossy();
        Some(match &*text {
            "**" => Segment::Directories,
            _ if text.contains(['*', '?', '[']) => Segment::Wildcard(Wildcard::new(&text)?),
            _ => Segment::Name(name),
        })
    }
}

/// Paths as the program will see them, each with the place it leads to.
type Matches = BTreeMap<Vec<u8>, Place>;

impl Root {
    pub fn glob(&self, pattern: &[u8]) -> Result<Vec<Vec<u8>>, Failure> {
        check_spelling(pattern)?;
        let segments: Option<Vec<_>> = names(pattern).map(Segment::new).collect();
        let mut segments = segments.ok_or(ErrorKind::InvalidInput)?;
        segments.dedup_by(|a, b| matches!((a, b), (Segment::Directories, Segment::Directories)));

        let mut matches = Matches::from([(Vec::new(), Place::default())]);
        for (index, segment) in segments.iter().enumerate() {
            let mut next = Matches::new();
            for (path, place) in matches {
                self.expand(segment, &path, &place, &mut next);
                heed()?;
                // At the end of a pattern, `**` lists what is below and not the start itself.
                if matches!(segment, Segment::Directories) && index + 1 < segments.len() {
                    next.insert(path, place);
                }
            }
            matches = next;
        }
        Ok(matches.into_keys().filter(|path| !path.is_empty()).collect())
    }

    /// Adds what `segment` matches in one directory. What is unreadable or outside is passed over.
    fn expand(&self, segment: &Segment, path: &[u8], place: &Place, found: &mut Matches) {
        let mut add = |name: &OsStr| {
            if let Ok(target) = self.follow(place, name) {
                found.insert(joined(path, name), target);
            }
        };
        match segment {
            Segment::Name(name) => {
                if self.dir.symlink_metadata(place.entry(name)).is_ok() {
                    add(name);
                }
            }
            Segment::Wildcard(wildcard) => {
                for (name, _) in self.entries(place).unwrap_or_default() {
                    if wildcard.matches(&name.to_string_lossy()) {
                        add(&name);
                    }
                }
            }
            Segment::Directories => self.descend(path, place, found),
        }
    }

    /// Adds every directory below `place`, except through links that lead back to the way down.
    fn descend(&self, path: &[u8], place: &Place, found: &mut Matches) {
        let mut pending = vec![(path.to_vec(), place.clone(), 0)];
        let mut way_down = Vec::new();
        while let Some((path, place, depth)) = pending.pop().filter(|_| heed().is_ok()) {
            way_down.truncate(depth);
            way_down.push(place.clone());
            for (name, kind) in self.entries(&place).unwrap_or_default() {
                let below = if kind.is_symlink() {
                    self.follow(&place, &name).ok().filter(|target| {
                        self.dir.is_dir(target) && !way_down.iter().any(|up| up.is_within(target))
                    })
                } else {
                    kind.is_dir().then(|| place.entry(&name))
                };
                let Some(below) = below else { continue };
                let path = joined(&path, &name);
                if found.insert(path.clone(), below.clone()).is_none() {
                    pending.push((path, below, depth + 1));
                }
            }
        }
    }
}

fn joined(path: &[u8], name: &OsStr) -> Vec<u8> {
    let separator: &[u8] = if path.is_empty() { b"" } else { b"/" };
    [path, separator, name.as_bytes()].concat()
}
