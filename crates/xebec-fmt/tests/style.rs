//! The layout of each construct, and what holds for every source file in the project.

use std::fs;
use std::path::{Path, PathBuf};

use xebec_fmt::{Refusal, format};
use xebec_syntax::{FileId, decode, lexemes};

const FILE: FileId = FileId(0);

fn formatted(text: &str) -> String {
    format(FILE, text).unwrap_or_else(|refusal| panic!("{refusal:?} for:\n{text}"))
}

fn comments(text: &str) -> Vec<&str> {
    let spans = lexemes(FILE, text).comments.into_iter();
    spans.map(|span| text[span.start as usize..span.end as usize].trim_ascii_end()).collect()
}

#[track_caller]
fn assert_settles(text: &str, path: &Path) {
    let once = formatted(text);
    assert_eq!(comments(&once), comments(text), "{}", path.display());
    let twice = formatted(&once);
    let change = once.lines().zip(twice.lines()).enumerate().find(|(_, (a, b))| a != b);
    assert!(once == twice, "{}: {change:?} in:\n{once}", path.display());
}

/// The files of the project that parse.
fn sources() -> Vec<(PathBuf, String)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let mut pending = ["bench", "crates", "examples", "tests"].map(|name| root.join(name)).to_vec();
    let mut sources = Vec::new();
    while let Some(path) = pending.pop() {
        if path.is_dir() {
            pending.extend(fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path()));
        } else if path.extension().is_some_and(|extension| extension == "xcx")
            && let Ok(text) = decode(&fs::read(&path).unwrap())
            && !matches!(format(FILE, &text), Err(Refusal::Syntax(_)))
        {
            sources.push((path, text));
        }
    }
    assert!(sources.len() > 100);
    sources
}

#[test]
fn every_construct_has_one_layout() {
    assert_eq!(formatted(include_str!("style/untidy.xcx")), include_str!("style/tidy.xcx"));
}

#[test]
fn every_source_settles_at_once_and_keeps_its_comments() {
    sources().iter().for_each(|(path, text)| assert_settles(text, path));
}

#[test]
fn a_comment_or_an_empty_line_may_follow_any_token() {
    const FILLERS: [&str; 5] =
        [" --- a\n", "\n--- b\n", "\n\n", " --- c\n\n  --- d\n\n", " ---\n e\n*--- "];
    for (number, (path, text)) in sources().into_iter().enumerate() {
        for period in [1, 7, 23] {
            let (mut filled, mut copied) = (String::new(), 0);
            let ends = lexemes(FILE, &text).tokens.into_iter().map(|token| token.end as usize);
            // A bracket that touches the token before it may mean something else when it doesn't.
            let ends = ends.filter(|&end| !text[end..].starts_with(['(', '[']));
            for (turn, end) in ends.skip(number % period).step_by(period).enumerate() {
                filled += &text[copied..end];
                filled += FILLERS[(turn + number) % FILLERS.len()];
                copied = end;
            }
            assert_settles(&(filled + &text[copied..]), &path);
        }
    }
}

#[test]
fn the_width_is_a_hundred_characters() {
    let call = |length: usize| format!("show(\"{}\", b);\n", "é".repeat(length - 12));
    assert_eq!(formatted(&call(100)), call(100));
    assert_eq!(formatted(&call(101)).lines().count(), 4);
}

#[test]
fn line_ends_follow_the_first_and_literals_keep_their_own() {
    assert_eq!(formatted("a=1;\r\n\r\n\r\nb=\"x\ny\";"), "a = 1;\r\n\r\nb = \"x\ny\";\r\n");
    assert_eq!(formatted("a=1; --- c\r\rb=2;"), "a = 1; --- c\r\rb = 2;\r");
    assert_eq!(formatted("\u{FEFF}--- c\n\na=1;"), "\u{FEFF}--- c\n\na = 1;\n");
    assert_eq!(formatted(" \n;\n"), "");
}

#[test]
fn names_that_look_like_keywords_keep_their_case() {
    let text = "i: I = 1, Has, TO;\nTask: t = Task(End = 1);\n>! JSON.parse(t.End) + S(I);\n";
    assert_eq!(formatted(text), text);
}

#[test]
fn parts_that_the_tree_forgets_survive() {
    let text = "func f(-> i) -> s { become ((g())); }\n>? x array:func(i -> i);\nt.add((1,));\n";
    assert_eq!(formatted(text), text);
}

#[test]
fn broken_source_is_refused() {
    assert!(matches!(format(FILE, "x = ;"), Err(Refusal::Syntax(errors)) if errors.len() == 1));
}
