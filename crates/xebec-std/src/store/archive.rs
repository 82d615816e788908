//! ZIP archives. One is read through and checked in full before anything is extracted from it.

use std::collections::HashSet;
use std::ffi::OsStr;
use std::fmt;
use std::io::{self, BufReader, BufWriter, Cursor, ErrorKind, Read, Seek, Write};

use cap_std::fs::{File, Metadata, MetadataExt};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

use super::root::{Failure, Place, Root, heed};

/// Holds the package registry's credentials, which must never be published.
pub const TOKEN_FILE: &str = ".pax_token";
/// Files from this size on get 64-bit fields, which leaves room for deflate to expand them.
const LARGE_FILE: u64 = 1 << 31;

const COPIED_AT_ONCE: u64 = 1 << 20;

const MAX_ENTRIES: usize = 250_000;
const MAX_EXPANDED_BYTES: u64 = 4 << 30;

/// An archive holds more than may be extracted.
#[derive(Debug)]
pub(super) struct Oversized;

impl fmt::Display for Oversized {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let gibibytes = MAX_EXPANDED_BYTES >> 30;
        write!(f, "it holds more than {MAX_ENTRIES} entries or {gibibytes} GiB")
    }
}

impl std::error::Error for Oversized {}

type Archive = ZipArchive<BufReader<File>>;

/// Whether to pack a place, given whether it is a directory.
type Filter<'a> = dyn Fn(&Place, bool) -> bool + 'a;

/// A file or directory to be packed, under its name in the archive.
struct Member {
    name: String,
    place: Place,
}

/// Where one entry of an archive goes.
struct Landing {
    place: Place,
    is_directory: bool,
}

impl Root {
    pub fn zip(&self, source: &[u8], target: &[u8]) -> Result<(), Failure> {
        let (source, target) = self.resolve_both(source, target)?;
        let members =
            self.members(source, &|place, is_directory| is_directory || *place != target)?;
        Ok(self.replace(&target, |file| self.pack(&members, file))?)
    }

    /// An archive of the root, without the files and directories that `keeps` refuses.
    pub fn zip_in_memory(&self, keeps: &Filter) -> io::Result<Vec<u8>> {
        let mut archive = Cursor::new(Vec::new());
        self.pack(&self.members(Place::default(), keeps)?, &mut archive)?;
        Ok(archive.into_inner())
    }

    pub fn unzip(&self, archive: &[u8], directory: &[u8]) -> Result<(), Failure> {
        let (archive, directory) = self.resolve_both(archive, directory)?;
        Ok(self.extract(&archive, &directory)?)
    }

    fn members(&self, source: Place, keeps: &Filter) -> io::Result<Vec<Member>> {
        let is_wanted =
            |file: &Place| keeps(file, false) && file.name() != Some(TOKEN_FILE.as_ref());
        if self.dir.metadata(&source)?.is_file() {
            let name = utf8(source.name().unwrap_or_default())?.to_owned();
            return Ok(Vec::from_iter(
                is_wanted(&source).then_some(Member { name, place: source }),
            ));
        }
        let mut members = Vec::new();
        let mut pending = vec![(String::new(), source)];
        while let Some((prefix, directory)) = pending.pop() {
            for (name, kind) in self.entries(&directory)? {
                let place = directory.entry(&name);
                if kind.is_dir() && keeps(&place, true) {
                    let name = format!("{prefix}{}/", utf8(&name)?);
                    pending.push((name.clone(), place.clone()));
                    members.push(Member { name, place });
                } else if kind.is_file() && is_wanted(&place) {
                    members.push(Member { name: format!("{prefix}{}", utf8(&name)?), place });
                }
            }
        }
        Ok(members)
    }

    fn pack(&self, members: &[Member], file: impl Write + Seek) -> io::Result<()> {
        let mut writer = ZipWriter::new(BufWriter::new(file));
        for Member { name, place } in members {
            let metadata = self.dir.metadata(place)?;
            if metadata.is_dir() {
                writer.add_directory(name, options(&metadata))?;
            } else {
                writer.start_file(name, options(&metadata))?;
                copy(self.dir.open(place)?, &mut writer)?;
            }
        }
        writer.finish()?.flush()
    }

