//! Dropping an engine gives back all that it took. This measures the whole process, so it is the
//! only test of its executable.

#![cfg(all(target_os = "linux", feature = "jit"))]

use std::sync::Arc;
use std::time::Duration;
use std::{fs, thread};

use xebec::{Caller, Engine, Error, Function, Options, Streams};

const SOURCE: &str = r#"
    struct Point { i: x; option:Point: next; }
    func square(i: n -> i) { return Point(n, None).x * n; }
    func total(i: last -> i) {
        i: sum = 0;
        for n in 1 to last do sum += back("square", n); end
        return (spawn square(1)).wait().unwrapOr(0) * sum / last;
    }"#;

/// How many pieces of the address space hold machine code that no file gave.
fn code_mappings() -> usize {
    let maps = fs::read_to_string("/proc/self/maps").unwrap();
    maps.lines()
        .filter(|line| line.contains(" r-xp ") && line.split_whitespace().count() == 5)
        .count()
}

fn status(field: &str) -> usize {
    let status = fs::read_to_string("/proc/self/status").unwrap();
    let value = status.lines().find_map(|line| line.strip_prefix(field)).unwrap();
    value.split_whitespace().next().unwrap().parse().unwrap()
}

fn wait_for(what: &str, mut holds: impl FnMut() -> bool) {
    let pause = || thread::sleep(Duration::from_millis(1));
    assert!((0..60_000).any(|_| holds() || (pause(), false).1), "never saw {what}");
}

/// Uses an engine until it has machine code. Gives what a host may keep once that is dropped.
fn use_engine(captured: Arc<()>, padding: &str) -> (Function<(i64,), i64>, Error) {
    let mut options = Options::default();
    (options.max_time, options.profile) = (Some(Duration::from_secs(3600)), true);
    let mut engine = Engine::new(options);
    let back = move |caller: &mut Caller, name: &str, n: i64| {
        caller.call::<i64>(name, (n * Arc::strong_count(&captured).min(1) as i64,))
    };
    engine.register("back", back).unwrap();
    let script = engine.compile("main.xcx", format!("{SOURCE} >! \"{padding}\".length;")).unwrap();
    let mut instance = script.start(Streams::new(std::io::sink(), std::io::sink())).unwrap();
    let total = script.function("total").unwrap();
    wait_for("machine code", || {
        total.call(&mut instance, (100,)).unwrap() == 3383 && code_mappings() > 0
    });
    let error = total.call(&mut instance, (0,)).unwrap_err();
    (total, error)
}

#[test]
fn machine_code_threads_closures_and_memory_are_freed() {
    const SOURCE_KIB: usize = 256;
    const ENGINES: usize = 100;

    let (threads, captured) = (status("Threads:"), Arc::new(()));
    let padding = "x".repeat(SOURCE_KIB << 10);
    let resident_after = |engines| {
        for _ in 0..engines {
            let _kept = use_engine(captured.clone(), &padding);
            wait_for("the code freed", || code_mappings() == 0);
            wait_for("the threads ended", || status("Threads:") == threads);
            assert_eq!(Arc::strong_count(&captured), 1);
        }
        status("RssAnon:")
    };
    let (warm, later) = (resident_after(20), resident_after(ENGINES));
    assert!(later < warm + ENGINES * SOURCE_KIB / 4, "{warm} KiB grew to {later}");
}
