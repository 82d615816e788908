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
