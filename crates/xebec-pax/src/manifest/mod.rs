//! `project.pax`. A manifest keeps its text and the place of every list item, so that an edit
//! touches nothing else.

mod edit;
mod parse;
#[cfg(test)]
mod tests;

use std::collections::HashMap;
use std::ops::Range;
use std::path::Path;

use xebec_syntax::Encoding;

use crate::dependency::Dependency;
use crate::error::{Result, fail};
use crate::text;

pub const MANIFEST_FILE: &str = "project.pax";
pub const DEFAULT_MAIN: &str = "src/main.xcx";

const STRING_KEYS: [&str; 5] = ["name", "version", "author", "description", "main"];
const LIST_KEYS: [&str; 3] = ["tags", "files", "deps"];

#[derive(Default)]
pub struct Manifest {
    text: String,
    encoding: Encoding,
    /// By lower-cased key, as are the lists. The last entry of a key counts.
    strings: HashMap<String, String>,
    lists: HashMap<String, List>,
    /// Where the closing `/` is.
    end: usize,
}

struct List {
    items: Vec<Item>,
    /// Where the `]` is.
    end: usize,
}

struct Item {
    value: String,
    /// With the quotes.
    span: Range<usize>,
}

impl Manifest {
    pub fn read(directory: &Path) -> Result<Manifest> {
        let path = directory.join(MANIFEST_FILE);
        match text::read(&path, Manifest::parse)? {
            Some(manifest) => Ok(manifest),
            None => {
                fail!("there is no `{}`; `xebec pax new NAME` starts a project", path.display())
            }
        }
    }

    pub fn name(&self) -> &str {
        self.string("name", "unnamed")
    }

    pub fn version(&self) -> &str {
        self.string("version", "0.1.0")
    }

    pub fn description(&self) -> &str {
        self.string("description", "")
    }

    pub fn main(&self) -> &str {
        self.string("main", DEFAULT_MAIN)
    }

    /// The normalised paths of the files and directories that an install copies.
    pub fn files(&self) -> Result<Vec<String>> {
        self.each("files", crate::paths::normalise)
    }

    pub fn dependencies(&self) -> Result<Vec<Dependency>> {
        self.each("deps", Dependency::parse)
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        self.encoding.encode(&self.text)
    }

    fn string(&self, key: &str, default: &'static str) -> &str {
        self.strings.get(key).map_or(default, String::as_str)
    }

    fn items(&self, key: &str) -> &[Item] {
        self.lists.get(key).map_or(&[], |list| &list.items)
    }

    fn each<T>(&self, key: &str, read: impl Fn(&str) -> Result<T>) -> Result<Vec<T>> {
        let read = |item: &Item| {
            read(&item.value).map_err(|error| text::error_at(&self.text, item.span.start, error))
        };
        self.items(key).iter().map(read).collect()
    }
}
