//! `--profile` and `--perf-map`.

mod common;

use std::fs;
use std::process::Stdio;

use common::{MODES, Sandbox, run_source};

/// Nearly all of its time goes to line 4, however fast the machine is.
const UNEVEN: &str = "func busy(i: n -> i) {
    i: x = n;
    for k in 1 to 20000 do
        x = (x * 31 + k) % n % 1009 % (k + 7) % 997;
    end
    return x;
}
i: total = 0;
while (perf.ms() < 300) do total += busy(total % 1000 + 5000); end";

fn first_after<'a>(report: &'a str, heading: &str) -> &'a str {
    report.lines().skip_while(|line| *line != heading).nth(1).unwrap_or_default()
}

#[test]
fn the_profile_names_the_hot_function_and_line_in_every_tier() {
    for (mode, flags) in MODES {
        let report = run_source(UNEVEN, &[flags, &["--profile"][..]].concat()).stderr;
        let function = first_after(&report, "hottest functions:");
        assert!(function.ends_with("busy (main.xcx:1:6)"), "{mode}: {report}");
        let line = first_after(&report, "hottest lines:");
        assert!(line.contains("main.xcx:4  x = (x * 31"), "{mode}: {report}");
    }
}

#[test]
fn the_perf_map_is_written_only_on_request() {
    let sandbox = Sandbox::new();
    sandbox.write("main.xcx", "i: sum; for k in 1 to 1000 do sum += k % 7; end >! sum;");
    let map_after = |flags: &[&str]| {
        let mut command = sandbox.xebec();
        command.args(["--jit-sync", "main.xcx"]).args(flags).stdout(Stdio::null());
        let mut child = command.spawn().unwrap();
        assert!(child.wait().unwrap().success());
        let path = format!("/tmp/perf-{}.map", child.id());
        let map = fs::read_to_string(&path).unwrap_or_default();
        let _ = fs::remove_file(path);
        map
    };
    assert!(!map_after(&[]).contains("main.xcx"));
    let map = map_after(&["--perf-map"]);
    let [start, size, name] = map.splitn(3, ' ').collect::<Vec<_>>()[..] else { panic!("{map}") };
    assert!([start, size].iter().all(|hex| u64::from_str_radix(hex, 16).is_ok_and(|n| n > 0)));
    assert!(name.starts_with("trace at main.xcx:1:"), "{map}");
}