    fn extract(&self, archive: &Place, directory: &Place) -> io::Result<()> {
        let mut archive = ZipArchive::new(BufReader::new(self.dir.open(archive)?))?;
        check_size(&mut archive)?;
        let landings = self.landings(&mut archive, directory)?;
        self.check_room(&landings)?;
        self.make_directory(directory)?;
        for (index, landing) in landings.iter().enumerate() {
            if landing.is_directory {
                self.make_directory(&landing.place)?;
            } else {
                let entry = archive.by_index(index)?;
                self.replace(&landing.place, |file| copy(entry, file).map(drop))?;
            }
        }
        Ok(())
    }

    /// Where each entry goes, provided that all are intact and stay in `directory`.
    fn landings(&self, archive: &mut Archive, directory: &Place) -> io::Result<Vec<Landing>> {
        // Entries that share their data can expand without bound.
        if archive.has_overlapping_files()? {
            return Err(ErrorKind::InvalidData.into());
        }
        let count = archive.len();
        let landing = |index| {
            let mut entry = archive.by_index(index)?;
            let is_directory = entry.is_dir();
            let place = (self.resolve_from(directory, entry.name()?.as_bytes()).ok())
                .filter(|place| place.is_within(directory) && (is_directory || place != directory))
                .filter(|_| !entry.is_symlink())
                .ok_or(ErrorKind::InvalidData)?;
            // Reading to the end verifies the checksum. The stated size may be a lie.
            let stated = entry.size();
            if copy(entry.by_ref().take(stated + 1), &mut io::sink())? > stated {
                return Err(ErrorKind::InvalidData.into());
            }
            Ok(Landing { place, is_directory })
        };
        (0..count).map(landing).collect()
    }

    /// Fails if a file and a directory, on disk or in the archive, would need the same name.
    fn check_room(&self, landings: &[Landing]) -> io::Result<()> {
        let mut directories = HashSet::new();
        for Landing { place, is_directory } in landings {
            let mut needed = if *is_directory { Some(place.clone()) } else { place.parent() };
            while let Some(directory) = needed.filter(|next| !directories.contains(next)) {
                self.check_kind(&directory, true)?;
                needed = directory.parent();
                directories.insert(directory);
            }
        }
        for file in landings.iter().filter(|landing| !landing.is_directory) {
            if directories.contains(&file.place) {
                return Err(ErrorKind::IsADirectory.into());
            }
            self.check_kind(&file.place, false)?;
        }
        Ok(())
    }

    /// Fails unless `place` is free or already holds the right kind of thing.
    fn check_kind(&self, place: &Place, is_directory: bool) -> io::Result<()> {
        match self.dir.metadata(place) {
            Ok(found) if found.is_dir() != is_directory => Err(ErrorKind::AlreadyExists.into()),
            Err(error) if error.kind() != ErrorKind::NotFound => Err(error),
            _ => Ok(()),
        }
    }
}

/// Goes by the sizes that the archive states, and so expands nothing.
fn check_size(archive: &mut Archive) -> io::Result<()> {
    let mut bytes = 0u64;
    for index in 0..archive.len() {
        bytes = bytes.saturating_add(archive.by_index_raw(index)?.size());
        if archive.len() > MAX_ENTRIES || bytes > MAX_EXPANDED_BYTES {
            return Err(io::Error::other(Oversized));
        }
    }
    Ok(())
}

/// [`io::copy`], which gives up if the thread must stop.
fn copy(mut from: impl Read, to: &mut impl Write) -> io::Result<u64> {
    let mut total = 0;
    loop {
        heed()?;
        match io::copy(&mut from.by_ref().take(COPIED_AT_ONCE), to)? {
            0 => return Ok(total),
            count => total += count,
        }
    }
}

fn utf8(name: &OsStr) -> io::Result<&str> {
    name.to_str().ok_or_else(|| ErrorKind::InvalidFilename.into())
}

fn options(metadata: &Metadata) -> SimpleFileOptions {
    SimpleFileOptions::default()
        .compression_method(CompressionMethod::Deflated)
        .unix_permissions(metadata.mode())
        .large_file(metadata.len() >= LARGE_FILE)
        .last_modified_time(modified(metadata).unwrap_or_default())
}

/// `None` for a time that the format can't hold.
fn modified(metadata: &Metadata) -> Option<zip::DateTime> {
    let at = crate::date::read(metadata.mtime().checked_mul(1000)?);
    let [month, day, hour, minute, second] =
        [at.month, at.day, at.hour, at.minute, at.second].map(|field| field as u8);
    zip::DateTime::from_date_and_time(at.year.try_into().ok()?, month, day, hour, minute, second)
        .ok()
}
