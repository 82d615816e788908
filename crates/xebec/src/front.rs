//! From a source or bytecode file to verified bytecode, or to the reasons why not.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fmt, fs, io};

use xebec_bytecode::file::LoadError;
use xebec_bytecode::{Library, Verified};
use xebec_check::tree;
use xebec_std::Standard;
use xebec_syntax::{Code, DecodeError, Diagnostic, MAX_SOURCE_LEN, SourceMap};

use crate::{Options, Position, deny};

/// The parser, checker and compiler recurse over the syntax tree, whose depth is bounded.
const FRONT_END_STACK_BYTES: usize = 256 << 20;

/// Most sources fit this, and so take one read.
const FIRST_READ_BYTES: usize = 32 << 10;

/// Errors and warnings, with the source that they point into.
#[derive(Clone)]
pub struct Diagnostics {
    list: Vec<Diagnostic>,
    pub(crate) sources: Arc<SourceMap>,
}

/// One error or warning of the compiler.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Problem {
    /// The code of an error, such as `S103`. A warning has none.
    pub code: Option<&'static str>,
    /// What is wrong, in one line.
    pub message: String,
    /// Where, unless it concerns a whole file.
    pub position: Option<Position>,
}

impl Diagnostics {
    /// Each diagnostic as data, in source order.
    ///
    /// ```
    /// use xebec::{CompileError, Engine};
    ///
    /// let outcome = Engine::default().compile("bad.xcx", "i: count = \"three\";");
    /// let Err(CompileError::Invalid(diagnostics)) = outcome else { panic!() };
    /// let problem = diagnostics.iter().next().unwrap();
    /// assert_eq!(problem.code, Some("S103"));
    /// assert_eq!(problem.position.unwrap().to_string(), "bad.xcx:1:12");
    /// ```
    pub fn iter(&self) -> impl Iterator<Item = Problem> {
        self.list.iter().map(|diagnostic| Problem {
            code: diagnostic.code.map(Code::as_str),
            message: diagnostic.message.clone(),
            position: diagnostic.span().map(|span| Position::of(span, &self.sources)),
        })
    }

    /// Each diagnostic with its source lines and hints, ready for a terminal or a log.
    pub fn render(&self, colour: bool) -> String {
        let each = |diagnostic| xebec_syntax::render(diagnostic, &self.sources, colour) + "\n\n";
        let mut text: String = self.list.iter().map(each).collect();
        match self.list.iter().filter(|diagnostic| diagnostic.is_error()).count() {
            0 => {}
            1 => text += "1 error; the program was not run\n",
            errors => text += &format!("{errors} errors; the program was not run\n"),
        }
        text
    }
}

impl fmt::Debug for Diagnostics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.render(false))
    }
}

/// Why there is no program to run.
#[derive(Debug)]
#[non_exhaustive]
pub enum CompileError {
    /// The file can't be read, or is neither text nor bytecode that this release can run.
    Unreadable {
        /// The file, as it was named.
        path: PathBuf,
        /// What is wrong with it.
        reason: String,
    },
    /// The source has errors.
    Invalid(Diagnostics),
    /// The system refused a resource, or the compiler has a defect.
    Internal(String),
}

impl CompileError {
    /// The error as lines for a terminal or a log.
    pub fn render(&self, colour: bool) -> String {
        match self {
            CompileError::Unreadable { path, reason } => {
                format!("error: can't read `{}`: {reason}\n", path.display())
            }
            CompileError::Invalid(diagnostics) => diagnostics.render(colour),
            CompileError::Internal(reason) => {
                format!("error: can't compile the program: {reason}\n")
            }
        }
    }
}

impl fmt::Display for CompileError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.render(false).trim_end())
    }
}

impl std::error::Error for CompileError {}

pub(crate) fn read(path: &Path) -> Result<Vec<u8>, CompileError> {
    read_bounded(path).map_err(|error| {
        unreadable(
            path,
            match error.kind() {
                io::ErrorKind::NotFound => "there is no such file".to_owned(),
                io::ErrorKind::IsADirectory => "it is a directory, not a source file".to_owned(),
                _ => error.to_string(),
            },
        )
    })
}

fn unreadable(path: &Path, reason: impl fmt::Display) -> CompileError {
    CompileError::Unreadable { path: path.to_owned(), reason: reason.to_string() }
}

