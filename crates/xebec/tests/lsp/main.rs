//! `xebec lsp`, through the protocol on its standard streams.

#[path = "../common/mod.rs"]
mod common;
mod editor;
mod names;

use std::fs;

use editor::{Editor, shown};
use serde_json::{Value, json};

const NONE: [&str; 0] = [];

fn range([line, column, last_line, last_column]: [u32; 4]) -> Value {
    let place = |line, column| json!({ "line": line, "character": column });
    json!({ "start": place(line, column), "end": place(last_line, last_column) })
}

#[test]
fn a_session_has_a_beginning_and_an_end() {
    let mut editor = Editor::launch();
    assert_eq!(editor.request("shutdown", Value::Null)["error"]["code"], -32002);
    let answer = editor.result("initialize", json!({ "capabilities": {} }));
    assert_eq!(answer["capabilities"]["positionEncoding"], "utf-16");
    assert_eq!(editor.result("shutdown", Value::Null), Value::Null);
    assert_eq!(editor.request("textDocument/hover", Value::Null)["error"]["code"], -32600);
    editor.notify("exit", Value::Null);
    assert_eq!(editor.finish(), Some(0));
    assert_eq!(Editor::start().finish(), Some(1));
}

#[test]
fn diagnostics_follow_the_typing() {
    let mut editor = Editor::start();
    editor.open("my file.xcx", "i: n = 1;\r\n\r>! \"é😀\" + m;\n");
    assert_eq!(editor.problems("my file.xcx"), ["S101 2:11-2:12"]);
    editor.change("my file.xcx", json!({ "range": range([2, 11, 2, 12]), "text": "n" }));
    assert_eq!(editor.problems("my file.xcx"), NONE);
    editor.change("my file.xcx", json!({ "text": "x = ;" }));
    assert_eq!(editor.problems("my file.xcx"), ["S001 0:4-0:5"]);
    editor.notify("textDocument/didClose", editor.document("my file.xcx"));
    assert_eq!(editor.problems("my file.xcx"), NONE);
}

#[test]
fn columns_count_what_the_editor_asks_for() {
    for (encoding, expected) in [("utf-8", "S101 0:14-0:15"), ("utf-32", "S101 0:10-0:11")] {
        let mut editor = Editor::launch();
        let general = json!({ "positionEncodings": ["unheard-of", encoding] });
        editor.result("initialize", json!({ "capabilities": { "general": general } }));
        editor.open("a.xcx", ">! \"é😀\" + m;");
        assert_eq!(editor.problems("a.xcx"), [expected]);
    }
}

#[test]
fn an_included_file_shows_its_own_errors_and_its_buffer_wins() {
    let mut editor = Editor::start();
    editor.sandbox.write("part.xcx", "\ni: n = lost;");
    editor.open("main.xcx", "i: base = 1;\ninclude \"part.xcx\";\n>! n;");
    assert_eq!(editor.problems("main.xcx"), NONE);
    assert_eq!(editor.problems("part.xcx"), ["S101 1:7-1:11"]);

    editor.open("part.xcx", "i: renamed = base;");
    assert_eq!(editor.problems("part.xcx"), NONE);
    assert_eq!(editor.problems("main.xcx"), ["S101 2:3-2:4"]);

    editor.notify("textDocument/didClose", editor.document("part.xcx"));
    editor.sandbox.write("part.xcx", "i: n = 2;");
    editor.notify("workspace/didChangeWatchedFiles", json!({ "changes": [] }));
    assert_eq!([editor.problems("main.xcx"), editor.problems("part.xcx")], [NONE, NONE]);
}

#[test]
fn includes_find_packages_and_files_that_were_never_saved() {
    let mut editor = Editor::start();
    for directory in ["lib", "src"] {
        fs::create_dir(editor.sandbox.path().join(directory)).unwrap();
    }
    editor.sandbox.write("lib/tool.xcx", "i: a = 1;");
    editor.open("src/main.xcx", "include \"tool.xcx\"; include \"new.xcx\"; >! a + c;");
    assert_eq!(editor.problems("src/main.xcx"), ["S002 0:28-0:37"]);
    editor.open("src/new.xcx", "i: c = 2;");
    assert_eq!(editor.problems("src/main.xcx"), NONE);
}

#[test]
fn formatting_replaces_the_whole_text() {
    let mut editor = Editor::start();
    let mut edits = |text| {
        editor.open("a.xcx", text);
        let mut params = editor.document("a.xcx");
        params["options"] = json!({ "tabSize": 2, "insertSpaces": true });
        editor.result("textDocument/formatting", params)
    };
    let edit = &edits("a=1;\r\n>!\"😀\";")[0];
    assert_eq!(shown(&edit["range"]), "0:0-1:7");
    assert_eq!(edit["newText"], "a = 1;\r\n>! \"😀\";\r\n");
    assert_eq!(edits("a = 1;\n"), json!([]));
    assert_eq!(edits("a = ;"), Value::Null);
}

#[test]
fn malformed_messages_are_answered_or_skipped() {
    let mut editor = Editor::start();
    let nested = "[".repeat(100_000);
    for (body, code) in [
        (&b"{\"id\":"[..], -32700),
        (b"\xFF\xFE", -32700),
        (nested.as_bytes(), -32700),
        (b"[]", -32600),
        (br#"{"id": 1.5, "method": "shutdown"}"#, -32600),
    ] {
        editor.send(body);
        assert_eq!(editor.response()["error"]["code"], code);
    }
    editor.write(b"junk\r\n\r\nContent-Length: -1\r\n\r\nContent-Length: 99999999999999\r\n\r\n{}");
    assert_eq!(editor.request("textDocument/hover", json!(7))["error"]["code"], -32602);
    assert_eq!(editor.request("no/such", Value::Null)["error"]["code"], -32601);
    editor.notify("textDocument/didOpen", json!({ "textDocument": 1 }));
    editor.change("unopened.xcx", json!({ "text": "" }));

    editor.open("a.xcx", "😀");
    editor.change("a.xcx", json!({ "range": range([u32::MAX, u32::MAX, 0, 1]), "text": ">! x;" }));
    assert_eq!(editor.problems("a.xcx"), ["S101 0:3-0:4"]);
}

#[test]
fn the_deepest_source_is_checked() {
    let mut editor = Editor::start();
    editor.open("a.xcx", &format!(">! {}x{};", "(".repeat(990), ")".repeat(990)));
    assert_eq!(editor.problems("a.xcx"), ["S101 0:993-0:994"]);
    editor.open("a.xcx", &"if (".repeat(100_000));
    assert!(editor.problems("a.xcx")[0].starts_with("S001"));
}

#[test]
fn every_request_is_answered_while_a_program_is_typed() {
    let mut editor = Editor::start();
    for (at, _) in names::SHAPES.char_indices() {
        for feature in ["hover", "definition", "completion"] {
            editor.ask("a.xcx", feature, &format!("{}¦", &names::SHAPES[..at]));
        }
    }
    editor.open("a.xcx", names::SHAPES);
    assert_eq!(editor.problems("a.xcx"), NONE);
}
