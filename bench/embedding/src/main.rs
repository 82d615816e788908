//! Times calls between Rust and each embedded language, and prints a table of nanoseconds.
//!
//!     cargo run --release --manifest-path bench/embedding/Cargo.toml
//!
//! With a case's number, a column's number and a count, it makes just that many calls, for a profiler.

mod lua;
mod rhai;
mod xebec;

use std::hint::black_box;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

/// What is timed. Every language does the same work, and must give the same checksum.
#[derive(Clone, Copy)]
enum Case {
    /// Rust calls `add(sum, n)` through a handle.
    Add,
    /// The same, looking the function up each time.
    AddByName,
    /// Rust calls `greet(NAME)`, which puts a word before it.
    Greet,
    /// Rust calls `total` with [`ITEMS`] ints.
    Total,
    /// Rust calls `reorder` with an [`Order`], and reads back the one that it changes.
    Reorder,
    /// A loop in the script calls Rust's `host_add(sum, n)`.
    HostAdd,
    /// A loop in the script calls Rust's `host_length(NAME)`.
    HostLength,
    /// A loop in the script calls Rust's `host_relay(sum, n)`, which calls back to `add`.
    Relay,
}

const CASES: [(Case, &str); 8] = [
    (Case::Add, "Rust calls the script: two ints"),
    (Case::AddByName, "the same, by name"),
    (Case::Greet, "a string each way"),
    (Case::Total, "an array of 100 ints"),
    (Case::Reorder, "a serde struct each way"),
    (Case::HostAdd, "The script calls Rust: two ints"),
    (Case::HostLength, "a string"),
    (Case::Relay, "two ints, and Rust calls back"),
];

const NAME: &str = "Bartholomew";
const ITEMS: i64 = 100;

#[derive(Serialize, Deserialize)]
struct Order {
    item: String,
    count: i64,
    tags: Vec<String>,
}

fn order() -> Order {
    Order { item: "rope".into(), count: 3, tags: vec!["hemp".into(), "tarred".into()] }
}

/// Makes that many calls, and gives a checksum.
type Workload = Box<dyn FnMut(i64) -> i64>;

type Setup = fn(Case) -> Workload;

const COLUMNS: [(&str, Setup); 4] = [
    ("Xebec", xebec::compiled),
    ("Xebec, no JIT", xebec::interpreted),
    ("mlua, LuaJIT", lua::workload),
    ("Rhai", rhai::workload),
];

/// The workload whose `call` takes the checksum so far and the call's number, and gives the next.
fn each(mut call: impl FnMut(i64, i64) -> i64 + 'static) -> Workload {
    Box::new(move |calls| (1..=calls).fold(0, |sum, n| call(sum, black_box(n))))
}

const SHORTEST_RUN: Duration = Duration::from_millis(50);
const RUNS: usize = 7;

/// The least time of a call, in nanoseconds. Finding how many fill a run also warms the JITs.
fn measure(workload: &mut Workload) -> f64 {
    let mut time = |calls| {
        let start = Instant::now();
        black_box(workload(calls));
        start.elapsed()
    };
    let mut calls = 1000;
    while time(calls) < SHORTEST_RUN {
        calls *= 2;
    }
    (0..RUNS).map(|_| time(calls)).min().unwrap().as_secs_f64() * 1e9 / calls as f64
}

fn main() {
    let numbers: Vec<usize> =
        std::env::args().skip(1).map(|word| word.parse().expect("a number")).collect();
    if let [case, column, calls] = numbers[..] {
        return println!("{}", COLUMNS[column].1(CASES[case].0)(calls as i64));
    }
    println!("| Nanoseconds for a call | {} |", COLUMNS.map(|(name, _)| name).join(" | "));
    println!("|---|{}", "---:|".repeat(COLUMNS.len()));
    for (case, title) in CASES {
        let mut workloads = COLUMNS.map(|(_, setup)| setup(case));
        let sums = workloads.each_mut().map(|workload| workload(1000));
        assert!(sums.iter().all(|&sum| sum == sums[0]), "{title}: the checksums are {sums:?}");
        let times = workloads.each_mut().map(|workload| format!("{:.1}", measure(workload)));
        println!("| {title} | {} |", times.join(" | "));
    }
}
