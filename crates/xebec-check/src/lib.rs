//! Includes, names and types: from syntax to a typed tree in which every conversion is explicit.
//!
//! [`check`] reads every file that the program includes, lays their statements out in the order in
//! which they run, hoists the types and functions, and then checks each statement once. The crate does no I/O
//! of its own, and knows the built-ins only through a [`Library`].

#![forbid(unsafe_code)]

mod adapters;
mod build;
mod builtins;
mod checker;
mod database;
mod expr;
mod fields;
mod files;
mod functions;
mod harness;
mod inspect;
mod matching;
mod names;
pub mod reach;
mod records;
mod request;
mod serve;
mod session;
mod stmt;
mod suggest;
mod tables;
mod threads;
pub mod tree;
mod types;
mod unavailable;
#[cfg(debug_assertions)]
mod validate;
mod walk;

use xebec_bytecode::Library;
use xebec_syntax::{Diagnostic, FileId, SourceMap};

pub use files::load::Files;
use files::{layout, load};
pub use harness::harness_tests;
pub use inspect::{Completions, Cursor, Inspection, Symbol, SymbolKind, complete};
pub use session::{Entry, History};
pub use suggest::{closest, counted};

/// Parses and checks the program that starts in `entry`, whose name in `sources` is its path.
///
/// Included files are added to `sources`. The diagnostics come in source order, and there is a
/// program unless one of them is an error.
pub fn check(
    entry: FileId,
    sources: &mut SourceMap,
    files: &mut dyn Files,
    library: &dyn Library,
) -> (Option<tree::Program>, Vec<Diagnostic>) {
    let mut diagnostics = Vec::new();
    let units = load::load(entry, sources, files, &mut diagnostics);
    let layout = layout::lay_out(&units, &mut diagnostics);
    let (program, _) = checker::check_program(layout, sources, library, None, &mut diagnostics);
    conclude(program, diagnostics, library)
}

/// Puts the diagnostics in order, and keeps the program unless one of them is an error.
fn conclude(
    program: tree::Program,
    mut diagnostics: Vec<Diagnostic>,
    #[cfg_attr(not(debug_assertions), expect(unused_variables))] library: &dyn Library,
) -> (Option<tree::Program>, Vec<Diagnostic>) {
    // A file that is included under two aliases is checked twice, and mostly fails alike.
    diagnostics.sort_by(|a, b| (a.span(), &a.message).cmp(&(b.span(), &b.message)));
    diagnostics.dedup();
    let failed = diagnostics.iter().any(Diagnostic::is_error);
    if failed {
        return (None, diagnostics);
    }
    #[cfg(debug_assertions)]
    validate::program(&program, library);
    (Some(program), diagnostics)
}

/// Checks a program as [`check`] does, errors and all, to learn about the name at `cursor`.
pub fn inspect(
    entry: FileId,
    sources: &mut SourceMap,
    files: &mut dyn Files,
    library: &dyn Library,
    cursor: Cursor,
) -> Option<Inspection> {
    let mut diagnostics = Vec::new();
    let units = load::load(entry, sources, files, &mut diagnostics);
    Inspection::of_include(&units, cursor).or_else(|| {
        let layout = layout::lay_out(&units, &mut diagnostics);
        checker::check_program(layout, sources, library, Some(cursor), &mut diagnostics).1
    })
}
