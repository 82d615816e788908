//! Deep and long input. A quadratic scan would make these tests run for minutes.

use xebec_syntax::ast::MAX_NESTING;
use xebec_syntax::{FileId, parse};

/// The messages for `source`, parsed and dropped on a stack of the size the front end is given.
fn messages(source: String) -> Vec<String> {
    let run = move || parse(FileId(0), &source).1.into_iter().map(|error| error.message).collect();
    std::thread::Builder::new().stack_size(256 << 20).spawn(run).unwrap().join().unwrap()
}

#[test]
fn nesting_is_bounded() {
    for (before, open, core, close, after) in [
        (">! ", "(", "1", ")", ";"),
        (">! ", "[", "1", "]", ";"),
        (">! ", "a.g(", "1", ")", ";"),
        (">! ", "- ", "1", "", ";"),
        (">! ", "2 ^ ", "1", "", ";"),
        (">! ", "x -> ", "1", "", ";"),
        (">! ", "", "a", ".g()", ";"),
        ("", "if (a) then ", "b;", " end", ""),
        ("", "func g() {", "b;", "}", ""),
        ("", "defer ", "b;", "", ""),
        ("", "array:", "i", "", ": a;"),
        ("match a do case ", "Some(", "_", ")", " then end"),
    ] {
        let nest = |n| format!("{before}{}{core}{}{after}", open.repeat(n), close.repeat(n));
        assert_eq!(messages(nest(MAX_NESTING)), [""; 0], "{open}{close}");
        let too_deep = ["Syntax error: the code is nested more than 1000 levels deep"];
        assert_eq!(messages(nest(50 * MAX_NESTING)), too_deep, "{open}{close}");
    }
}

#[test]
fn suffixes_add_to_the_depth_of_their_receiver() {
    let chain = format!("){}", ".x".repeat(400));
    assert_eq!(messages(format!("(((a{};", chain.repeat(3))).len(), 1);
}

#[test]
fn long_is_not_deep() {
    for source in [
        format!(">! 1{};", " + 2 * 3".repeat(50_000)),
        format!("if (a) then {} end", "elseif (b) then c; ".repeat(5_000)),
        format!("[{}];", "match(1) ".repeat(50_000)),
        "---\n".repeat(100_000),
        format!("---\n{} *---", "\\\"".repeat(200_000)),
    ] {
        assert_eq!(messages(source), [""; 0]);
    }
}

#[test]
fn every_prefix_and_gap_of_a_program_is_answered_within_its_text() {
    let program = "enum E { A(i), B } func g(map:s<->i: m -> i) { match m do case A(1) | _ then \
                   return for x in {1,,2} yield \"é\\x4\"; end } --- c\nif (a) else h(<<<1>>>); end";
    for (at, c) in program.char_indices() {
        let (before, after) = (&program[..at], &program[at + c.len_utf8()..]);
        for source in [before.to_owned(), format!("{before}{after}")] {
            for label in parse(FileId(0), &source).1.iter().flat_map(|error| &error.labels) {
                let range = label.span.start as usize..label.span.end as usize;
                assert!(source.get(range).is_some(), "{source}");
            }
        }
    }
}