/// Loads the bytecode file at `path`. Gives the module and its sources, with no warnings.
pub(crate) fn load(
    path: &Path,
    bytes: &[u8],
    options: &Options,
) -> Result<(Verified, Diagnostics), CompileError> {
    let read = || xebec_bytecode::file::read(bytes, &Standard);
    let loaded = on_front_end_stack(read).map_err(internal)?;
    let (module, sources) = loaded.map_err(|error| unreadable(path, error))?;
    let sources = Arc::new(sources);
    check_capabilities(&module, &Standard, &sources, options)?;
    Ok((module, Diagnostics { list: Vec::new(), sources }))
}

/// The bytecode file of a module from source, which is known to load.
pub(crate) fn save(module: &Verified, sources: &SourceMap) -> Result<Vec<u8>, CompileError> {
    let write = || {
        let bytes = xebec_bytecode::file::write(module, sources, &Standard);
        xebec_bytecode::file::read(&bytes, &Standard).map(|_| bytes)
    };
    on_front_end_stack(write).map_err(internal)?.map_err(|error| match error {
        LoadError::Malformed(what) => {
            internal(format!("it is past a limit of bytecode files: {what}"))
        }
        error => internal(error),
    })
}

/// Runs `job` on a stack that is large enough for any source to be parsed and checked.
pub fn on_front_end_stack<R>(job: impl FnOnce() -> R) -> io::Result<R> {
    xebec_vm::on_large_stack(FRONT_END_STACK_BYTES, job)
}

/// The text of the source file at `path`.
pub(crate) fn decode(path: &Path, bytes: &[u8]) -> Result<String, CompileError> {
    xebec_syntax::decode(bytes).map_err(|error| match error {
        DecodeError::TooLarge => {
            let error = Diagnostic::error(Code::S001, format!("`{}`: {error}", path.display()));
            CompileError::Invalid(Diagnostics {
                list: vec![error],
                sources: Arc::new(SourceMap::new()),
            })
        }
        _ => unreadable(path, error),
    })
}

/// Stops once there is too much for a source, since a device or a pipe may never end.
fn read_bounded(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(FIRST_READ_BYTES);
    fs::File::open(path)?.take(MAX_SOURCE_LEN as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// Compiles `text` as the file at `name`. Gives the module and the warnings.
pub(crate) fn compile(
    name: String,
    text: String,
    options: &Options,
) -> Result<(Verified, Diagnostics), CompileError> {
    compile_against(&Standard, name, text, options, |_| ())
}

/// [`compile`], with these built-ins. `inspect` is shown the typed tree, if there is one.
pub(crate) fn compile_against(
    library: &dyn Library,
    name: String,
    text: String,
    options: &Options,
    inspect: impl FnOnce(&tree::Program),
) -> Result<(Verified, Diagnostics), CompileError> {
    let mut sources = SourceMap::new();
    let entry = sources.add(name, text);
    let (module, list) = on_front_end_stack(|| {
        let (tree, mut list) = xebec_check::check(entry, &mut sources, &mut Disk, library);
        list.extend(tree.iter().flat_map(|tree| deny::in_tree(tree, library, &options.deny)));
        let mut tree = tree.filter(|_| !list.iter().any(Diagnostic::is_error));
        if let Some(tree) = tree.as_mut().filter(|_| options.harness_tests) {
            xebec_check::harness_tests(tree, entry, library);
        }
        let tree = tree.inspect(inspect);
        (tree.map(|tree| xebec_compile::compile(&tree, library, &options.for_compiler())), list)
    })
    .map_err(internal)?;
    let diagnostics = Diagnostics { list, sources: Arc::new(sources) };
    let Some(module) = module else { return Err(CompileError::Invalid(diagnostics)) };
    let module = xebec_bytecode::verify(module, library).map_err(internal)?;
    check_capabilities(&module, library, &diagnostics.sources, options)?;
    Ok((module, diagnostics))
}

/// Fails if the module calls a built-in that `options` deny. Every module must pass this to run.
fn check_capabilities(
    module: &Verified,
    library: &dyn Library,
    sources: &Arc<SourceMap>,
    options: &Options,
) -> Result<(), CompileError> {
    let list = deny::in_module(module, library, &options.deny);
    if list.is_empty() {
        return Ok(());
    }
    Err(CompileError::Invalid(Diagnostics { list, sources: sources.clone() }))
}

fn internal(error: impl fmt::Display) -> CompileError {
    CompileError::Internal(error.to_string())
}

pub(crate) struct Disk;

impl xebec_check::Files for Disk {
    fn canonical(&mut self, path: &Path) -> Option<PathBuf> {
        fs::canonicalize(path).ok().filter(|path| path.is_file())
    }

    fn read(&mut self, path: &Path) -> io::Result<Vec<u8>> {
        read_bounded(path)
    }
}
