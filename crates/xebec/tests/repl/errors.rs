//! What is left after an entry fails.

use crate::common::{MODES, Sandbox};
use crate::{assert_outcome, assert_session, pipe_in};

#[test]
fn a_compile_error_discards_the_whole_entry() {
    let input =
        "i: a = 1;\n>! \"ran\"; i: b = 2;\nfunc f() {\n  a = \"x\";\n} i: c = 3;\nc\na + b\n";
    assert_session(input, "ran\n3\n", &["2 |   a = \"x\";", "<entry 4>:1:1"]);
}

#[test]
fn a_run_time_error_takes_back_the_names_but_not_the_effects() {
    for (failure, report) in [("[1][a]", "R303"), ("die()", "XCX Fatal: dead")] {
        let input = format!(
            "i: a = 1; s: kept = \"old\"; func die(-> i) {{ halt.fatal >! \"dead\"; }}
a = 5; s: kept = \"new\"; func act() {{}} struct Pair {{ i: x; }} i: b = {failure}; a = 6;
(a, kept)
b
act();
Pair(1)
"
        );
        assert_session(&input, "(5, old)\n", &[report, "`b`", "`act`", "`Pair`"]);
    }
}

#[test]
fn code_that_outlives_its_entry_finds_defaults() {
    let input = r#"array:func(-> s): kept;
kept.push(peek); >! 1 / 0; array:s: late = ["x"]; func peek(-> s) { return "size " + late.size(); }
kept.map(f -> f())
return; map: skipped = ["a" :: 1];
skipped.size()
"#;
    assert_session(input, "[size 0]\n0\n", &["R101"]);
}

#[test]
fn a_backtrace_names_the_entry_of_each_call() {
    let input = "func f(i: n -> i) {\n  return 1 / n;\n}\n1\n>! f(0) + 7;\n";
    let report = "  2 |   return 1 / n;
    |          ^^^^^
  at f (<entry 1>:2:10)
  at top level (<entry 3>:1:4)
";
    assert_session(input, "1\n7\n", &[report]);
}

#[test]
fn a_fatal_error_finishes_the_fibers_and_catches_that_it_leaves() {
    let input = r#"fiber inner(-> i) { s: held = s(1); yield 1; halt.fatal >! held; }
fiber outer(-> i) { yield from inner(); }
fiber soft(-> i) { halt.error >! "soft"; }
var chain = outer(); chain.next()
catch chain.next()
(chain.isDone(), soft().next())
"#;
    assert_session(input, "1\n(true, 0)\n", &["XCX Fatal: 1", "XCX Error: soft"]);
}

#[test]
fn a_failed_entry_cancels_only_its_own_tasks() {
    let input = r#"channel:i: gate = channel(0); array:task:b: tasks;
func pass(channel:i: c) { c.receive(); } func spin() { while (true) do end; }
tasks.push(spawn pass(gate));
tasks.push(spawn spin()); >! 1 / 0;
gate.send(1); tasks.map(t -> t.wait())
"#;
    assert_session(input, "[Ok(true),Err(the task was cancelled)]\n", &["R101"]);
}

#[test]
fn a_fatal_error_in_a_task_leaves_the_session_usable() {
    let input = "func die() { halt.fatal >! \"dead\"; } func one(-> i) { return 1; }
(spawn die()).wait()
(spawn one()).wait()
";
    assert_session(input, "Ok(1)\n", &["XCX Fatal: dead"]);
}

#[test]
fn an_entry_that_passes_the_memory_limit_gives_its_memory_back() {
    let input = "array:i: hog; func one(-> i) { return 1; } while (true) do hog.push(one()); end
array:i: some; for k in 1 to 500000 do some.push(k); end
some.size()
";
    for (_, flags) in MODES {
        let flags = [flags, &["--max-memory=8"][..]].concat();
        assert_outcome(&pipe_in(&Sandbox::new(), &flags, input), "500000\n", &["R108"]);
    }
}
