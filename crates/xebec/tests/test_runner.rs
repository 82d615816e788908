//! `xebec test`, and `xebec check` of directories.

mod common;

use common::{MODES, Outcome, Sandbox};

fn project(files: &[(&str, &str)]) -> Sandbox {
    let sandbox = Sandbox::new();
    files.iter().for_each(|(name, text)| sandbox.write(name, text));
    sandbox
}

fn test(sandbox: &Sandbox, args: &[&str]) -> Outcome {
    sandbox.run(&[&["test"], args].concat())
}

/// Each test's name, after a `!` if it failed. Asserts that the exit status agrees.
#[track_caller]
fn verdicts(run: &Outcome) -> String {
    assert_eq!(run.status, Some(run.stdout.contains("FAILED").into()), "{run:#?}");
    let lines =
        run.stdout.lines().filter_map(|line| line.strip_prefix("test ")?.split_once(" ... "));
    let names =
        lines.map(|(name, verdict)| format!("{}{name}", if verdict == "ok" { "" } else { "!" }));
    names.collect::<Vec<_>>().join(" ")
}

#[track_caller]
fn assert_shows(text: &str, parts: &[&str]) {
    parts.iter().for_each(|part| assert!(text.contains(part), "no {part:?} in:\n{text}"));
}

/// Runs the tests of `source` in every mode.
#[track_caller]
fn assert_verdicts(source: &str, args: &[&str], expected: &str, parts: &[&str]) {
    let sandbox = project(&[("a.xcx", source)]);
    for (mode, flags) in MODES {
        let run = test(&sandbox, &[flags, args].concat());
        assert_eq!(verdicts(&run), expected, "{mode}: {run:#?}");
        assert_shows(&run.stdout, parts);
    }
}

#[test]
fn a_failure_shows_its_output_both_sides_and_the_place() {
    let source = "func add(i: a, i: c -> i) { return a + c; }\n\
        test \"adds\" { >! \"unseen\"; assert(add(1, 2) == 3); }\n\
        test \"carries\" {\n    >! \"seen\";\n    assert(add(9, 9) == 8);\n}\n";
    let expected = "\
running 2 tests from a.xcx
test adds ... ok
test carries ... FAILED

---- carries (a.xcx:3:6) ----
seen
XCX Error: R106: assertion failed: 18 == 8
  [line: 5, col: 5] in a.xcx
  5 |     assert(add(9, 9) == 8);
    |     ^^^^^^^^^^^^^^^^^^^^^^
  at test \"carries\" (a.xcx:5:5)
  at top level (a.xcx:3:6)

test result: FAILED. 1 passed; 1 failed; finished in ";
    assert_verdicts(source, &[], "adds !carries", &[expected]);
}

#[test]
fn every_way_of_stopping_fails_only_its_own_test() {
    let source = r#"
        func deep(i: n -> i) { return deep(n + 1) + 1; }
        func give_up() { halt.error >! "gave up"; }
        fiber checks() { assert(false); }
        test "fault" { i: zero = 0; >! 1 / zero; }
        test "error" { give_up(); }
        test "fatal" { halt.fatal >! "the end"; }
        test "exit" { .terminal !exit; }
        test "deep" { deep(0); }
        test "fiber" { fiber: steps = checks(); steps.run(); }
        test "deferred" { defer give_up(); return; }
        test "tail" { become give_up(); }
        test "last" { }
    "#;
    let expected = "!fault !error !fatal !exit !deep !fiber !deferred !tail last";
    let parts =
        ["R101", "gave up", "the end", "didn't reach its end", "R102", "1 passed; 8 failed"];
    assert_verdicts(source, &[], expected, &parts);
}

#[test]
fn a_test_passes_however_it_returns() {
    let source = r#"
        func nothing() { }
        test "early" { for k in 1 to 99 do if (k == 70) then return; end end assert(false); }
        test "tail" { become nothing(); }
        test "caught" { assert((catch assert(1 > 2)).isErr()); halt.alert >! "note"; }
        test "closure" { var stop = func() { return; }; stop(); }
        test "reads" { s: line = "x"; >? line; assert(line == ""); .terminal !write "no end"; }
    "#;
    assert_verdicts(source, &[], "early tail caught closure reads", &["ok. 5 passed; 0 failed;"]);
}

#[test]
fn the_time_limit_is_for_each_test() {
    let source = r#"test "spins" { while (true) do end } test "next" { }"#;
    assert_verdicts(source, &["--max-time=1"], "!spins next", &["R107"]);
}

