//! Completion: what the checker offers at a cursor, as the protocol has it.

use std::collections::HashSet;

use lsp_types::{CompletionItem, CompletionItemKind, Documentation};
use xebec_check::{Cursor, Symbol, SymbolKind};
use xebec_syntax::SourceMap;

use crate::describe::{Docs, markdown};
use crate::workspace::{Program, Workspace};

pub fn complete(workspace: &Workspace, program: &Program, cursor: Cursor) -> Vec<CompletionItem> {
    let mut sources = SourceMap::new();
    let found = xebec_check::complete(program.sources.text(cursor.file), cursor, |text, cursor| {
        let inspection;
        (inspection, sources) = workspace.inspect(program, cursor, text)?;
        Some(inspection)
    });
    let docs = Docs::new(&sources);
    let symbols = found.symbols.iter().map(|symbol| item(symbol, &docs));
    let mut items: Vec<_> = symbols.chain(found.keywords.into_iter().map(keyword)).collect();
    let mut seen = HashSet::new();
    items.retain(|item| seen.insert(item.label.clone()));
    items.sort_by(|a, b| a.label.cmp(&b.label));
    items
}

fn keyword(word: &str) -> CompletionItem {
    CompletionItem {
        label: word.to_owned(),
        kind: Some(CompletionItemKind::KEYWORD),
        ..CompletionItem::default()
    }
}

fn item(symbol: &Symbol, docs: &Docs) -> CompletionItem {
    let kind = match symbol.kind {
        SymbolKind::Variable => CompletionItemKind::VARIABLE,
        SymbolKind::Constant => CompletionItemKind::CONSTANT,
        SymbolKind::Function => CompletionItemKind::FUNCTION,
        SymbolKind::Method => CompletionItemKind::METHOD,
        SymbolKind::Field => CompletionItemKind::FIELD,
        SymbolKind::Variant => CompletionItemKind::ENUM_MEMBER,
        SymbolKind::Struct => CompletionItemKind::STRUCT,
        SymbolKind::Enum => CompletionItemKind::ENUM,
        SymbolKind::Module => CompletionItemKind::MODULE,
    };
    CompletionItem {
        label: symbol.name.clone(),
        kind: Some(kind),
        detail: Some(symbol.detail.clone()),
        documentation: docs.of(symbol).map(|doc| Documentation::MarkupContent(markdown(doc))),
        ..CompletionItem::default()
    }
}
