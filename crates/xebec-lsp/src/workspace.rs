//! The open documents, laid over the disk, and the programs that they belong to.
//!
//! A file may rely on the globals of the one that includes it. So a document that another open one
//! includes is checked only as part of that program.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::{fs, io};

use lsp_types::Uri;
use xebec_bytecode::Library;
use xebec_check::{Cursor, Files, Inspection};
use xebec_syntax::{Diagnostic, FileId, SourceMap};

use crate::uri;

/// The directory of installed packages, which a run looks for in its working directory.
const PACKAGES: &str = "lib";

pub struct Document {
    pub uri: Uri,
    pub version: i32,
    pub text: String,
}

pub struct Workspace<'a> {
    pub library: &'a dyn Library,
    /// By canonical path.
    pub documents: BTreeMap<PathBuf, Document>,
}

/// An open document, checked with all that it includes.
pub struct Program {
    pub sources: SourceMap,
    /// The canonical path of each source, the open document first.
    paths: Vec<PathBuf>,
    pub diagnostics: Vec<Diagnostic>,
}

impl Program {
    pub fn path(&self, file: FileId) -> Option<&Path> {
        self.paths.get(file.0 as usize).map(PathBuf::as_path)
    }

    pub fn file(&self, path: &Path) -> Option<FileId> {
        self.sources.files().find(|&file| self.path(file) == Some(path))
    }
}

/// The canonical form of a path, whether its file has been saved or not.
fn resolve(path: &Path) -> PathBuf {
    let unsaved = || Some(fs::canonicalize(path.parent()?).ok()?.join(path.file_name()?));
    fs::canonicalize(path).ok().or_else(unsaved).unwrap_or_else(|| path.to_owned())
}

impl Workspace<'_> {
    /// The path by which a document is known. An open one keeps it, whatever happens on disk.
    pub fn path(&self, uri: &Uri) -> PathBuf {
        let open = self.documents.iter().find(|(_, document)| document.uri == *uri);
        open.map_or_else(|| resolve(&uri::to_path(uri)), |(path, _)| path.clone())
    }

    pub fn uri(&self, path: &Path) -> Option<Uri> {
        self.documents.get(path).map(|open| open.uri.clone()).or_else(|| uri::from_path(path))
    }

    /// Programs that between them hold every open document.
    pub fn programs(&self) -> Vec<Program> {
        let mut programs: Vec<Program> = Vec::new();
        for path in self.documents.keys() {
            if programs.iter().all(|program| program.file(path).is_none()) {
                let program = self.check(path);
                programs.retain(|earlier| program.file(&earlier.paths[0]).is_none());
                programs.push(program);
            }
        }
        programs
    }

    fn check(&self, entry: &Path) -> Program {
        let mut view = View::new(self, entry, None);
        let (mut sources, file) = view.start();
        let (_, diagnostics) = xebec_check::check(file, &mut sources, &mut view, self.library);
        let paths = sources.files().map(|file| view.resolve(sources.name(file).as_ref())).collect();
        Program { sources, paths, diagnostics }
    }

    /// The name at `cursor` and the sources that its spans are in, if the cursor's file held `text`.
    pub fn inspect(
        &self,
        program: &Program,
        cursor: Cursor,
        text: &str,
    ) -> Option<(Inspection, SourceMap)> {
        let mut view = View::new(self, &program.paths[0], Some((program.path(cursor.file)?, text)));
        let (mut sources, entry) = view.start();
        let found = xebec_check::inspect(entry, &mut sources, &mut view, self.library, cursor)?;
        Some((found, sources))
    }
}

/// The files as one check sees them.
struct View<'a> {
    documents: &'a BTreeMap<PathBuf, Document>,
    entry: &'a Path,
    /// The directory that the program is taken to run in.
    directory: &'a Path,
    /// A file whose text is replaced for this check.
    replaced: Option<(&'a Path, &'a str)>,
}

impl<'a> View<'a> {
    fn new(
        workspace: &'a Workspace,
        entry: &'a Path,
        replaced: Option<(&'a Path, &'a str)>,
    ) -> View<'a> {
        let parent = entry.parent().unwrap_or(entry);
        let directory = parent.ancestors().find(|it| it.join(PACKAGES).is_dir()).unwrap_or(parent);
        View { documents: &workspace.documents, entry, directory, replaced }
    }

    fn start(&self) -> (SourceMap, FileId) {
        let mut sources = SourceMap::new();
        let text = self.buffer(self.entry).unwrap_or_default();
        let file = sources.add(self.entry.display().to_string(), text.to_owned());
        (sources, file)
    }

    fn resolve(&self, path: &Path) -> PathBuf {
        resolve(&self.directory.join(path))
    }

    fn buffer(&self, path: &Path) -> Option<&'a str> {
        match self.replaced {
            Some((replaced, text)) if replaced == path => Some(text),
            _ => self.documents.get(path).map(|document| document.text.as_str()),
        }
    }
}

impl Files for View<'_> {
    fn canonical(&mut self, path: &Path) -> Option<PathBuf> {
        Some(self.resolve(path)).filter(|path| self.buffer(path).is_some() || path.is_file())
    }

    fn read(&mut self, path: &Path) -> io::Result<Vec<u8>> {
        match self.buffer(path) {
            // Decoding drops one byte-order mark, and must leave the offsets as the editor has them.
            Some(text) => Ok(["\u{FEFF}", text].concat().into_bytes()),
            None => fs::read(path),
        }
    }
}