#[test]
fn a_test_that_ends_its_process_fails_alone() {
    let source = r#"
        test "first" { }
        test "grows" { s: text = "x"; for k in 1 to 28 do text = text + text; end >! text.length; }
        test "killed" { .terminal !run "kill -9 $PPID"; }
        test "last" { }
    "#;
    assert_verdicts(
        source,
        &["--max-memory=32"],
        "first !grows !killed last",
        &["R108", "SIGKILL"],
    );
}

#[test]
fn each_test_starts_from_what_the_top_level_code_leaves() {
    let source = r#"
        i: count = 1;
        array:i: seen = [];
        database: db { engine = "sqlite", path = ":memory:" };
        @memo func cached(i: n -> i) { return n + count; }
        func change() {
            assert(count == 2); assert(seen.size() == 0); assert(store.exists("scratch"));
            count += 1; seen.push(cached(1));
            db.exec("CREATE TABLE t (a)");
        }
        test "one" { db.begin(); change(); }
        assert(NOT store.exists("scratch"));
        store.write("scratch", "");
        defer store.delete("scratch");
        test "two" { change(); assert(false); }
        test "three" { change(); }
        count += 1;
    "#;
    assert_verdicts(source, &[], "one !two three", &[]);
    assert_verdicts(r#"test "t" { } halt.error >! "no set-up";"#, &[], "!t", &["no set-up"]);
}

#[test]
fn a_server_is_tested_without_serving() {
    let server = r#"
        func greeting(-> s) { return "hi"; }
        func home() { net.respond(200, greeting()); }
        func tick() { while (true) do @wait(10); end }
        spawn tick();
        serve: site { port = i(env.get("NO_SUCH_PORT")), routes = ["/" :: home] }
        test "own" { home(); }
    "#;
    let tests = r#"include "a.xcx"; s: hi = "hi"; test "other" { assert(greeting() == hi); }"#;
    let sandbox = project(&[("a.xcx", server), ("b.xcx", tests)]);
    for (_, flags) in MODES {
        assert_eq!(verdicts(&test(&sandbox, flags)), "own other");
    }
    sandbox.write("b.xcx", r#"include "a.xcx"; >! "never";"#);
    sandbox.run(&["check", "b.xcx"]).assert_fails_with(&["S401"]);
}

#[test]
fn each_test_is_found_once_and_packages_are_skipped() {
    let sandbox = project(&[
        ("a.xcx", r#"include "src/util.xcx" as u; include "pkg/p.xcx"; test "a" { }"#),
        ("script.xcx", r#"store.write("ran", "");"#),
        ("fragment.xcx", ">! declared_elsewhere;"),
        ("src/util.xcx", r#"test "util" { }"#),
        ("src/lib/own.xcx", r#"test "own" { }"#),
        ("lib/pkg/p.xcx", r#"test "package" { }"#),
        ("inner/project.pax", "/\n/"),
        ("inner/lib/p.xcx", r#"test "inner" { }"#),
        (".hidden/h.xcx", r#"test "hidden" { }"#),
    ]);
    let found = |args| verdicts(&test(&sandbox, args));
    assert_eq!(found(&[]), "a own util");
    assert_eq!(found(&["src/util.xcx", "./src", "a.xcx", "."]), "util own a");
    assert_eq!(found(&["lib", ".hidden"]), "package hidden");
    assert_eq!(found(&["script.xcx"]), "");
    assert!(!sandbox.path().join("ran").exists());
}

#[test]
fn a_bad_file_fails_and_the_others_still_run() {
    let sandbox = project(&[
        ("a.xcx", r#"test "typed" { i: n = "x"; }"#),
        ("b.xcx", "func ( {"),
        ("d.xcx", r#"test "good" { }"#),
    ]);
    sandbox.write("c.xcx", b"\xff\x00\xff");
    let run = test(&sandbox, &[".", "missing.xcx"]);
    assert_eq!(verdicts(&run), "good");
    assert_shows(&run.stdout, &["file a.xcx ... FAILED", "4 files with errors; 1 not run"]);
    assert_shows(&run.stderr, &["S103", "S001", "c.xcx", "`missing.xcx`"]);
    sandbox.run(&["build", "d.xcx", "-o", "d.xbc"]).assert_prints("");
    assert_shows(&test(&sandbox, &["d.xbc"]).stderr, &["this is bytecode"]);
}

#[test]
fn tests_are_chosen_by_name() {
    let sandbox = project(&[("a.xcx", r#"test "add" { } test "adds" { } test "sub" { }"#)]);
    let chosen = |args| verdicts(&test(&sandbox, args));
    assert_eq!(chosen(&["--filter=add"]), "add adds");
    assert_eq!(chosen(&["--filter", "ds", "a.xcx", "--filter=u"]), "adds sub");
    assert_eq!(chosen(&["add", "--exact"]), "add");
    assert_eq!(chosen(&["--skip=add"]), "sub");
    assert_shows(&test(&sandbox, &["--filter=x"]).stdout, &["0 passed; 0 failed; 3 filtered out"]);
    test(&sandbox, &["--list", "add"]).assert_prints("a.xcx:1:6: add\na.xcx:1:21: adds\n");
    test(&sandbox, &["tset"]).assert_fails_with(&["`tset` names no file, directory or test"]);
    test(&sandbox, &["--filter"]).assert_fails_with(&["`--filter` needs"]);
    test(&sandbox, &["--fast"]).assert_fails_with(&["unknown option `--fast`"]);
}

#[test]
fn options_change_the_run() {
    let source =
        r#"test "a" { for k in 1 to 9 do >! env.args().size(); end assert(false); } test "b" { }"#;
    let sandbox = project(&[("a.xcx", source)]);
    let hasty = test(&sandbox, &["--fail-fast"]);
    assert_eq!(verdicts(&hasty), "!a");
    assert_shows(&hasty.stdout, &["1 not run"]);
    assert_shows(&test(&sandbox, &["--no-capture"]).stdout, &["test a ... 2\n2\n"]);
    assert_shows(&sandbox.run(&["--deny=env", "test"]).stderr, &["S501"]);
    assert_shows(&test(&sandbox, &["--jit-stats | --th=1", "--jit-sync"]).stderr, &["a.xcx:1:"]);
    test(&sandbox, &["--check"]).assert_prints("");
    assert_shows(&test(&sandbox, &["--help"]).stdout, &["--filter=TEXT"]);
}

#[test]
fn only_the_end_of_a_flood_of_output_is_kept() {
    let source = r#"test "t" { for k in 1 to 300000 do .terminal !write k; end assert(1 > 2); }"#;
    let run = test(&project(&[("a.xcx", source)]), &[]);
    assert_shows(&run.stdout, &["earlier bytes are left out", "299999300000", "1 > 2"]);
    assert!(run.stdout.len() < 300_000);
}

#[test]
fn check_takes_a_directory_and_judges_a_part_with_its_program() {
    let sandbox = project(&[
        ("src/main.xcx", r#"i: total = 1; include "part.xcx";"#),
        ("src/part.xcx", ">! total;"),
        ("lib/broken.xcx", "("),
    ]);
    sandbox.run(&["check", "."]).assert_prints("");
    sandbox.run(&["check", "src", "src/part.xcx"]).assert_fails_with(&["S101"]);
    sandbox.write("src/other.xcx", "i: n = true;");
    sandbox.run(&["check", "src", "gone.xcx"]).assert_fails_with(&["src/other.xcx", "`gone.xcx`"]);
}

#[test]
fn sides_that_would_print_alike_are_told_apart() {
    let source = r#"
        test "space" { assert("a " == "a"); }
        test "kind" { json: one <<< ["1", 1] >>>; assert(one[0] == one[1]); }
        test "comma" { assert(["a,b"] == ["a", "b"]); }"#;
    let sides = [r#""a " == "a""#, r#""1" == 1"#, r#"["a,b"] == ["a","b"]"#];
    let sides = sides.map(|sides| format!("assertion failed: {sides}"));
    assert_verdicts(source, &[], "!space !kind !comma", &sides.each_ref().map(String::as_str));
}

#[test]
fn a_halt_that_is_outlived_fails_the_test() {
    let in_fiber = r#"fiber rows(-> i) { yield 1; halt.error >! "bad row"; return 2; }
        test "fiber" { for row in rows() do end } test "other" { }"#;
    assert_verdicts(in_fiber, &[], "!fiber other", &["bad row"]);
    let in_set_up = r#"func prepare() { halt.error >! "no data"; } prepare(); test "any" { }"#;
    assert_verdicts(in_set_up, &[], "!any", &["no data"]);
}
