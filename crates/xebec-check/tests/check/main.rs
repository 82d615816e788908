//! Checks whole programs against the standard library, with their files in memory.

mod diagnostics;
mod includes;
mod trees;

use std::io;
use std::path::{Component, Path, PathBuf};

use xebec_bytecode::{BuiltinId, Capability, Library, Signature};
use xebec_check::tree::Program;
use xebec_check::{Files, check};
use xebec_std::Standard;
use xebec_syntax::{SourceMap, render};

/// The standard library without HTTP, whichever features the rest of the workspace turns on.
struct Offline;

impl Library for Offline {
    fn count(&self) -> u32 {
        Standard.count()
    }

    /// The first row stands in for each one that is hidden, so that ids stay as they are.
    fn signature(&self, id: BuiltinId) -> &'static Signature {
        let is_hidden = Standard.signature(id).capability == Some(Capability::Net);
        Standard.signature(if is_hidden { BuiltinId(0) } else { id })
    }

    fn json_error(&self, text: &str) -> Option<(usize, String)> {
        Standard.json_error(text)
    }
}

/// Paths and their contents. The first is the entry file.
struct Project<'a>(&'a [(&'a str, &'a str)]);

impl Project<'_> {
    fn text(&self, path: &Path) -> Option<&str> {
        self.0.iter().find(|(name, _)| Path::new(name) == path).map(|&(_, text)| text)
    }

    /// The program, and the rendered diagnostics.
    fn check(&mut self) -> (Option<Program>, String) {
        let mut sources = SourceMap::new();
        let (name, text) = self.0[0];
        let entry = sources.add(name.into(), text.into());
        let (program, diagnostics) = check(entry, &mut sources, self, &Offline);
        (program, diagnostics.iter().map(|d| render(d, &sources, false) + "\n\n").collect())
    }

    fn accept(&mut self) -> Program {
        let (program, diagnostics) = self.check();
        assert_eq!(diagnostics, "");
        program.expect("a program without errors")
    }

    /// The sources, followed by what the checker says of them.
    fn report(&mut self) -> String {
        let show = |(name, text): &(&str, &str)| format!("==== {name}\n{}\n", text.trim());
        let sources: String = self.0.iter().map(show).collect();
        format!("{sources}==== diagnostics\n{}", self.check().1)
    }
}

impl Files for Project<'_> {
    fn canonical(&mut self, path: &Path) -> Option<PathBuf> {
        let mut canonical = PathBuf::new();
        for component in path.components() {
            match component {
                Component::CurDir => {}
                Component::ParentDir => canonical = canonical.parent()?.into(),
                other => canonical.push(other),
            }
        }
        self.text(&canonical).map(|_| canonical)
    }

    fn read(&mut self, path: &Path) -> io::Result<Vec<u8>> {
        self.text(path).map(Vec::from).ok_or(io::ErrorKind::NotFound.into())
    }
}

fn accept(source: &str) -> Program {
    Project(&[("main.xcx", source)]).accept()
}
