//! The interpreter's cost for an instruction and for a call, and the front end's for a line.

use std::io::sink;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use xebec::{JitMode, Options, Program, Streams};

const TURNS: u64 = 1_000_000;

fn interpreted(source: &str) -> Program {
    let mut options = Options::default();
    (options.jit, options.inline) = (JitMode::Off, false);
    Program::from_source("bench.xcx", source, &options).unwrap()
}

fn measure(criterion: &mut Criterion, name: &str, program: &Program, operations: u64) {
    let run = || program.run(Vec::new(), Streams::new(sink(), sink())).unwrap().status();
    let mut group = criterion.benchmark_group("interpreter");
    group.throughput(Throughput::Elements(operations));
    group.bench_function(name, |bencher| bencher.iter(|| assert_eq!(run(), 0)));
}

/// The body has no branch, so every instruction in the listing of the loop runs in every turn.
fn dispatch(criterion: &mut Criterion) {
    let program = interpreted(&format!(
        "array:i: xs {{1, 2, 3, 4}}; i: a = 1, c = 2; f: x = 0.5;
        for k in 1 to {TURNS} do
            a = a * 3 + k; c = c.bitXor(a) + xs[k.bitAnd(3)]; x = x * 0.5 + f(k);
            xs.update(a.bitAnd(3), c);
        end
        >! a + c + x;"
    ));
    let listing = program.disassemble();
    let body = listing.lines().skip_while(|line| !line.contains(" Loop ")).skip(1);
    let instructions = 1 + body.take_while(|line| !line.contains(" Step")).count() as u64;
    measure(criterion, "dispatch", &program, TURNS * instructions);
}

/// Each call includes its loop's step, one addition and the return.
fn calls(criterion: &mut Criterion) {
    let program = interpreted(&format!(
        "func add(i: a, i: c -> i) {{ return a + c; }}
        func sum(-> i) {{ i: total; for k in 1 to {TURNS} do total = add(total, k); end return total; }}
        >! sum();"
    ));
    measure(criterion, "calls", &program, TURNS);
}

fn compile_time(criterion: &mut Criterion) {
    let function = |n| {
        format!(
            "func f{n}(i: n -> i) {{\n i: t = {n};\n for k in 1 to n do\n if (t % 3 == 0) then\n \
             t = t + k;\n end\n end\n return t;\n}}\n>! f{n}(9);\n"
        )
    };
    let mut group = criterion.benchmark_group("compile");
    group.sample_size(10);
    for functions in [500, 5_000] {
        let source: String = (0..functions).map(function).collect();
        let lines = source.lines().count();
        group.throughput(Throughput::Elements(lines as u64));
        group.bench_function(format!("{lines} lines"), |bencher| {
            bencher
                .iter(|| Program::from_source("bench.xcx", &*source, &Options::default()).unwrap());
        });
    }
}

criterion_group!(benches, dispatch, calls, compile_time);
criterion_main!(benches);
