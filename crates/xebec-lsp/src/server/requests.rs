//! The answer to each request. One about a document that isn't open is null.

use lsp_server::ErrorCode;
use lsp_types::request::{
    Completion, Formatting, GotoDefinition, HoverRequest, Initialize, Request, Shutdown,
};
use lsp_types::{
    CompletionItem, DocumentFormattingParams, Hover, HoverContents, Location,
    TextDocumentPositionParams, TextEdit,
};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use xebec_check::{Cursor, Inspection};
use xebec_syntax::{SourceMap, Span};

use super::{Phase, Server};
use crate::complete::complete;
use crate::describe::{Docs, markdown};
use crate::position::{Encoding, lone_file};
use crate::workspace::Program;

type Answer = Result<Value, (ErrorCode, String)>;

impl Server<'_> {
    pub(super) fn answer(&mut self, method: &str, params: Value) -> Answer {
        let refuse = |code, reason: &str| Err((code, format!("`{method}` {reason}")));
        match (self.phase, method) {
            (Phase::Starting, Initialize::METHOD) => Ok(self.initialize(&params)),
            (Phase::Starting, _) => refuse(ErrorCode::ServerNotInitialized, "came too early"),
            (Phase::ShutDown, _) | (_, Initialize::METHOD) => {
                refuse(ErrorCode::InvalidRequest, "came too late")
            }
            (_, Shutdown::METHOD) => {
                self.phase = Phase::ShutDown;
                Ok(Value::Null)
            }
            (_, HoverRequest::METHOD) => self.with(params, Self::hover),
            (_, GotoDefinition::METHOD) => self.with(params, Self::definition),
            (_, Completion::METHOD) => self.with(params, Self::completion),
            (_, Formatting::METHOD) => self.with(params, Self::formatting),
            _ => refuse(ErrorCode::MethodNotFound, "is not supported"),
        }
    }

    fn with<P: DeserializeOwned, R: Serialize>(
        &self,
        params: Value,
        answer: fn(&Self, P) -> R,
    ) -> Answer {
        let invalid = |error: serde_json::Error| (ErrorCode::InvalidParams, error.to_string());
        Ok(json!(answer(self, serde_json::from_value(params).map_err(invalid)?)))
    }

    /// Only one capability of the editor matters, so no oddity in the others can stop a session.
    fn initialize(&mut self, params: &Value) -> Value {
        let offered = params["capabilities"]["general"]["positionEncodings"].clone();
        let offered: Vec<_> = serde_json::from_value(offered).unwrap_or_default();
        self.encoding = Encoding::choose(&offered);
        self.phase = Phase::Running;
        let change = lsp_types::TextDocumentSyncKind::INCREMENTAL;
        json!({
            "serverInfo": { "name": "xebec", "version": env!("CARGO_PKG_VERSION") },
            "capabilities": {
                "positionEncoding": self.encoding.kind(),
                "textDocumentSync": { "openClose": true, "change": change, "save": true },
                "hoverProvider": true,
                "definitionProvider": true,
                "completionProvider": { "triggerCharacters": ["."] },
                "documentFormattingProvider": true,
            },
        })
    }

    fn locate(&self, place: &TextDocumentPositionParams) -> Option<(&Program, Cursor)> {
        let path = self.workspace.path(&place.text_document.uri);
        let (program, file) = self.programs.iter().find_map(|it| Some((it, it.file(&path)?)))?;
        let offset = self.encoding.offset(&program.sources, file, place.position) as u32;
        Some((program, Cursor { file, offset }))
    }

    fn inspect(
        &self,
        place: &TextDocumentPositionParams,
    ) -> Option<(&Program, Inspection, SourceMap)> {
        let (program, cursor) = self.locate(place)?;
        let text = program.sources.text(cursor.file);
        let (found, sources) = self.workspace.inspect(program, cursor, text)?;
        Some((program, found, sources))
    }

    fn hover(&self, place: TextDocumentPositionParams) -> Option<Hover> {
        let (_, found, sources) = self.inspect(&place)?;
        let docs = Docs::new(&sources);
        let shown = found.meanings.iter().filter(|symbol| !symbol.detail.is_empty());
        let parts: Vec<_> = shown.map(|symbol| docs.hover(symbol)).collect();
        (!parts.is_empty()).then(|| Hover {
            contents: HoverContents::Markup(markdown(parts.join("\n\n"))),
            range: Some(self.encoding.range(&sources, found.name)),
        })
    }

    fn definition(&self, place: TextDocumentPositionParams) -> Option<Location> {
        let (program, found, sources) = self.inspect(&place)?;
        let name = found.meanings.first()?.definition?;
        let uri = self.workspace.uri(program.path(name.file)?)?;
        Some(Location::new(uri, self.encoding.range(&sources, name)))
    }

    fn completion(&self, place: TextDocumentPositionParams) -> Option<Vec<CompletionItem>> {
        let (program, cursor) = self.locate(&place)?;
        Some(complete(&self.workspace, program, cursor))
    }

    /// Null for a document that can't be formatted: its diagnostics already say why.
    fn formatting(&self, params: DocumentFormattingParams) -> Option<Vec<TextEdit>> {
        let path = self.workspace.path(&params.text_document.uri);
        let text = &self.workspace.documents.get(&path)?.text;
        let (sources, file) = lone_file(text);
        let formatted = xebec_fmt::format(file, text).ok()?;
        let whole = self.encoding.range(&sources, Span { file, start: 0, end: text.len() as u32 });
        Some(Vec::from_iter((formatted != *text).then(|| TextEdit::new(whole, formatted))))
    }
}
