//! What valid programs become. In a debug build, the checker also validates each tree.

use xebec_bytecode::{FuncId, Helper, Library, Owner};
use xebec_check::reach::{Changes, Reach};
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
        ("[None, Some((1, 2.5))]", "array:option:(i, f)"),
        ("for k in 1 to 2 do continue k; break 0.5; end", "array:f"),
        ("match 1 do case 0 -> Err(\"no\"); case _ -> Ok(\"a\"); end", "result:s"),
        ("opened(_)", "func(table -> table)"),
        ("spawn opened(pets)", "task:table"),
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

/// How many nodes of the top-level code are of the kind that `is_counted` picks.
fn count_nodes(source: &str, is_counted: fn(&ExprKind) -> bool) -> usize {
    let mut count = 0;
    accept(source).functions[0].body.walk(&mut |expr| count += usize::from(is_counted(&expr.kind)));
    count
}

#[test]
fn only_captures_that_are_assigned_are_shared() {
    let program =
        accept("func g(i: fixed, i: moving) { var h = () -> () -> fixed + moving; moving = 1; }");
    let locals = program.functions.iter().flat_map(|function| &function.locals);
    let shared: Vec<_> = locals.filter(|local| local.shared).map(|local| &*local.name).collect();
    assert_eq!(shared, ["moving"; 3]);
}

#[test]
fn a_lambda_given_to_an_adapter_is_inlined() {
    let source = "for by in 1 to 2 do [1].filter(x -> x > by).map(x -> x * by).sum(); end";
    assert_eq!(
        count_nodes(source, |kind| matches!(kind, ExprKind::Closure(..) | ExprKind::Call(..))),
        0
    );
}

#[test]
fn a_wide_match_tests_each_part_in_one_place() {
    const PAIRS: usize = 40;
    let case = |pair| {
        let parts = (0..2 * PAIRS).map(|part| if part / 2 == pair { "1" } else { "_" });
        format!("case ({}) then >! {pair};", parts.collect::<Vec<_>>().join(", "))
    };
    let cases: String = (0..PAIRS).map(case).collect();
    let source =
        format!("match ({}) do {cases} case _ then >! 0; end", ["0"; 2 * PAIRS].join(", "));
    assert_eq!(count_nodes(&source, |kind| matches!(kind, ExprKind::Compare(..))), 2 * PAIRS);
}

#[test]
fn threads_share_only_the_globals_that_they_reach() {
    let program = accept("i: a = 1, c = 2; @memo func g(i: n -> i) { return n + c; } spawn g(a);");
    let shared: Vec<_> =
        program.shared_globals.iter().map(|id| &*program.globals[id.index()].name).collect();
    assert_eq!(shared, ["c"]);
    assert!(program.has_threads && !accept("channel:i: lines = channel(1);").has_threads);
}

#[test]
fn the_globals_that_a_function_can_change_are_known() {
    let program = accept(
        "array:i: a, c; i: n; func grow(array:i: xs) { xs.push(c.size); }
         func first() { grow(a); } func second() { n = 1; c.clear(); }",
    );
    let first = program.functions.iter().position(|function| &*function.name == "first").unwrap();
    let reach = Reach::from(&program, &[FuncId(first as u32)]);
    let changed = Changes::new(&program, &xebec_std::Standard).made_by(|id| reach.contains(id));
    let names: Vec<_> = changed.keys().map(|id| &*program.globals[id.index()].name).collect();
    assert_eq!(names, ["a"]);
}
