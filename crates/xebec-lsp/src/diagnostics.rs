//! The checker's diagnostics as the editor takes them, by file.

use std::collections::BTreeMap;
use std::path::PathBuf;

use lsp_types::{DiagnosticRelatedInformation, DiagnosticSeverity, Location, NumberOrString};
use xebec_syntax::{Diagnostic, Label};

use crate::position::Encoding;
use crate::workspace::{Program, Workspace};

/// Nobody reads more, and each costs a pass over its line.
const MAX_PER_FILE: usize = 200;

/// Every open document has an entry, if only an empty one.
pub fn collect(
    workspace: &Workspace,
    programs: &[Program],
    encoding: Encoding,
) -> BTreeMap<PathBuf, Vec<lsp_types::Diagnostic>> {
    let mut by_file: BTreeMap<_, _> =
        workspace.documents.keys().map(|path| (path.clone(), Vec::new())).collect();
    for program in programs {
        for diagnostic in &program.diagnostics {
            let Some(path) = program.path(diagnostic.span().unwrap_or_default().file) else {
                continue;
            };
            let list = by_file.entry(path.to_owned()).or_default();
            if list.len() < MAX_PER_FILE {
                let converted = convert(diagnostic, program, workspace, encoding);
                // Two programs that include one file find the same mistakes in it.
                if !list.contains(&converted) {
                    list.push(converted);
                }
            }
        }
    }
    by_file
}

fn convert(
    diagnostic: &Diagnostic,
    program: &Program,
    workspace: &Workspace,
    encoding: Encoding,
) -> lsp_types::Diagnostic {
    let range = |span| encoding.range(&program.sources, span);
    let related = |label: &Label| {
        let uri = workspace.uri(program.path(label.span.file)?)?;
        let location = Location::new(uri, range(label.span));
        Some(DiagnosticRelatedInformation { location, message: label.text.clone() })
    };
    let mut message = diagnostic.message.clone();
    if let Some(label) = diagnostic.labels.first().filter(|label| !label.text.is_empty()) {
        message += &format!(": {}", label.text);
    }
    message.extend(diagnostic.hints.iter().map(|hint| format!("\nhelp: {hint}")));
    let severity =
        if diagnostic.is_error() { DiagnosticSeverity::ERROR } else { DiagnosticSeverity::WARNING };
    lsp_types::Diagnostic {
        range: range(diagnostic.span().unwrap_or_default()),
        severity: Some(severity),
        code: diagnostic.code.map(|code| NumberOrString::String(code.to_string())),
        source: Some("xebec".to_owned()),
        message,
        related_information: Some(diagnostic.labels.iter().skip(1).filter_map(related).collect()),
        ..lsp_types::Diagnostic::default()
    }
}
