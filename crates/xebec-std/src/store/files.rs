//! Reading, writing, listing and deleting below the root.

use std::ffi::{OsStr, OsString};
use std::io::{self, ErrorKind, Write};

use cap_std::fs::{File, FileType, OpenOptions, OpenOptionsExt, Permissions, PermissionsExt};

use super::root::{Failure, Place, Root, names};

impl Root {
    pub fn read(&self, path: &[u8]) -> Result<Vec<u8>, Failure> {
        Ok(self.dir.read(self.resolve(path)?)?)
    }

    pub fn write(&self, path: &[u8], content: &[u8]) -> Result<(), Failure> {
        Ok(self.replace(&self.resolve(path)?, |file| file.write_all(content))?)
    }

    pub fn append(&self, path: &[u8], content: &[u8]) -> Result<(), Failure> {
        let place = self.resolve(path)?;
        self.make_parent(&place)?;
        let mut file = self.dir.open_with(&place, OpenOptions::new().append(true).create(true))?;
        Ok(file.write_all(content)?)
    }

    pub fn mkdir(&self, path: &[u8]) -> Result<(), Failure> {
        Ok(self.make_directory(&self.resolve(path)?)?)
    }

    pub fn delete(&self, path: &[u8]) -> Result<(), Failure> {
        // A link that merely loops can be deleted, so only an escape counts here.
        if let Err(escape @ Failure::Escape { .. }) = self.resolve(path) {
            return Err(escape);
        }
        let mut names = names(path);
        let last = names.next_back().ok_or(ErrorKind::PermissionDenied)?;
        let parent =
            names.try_fold(Place::default(), |reached, name| self.follow(&reached, name))?;
        let doomed = parent.entry(last);
        if self.dir.symlink_metadata(&doomed)?.is_dir() {
            Ok(self.dir.remove_dir_all(&doomed)?)
        } else {
            Ok(self.dir.remove_file(&doomed)?)
        }
    }

    pub fn list(&self, path: &[u8]) -> Result<Vec<Vec<u8>>, Failure> {
        let entries = self.entries(&self.resolve(path)?)?;
        Ok(entries.into_iter().map(|(name, _)| name.into_encoded_bytes()).collect())
    }

    /// The names in a directory, sorted, each with its type. A link has the type of a link.
    pub fn entries(&self, directory: &Place) -> io::Result<Vec<(OsString, FileType)>> {
        let mut entries = Vec::new();
        for entry in self.dir.read_dir(directory)? {
            let entry = entry?;
            let mut kind = entry.file_type()?;
            // Some file systems don't give the type with the name.
            if kind == FileType::unknown() {
                kind = entry.metadata()?.file_type();
            }
            entries.push((entry.file_name(), kind));
        }
        entries.sort_unstable_by(|a, b| a.0.cmp(&b.0));
        Ok(entries)
    }

    pub fn make_directory(&self, place: &Place) -> io::Result<()> {
        if self.dir.is_dir(place) { Ok(()) } else { self.dir.create_dir_all(place) }
    }

    fn make_parent(&self, place: &Place) -> io::Result<Place> {
        let parent = place.parent().ok_or(ErrorKind::IsADirectory)?;
        self.make_directory(&parent)?;
        Ok(parent)
    }

    /// Puts what `fill` writes at `place` in one step, by renaming a finished file over it.
    pub fn replace(
        &self,
        place: &Place,
        fill: impl FnOnce(&mut File) -> io::Result<()>,
    ) -> io::Result<()> {
        let draft_name = format!(".xebec-{:016x}.tmp", crate::random::up_to(u64::MAX));
        let draft = self.make_parent(place)?.entry(OsStr::new(&draft_name));
        self.draft(&draft, self.mode_to_keep(place)?, fill)
            .and_then(|()| self.dir.rename(&draft, &self.dir, place))
            .inspect_err(|_| _ = self.dir.remove_file(&draft))
    }

    /// The permissions of the file that a draft is to replace, if there is one.
    pub fn mode_to_keep(&self, place: &Place) -> io::Result<Option<u32>> {
        match self.dir.metadata(place) {
            Ok(old) if old.is_dir() => Err(ErrorKind::IsADirectory.into()),
            old => Ok(old.ok().map(|old| old.permissions().mode())),
        }
    }

    /// Makes a new file and sees it onto the disk. It never has more permissions than `mode`.
    pub fn draft(
        &self,
        draft: &Place,
        mode: Option<u32>,
        fill: impl FnOnce(&mut File) -> io::Result<()>,
    ) -> io::Result<()> {
        let mut options = OpenOptions::new();
        options.write(true).create_new(true).mode(mode.unwrap_or(0o666) & 0o777);
        let mut file = self.dir.open_with(draft, &options)?;
        if let Some(mode) = mode {
            // The umask may have taken some away.
            file.set_permissions(Permissions::from_mode(mode))?;
        }
        fill(&mut file)?;
        file.sync_data()
    }
}
