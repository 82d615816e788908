//! `store`: files below the project root, which is the working directory.
//!
//! A path that leaves the root is fatal. Any other failure gives false, 0 or an empty array,
//! except in `read`, and in `unzip` of an archive that is too large.

mod archive;
mod files;
mod folder;
mod glob;
mod root;
#[cfg(test)]
mod tests;
mod wildcard;

use std::path::Path;

use xebec_bytecode::Type;
use xebec_heap::{Array, Builtin, Context, Dyn, Raise, Str, afford, memory_limit};

use crate::fault::quoted;
use crate::row::rows;
use crate::text;
use archive::Oversized;
use root::{Failure, Root, check_spelling};

pub use archive::TOKEN_FILE;
pub use folder::{Folder, why_path_escapes};

const INVALID_ARGUMENT: u16 = 312;
const ESCAPES: u16 = 320;
const UNREADABLE: u16 = 321;

pub(crate) const ROWS: &[Builtin] = rows! {
    impl "store" {
        /// The bytes of a file. It is fatal if there is none to read.
        read(path: Str) -> Str [IO | FAULTS] needs Store = read;
        /// Replaces a file atomically with the value's text, making its directories.
        write(path: Str, value: Text) -> Bool [IO | READS | FAULTS] needs Store =
            |cx: &mut Context, path: &Str, value: &Dyn| put(cx, path, value, Root::write);
        /// Adds the value's text to the end of a file, making it and its directories.
        append(path: Str, value: Text) -> Bool [IO | READS | FAULTS] needs Store =
            |cx: &mut Context, path: &Str, value: &Dyn| put(cx, path, value, Root::append);
        /// Whether there is a file or directory at the path.
        exists(path: Str) -> Bool [IO | FAULTS] needs Store =
            |cx: &mut Context, path: &Str| succeeds(cx, path, Root::metadata);
        /// Whether there is a directory at the path.
        isDir(path: Str) -> Bool [IO | FAULTS] needs Store = is_dir;
        /// The length of a file in bytes, or 0 if it is missing.
        size(path: Str) -> Int [IO | FAULTS] needs Store = size;
        /// Makes a directory and its parents. True if it is there afterwards.
        mkdir(path: Str) -> Bool [IO | FAULTS] needs Store =
            |cx: &mut Context, path: &Str| succeeds(cx, path, Root::mkdir);
        /// Removes a file, a link, or a directory and all that it holds.
        delete(path: Str) -> Bool [IO | FAULTS] needs Store =
            |cx: &mut Context, path: &Str| succeeds(cx, path, Root::delete);
        /// The sorted names in a directory.
        list(path: Str) -> Array(Str) [IO | FRESH | FAULTS] needs Store =
            |cx: &mut Context, path: &Str| strings(cx, path, Root::list);
        /// The sorted paths that match a pattern of `*`, `?`, `[a-z]`, `[!a]` and `**`.
        glob(pattern: Str) -> Array(Str) [IO | FRESH | FAULTS] needs Store =
            |cx: &mut Context, pattern: &Str| strings(cx, pattern, Root::glob);
        /// Packs a file, or the contents of a directory, into a ZIP archive.
        zip(source: Str, target: Str) -> Bool [IO | FAULTS] needs Store = zip;
        /// Extracts a ZIP archive into a directory. A damaged or unsafe one extracts nothing.
        unzip(archive: Str, directory: Str) -> Bool [IO | FAULTS] needs Store = unzip;
    }
};

/// Runs `operation` on the root, which is opened at first use. The outer error is an escape.
fn attempt<T>(
    cx: &mut Context,
    path: &Str,
    operation: impl FnOnce(&Root, &[u8]) -> Result<T, Failure>,
) -> Result<std::io::Result<T>, Raise> {
    let result = check_spelling(path.as_bytes()).and_then(|()| {
        let root = match cx.state::<Option<Root>>() {
            Some(root) => root,
            unopened => unopened.insert(Root::open(Path::new("."))?),
        };
        operation(root, path.as_bytes())
    });
    match result {
        Ok(value) => Ok(Ok(value)),
        Err(Failure::Io(error)) => cx.interrupt.check().map(|()| Err(error)),
        Err(Failure::Escape { path, reason }) => {
            let message = format!("the path {} leaves the project: {reason}", quoted(&path));
            Err(Raise::fatal(ESCAPES, message))
        }
    }
}

fn succeeds<T>(
    cx: &mut Context,
    path: &Str,
    operation: impl FnOnce(&Root, &[u8]) -> Result<T, Failure>,
) -> Result<bool, Raise> {
    Ok(attempt(cx, path, operation)?.is_ok())
}

fn strings(
    cx: &mut Context,
    path: &Str,
    operation: impl FnOnce(&Root, &[u8]) -> Result<Vec<Vec<u8>>, Failure>,
) -> Result<Array, Raise> {
    let found = attempt(cx, path, operation)?.unwrap_or_default();
    Ok(Array::of(Type::STR, found.into_iter().map(Str::from)))
}

fn read(cx: &mut Context, path: &Str) -> Result<Str, Raise> {
    if memory_limit().is_some() {
        afford(size(cx, path)?.unsigned_abs() as usize)?;
    }
    attempt(cx, path, Root::read)?.map(Str::from).map_err(|error| {
        Raise::fatal(UNREADABLE, format!("can't read {}: {error}", quoted(path.as_bytes())))
    })
}

fn put(
    cx: &mut Context,
    path: &Str,
    value: &Dyn,
    operation: impl FnOnce(&Root, &[u8], &[u8]) -> Result<(), Failure>,
) -> Result<bool, Raise> {
    let content = text::of(value)?;
    succeeds(cx, path, |root, path| operation(root, path, content.as_bytes()))
}

fn is_dir(cx: &mut Context, path: &Str) -> Result<bool, Raise> {
    Ok(attempt(cx, path, Root::metadata)?.is_ok_and(|found| found.is_dir()))
}

fn size(cx: &mut Context, path: &Str) -> Result<i64, Raise> {
    Ok(attempt(cx, path, Root::metadata)?.map_or(0, |found| found.len() as i64))
}

fn zip(cx: &mut Context, source: &Str, target: &Str) -> Result<bool, Raise> {
    succeeds(cx, source, |root, source| root.zip(source, target.as_bytes()))
}

fn unzip(cx: &mut Context, archive: &Str, directory: &Str) -> Result<bool, Raise> {
    match attempt(cx, archive, |root, archive| root.unzip(archive, directory.as_bytes()))? {
        Err(error) if error.get_ref().is_some_and(|cause| cause.is::<Oversized>()) => {
            let message = format!("can't extract {}: {error}", quoted(archive.as_bytes()));
            Err(Raise::fault(INVALID_ARGUMENT, message))
        }
        outcome => Ok(outcome.is_ok()),
    }
}
