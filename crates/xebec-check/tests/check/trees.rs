//! What valid programs become. In a debug build, the checker also validates each tree.

use xebec_bytecode::{Helper, Library, Owner};
use xebec_check::tree::{Expr, ExprKind};

use crate::accept;

const PRELUDE: &str = r#"
    table: pets { columns = [id :: i @auto, name :: s] rows = [("Rex")] }
    json: j <<< {"status": 200} >>>;
    func opened(table: t -> table) { return t; }
"#;

fn type_of(expr: &str) -> String {
    accept(&format!("{PRELUDE} var it = {expr};")).globals.last().unwrap().ty.to_string()
}

fn top_level(source: &str) -> Vec<Expr> {
    match accept(source).functions.swap_remove(0).body.kind {
        ExprKind::Block(steps) => steps,
        other => panic!("expected a block, found {other:?}"),
    }
}

/// The initialiser of the last statement.
fn initialiser(source: &str) -> ExprKind {
    match top_level(source).pop().unwrap().kind {
        ExprKind::Declare(_, value) => value.kind,
        other => panic!("expected a declaration, found {other:?}"),
    }
}

fn calls(kind: &ExprKind, helper: Helper) -> bool {
    let is_helper = |id| xebec_std::Standard.signature(id).owner == Owner::Runtime(helper);
    matches!(*kind, ExprKind::Builtin(id, _) if is_helper(id))
}

#[test]
fn expressions_have_their_types() {
    for (expr, ty) in [
        ("1 + 2.5", "f"),
        ("10 ^ -3", "f"),
        ("10 ^ (0 - 3)", "i"),
        ("4 ++ 2", "i"),
        ("4 ++ 2.0", "s"),
        ("1 + date.now", "date"),
        ("date.now - date.now", "i"),
        ("[]", "array:i"),
        ("{1, 2.5}", "array:f"),
        ("[1, \"a\"]", "array:json"),
        ("[[\"a\"], []]", "array:array:s"),
        ("{\"a\",,\"e\" @step 2}", "set:S"),
        ("[\"a\" :: 1, \"b\" :: 0.5]", "map:s<->f"),
        ("{1,,3} UNION {4}", "set:N"),
        ("[1] == [1.5]", "b"),
        ("3 HAS [1, 2]", "b"),
        ("j.status + 1", "i"),
        ("j.name.trim()", "s"),
        ("j.count", "i"),
        ("j.a > 1", "b"),
        ("pets[0].name", "s"),
        ("pets[0].get(\"name\")", "dynamic"),
        ("opened(pets)[0].id * 2", "dynamic"),
        ("opened(pets).where(id > 1)", "table"),
        ("pets.join(pets, \"id\", \"id\")", "table[id :: i, name :: s, b_name :: s]"),
        ("pets.join(pets, \"id\", \"none\")", "table"),
        ("pets.join(pets, (x, y) -> x.id < y.id)[0].b_id", "i"),
        ("random.choice from [0.5]", "f"),
        (".terminal !run \"true\"", "b"),
    ] {
        assert_eq!(type_of(expr), ty, "{expr}");
    }
}

#[test]
fn the_expected_type_picks_the_meaning() {
    assert!(calls(&initialiser("s: out = .terminal !run \"true\";"), Helper::RunForOutput));
    assert!(calls(&initialiser("json: object = {};"), Helper::NewJsonObject));
    assert!(matches!(initialiser("b: any = random.choice from [1];"), ExprKind::Not(_)));
    assert!(matches!(initialiser("f: x = 2;"), ExprKind::Float(2.0)));
}

#[test]
fn a_variable_declared_by_as_exists_before_its_statement() {
    let steps = top_level("b: ok = false AND 1 as n > 0;");
    let ExprKind::Declare(_, first) = &steps[0].kind else { panic!("{steps:?}") };
    assert!(matches!(first.kind, ExprKind::Default));
    assert_eq!(steps.len(), 2);
}

#[test]
fn only_edits_made_directly_on_a_linked_array_are_mirrored() {
    let mirrors = |edit: &str| {
        let source = format!("json: j; array:i: xs = j; array:i: alias = xs; {edit};");
        matches!(top_level(&source).pop().unwrap().kind, ExprKind::Block(steps)
            if steps.iter().any(|step| calls(&step.kind, Helper::MirrorEdit)))
    };
    assert!(mirrors("xs.push(1)"));
    assert!(!mirrors("xs.contains(1)"));
    assert!(!mirrors("alias.push(1)"));
}

#[test]
fn long_runs_of_operators_stay_flat() {
    let run =
        |start: &str, step: &str| initialiser(&format!("var x = {start}{};", step.repeat(50_000)));
    assert!(matches!(run("1", " + 1"), ExprKind::Arithmetic(_, rest) if rest.len() == 50_000));
    assert!(matches!(run("\"\"", " + 1"), ExprKind::Concat(parts) if parts.len() == 50_001));
    assert!(matches!(run("true", " OR true"), ExprKind::Or(all) if all.len() == 50_001));
    assert!(matches!(run("date.now", " + 1"), ExprKind::Block(steps) if steps.len() > 5_000));
}
