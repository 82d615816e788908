//! Finds the uses of capabilities that a program is denied.
//!
//! The typed tree has every use, even one that could never run. The verified module is what the
//! engine trusts, wherever it came from.

use xebec_bytecode::{BuiltinId, Capability, Library, Verified};
use xebec_check::tree::{self, ExprKind};
use xebec_syntax::{Code, Diagnostic, Span};

pub(crate) fn in_tree(
    program: &tree::Program,
    library: &dyn Library,
    denied: &[Capability],
) -> Vec<Diagnostic> {
    refuse(library, denied, |note| {
        for function in &program.functions {
            function.body.walk(&mut |expr| {
                if let ExprKind::Builtin(builtin, _) = expr.kind {
                    note(builtin, expr.span);
                }
            });
        }
    })
}

pub(crate) fn in_module(
    module: &Verified,
    library: &dyn Library,
    denied: &[Capability],
) -> Vec<Diagnostic> {
    refuse(library, denied, |note| {
        for function in &module.functions {
            for (pc, _, instr) in function.instructions() {
                if let Some(builtin) = instr.builtin() {
                    note(builtin, function.location_at(pc).span);
                }
            }
        }
    })
}

/// An error for each place where `scan` notes a built-in that is denied, in source order.
fn refuse(
    library: &dyn Library,
    denied: &[Capability],
    scan: impl FnOnce(&mut dyn FnMut(BuiltinId, Span)),
) -> Vec<Diagnostic> {
    let mut uses = Vec::new();
    if !denied.is_empty() {
        scan(&mut |builtin, span| {
            let needed = library.signature(builtin).capability.filter(|c| denied.contains(c));
            uses.extend(needed.map(|capability| (span, capability.name())));
        });
    }
    uses.sort_unstable();
    uses.dedup();
    let error = |(span, name)| {
        Diagnostic::error(Code::S501, format!("this program is denied the capability `{name}`"))
            .label(span, "used here")
    };
    uses.into_iter().map(error).collect()
}
