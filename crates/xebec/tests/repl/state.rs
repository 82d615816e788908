//! What one entry leaves for the next, and code that meets code from a later entry.

use crate::common::{MODES, Sandbox};
use crate::{assert_outcome, assert_session, pipe_in};

#[test]
fn variables_keep_their_values_and_aliases() {
    let input = r#">! "once"; array:i: a = [1]; const s: greeting = "hi"; var (n, half) = (1, 0.5);
var b = a; var pair = (a, greeting); option:s: word = Some("w");
json: j <<< {"xs": [1]} >>>;
array:i: linked = j.xs;
table: t { columns = [id :: i @auto, name :: s] rows = [("x")] };
b.push(2); linked.push(5); t.insert("y");
(a, pair, n, half, word)
j
t.where(id > 1)[0].name
greeting = "no";
"#;
    let printed = "once\n([1,2], ([1,2], hi), 1, 0.5, Some(w))\n{\"xs\":[1,5]}\ny\n";
    assert_session(input, printed, &["S105"]);
}

#[test]
fn a_function_sees_later_assignments() {
    let input = "i: step = 1; func next(i: n -> i) { return n + step; }
func run(-> i) { i: n = 0; for k in 1 to 200 do n = next(n); end; return n; }
run()
step = 3;
run()
";
    assert_session(input, "200\n600\n", &[]);
}

#[test]
fn closures_fibers_and_caches_go_on() {
    let input = r#"func counter(-> func(-> i)) { i: n = 0; return func(-> i) { n += 1; return n; }; }
var count = counter();
fiber words(-> s) { s: w = "a"; while (true) do yield w; w += "b"; end; }
var source = words();
@memo func slow(i: n -> i) { >! "computing"; return n * n; }
(count(), source.next(), slow(3))
@memo func other(i: n -> i) { return n; }
(count(), source.next(), slow(3))
"#;
    assert_session(input, "computing\n(1, a, 9)\n(2, ab, 9)\n", &[]);
}

#[test]
fn old_code_expects_nothing_of_new_function_values() {
    let input = r#"s: text = "a" + s(1); i: total = 0;
func around(func(): act -> s) { s: before = text; act(); return before + text + total; }
func last(func(s -> s): g, s: x -> s) { become g(x); }
func drive(func(-> s): g -> s) { s: r = ""; for k in 1 to 99 do r = g(); end; return r; }
drive(() -> around(func() {}))
drive(() -> around(func() { total += 1; text = "b" + total; }))
func shout(s: x -> s) { return x + "!"; }
func pass(s: x -> s) { become shout(x + "?"); }
drive(func(-> s) { become last(x -> pass(x), text + "."); })
"#;
    assert_session(input, "a1a10\nb98b9999\nb99.?!\n", &[]);
}

#[test]
fn old_code_closes_and_catches_new_fibers() {
    let input = r#"func first(fiber:i: f -> i) { for x in f do return x; end; return 0; }
func stop(fiber:i: f) { f.next(); f.close(); }
func attempt(func(-> i): g -> result:i) { return catch g(); }
fiber tidy(-> i) { defer >! "tidied"; yield 1; yield 2; }
stop(tidy());
fiber broken(-> i) { halt.error >! "no"; }
attempt(() -> first(broken()))
"#;
    assert_session(input, "tidied\nErr(no)\n", &[]);
}

#[test]
fn types_persist_and_print_by_their_methods() {
    let input = r#"struct A { i: x = 4; func toStr(self -> s) { return "a" + self.x; } }
enum B { One(A), Two; func toStr(self -> s) { return "b"; } }
var b = One(A());
([A(1)], [b])
>! match b do case One(a) -> a.x; case Two -> 0; end;
"#;
    assert_session(input, "([a1], [b])\n4\n", &[]);
}

#[test]
fn a_name_can_be_declared_again_and_old_code_keeps_the_old_one() {
    let input = r#"i: x = 1; func f(-> i) { return x; } func g(-> i) { return f(); }
s: x = "was " + x;
func f(-> s) { return x; }
(f(), g())
struct Part { i: a; } enum E { A, B }
struct Out { Part: inner; }
var old = Out(Part(1));
struct Part { s: a; } enum E { A }
struct Out { Part: inner; }
(old, Out(Part("new")), A)
B
i: y = 1; i: y = 2;
"#;
    let printed = "(was 1, 1)\n(Out(inner = Part(a = 1)), Out(inner = Part(a = new)), A)\n";
    assert_session(input, printed, &["unknown variable `B`", "S102"]);
}

#[test]
fn a_file_is_included_once_unless_it_has_changed() {
    let input = r#"include "a.xcx";
include "b.xcx"; include "a.xcx";
n += 1; viaB()
include "a.xcx" as m;
m.n
store.write("a.xcx", "i: n = 7;"); include "math.xcx";
include "a.xcx";
(n, viaB(), PI > 3.0)
"#;
    for (_, flags) in MODES {
        let sandbox = Sandbox::new();
        sandbox.write("a.xcx", ">! \"a\"; i: n = 1; n + 100;");
        sandbox.write("b.xcx", "include \"a.xcx\"; func viaB(-> i) { return n; }");
        assert_outcome(&pipe_in(&sandbox, flags, input), "a\n2\na\n1\n(7, 2, true)\n", &[]);
    }
}

#[test]
fn tasks_and_channels_span_entries() {
    let input = r#"channel:i: jobs = channel(0); channel:i: done = channel(0); i: factor = 2;
func work(channel:i: from, channel:i: into -> s) { for n in from do into.send(n * factor); end; return "over"; }
var worker = spawn work(jobs, done);
factor = 10;
done.receive()
jobs.send(4); done.receive()
jobs.close(); worker.wait()
[1, 2].parallelMap(n -> n * factor)
func late() { @wait 20; >! "awaited"; }
var last = spawn late();
"#;
    assert_session(input, "Some(8)\nOk(over)\n[10,20]\nawaited\n", &["R109"]);
}

#[test]
fn a_task_refuses_code_that_is_newer_than_itself() {
    let input = r#"channel:array:func(-> i): jobs = channel(0); var early = [() -> 1];
func work(channel:array:func(-> i): from) { for job in from do var f = job[0]; >! f(); end; }
var worker = spawn work(jobs);
jobs.send(early); i: newer = 2; jobs.send([() -> newer]); worker.wait()
"#;
    let refusal = "R105: a task can't take a function or fiber from an entry later than its own";
    assert_session(input, &format!("1\nErr({refusal})\n"), &[]);
}

#[cfg(feature = "sqlite")]
#[test]
fn a_transaction_stays_open_unless_its_own_entry_fails() {
    let input = r#"database: db { engine = "sqlite", path = "a.db" };
table: t { columns = [n :: i] rows = [EMPTY] };
func doomed() { db.begin(); db.insert(t, 3); halt.fatal >! "stop"; }
db.sync(t); db.begin(); db.insert(t, 1).affected
>! 1 / 0;
db.commit()
db.begin(); db.insert(t, 2); >! 1 / 0;
doomed();
(db.commit(), db.fetch(t).count())
"#;
    assert_session(input, "1\ntrue\n(false, 1)\n", &["R101", "R101", "XCX Fatal: stop"]);
}

#[test]
fn a_long_session_keeps_everything() {
    let entry = |n| format!("i: v{n} = {n}; func f{n}(-> i) {{ return v{n}; }}\nsum += f{n}();\n");
    let input = format!("i: sum;\n{}sum + f1()", String::from_iter((1..=150).map(entry)));
    pipe_in(&Sandbox::new(), &[], &input).assert_prints("11326\n");
}
