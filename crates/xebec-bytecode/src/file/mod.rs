//! Bytecode files. `docs/bytecode-files.md` gives the format.
//!
//! A file names its opcodes and built-ins, so it doesn't depend on how a release numbers them.
//! Nothing in a file is believed: what [`read`] gives has been verified, and has guards.

mod bytes;
mod names;
mod read;
#[cfg(test)]
mod tests;
mod types;
mod write;

use std::fmt;

use xebec_syntax::SourceMap;

use crate::verify::verify_and_guard;
use crate::{Library, Verified, VerifyError};

/// No UTF-8 or UTF-16 text starts like this, and a change of line ends shows in it.
const MAGIC: &[u8; 8] = b"\x89XBC\r\n\x1a\n";

/// The format that this release writes. It reads this one and all before it.
pub const VERSION: u32 = 1;

/// Why a file can't be loaded.
#[derive(Debug, PartialEq, Eq)]
pub enum LoadError {
    NotBytecode,
    /// The file has this version of the format.
    Newer(u32),
    CutOff,
    /// The checksum or the length is wrong.
    Damaged,
    /// The file needs this opcode or built-in, which this release lacks.
    Unknown(String),
    Malformed(&'static str),
    Invalid(VerifyError),
}

impl fmt::Display for LoadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            LoadError::NotBytecode => f.write_str("it is not a bytecode file"),
            LoadError::Newer(version) => write!(
                f,
                "it has format version {version}, and this release reads up to {VERSION}; \
                 use a newer Xebec"
            ),
            LoadError::CutOff => f.write_str("the bytecode file is cut off"),
            LoadError::Damaged => f.write_str("the bytecode file is damaged: its checksum differs"),
            LoadError::Unknown(name) => {
                write!(f, "it needs {name:?}, which this release lacks; use a newer Xebec")
            }
            LoadError::Malformed(problem) => write!(f, "the bytecode file is malformed: {problem}"),
            LoadError::Invalid(error) => error.fmt(f),
        }
    }
}

impl std::error::Error for LoadError {}

type Loaded<T> = Result<T, LoadError>;

fn require(holds: bool, problem: &'static str) -> Loaded<()> {
    if holds { Ok(()) } else { Err(LoadError::Malformed(problem)) }
}

pub fn is_bytecode(bytes: &[u8]) -> bool {
    bytes.starts_with(&MAGIC[..4])
}

/// The file of a module and of the sources that its spans point into.
pub fn write(module: &Verified, sources: &SourceMap, library: &dyn Library) -> Vec<u8> {
    seal(&write::body(module, sources, library))
}

/// Loads a file. This recurses as deep as its types go, so it wants a large stack.
pub fn read(file: &[u8], library: &dyn Library) -> Loaded<(Verified, SourceMap)> {
    let (module, sources) = read::body(unseal(file)?, library)?;
    Ok((verify_and_guard(module, library).map_err(LoadError::Invalid)?, sources))
}

/// Puts the header before a body.
pub fn seal(body: &[u8]) -> Vec<u8> {
    let (length, checksum) = (body.len() as u64, crc32fast::hash(body));
    [&MAGIC[..], &VERSION.to_le_bytes(), &length.to_le_bytes(), &checksum.to_le_bytes(), body]
        .concat()
}

/// The body of a file whose header is right.
pub fn unseal(mut file: &[u8]) -> Loaded<&[u8]> {
    fn field<const N: usize>(file: &mut &[u8]) -> Loaded<[u8; N]> {
        let (field, rest) = file.split_first_chunk().ok_or(LoadError::CutOff)?;
        *file = rest;
        Ok(*field)
    }

    if !is_bytecode(file) {
        return Err(LoadError::NotBytecode);
    }
    let (magic, version) = (field(&mut file)?, u32::from_le_bytes(field(&mut file)?));
    match version {
        _ if magic != *MAGIC || version == 0 => return Err(LoadError::Damaged),
        ..=VERSION => {}
        _ => return Err(LoadError::Newer(version)),
    }
    let length = u64::from_le_bytes(field(&mut file)?);
    let checksum = u32::from_le_bytes(field(&mut file)?);
    match file.len() as u64 {
        found if found < length => Err(LoadError::CutOff),
        found if found > length || crc32fast::hash(file) != checksum => Err(LoadError::Damaged),
        _ => Ok(file),
    }
}
