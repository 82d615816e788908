//! The `xebec` command: its options, its streams, and files as editors really save them.

mod common;

use std::fs;
use std::io::Read;
use std::process::Stdio;

use common::{MODES, Outcome, Sandbox, run_source};

const SOURCE: &str = "--- A comment\ns: name = \"Zoë 🦀\";\n>! name.length;\n>! name;\n";
const DOCUMENT: &str = "{\n  \"name\": \"Zoë 🦀\",\n  \"price\": 12.5\n}\n";
const JUNK: &[u8] = b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\x01\0";

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

/// The ways of saving `text` that must all read the same.
fn saved_forms(text: &str) -> [Vec<u8>; 7] {
    let marked = format!("\u{feff}{text}");
    [
        text.into(),
        text.trim_end().into(),
        text.replace('\n', "\r\n").into(),
        text.replace('\n', "\r").into(),
        utf16(&marked.replace('\n', "\r\n"), u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        marked.into(),
    ]
}

fn json_reader() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("main.xcx", r#">! json.parse(store.read("data.json"));"#);
    sandbox
}

fn read_json(bytes: impl AsRef<[u8]>) -> Outcome {
    let sandbox = json_reader();
    sandbox.write("data.json", bytes);
    sandbox.run(&["main.xcx"])
}

#[test]
fn a_source_reads_the_same_however_it_was_saved() {
    for bytes in saved_forms(SOURCE) {
        run_source(bytes, &[]).assert_prints("5\nZoë 🦀\n");
    }
}

#[test]
fn errors_have_the_same_position_however_the_source_was_saved() {
    for bytes in saved_forms("--- ż\n\n>! totl;\n") {
        run_source(bytes, &[]).assert_fails_with(&["[S101]", "main.xcx:3:4"]);
    }
    for bytes in saved_forms("--- ż\n\n>! 1 / 0;\n") {
        run_source(bytes, &[]).assert_fails_with(&["R101", "[line: 3, col: 4]"]);
    }
}

#[test]
fn an_empty_source_does_nothing() {
    run_source("", &[]).assert_prints("");
    run_source("\u{feff}", &[]).assert_prints("");
}

#[test]
fn a_source_that_is_no_file_is_named() {
    let sandbox = Sandbox::new();
    sandbox.run(&["main.xcx"]).assert_fails_with(&["`main.xcx`", "no such file"]);
    fs::create_dir(sandbox.path().join("main.xcx")).unwrap();
    sandbox.run(&["main.xcx"]).assert_fails_with(&["`main.xcx`", "directory"]);
}

#[test]
fn a_source_that_is_not_unicode_gets_the_cause_and_the_line() {
    run_source(JUNK, &[]).assert_fails_with(&["`main.xcx`", "binary data"]);
    run_source(b">! 1;\n>! \"caf\xe9\";\n", &[]).assert_fails_with(&[
        "line 2",
        "0xE9",
        "code page",
    ]);
    run_source(utf16(SOURCE, u16::to_le_bytes), &[])
        .assert_fails_with(&["UTF-16", "byte-order mark"]);
}

#[test]
fn json_reads_the_same_however_it_was_saved() {
    for bytes in saved_forms(DOCUMENT) {
        read_json(bytes).assert_prints("{\"name\":\"Zoë 🦀\",\"price\":12.5}\n");
    }
}

#[test]
fn json_that_is_no_file_is_named() {
    let sandbox = json_reader();
    sandbox.run(&["main.xcx"]).assert_fails_with(&[
        "R321",
        "can't read \"data.json\"",
        "No such file",
    ]);
    fs::create_dir(sandbox.path().join("data.json")).unwrap();
    sandbox.run(&["main.xcx"]).assert_fails_with(&[
        "R321",
        "can't read \"data.json\"",
        "Is a directory",
    ]);
}

#[test]
fn json_that_is_not_valid_gets_the_cause_and_the_line() {
    read_json("").assert_fails_with(&["R305", "the end of the text", "line 1"]);
    read_json(JUNK).assert_fails_with(&["R305", "0x89", "line 1"]);
    read_json(b"{\n\"a\": \"caf\xe9\"}").assert_fails_with(&["R305", "0xE9", "UTF-8", "line 2"]);
    read_json(utf16(DOCUMENT, u16::to_be_bytes)).assert_fails_with(&["R305", "UTF-16"]);
    read_json("{\r\n\"a\":\r\n}").assert_fails_with(&["R305", "line 3, column 1"]);
}

#[test]
fn a_closed_pipe_ends_an_endless_program_quietly() {
    let sandbox = Sandbox::new();
    sandbox.write("yes.xcx", r#"while (true) do >! "y"; end"#);
    for (mode, flags) in MODES {
        let mut command = sandbox.xebec();
        command.args(*flags).arg("yes.xcx").stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0; 2]).unwrap();
        let output = child.wait_with_output().unwrap();
        assert_eq!((output.status.code(), output.stderr), (Some(0), Vec::new()), "{mode}");
    }
}

