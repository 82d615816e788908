//! Where entries begin and end, what they print, and the commands.

use crate::common::Sandbox;
use crate::common::dialogue::Dialogue;
use crate::{assert_outcome, assert_session, pipe_in};

#[test]
fn a_pipe_gets_no_banner_or_prompt_and_keeps_no_history() {
    let sandbox = Sandbox::new();
    let mut command = sandbox.xebec();
    command.env("XDG_STATE_HOME", sandbox.path());
    crate::Outcome::of(command, "\n>! 1;\r\n\n>! 2;").assert_prints("1\n2\n");
    assert_eq!(sandbox.path().read_dir().unwrap().count(), 0);
    pipe_in(&sandbox, &[], "").assert_prints("");
}

#[test]
fn an_entry_runs_before_the_next_line_comes() {
    let mut repl = Dialogue::start(&mut Sandbox::new().xebec());
    repl.say("for k in 1 to 1 do");
    assert_eq!(repl.ask(">! k; end"), "1");
    assert_eq!(repl.ask("6 * 7"), "42");
}

#[test]
fn a_last_expression_is_printed_unless_it_is_an_order() {
    let input = r#"1 + 2
"a" + "b";
func nothing() {} func two(-> i) { return 2; }
nothing();
two(); two() + 1; --- only the last
array:i: xs = [1];
xs.push(2);
xs.push(3)
xs.contains(2);
(xs, Some(1.5))
.terminal !write "no line end";
"#;
    assert_session(input, "3\nab\n3\ntrue\ntrue\n([1,2,3], Some(1.5))\nno line end", &[]);
}

#[test]
fn an_entry_goes_on_until_it_is_complete() {
    let input = r#"func sign(i: n -> i) {
    if (n < 0) then
        return -1;

    else
        return 1;
    end;
}
>! sign(-5)
   + 10;
1 +
2
[1,
 2]
json: j <<< {
  "a": 1
} >>>;
j.a
"two
lines"
---
>! "in a comment";
*---
b: off = false;
if (
!off) then >! "on"; end;
"#;
    assert_session(input, "9\n3\n[1,2]\n1\ntwo\nlines\non\n", &[]);
}

#[test]
fn the_rest_of_a_broken_block_is_not_run() {
    let input = "if (false) then\n i: x = = 1;\n >! \"inside\";\nend;\n>! (1;\n>! 2;\n";
    assert_session(input, "2\n", &["<entry 1>:2:9", "<entry 2>:1:6"]);
}

#[test]
fn an_unfinished_entry_is_reported_at_the_end_of_input() {
    assert_session(">! 1;\nwhile (true) do\n>! 2;\n", "1\n", &["has no matching `end`"]);
    assert_session(">! 1", "", &["expected `;`"]);
}

#[test]
fn input_statements_take_the_lines_after_their_entry() {
    let input = "i: n; s: name;\n>? n; >? name;\n21\n!exit\n>! name + s(2 * n);\n";
    assert_session(input, "!exit42\n", &[]);
}

#[test]
fn globals_are_listed_by_name() {
    let input = r#"include "math.xcx";
s: name = "Ada"; const f: half = 0.5;
struct P { i: x; func toStr(self -> s) { return "<" + self.x + ">"; } }
var all = [P(1)];
!globals
"#;
    assert_session(input, "array:P: all = [<1>]\nf: half = 0.5\ns: name = \"Ada\"\n", &[]);
}

#[test]
fn reset_forgets_declarations_and_pending_lines() {
    let input = "i: x = 1;\nfunc f() {\n!reset\nx\n!globals\ns: x = \"new\";\nx\n";
    assert_session(input, "new\n", &["unknown variable `x`"]);
}

#[test]
fn exec_runs_whatever_is_pending() {
    assert_session("!exec\n>! 1;\n!exec\n>! (2\n!exec\n>! 3;\n", "1\n3\n", &["expected `)`"]);
}

#[test]
fn a_session_can_be_left_early() {
    assert_session(">! 1;\n!clear\n!quit\n!exit\n>! 2;\n", "1\n", &["unknown command `!quit`"]);
    assert_session(">! 1; .terminal !exit;\n>! 2;\n", "1\n", &[]);
}

#[test]
fn help_lists_the_commands() {
    let help = pipe_in(&Sandbox::new(), &[], "!help").stdout;
    for command in ["!exec", "!globals", "!jit", "!reset", "!help", "!clear", "!exit"] {
        assert!(help.contains(command), "{command}");
    }
}

#[test]
fn options_apply() {
    let run = |flags, input| pipe_in(&Sandbox::new(), flags, input);
    run(&["--no-jit", "--th=7"], "!jit")
        .assert_prints("JIT: off\nThreshold: 7 turns of a loop, 7 calls of a function\n");
    assert_outcome(&run(&["--deny=env"], "env.args()\n1\n"), "1\n", &["S501"]);
    let deep = "func down(i: n -> s) { return down(n + 1) + \"!\"; }\n>! down(0);\n";
    assert_outcome(&run(&["--max-depth=50"], deep), "\n", &["more than 50 calls"]);
    let endless = "i: n = 1;\nwhile (true) do n = 2; end;\nn\n";
    assert_outcome(&run(&["--max-time=1"], endless), "2\n", &["R107"]);

    let hot = "@memo func f(i: n -> i) { return n; }\nfor k in 1 to 99 do f(k); end;\n";
    let stats = run(&["--jit-stats", "--jit-sync", "--no-inline"], hot).stderr;
    assert!(stats.contains("<entry 1>:1:12") && stats.contains("<entry 2>:1:"), "{stats}");
}

#[test]
fn an_assertion_or_a_show_adds_no_value_of_its_own() {
    assert_session("i: n = 1;\nassert(true);\nassert(n == 1);\n[n].show();\n", "[1]\n", &[]);
}
