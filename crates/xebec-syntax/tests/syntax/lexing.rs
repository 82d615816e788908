use xebec_syntax::ast::{ExprKind, StmtKind};

use crate::{assert_same, report, valid};

fn printed(source: &str) -> ExprKind {
    match valid(&format!(">! {source};")).stmts.remove(0).kind {
        StmtKind::Print(value) => value.kind,
        other => panic!("not a print: {other:?}"),
    }
}

fn comments(source: &str) -> Vec<&str> {
    valid(source).comments.iter().map(|c| &source[c.start as usize..c.end as usize]).collect()
}

#[test]
fn line_comments_end_at_any_line_end() {
    assert_eq!(comments("a---b\r;------\r\n--- c ---\n"), ["---b", "------", "--- c ---"]);
}

#[test]
fn bare_dashes_open_a_block_only_if_it_closes() {
    assert_eq!(comments("--- \n$ *--- a;"), ["--- \n$ *---"]);
    assert_eq!(comments("---\na;"), ["---"]);
    assert_eq!(comments("---\ra;\r---\r$*---"), ["---", "---\r$*---"]);
}

#[test]
fn the_block_scan_skips_only_paired_quotes() {
    assert_eq!(comments("---\n>! \"\\\"*---\";"), ["---"]);
    assert_eq!(comments("---\n5\" nail *---\n>! \"a\";"), ["---\n5\" nail *---"]);
}

#[test]
fn strings_are_decoded() {
    for (source, value) in [
        (r#""\n\t\r\"\\""#, "\n\t\r\"\\"),
        (r#""\033\x1b\0\1011\x414\777\xe9""#, "\x1b\x1b\0A1A4\u{1ff}é"),
        (r#""\d\xg\8\é""#, r"\d\xg\8\é"),
        ("\"a\r\nb\rc\\\r\n---\"", "a\nb\nc\\\n---"),
        ("#żółw_1", "żółw_1"),
    ] {
        assert_eq!(printed(source), ExprKind::Str(value.to_owned()));
    }
}

#[test]
fn a_raw_block_ends_at_the_first_closing_mark() {
    assert_eq!(printed("<<< \"\\n ---\r\n>>>"), ExprKind::Raw(" \"\\n ---\n".to_owned()));
}

#[test]
fn numbers() {
    assert_eq!(printed("0009223372036854775807"), ExprKind::Int(i64::MAX));
    assert_eq!(printed("01.50"), ExprKind::Float(1.5));
    assert!(matches!(printed("7.toStr()"), ExprKind::Method { .. }));
    assert!(matches!(printed("-9223372036854775808"), ExprKind::Unary { .. }));
    for source in ["1 - 9223372036854775808;", "-(9223372036854775808);", "-9223372036854775809;"] {
        assert!(report(source).contains("too large"), "{source}");
    }
}

#[test]
fn spellings() {
    assert_same(&[
        ("\u{FEFF}IF\x0C(True) THEN; END;", "if (true) end"),
        ("for k in 1..5 do end", "for k in 1 to 5 end"),
        ("map:STRING<=>Int m;", "map:s<->i: m;"),
        ("a∪b∩c\\d⊕é;", "a UNION b INTERSECTION c DIFFERENCE d SYMMETRIC_DIFFERENCE é;"),
        ("!!a && !b || c;", "not a and NOT b Or c;"),
        ("[a union b];", "[a, union, b];"),
    ]);
}
