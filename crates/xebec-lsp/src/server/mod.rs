//! The message loop and the life cycle of a session.
//!
//! Changes only mark the programs as stale. They are checked again when a request needs them or no
//! message is waiting, so a burst of typing costs one check.

mod requests;

use std::collections::BTreeMap;
use std::io::{self, BufRead, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::mpsc;
use std::thread;

use lsp_server::{ErrorCode, Message, Notification, Request, Response};
use lsp_types::notification::{
    DidChangeTextDocument, DidChangeWatchedFiles, DidCloseTextDocument, DidOpenTextDocument,
    DidSaveTextDocument, Exit, Notification as _, PublishDiagnostics,
};
use lsp_types::{
    DidChangeTextDocumentParams, DidCloseTextDocumentParams, DidOpenTextDocumentParams,
    PublishDiagnosticsParams, Uri,
};
use serde_json::from_value;
use xebec_bytecode::Library;

use crate::position::{Encoding, lone_file};
use crate::workspace::{Document, Program, Workspace};
use crate::{diagnostics, transport};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// The editor asked for a shutdown before it left.
    Orderly,
    Abrupt,
}

/// Serves one editor until it leaves. The checker runs on this thread, and needs a large stack.
pub fn serve(
    mut input: impl BufRead + Send + 'static,
    output: &mut impl Write,
    library: &dyn Library,
) -> io::Result<Ending> {
    let (sender, inbox) = mpsc::channel();
    thread::Builder::new().spawn(move || {
        std::iter::from_fn(|| transport::read(&mut input)).try_for_each(|next| sender.send(next))
    })?;
    let mut server = Server::new(library);
    loop {
        let waiting = inbox.try_recv().ok();
        if matches!(waiting, None | Some(Ok(Message::Request(_)))) {
            server.refresh(output)?;
        }
        match waiting.or_else(|| inbox.recv().ok()) {
            None => break,
            Some(Err(malformed)) => malformed.answer(output)?,
            Some(Ok(Message::Request(request))) => {
                Message::from(server.respond(request)).write(output)?;
            }
            Some(Ok(Message::Notification(note))) if note.method == Exit::METHOD => break,
            Some(Ok(Message::Notification(note))) => {
                if let Err(error) = server.notice(note) {
                    // The protocol has no answer to a notification, and editors log this stream.
                    let _ = writeln!(io::stderr(), "ignored a malformed notification: {error}");
                }
            }
            Some(Ok(Message::Response(_))) => {}
        }
    }
    Ok(if server.phase == Phase::ShutDown { Ending::Orderly } else { Ending::Abrupt })
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Starting,
    Running,
    ShutDown,
}

struct Server<'a> {
    phase: Phase,
    encoding: Encoding,
    workspace: Workspace<'a>,
    programs: Vec<Program>,
    is_stale: bool,
    /// The files that the editor was last told about, under which names.
    published: BTreeMap<PathBuf, Uri>,
}

impl<'a> Server<'a> {
    fn new(library: &'a dyn Library) -> Server<'a> {
        Server {
            phase: Phase::Starting,
            encoding: Encoding::default(),
            workspace: Workspace { library, documents: BTreeMap::new() },
            programs: Vec::new(),
            is_stale: false,
            published: BTreeMap::new(),
        }
    }

    /// A defect in the checker costs one answer, and not the session.
    fn respond(&mut self, request: Request) -> Response {
        let answer =
            catch_unwind(AssertUnwindSafe(|| self.answer(&request.method, request.params)));
        match answer.unwrap_or_else(|_| Err((ErrorCode::InternalError, "internal error".into()))) {
            Ok(result) => Response::new_ok(request.id, result),
            Err((code, reason)) => Response::new_err(request.id, code as i32, reason),
        }
    }

    fn notice(&mut self, Notification { method, params }: Notification) -> serde_json::Result<()> {
        match method.as_str() {
            _ if self.phase != Phase::Running => return Ok(()),
            DidOpenTextDocument::METHOD => self.open(from_value(params)?),
            DidChangeTextDocument::METHOD => self.change(from_value(params)?),
            DidCloseTextDocument::METHOD => self.close(from_value(params)?),
            DidSaveTextDocument::METHOD | DidChangeWatchedFiles::METHOD => {}
            _ => return Ok(()),
        }
        self.is_stale = true;
        Ok(())
    }

    fn open(&mut self, params: DidOpenTextDocumentParams) {
        let lsp_types::TextDocumentItem { uri, version, text, .. } = params.text_document;
        let path = self.workspace.path(&uri);
        self.workspace.documents.insert(path, Document { uri, version, text });
    }

    fn change(&mut self, params: DidChangeTextDocumentParams) {
        let path = self.workspace.path(&params.text_document.uri);
        let Some(document) = self.workspace.documents.get_mut(&path) else { return };
        document.version = params.text_document.version;
        for change in params.content_changes {
            let replaced = change.range.map_or(0..document.text.len(), |range| {
                let (sources, file) = lone_file(&document.text);
                let [start, end] =
                    [range.start, range.end].map(|at| self.encoding.offset(&sources, file, at));
                start.min(end)..start.max(end)
            });
            document.text.replace_range(replaced, &change.text);
        }
    }

    fn close(&mut self, params: DidCloseTextDocumentParams) {
        self.workspace.documents.remove(&self.workspace.path(&params.text_document.uri));
    }

    /// Checks again if anything has changed, and tells the editor what was found and what is gone.
    fn refresh(&mut self, output: &mut impl Write) -> io::Result<()> {
        if !std::mem::take(&mut self.is_stale) {
            return Ok(());
        }
        let workspace = &self.workspace;
        self.programs = catch_unwind(AssertUnwindSafe(|| workspace.programs())).unwrap_or_default();
        let mut publish = |uri, list, version| {
            let params = PublishDiagnosticsParams::new(uri, list, version);
            Message::from(Notification::new(PublishDiagnostics::METHOD.into(), params))
                .write(output)
        };
        let found = diagnostics::collect(workspace, &self.programs, self.encoding);
        let uris = found.keys().filter_map(|path| Some((path.clone(), workspace.uri(path)?)));
        for (path, uri) in std::mem::replace(&mut self.published, uris.collect()) {
            if self.published.get(&path) != Some(&uri) {
                publish(uri, Vec::new(), None)?;
            }
        }
        for (path, uri) in &self.published {
            let version = workspace.documents.get(path).map(|document| document.version);
            publish(uri.clone(), found[path].clone(), version)?;
        }
        Ok(())
    }
}