#[test]
fn help_lists_the_options() {
    for word in ["--help", "-h", "help"] {
        let outcome = Sandbox::new().run(&[word]);
        assert_eq!((outcome.status, &*outcome.stderr), (Some(0), ""));
        for option in ["Usage:", "--check", "--bytecode", "--no-jit", "--max-depth", "--jit-stats"]
        {
            assert!(outcome.stdout.contains(option), "`xebec {word}` lacks {option}");
        }
    }
}

#[test]
fn version_names_the_release_and_the_platform() {
    use std::env::consts::{ARCH, OS};
    let expected = format!("xebec {} ({OS}/{ARCH})\n", env!("CARGO_PKG_VERSION"));
    Sandbox::new().run(&["--version"]).assert_prints(&expected);
}

#[test]
fn check_reports_errors_and_runs_nothing() {
    run_source(">! 1 / 0;", &["--check"]).assert_prints("");
    run_source(">! 1; i: n = true;", &["--check"]).assert_fails_with(&["[S103]"]);
}

#[test]
fn check_goes_through_every_file() {
    let sandbox = Sandbox::new();
    sandbox.write("a.xcx", "break;");
    sandbox.write("b.xcx", ">! 1;");
    sandbox.write("c.xcx", "continue;");
    sandbox.run(&["check", "a.xcx", "b.xcx", "c.xcx"]).assert_fails_with(&["[S106]", "[S107]"]);
}

#[test]
fn bytecode_is_listed_and_not_run() {
    let source = "func twice(f: x -> f) { return x + x; } halt.fatal >! twice(perf.ms());";
    let outcome = run_source(source, &["--bytecode", "--no-inline"]);
    assert_eq!((outcome.status, &*outcome.stderr), (Some(0), ""));
    assert!(outcome.stdout.contains("func twice(r0: f) -> f"), "{}", outcome.stdout);
    assert!(outcome.stdout.contains("AddFloat"), "{}", outcome.stdout);
}

#[test]
fn a_bad_option_is_named_and_nothing_runs() {
    let problems = [
        ("--fast", "`--fast`"),
        ("--jit=always", "`--jit=trace`"),
        ("--threshold=-1", "`-1`"),
        ("--max-depth", "needs a number"),
    ];
    for (option, problem) in problems {
        run_source(">! 1;", &[option]).assert_fails_with(&[problem, "--help"]);
    }
}

#[test]
fn errors_have_colour_only_on_a_terminal_that_wants_it() {
    const ESCAPE: char = '\x1b';
    let sandbox = Sandbox::new();
    sandbox.write("main.xcx", ">! totl;");
    assert!(sandbox.run_in_terminal(&["main.xcx"]).finish().1.contains(ESCAPE));

    let mut command = sandbox.xebec();
    command.arg("main.xcx").env("NO_COLOR", "1");
    let without_colour = common::pty::Terminal::start(command).finish().1;
    for text in [without_colour, sandbox.run(&["main.xcx"]).stderr] {
        assert!(text.contains("error[S101]") && !text.contains(ESCAPE), "{text:?}");
    }
}
