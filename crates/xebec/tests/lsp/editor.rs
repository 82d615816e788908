//! An editor's end of the protocol.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdout, Stdio};

use serde_json::{Value, json};

use crate::common::Sandbox;

/// Marks the cursor in a source text.
const CURSOR: char = '¦';

pub struct Editor {
    pub sandbox: Sandbox,
    server: Child,
    replies: BufReader<ChildStdout>,
    /// The latest diagnostics, by URI.
    published: BTreeMap<String, Value>,
}

impl Editor {
    /// A server that is not yet initialised.
    pub fn launch() -> Editor {
        let sandbox = Sandbox::new();
        let mut command = sandbox.xebec();
        command.arg("lsp").stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
        let mut server = command.spawn().unwrap();
        let replies = BufReader::new(server.stdout.take().unwrap());
        Editor { sandbox, server, replies, published: BTreeMap::new() }
    }

    pub fn start() -> Editor {
        let mut editor = Editor::launch();
        editor.result("initialize", json!({ "capabilities": {} }));
        editor.notify("initialized", json!({}));
        editor
    }

    pub fn uri(&self, name: &str) -> String {
        let directory = self.sandbox.path().canonicalize().unwrap();
        format!("file://{}/{}", directory.display(), name.replace(' ', "%20"))
    }

    pub fn write(&mut self, bytes: &[u8]) {
        self.server.stdin.as_mut().unwrap().write_all(bytes).unwrap();
    }

    pub fn send(&mut self, body: &[u8]) {
        self.write(&[format!("Content-Length: {}\r\n\r\n", body.len()).as_bytes(), body].concat());
    }

    pub fn notify(&mut self, method: &str, params: Value) {
        let message = json!({ "jsonrpc": "2.0", "method": method, "params": params });
        self.send(message.to_string().as_bytes());
    }

    /// The next response. Diagnostics that come first are noted.
    pub fn response(&mut self) -> Value {
        loop {
            let mut header = String::new();
            (0..2).for_each(|_| assert_ne!(self.replies.read_line(&mut header).unwrap(), 0));
            let length = header.trim().strip_prefix("Content-Length: ").unwrap().parse().unwrap();
            let message: Value = serde_json::from_reader((&mut self.replies).take(length)).unwrap();
            let Some(uri) = message["params"]["uri"].as_str() else { return message };
            self.published.insert(uri.to_owned(), message["params"]["diagnostics"].clone());
        }
    }

    pub fn request(&mut self, method: &str, params: Value) -> Value {
        let message = json!({ "jsonrpc": "2.0", "id": 1, "method": method, "params": params });
        self.send(message.to_string().as_bytes());
        self.response()
    }

    #[track_caller]
    pub fn result(&mut self, method: &str, params: Value) -> Value {
        let response = self.request(method, params);
        response.get("result").unwrap_or_else(|| panic!("{response}")).clone()
    }

    pub fn open(&mut self, name: &str, text: &str) {
        let item =
            json!({ "uri": self.uri(name), "languageId": "xcx", "version": 1, "text": text });
        self.notify("textDocument/didOpen", json!({ "textDocument": item }));
    }

    pub fn change(&mut self, name: &str, change: Value) {
        let document = json!({ "uri": self.uri(name), "version": 2 });
        let params = json!({ "textDocument": document, "contentChanges": [change] });
        self.notify("textDocument/didChange", params);
    }

    pub fn document(&self, name: &str) -> Value {
        json!({ "textDocument": { "uri": self.uri(name) } })
    }

    /// Each diagnostic of a file as its code and range. Any request brings them up to date.
    pub fn problems(&mut self, name: &str) -> Vec<String> {
        self.request("$/sync", Value::Null);
        let list = self.published[&self.uri(name)].as_array().unwrap().iter();
        list.map(|it| format!("{} {}", it["code"].as_str().unwrap(), shown(&it["range"]))).collect()
    }

    /// Opens `marked` as `name`, and makes a request at its cursor.
    #[track_caller]
    pub fn ask(&mut self, name: &str, feature: &str, marked: &str) -> Value {
        let (before, after) = marked.split_once(CURSOR).unwrap();
        self.open(name, &[before, after].concat());
        let column = before.rsplit('\n').next().unwrap().encode_utf16().count();
        let mut params = self.document(name);
        params["position"] = json!({ "line": before.matches('\n').count(), "character": column });
        self.result(&format!("textDocument/{feature}"), params)
    }

    /// Closes the server's input, and gives its exit status.
    pub fn finish(&mut self) -> Option<i32> {
        self.server.wait().unwrap().code()
    }
}

impl Drop for Editor {
    fn drop(&mut self) {
        let _ = self.server.kill();
        let _ = self.server.wait();
    }
}

/// A range as `line:column-line:column`.
pub fn shown(range: &Value) -> String {
    let place = |end: &str| format!("{}:{}", range[end]["line"], range[end]["character"]);
    format!("{}-{}", place("start"), place("end"))
}
