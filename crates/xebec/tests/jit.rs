//! What the JITs compile, as `--jit-stats` tells it. A right answer doesn't show that they ran.

mod common;

use common::run_source;

const HOT_LOOP: &str = "i: sum; for k in 1 to 100000 do sum = sum + k % 7; end >! sum;";
const FIBONACCI: &str =
    "func fib(i: n -> i) { if (n < 2) then return n; end return fib(n - 1) + fib(n - 2); }
    >! fib(20);";
const NOTHING: &str = "0 traces and 0 functions compiled";

#[derive(Debug)]
struct Stats(String);

impl Stats {
    /// Runs `source`, which must print the line `expected`.
    fn of(source: &str, flags: &[&str], expected: &str) -> Stats {
        let outcome = run_source(source, &[&["--jit-stats", "--jit-sync"], flags].concat());
        assert_eq!((outcome.status, outcome.stdout.trim_end()), (Some(0), expected));
        assert!(!outcome.stderr.contains("not compiled"), "{}", outcome.stderr);
        Stats(outcome.stderr)
    }

    /// How many times something was compiled whose description starts with `subject`.
    fn compilations(&self, subject: &str) -> usize {
        self.0.lines().filter(|line| line.starts_with(&format!("jit: {subject}"))).count()
    }

    fn side_exits(&self) -> u64 {
        let (_, total) = self.0.rsplit_once("; ").unwrap();
        total.strip_suffix(" side exits\n").unwrap().parse().unwrap()
    }
}

#[test]
fn a_hot_loop_is_traced_once() {
    let stats = Stats::of(HOT_LOOP, &[], "300000");
    assert_eq!(
        (stats.compilations("trace at main.xcx:1:"), stats.side_exits()),
        (1, 0),
        "{stats:?}"
    );
}

#[test]
fn a_hot_side_exit_is_merged_into_its_trace() {
    let [short, long] = [20_000, 2_000_000].map(|turns| {
        let source = format!(
            "array:i: late;
             for k in 1 to {turns} do if (k > 1000 AND k % 2 == 0) then late.push(k); end end
             >! late.size();"
        );
        Stats::of(&source, &[], &((turns - 1000) / 2).to_string())
    });
    assert!(short.compilations("trace at main.xcx:2:") > 1, "{short:?}");
    assert!((1..500).contains(&short.side_exits()), "{short:?}");
    assert_eq!(long.side_exits(), short.side_exits(), "{long:?}");
}

#[test]
fn a_trace_made_for_ints_is_remade_when_a_float_comes() {
    let sum = |late_step, expected| {
        let source = format!(
            "array:json: steps = {{1,,10000}};
             for k in 0 to 9999 do steps.set(k, 1); end
             for k in 5000 to 9999 do steps.set(k, {late_step}); end
             func sum(total) {{ for step in steps do total = total + step; end >! total; }}
             sum(0);"
        );
        Stats::of(&source, &["--jit=trace"], expected)
    };
    let ints = sum("2", "15000");
    assert_eq!((ints.compilations("trace at main.xcx:4:"), ints.side_exits()), (1, 0), "{ints:?}");
    let mixed = sum("0.5", "7500");
    assert_eq!(mixed.compilations("trace at main.xcx:4:"), 2, "{mixed:?}");
    assert!((1..500).contains(&mixed.side_exits()), "{mixed:?}");
}

#[test]
fn a_recursive_function_is_compiled() {
    let stats = Stats::of(FIBONACCI, &[], "6765");
    assert_eq!(stats.compilations("function fib "), 1, "{stats:?}");
}

#[test]
fn a_fiber_and_the_loop_that_resumes_it_are_compiled() {
    let source = "fiber count(-> i) { for k in 1 to 1000 do yield k; end }
        fiber:i: numbers = count();
        i: sum; for k in 1 to 1000 do sum = sum + numbers.next(); end >! sum;";
    let stats = Stats::of(source, &[], "500500");
    assert_eq!(stats.compilations("fiber count "), 1, "{stats:?}");
    assert_eq!(stats.compilations("trace at main.xcx:3:"), 1, "{stats:?}");
}

#[test]
fn a_short_script_compiles_nothing() {
    let source = "func twice(i: n -> i) { return n * 2; } for k in 1 to 3 do >! twice(k); end";
    assert_eq!(Stats::of(source, &["--no-inline"], "2\n4\n6").compilations(NOTHING), 1);
}

#[test]
fn no_jit_compiles_nothing() {
    assert_eq!(Stats::of(HOT_LOOP, &["--no-jit"], "300000").compilations(NOTHING), 1);
    assert_eq!(Stats::of(FIBONACCI, &["--no-jit"], "6765").compilations(NOTHING), 1);
}

#[test]
fn each_jit_can_be_used_alone() {
    let source = format!("{HOT_LOOP} {FIBONACCI}");
    let traces = Stats::of(&source, &["--jit=trace"], "300000\n6765");
    let compiled = (traces.compilations("trace at main.xcx:1:9"), traces.compilations("function"));
    assert_eq!(compiled, (1, 0), "{traces:?}");
    let methods = Stats::of(&source, &["--jit=method"], "300000\n6765");
    assert_eq!((methods.compilations("trace"), methods.compilations("function fib ")), (0, 1));
}
