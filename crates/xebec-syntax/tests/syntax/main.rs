//! Tests of the front end, through its public interface.

mod errors;
mod grammar;
mod lexing;
mod limits;
mod sources;

use xebec_syntax::{Ast, FileId, SourceMap, parse, render};

/// Every diagnostic of `source`, rendered.
fn report(source: &str) -> String {
    let mut sources = SourceMap::new();
    let file = sources.add("main.xcx".to_owned(), source.to_owned());
    parse(file, source).1.iter().map(|error| render(error, &sources, false) + "\n").collect()
}

#[track_caller]
fn valid(source: &str) -> Ast {
    assert_eq!(report(source), "", "in {source:?}");
    parse(FileId(0), source).0
}

/// The tree of a valid program, without spans, empty options and wrapper nodes.
#[track_caller]
fn shape(source: &str) -> String {
    let mut text = format!("{:?}", valid(source).stmts);
    for field in [", span: Span {", ", op_span: Span {"] {
        while let Some(start) = text.find(field) {
            let len = text[start..].find('}').unwrap() + 1;
            text.replace_range(start..start + len, "");
        }
    }
    for node in ["Expr", "Stmt", "Type", "Pattern"] {
        unwrap_all(&mut text, &format!("{node} {{ kind: "));
    }
    for wrapper in ["Name { text: ", "Block { stmts: ", "Arg { label: None, value: "] {
        unwrap_all(&mut text, wrapper);
    }
    text.replace("constant: false, ", "").replace("label: None, ", "")
}

/// Replaces each `opening … }` by what it holds.
fn unwrap_all(text: &mut String, opening: &str) {
    while let Some(start) = text.rfind(opening) {
        text.replace_range(start..start + opening.len(), "");
        let mut depth = 1;
        let len = text[start..].find(|c| {
            depth += i32::from(c == '{') - i32::from(c == '}');
            depth == 0
        });
        let end = start + len.unwrap();
        text.replace_range(end - 1..=end, "");
    }
}

#[track_caller]
fn assert_same(pairs: &[(&str, &str)]) {
    for (left, right) in pairs {
        assert_eq!(shape(left), shape(right), "{left:?} against {right:?}");
    }
}
