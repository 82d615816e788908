//! Finds, reads and parses the files of a program, each once however often it is included.

use std::collections::BTreeSet;
use std::io;
use std::path::{Path, PathBuf};

use foldhash::HashMap;
use xebec_syntax::ast::{StmtKind, Text};
use xebec_syntax::{
    Ast, Code, Diagnostic, FileId, SourceMap, Span, decode, parse_entry, parse_with_names,
};

/// The file system, as far as includes need it. Relative paths start at the working directory.
pub trait Files {
    /// The canonical form of `path`, if that names a file.
    fn canonical(&mut self, path: &Path) -> Option<PathBuf>;

    /// The contents of the file with this canonical path.
    fn read(&mut self, path: &Path) -> io::Result<Vec<u8>>;
}

const PACKAGE_DIRECTORY: &str = "lib";
const MATH: &str = "math.xcx";

/// File names that also stand for the entry point of a well-known package.
const SHORT_NAMES: [(&str, &str); 3] =
    [(MATH, "mathlib/src/math.xcx"), ("pax.xcx", "pax/src/pax.xcx"), ("doc.xcx", "doc/doc.xcx")];

/// A parsed file.
pub struct Unit {
    pub ast: Ast,
    pub file: FileId,
    /// Its canonical path.
    pub path: PathBuf,
    pub bytes: usize,
    /// What each include names, by the span of its path.
    pub targets: HashMap<Span, Target>,
}

#[derive(Clone, Copy)]
pub enum Target {
    /// An index into the list of units.
    Unit(usize),
    Math,
    /// Nothing usable, as has been reported.
    Missing,
}

/// Loads `entry`, which becomes the first unit, and all that it leads to.
pub fn load(
    entry: FileId,
    sources: &mut SourceMap,
    files: &mut dyn Files,
    diagnostics: &mut Vec<Diagnostic>,
) -> Vec<Unit> {
    load_after(None, entry, sources, files, diagnostics)
}

/// As [`load`]. For an entry of a session, `earlier` has the [`Ast::keyword_names`] so far.
pub fn load_after(
    earlier: Option<&[String]>,
    entry: FileId,
    sources: &mut SourceMap,
    files: &mut dyn Files,
    diagnostics: &mut Vec<Diagnostic>,
) -> Vec<Unit> {
    let shown = PathBuf::from(sources.name(entry));
    let real = files.canonical(&shown).unwrap_or_else(|| shown.clone());
    let known = HashMap::from_iter([(real.clone(), 0)]);
    let found = vec![(entry, Location { shown, real })];
    let (typed, earlier) = (earlier.map(|_| entry), earlier.unwrap_or_default());
    let mut loader = Loader { sources, files, diagnostics: Vec::new(), known, found, typed };
    let mut units = loader.units(earlier);
    // A word that one file declares as a name is no keyword in the others either.
    let names: BTreeSet<_> = units.iter().flat_map(|unit| unit.ast.keyword_names.clone()).collect();
    if units.len() > 1 && !names.is_empty() {
        loader.diagnostics.clear();
        units = loader.units(&[earlier, &Vec::from_iter(names)].concat());
    }
    diagnostics.append(&mut loader.diagnostics);
    units
}

/// A path as messages show it, and as it is opened.
#[derive(Clone)]
struct Location {
    shown: PathBuf,
    real: PathBuf,
}

impl Location {
    fn beside(&self, path: &Path) -> Location {
        let sibling = |file: &Path| file.parent().unwrap_or(Path::new("")).join(path);
        Location { shown: sibling(&self.shown), real: sibling(&self.real) }
    }

    fn in_packages(path: &Path) -> Location {
        let path = Path::new(PACKAGE_DIRECTORY).join(path);
        Location { shown: path.clone(), real: path }
    }
}

struct Loader<'a> {
    sources: &'a mut SourceMap,
    files: &'a mut dyn Files,
    diagnostics: Vec<Diagnostic>,
    /// The unit of each canonical path.
    known: HashMap<PathBuf, usize>,
    /// The file of each unit, parsed or still waiting.
    found: Vec<(FileId, Location)>,
    /// The file that is an entry of a session.
    typed: Option<FileId>,
}

impl Loader<'_> {
    fn units(&mut self, names: &[String]) -> Vec<Unit> {
        let mut units = Vec::new();
        while let Some((file, location)) = self.found.get(units.len()).cloned() {
            units.push(self.unit(file, &location, names));
        }
        units
    }

    fn unit(&mut self, file: FileId, location: &Location, names: &[String]) -> Unit {
        let text = self.sources.text(file);
        let bytes = text.len();
        let parse = if self.typed == Some(file) { parse_entry } else { parse_with_names };
        let (ast, errors) = parse(file, text, names);
        self.diagnostics.extend(errors);
        let includes = ast.stmts.iter().filter_map(|stmt| match &stmt.kind {
            StmtKind::Include { path, .. } => Some((path.span, self.target(path, location))),
            _ => None,
        });
        Unit { targets: includes.collect(), ast, file, path: location.real.clone(), bytes }
    }

    fn target(&mut self, path: &Text, includer: &Location) -> Target {
        let written = Path::new(&path.value);
        let candidates = candidates(written, includer);
        for candidate in &candidates {
            if let Some(real) = self.files.canonical(&candidate.real) {
                return self.open(Location { shown: candidate.shown.clone(), real }, path.span);
            }
        }
        if written.ends_with(MATH) {
            return Target::Math;
        }
        self.diagnostics.push(not_found(path, &candidates));
        Target::Missing
    }

    fn open(&mut self, location: Location, span: Span) -> Target {
        if let Some(&unit) = self.known.get(&location.real) {
            return Target::Unit(unit);
        }
        let name = location.shown.display().to_string();
        let bytes = self.files.read(&location.real).map_err(|error| error.to_string());
        match bytes.and_then(|bytes| decode(&bytes).map_err(|error| error.to_string())) {
            Ok(text) => {
                let unit = self.found.len();
                self.known.insert(location.real.clone(), unit);
                self.found.push((self.sources.add(name, text), location));
                Target::Unit(unit)
            }
            Err(why) => {
                let error = Diagnostic::error(Code::S002, format!("can't read `{name}`: {why}"));
                self.diagnostics.push(error.label(span, "included here"));
                Target::Missing
            }
        }
    }
}

/// The places where an included path may be, best first.
fn candidates(written: &Path, includer: &Location) -> Vec<Location> {
    let long = SHORT_NAMES.iter().find(|(short, _)| written.ends_with(short));
    let long = long.map(|(_, long)| written.with_file_name(long));
    let spellings = std::iter::once(written).chain(long.as_deref());
    let near = spellings.clone().map(|path| includer.beside(path));
    near.chain(spellings.map(Location::in_packages)).collect()
}

fn not_found(path: &Text, candidates: &[Location]) -> Diagnostic {
    let mut tried: Vec<_> = candidates.iter().map(|c| format!("`{}`", c.shown.display())).collect();
    tried.dedup();
    let error = Diagnostic::error(Code::S002, format!("can't find `{}`", path.value))
        .label(path.span, "no such file")
        .hint(format!("looked for {}", tried.join(", ")));
    match Path::new(&path.value).extension() {
        None => error.hint(format!("no extension is added: did you mean `{}.xcx`?", path.value)),
        Some(_) => error,
    }
}
