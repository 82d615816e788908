//! A module that grows, as that of an interactive session does with each entry.
//!
//! What has been verified stays so. No proof here rests on which function values there are: a call
//! of one may write anything, and each has a twin for tail calls.

use super::records::signatures_without_twins;
use super::{Check, Verified, VerifyError, check_added, require, whole};
use crate::{FunctionKind, Library, Module};

/// Appends the functions, globals, constants and loops of `added` to those of `base`, and verifies
/// them. They refer to each other by their ids in the whole. The last function is top-level code.
pub fn verify_extension(
    base: &Verified,
    added: Module,
    library: &dyn Library,
) -> Result<Verified, VerifyError> {
    let module = Module {
        functions: joined(&base.functions, added.functions),
        globals: joined(&base.globals, added.globals),
        constants: joined(&base.constants, added.constants),
        loops: base.loops.saturating_add(added.loops),
        ..added
    };
    check_added(&module, base, library, usize::MAX)?;
    check_open(&module, base).map_err(whole)?;
    Ok(Verified { module, guards: None })
}

fn joined<T: Clone>(first: &[T], rest: Vec<T>) -> Vec<T> {
    first.iter().cloned().chain(rest).collect()
}

fn check_open(module: &Module, base: &Verified) -> Check {
    let ends_in_main = |module: &Module| {
        module.functions.last().is_some_and(|last| last.kind == FunctionKind::Main)
    };
    // A whole program has its top-level code first, so only one with no other function passes.
    require(base.guards.is_none() && ends_in_main(base), "it was verified as a whole")?;
    require(ends_in_main(module), "the top-level code must come last")?;
    require(signatures_without_twins(module).is_empty(), "a function value has no twin")
}
