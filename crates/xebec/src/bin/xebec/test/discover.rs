//! Finds tests by parsing alone, so that a file without any is never run.

use std::path::PathBuf;

use xebec::Suite;
use xebec_syntax::ast::StmtKind;
use xebec_syntax::{Diagnostic, SourceMap};

use crate::sources::Source;

pub struct Test {
    /// Its position among the tests of its file.
    pub number: u32,
    pub name: String,
    /// As in `a.xcx:3:6`.
    pub place: String,
}

pub struct TestFile {
    pub path: PathBuf,
    pub tests: Vec<Test>,
    /// Whether it is compiled even with no test to run: it was named, or an error may hide tests.
    /// Any other file may be a part of a program that doesn't compile alone.
    pub is_suspect: bool,
}

/// Call it on the front end's stack. An error is the text to show.
pub fn discover(Source { path, is_named }: Source) -> Result<TestFile, String> {
    let text = Suite::source(&path).map_err(|error| error.render(false))?;
    let mut sources = SourceMap::new();
    let file = sources.add(path.display().to_string(), text);
    let (ast, diagnostics) = xebec_syntax::parse(file, sources.text(file));
    let names = ast.stmts.iter().filter_map(|stmt| match &stmt.kind {
        StmtKind::Test { name, .. } => Some(name),
        _ => None,
    });
    let tests = names.zip(0..).map(|(name, number)| Test {
        number,
        name: name.value.clone(),
        place: sources.place(name.span),
    });
    let is_suspect = is_named || diagnostics.iter().any(Diagnostic::is_error);
    Ok(TestFile { path, tests: tests.collect(), is_suspect })
}
