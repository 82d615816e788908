//! What machine code does for loops over arrays, and where it must not.

mod common;

use common::run_source;

const HELD: &str = "arrays held in registers";
const VECTORISED: &str = "loops vectorised";

/// Whether `--jit-stats` mentions `what` for a function with this loop body. The function must give
/// what the interpreter does, on separate arrays and on one array twice.
fn mentions(what: &str, body: &str) -> bool {
    let source = format!(
        "func grow(array:f: xs) {{ xs.push(0.0); }}
        func work(array:f: xs, array:f: ys, array:i: ns, i: n) {{
            i: count = 0;
            f: sum = 0.0;
            for k in 1 to n do {body} end
            >! count + \" \" + sum + \" \" + xs + ys + ns;
        }}
        array:f: one = for k in 0 to 40 yield 1.0 / (k + 1);
        array:f: other = for k in 0 to 40 yield k * 0.1;
        array:i: ints = for k in 0 to 40 yield k * k;
        for n in [0, 5, 12, 13, 38, 39, 45] do work(one, other, ints, n); work(one, one, ints, n); end"
    );
    let interpreted = run_source(&source, &["--no-jit"]);
    let flags = ["--jit=method", "--no-inline", "--threshold=1", "--jit-sync", "--jit-stats"];
    let compiled = run_source(&source, &flags);
    assert!(interpreted.stdout.lines().count() >= 12, "{}", interpreted.stderr);
    assert_eq!((compiled.status, compiled.stdout), (interpreted.status, interpreted.stdout));
    compiled
        .stderr
        .lines()
        .any(|line| line.starts_with("jit: function work") && line.contains(what))
}

#[test]
fn an_array_is_held_unless_the_loop_may_resize_it() {
    assert!(mentions(HELD, "sum += xs[k];"));
    assert!(mentions(HELD, "sum += xs[k]; ns.push(k);"));
    assert!(!mentions(HELD, "sum += xs[k]; ys.push(sum);"));
    assert!(!mentions(HELD, "sum += xs[k]; grow(ys);"));
}

#[test]
fn independent_turns_are_vectorised() {
    assert!(mentions(VECTORISED, "xs[k] = xs[k] * 0.5 + ys[k];"));
    assert!(mentions(VECTORISED, "count += ns[k];"));
    assert!(mentions(VECTORISED, "ns[k] = n;"));
}

#[test]
fn arrays_that_turn_out_to_overlap_take_the_ordinary_loop() {
    assert!(mentions(VECTORISED, "xs[k] = ys[k - 1] + 1.0;"));
    assert!(mentions(VECTORISED, "xs[k - 1] = ys[k + 1] * 2.0;"));
}

#[test]
fn loops_whose_order_matters_are_not_vectorised() {
    assert!(!mentions(VECTORISED, "sum += xs[k];"));
    assert!(!mentions(VECTORISED, "count += ns[k]; ns[k] = count;"));
    assert!(!mentions(VECTORISED, "xs[k] = ys[k / 2];"));
    assert!(!mentions(VECTORISED, "xs[k] = 1.0 / ys[k];"));
}

#[test]
fn a_loop_polls_unless_it_calls_or_makes_one_pass_over_an_array() {
    let polls = |body: &str| {
        let source = format!(
            "func work(array:i: xs, i: n -> i) {{ i: k = 0; i: sum = 0; {body} return sum; }}
            >! work([1, 2, 3], 3);"
        );
        let flags = ["--jit=method", "--th=1", "--jit-sync", "--no-inline", "--jit-stats"];
        let stats = run_source(source, &[&flags[..], &["--max-time=1000"]].concat()).stderr;
        stats.lines().find(|line| line.contains("function work")).unwrap().contains("loops polled")
    };
    assert!(!polls("while (k < n) do sum += xs[k]; k += 1; end"));
    assert!(!polls("while (k < n) do sum += work(xs, 0); k += 1; end"));
    assert!(polls("while (k < n) do sum += k; k += 1; end"));
    assert!(polls("while (k < n) do if (k > 1) then sum += work(xs, 0); end k += 1; end"));
    assert!(polls("while (k < n) do if (k > 1) then sum += xs[k]; end k += 1; end"));
    assert!(polls("while (k < n) do sum += xs[k]; k += xs[0]; end"));
    assert!(polls(
        "while (k < n) do sum += xs[k]; k += 1; if (sum > 99) then k -= 1; xs[0] = k; end end"
    ));
    assert!(polls("while (k < n) do xs.push(xs[k]); k += 1; end"));
    assert!(polls("while (k < n) do sum += (catch xs[k]).unwrapOr(0); k += 1; end"));
    assert!(polls("while (k < n) do sum += xs[k]; k += 1; for x in xs do sum += x * sum; end end"));
}
