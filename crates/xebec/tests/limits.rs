//! Any program can be stopped, and no input is too large to be refused.

mod common;

use std::io::{BufRead, BufReader, Cursor, Read, Write};
use std::process::Stdio;
use std::time::Duration;

use common::{MODES, Outcome, Sandbox, XEBEC, run_source};
use rustix::process::{Pid, Signal, kill_process};
use xebec::{JitMode, Options, Program, Streams};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

const BRIEF: &str = "--max-time=0.2";
const SMALL: &str = "--max-memory=32";
const OVERDUE: &str = "XCX Fatal: R107: the time limit of 0.2 s was passed";
const TOO_LARGE: &str = "XCX Fatal: R108: the program needs more than its limit of 32 MiB";
const SPIN: &str = "func spin(-> i) { while (true) do end return 0; }";
const DATABASE: &str = r#"database: db { engine = "sqlite", path = "app.db" };"#;

#[track_caller]
fn assert_stopped_in_each_mode(source: &str, limit: &str, message: &str) {
    for (mode, flags) in MODES {
        let outcome =
            run_source(format!("{source}\n>! \"went on\";"), &[flags, &[limit][..]].concat());
        let is_stopped = outcome.status == Some(1) && outcome.stdout.is_empty();
        assert!(is_stopped && outcome.stderr.contains(message), "{mode}: {source}\n{outcome:?}");
    }
}

#[test]
fn the_time_limit_stops_running_code_and_nothing_catches_it() {
    for source in [
        "while (true) do end",
        "func tree(i: n -> i) { if (n < 2) then return n; end return tree(n - 1) + tree(n - 2); } >! tree(99);",
        "func again(i: n -> i) { become again(n + 1); } >! again(0);",
        "fiber ones(-> i) { while (true) do yield 1; end return 0; } for n in ones() do end",
        &format!("{SPIN} >! catch spin();"),
        &format!("{SPIN} task:i: t = spawn spin(); >! t.wait();"),
    ] {
        assert_stopped_in_each_mode(source, BRIEF, OVERDUE);
    }
}

#[test]
fn the_time_limit_covers_tasks_that_outlast_the_top_level_code() {
    run_source(format!("{SPIN} task:i: t = spawn spin();"), &[BRIEF]).assert_fails_with(&[OVERDUE]);
}

#[test]
fn the_time_limit_stops_waiting() {
    for source in [
        "@wait 1000000000;",
        r#".terminal !run "exec sleep 1000";"#,
        // The output would stay open for as long as the shell's own child lived.
        r#".terminal !run "sleep 1000; true";"#,
        r#"s: output = .terminal !run "exec sleep 1000";"#,
        r#"while (true) do crypto.hash("secret", "bcrypt"); end"#,
    ] {
        assert_stopped_in_each_mode(source, BRIEF, OVERDUE);
    }
}

#[test]
fn the_time_limit_stops_a_read_that_never_returns() {
    let sandbox = Sandbox::new();
    sandbox.write("main.xcx", "s: line; >? line;");
    let (input, _writer) = std::io::pipe().unwrap();
    let output = sandbox.xebec().args([BRIEF, "main.xcx"]).stdin(input).output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(errors.starts_with(OVERDUE) && errors.contains("[line: 1"), "{errors}");
}

/// Runs `source` in this process, where nothing but the run itself can enforce a limit.
#[track_caller]
fn assert_host_gets_it_back(source: &str, limit: fn(&mut Options), message: &str) {
    for jit in [JitMode::Off, JitMode::Trace, JitMode::Method] {
        let mut options = Options::default();
        (options.jit, options.threshold, options.jit_sync) = (jit, Some(1), true);
        limit(&mut options);
        let program = Program::from_source("main.xcx", source, &options).unwrap();
        let (errors, writer) = std::io::pipe().unwrap();
        let run = program.run(Vec::new(), Streams::new(std::io::sink(), writer)).unwrap();
        assert_eq!((run.status(), run.count_leaks()), (1, 0), "{jit:?}: {source}");
        let errors = std::io::read_to_string(errors).unwrap();
        assert!(errors.starts_with(message), "{jit:?}: {source}\n{errors}");
    }
}

/// `wide` is a string of 4 MiB, and `many` holds it 100,000 times. `doc` has 2^60 paths to its leaf.
const SHARED: &str = r#"
    s: wide = "x"; for k in 1 to 22 do wide = wide + wide; end
    array:s: many; for k in 1 to 100000 do many.push(wide); end
    json: doc <<< [] >>>;
    for k in 1 to 60 do json: pair <<< [] >>>; pair.push(doc); pair.push(doc); doc = pair; end
"#;

#[test]
fn the_time_limit_stops_long_built_ins() {
    let slow_hash = "$2b$20$abcdefghijklmnopqrstuuABCDEFGHIJKLMNOPQRSTUVWXYZ0123a";
    let brief = |options: &mut Options| options.max_time = Some(Duration::from_millis(200));
    for statement in [
        "while (true) do many.set(0, s(many.size())); end",
        ">! doc == doc;",
        r#"s: near = wide.slice(1, wide.length) + "y"; >! many.contains(near);"#,
        r#"s: near = wide + "y"; for k in 1 to 50000 do many.set(2 * k - 1, near); end many.sort(); many.sort();"#,
    ] {
        assert_host_gets_it_back(&[SHARED, statement].concat(), brief, OVERDUE);
    }
    // The command takes the abandoned work with it as it ends.
    run_source(format!(r#">! crypto.verify("a", "{slow_hash}", "bcrypt");"#), &[BRIEF])
        .assert_fails_with(&[OVERDUE, "[line: 1"]);
}

#[test]
fn the_memory_limit_stops_built_ins_before_they_are_done() {
    let small = |options: &mut Options| options.max_memory = Some(32);
    for statement in [
        ">! doc;",
        ">! many;",
        r#">! many.join("").length;"#,
        r#">! wide.replace("x", wide).length;"#,
        r#">! wide.split("").size();"#,
        r#">! json.parse("[" + wide.replace("x", "{},") + "0]").size();"#,
        "table: t { columns = [k :: i] rows = [EMPTY] }; for k in 1 to 100000 do t.add(1); end
         >! t.join(t, \"k\", \"k\").count();",
        "channel:i: c = channel(1000000000000); while (true) do c.send(1); end",
    ] {
        assert_host_gets_it_back(&[SHARED, statement].concat(), small, TOO_LARGE);
    }
}

#[cfg(all(feature = "http", feature = "sqlite"))]
#[test]
fn in_a_server_the_time_limit_is_for_each_request() {
    let source = format!(
        r#"{DATABASE} {SPIN}
        i: turns = 0;
        func stateless() {{ spin(); }}
        func stateful() {{ while (true) do turns += 1; end }}
        func asleep() {{ @wait 1000000000; }}
        func query() {{ db.queryRaw("{ENDLESS_SQL}"); }}
        func fine() {{ net.respond(200, "fine"); }}
        serve: app {{ port = $PORT, routes = ["GET /0" :: stateless, "GET /1" :: stateful,
            "GET /2" :: asleep, "GET /3" :: query, "GET /fine" :: fine] }}"#
    );
    std::thread::scope(|scope| {
        for (_, flags) in MODES {
            let source = &source;
            scope.spawn(move || {
                let flags = [flags, &["--max-time=2"][..]].concat();
                let server = common::server::Server::start(source, &flags);
                for route in 0..4 {
                    assert_eq!(server.ask(&format!("GET /{route}")).status, 500);
                    assert_eq!(server.ask("GET /fine").gist(), "200 fine");
                }
                assert_eq!(server.stop().matches("XCX Fatal: R107").count(), 4);
            });
        }
    });
}

#[test]
fn the_memory_limit_stops_growth_and_nothing_catches_it() {
    let doublings = "t = t + t; ".repeat(40);
    for source in [
        r#"s: t = "x"; while (t.length > 0) do t = t + t; end"#,
        &format!("s: t = s(perf.ms()); {doublings} >! t.length;"),
        "array:i: all; while (true) do all.push(1); end",
        "struct Link { option:Link: next; } option:Link: all = None; for k in 1 to 100000000 do all = Some(Link(all)); end >! all;",
        r#"s: t = "x"; func grow() { t = t + t; } while (true) do grow(); end"#,
        "map:i<->i: all; i: n = 0; while (true) do n += 1; all.insert(n, n); end",
        "set:N: all { 1,,100000000 }; >! all.size();",
        "func grow(-> i) { array:s: all; while (true) do all.push(s(all.size())); end return 0; }
         task:i: t = spawn grow(); >! catch t.wait();",
    ] {
        assert_stopped_in_each_mode(source, SMALL, TOO_LARGE);
        assert_host_gets_it_back(source, |options| options.max_memory = Some(32), TOO_LARGE);
    }
}

#[test]
fn nearly_all_of_the_memory_limit_can_be_used() {
    let array = "array:i: all; for k in 1 to 3700000 do all.push(k); end >! all.size();";
    run_source(array, &[SMALL]).assert_prints("3700000\n");
    let after_freeing = r#"
        array:s: all; for k in 1 to 100000 do all.push("item " + k); end all.clear();
        array:i: large {1,,3400000}; >! large.size();"#;
    run_source(after_freeing, &[SMALL]).assert_prints("3400000\n");
    let with_garbage = r#"
        struct Node { array:Node: links; }
        array:Node: kept; for k in 1 to 80000 do kept.push(Node([])); end
        for k in 1 to 1000000 do Node: knot = Node([]); knot.links.push(knot); end
        >! kept.size();"#;
    run_source(with_garbage, &[SMALL]).assert_prints("80000\n");
}

#[cfg(feature = "http")]
#[test]
fn in_a_server_the_memory_limit_fails_only_the_request_and_loses_nothing() {
    let source = r#"
        s: log = "x";
        func hog(-> i) { array:s: all; while (true) do all.push(s(all.size())); end return 0; }
        func stateless() { hog(); }
        func delegating() { task:i: t = spawn hog(); t.wait().unwrap(); }
        func stateful() { while (true) do log = log + log; end }
        func appending() { s: more = log.slice(0, 1000000); while (true) do log += more; end }
        func kept() { net.respond(200, s(log.length > 16777216)); }
        func fine() { array:i: some {1,,1000000}; net.respond(200, s(log.length + some.size())); }
        serve: app { port = $PORT, routes = ["GET /0" :: stateless, "GET /1" :: delegating,
            "GET /2" :: stateful, "GET /3" :: appending, "GET /fine" :: fine,
            "GET /log" :: kept] }"#;
    for (_, flags) in MODES {
        let server = common::server::Server::start(source, &[flags, &[SMALL][..]].concat());
        for (route, size) in [(0, 1), (1, 1), (0, 1), (2, 16 << 20)] {
            assert_eq!(server.ask(&format!("GET /{route}")).status, 500);
            assert_eq!(server.ask("GET /fine").gist(), format!("200 {}", size + 1_000_000));
        }
        assert_eq!(server.ask("GET /3").status, 500);
        assert_eq!(server.ask("GET /log").gist(), "200 true");
        assert_eq!(server.stop().matches("R108").count(), 5);
    }
}

#[test]
fn the_memory_limit_is_shared_by_all_threads() {
    let source = r#"
        func hold(-> i) { s: t = "x"; for k in 1 to 22 do t = t + t; end @wait 1000000000; return t.length; }
        for k in 1 to 12 do task:i: t = spawn hold(); end"#;
    run_source(source, &[SMALL]).assert_fails_with(&[TOO_LARGE]);
}

#[test]
fn memory_that_is_freed_can_be_used_again() {
    let source = r#"
        func churn(-> i) { s: t = "x"; for k in 1 to 20 do t = t + t; end return t.length; }
        i: total = 0;
        for k in 1 to 200 do task:i: t = spawn churn(); t.wait(); total += churn(); end
        >! total;"#;
    for (_, flags) in MODES {
        run_source(source, &[flags, &[SMALL, "--max-time=1000"][..]].concat())
            .assert_prints("209715200\n");
    }
}

#[test]
fn a_file_beyond_the_memory_limit_is_not_read() {
    let sandbox = Sandbox::new();
    std::fs::File::create(sandbox.path().join("big")).unwrap().set_len(64 << 20).unwrap();
    sandbox.write("main.xcx", r#">! store.read("big").length;"#);
    sandbox.run(&[SMALL, "main.xcx"]).assert_fails_with(&[TOO_LARGE, "[line: 1"]);
}

#[test]
fn output_comes_before_a_refused_allocation() {
    let outcome =
        run_source(r#">! "first"; s: t = "x"; while (t.length > 0) do t = t + t; end"#, &[SMALL]);
    assert_eq!((outcome.status, &*outcome.stdout), (Some(1), "first\n"));
}

#[cfg(target_os = "linux")]
#[test]
fn running_out_of_memory_is_an_error() {
    let sandbox = Sandbox::new();
    sandbox.write("main.xcx", r#"s: t = "x"; while (t.length > 0) do t = t + t; end"#);
    let mut shell = sandbox.command("sh");
    shell.args(["-c", r#"ulimit -v 600000; exec "$0" --max-depth=100 main.xcx"#, XEBEC]);
    Outcome::of(shell, "").assert_fails_with(&["XCX Fatal: out of memory"]);
}

#[test]
fn a_signal_flushes_output_and_an_interrupt_gives_130() {
    let others = [Signal::TERM, Signal::HUP].map(|signal| (MODES[0].1, signal, None));
    let interrupts = MODES.iter().map(|(_, flags)| (*flags, Signal::INT, Some(130)));
    for (flags, signal, status) in interrupts.chain(others) {
        let sandbox = Sandbox::new();
        let source = r#"halt.alert >! "started"; >! "waiting"; store.write("ready", ""); while (true) do end"#;
        sandbox.write("main.xcx", source);
        let mut command = sandbox.xebec();
        command.args(flags).arg("main.xcx").stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().unwrap();
        let mut errors = BufReader::new(child.stderr.take().unwrap());
        let mut line = String::new();
        errors.read_line(&mut line).unwrap();
        assert_eq!(line, "XCX Alert: started\n");
        while !sandbox.path().join("ready").exists() {
            std::thread::yield_now();
        }
        kill_process(Pid::from_child(&child), signal).unwrap();
        let output = child.wait_with_output().unwrap();
        assert_eq!((output.status.code(), &*output.stdout), (status, &b"waiting\n"[..]));
        assert_eq!(errors.read_to_string(&mut line).unwrap(), 0, "{line}");
    }
}

#[test]
fn a_denied_capability_fails_to_compile_wherever_it_is_used() {
    let uses = [
        ("store", r#"func unused() { store.read("a"); }"#),
        ("env", "if (false) then >! env.args(); end"),
        ("run", r#".terminal !run "true";"#),
        ("run", r#"s: output = .terminal !run "true";"#),
        ("db", DATABASE),
        #[cfg(feature = "http")]
        ("net", r#"func unused() { net.get("http://127.0.0.1/"); }"#),
    ];
    for (capability, statement) in uses {
        let source = format!(">! 1;\n{statement}");
        let (denial, named) = (format!("--deny={capability}"), format!("`{capability}`"));
        run_source(&source, &[&denial]).assert_fails_with(&["S501", &named, "main.xcx:2:"]);
        let others = ["net", "store", "db", "env", "run"].into_iter().filter(|c| *c != capability);
        let others = format!("--deny={}", Vec::from_iter(others).join(","));
        run_source(&source, &["--check", &others]).assert_prints("");
    }
}

#[test]
fn a_bad_limit_is_bad_usage() {
    for option in ["--max-time", "--max-time=0", "--max-time=nan", "--max-memory=0", "--deny=disk"]
    {
        run_source("", &[option]).assert_fails_with(&[option.split('=').next().unwrap(), "needs"]);
    }
    run_source(">! 1;", &["--max-time=1e18", "--max-memory=18446744073709551615"])
        .assert_prints("1\n");
}

#[test]
fn deep_nesting_and_endless_source_are_refused() {
    let nested = format!(">! {}1{};", "(".repeat(100_000), ")".repeat(100_000));
    run_source(nested, &[]).assert_fails_with(&["S001"]);
    let fields = String::from_iter((0..5001).map(|k| format!("i: x{k};")));
    run_source(format!("struct Wide {{ {fields} }}"), &[]).assert_fails_with(&["5000 fields"]);
    Sandbox::new().run(&["/dev/zero"]).assert_fails_with(&["S001", "larger than 64 MiB"]);
}

#[test]
fn long_sums_and_many_constants_run() {
    let sum = format!("i: one = env.args().size() - 1; >! one{};", " + one".repeat(49_999));
    let items = Vec::from_iter((0..70_000).map(|n| format!("\"{n}\""))).join(", ");
    let constants = format!("array:s: all {{{items}}}; >! all.get(69999);");
    for (_, flags) in MODES {
        run_source(&sum, flags).assert_prints("50000\n");
        run_source(&constants, flags).assert_prints("69999\n");
    }
}

#[track_caller]
fn assert_nothing_is_extracted(archive: ZipWriter<Cursor<Vec<u8>>>) {
    let sandbox = Sandbox::new();
    sandbox.write("bomb.zip", archive.finish().unwrap().into_inner());
    sandbox.write("main.xcx", r#">! store.unzip("bomb.zip", "out");"#);
    sandbox.run(&["main.xcx"]).assert_fails_with(&["R312", "250000 entries or 4 GiB"]);
    assert!(!sandbox.path().join("out").exists());
}

#[test]
fn an_archive_that_expands_too_far_is_refused() {
    let mut seed = ZipWriter::new(Cursor::new(Vec::new()));
    seed.start_file("zeros", SimpleFileOptions::default()).unwrap();
    seed.write_all(&vec![0; 16 << 20]).unwrap();
    let mut seed = ZipArchive::new(seed.finish().unwrap()).unwrap();
    let mut bomb = ZipWriter::new(Cursor::new(Vec::new()));
    for copy in 0..257 {
        bomb.raw_copy_file_rename(seed.by_index_raw(0).unwrap(), copy.to_string()).unwrap();
    }
    assert_nothing_is_extracted(bomb);
}

#[test]
fn an_archive_of_too_many_entries_is_refused() {
    let options = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
    let mut bomb = ZipWriter::new(Cursor::new(Vec::new()));
    (0..250_001).for_each(|entry| bomb.start_file(entry.to_string(), options).unwrap());
    assert_nothing_is_extracted(bomb);
}

#[cfg(feature = "sqlite")]
const ENDLESS_SQL: &str =
    "WITH RECURSIVE c(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM c) SELECT count(*) FROM c";

#[cfg(feature = "sqlite")]
mod sqlite {
    use super::*;

    #[test]
    fn sql_obeys_the_limits() {
        let query = |sql| format!(r#"{DATABASE} >! catch db.queryRaw("{sql}");"#);
        assert_stopped_in_each_mode(&query(ENDLESS_SQL), BRIEF, OVERDUE);
        assert_stopped_in_each_mode(
            &query("SELECT length(randomblob(50000000))"),
            SMALL,
            TOO_LARGE,
        );
    }

    #[test]
    fn sql_opens_no_other_file() {
        let sandbox = Sandbox::new();
        let run = |sql| {
            sandbox.write("main.xcx", format!(r#"{DATABASE} db.exec("{sql}");"#));
            sandbox.run(&["main.xcx"])
        };
        run("CREATE TABLE t(a); vacuum").assert_prints("");
        for sql in ["ATTACH 'other.db' AS o", "VACUUM; VACUUM /**/ INTO 'other' || '.db'"] {
            let errors = run(sql).stderr;
            assert!(errors.contains("R403: SQL can't open another file"), "{errors}");
            assert!(!sandbox.path().join("other.db").exists());
        }
    }

    #[test]
    fn a_column_whose_name_is_not_utf8_is_numbered() {
        let sandbox = Sandbox::new();
        let make = r#"db.exec("CREATE TABLE t(id, cafQ); INSERT INTO t VALUES (1, 2)");"#;
        sandbox.write("make.xcx", [DATABASE, make].concat());
        sandbox.run(&["make.xcx"]).assert_prints("");
        let mut file = std::fs::read(sandbox.path().join("app.db")).unwrap();
        let name = file.windows(4).position(|bytes| bytes == b"cafQ").unwrap();
        file[name + 3] = 0xE9;
        sandbox.write("app.db", file);
        sandbox.write("main.xcx", [DATABASE, r#">! db.queryRaw("SELECT * FROM t");"#].concat());
        sandbox.run(&["main.xcx"]).assert_prints("[{\"id\":1,\"column2\":2}]\n");
    }
}

#[test]
fn a_bytecode_file_is_denied_what_its_source_would_be() {
    let sandbox = Sandbox::new();
    sandbox.write("main.xcx", ">! store.write(\"made.txt\", 1);");
    assert_eq!(sandbox.run(&["build", "main.xcx", "-o", "main.xbc"]).status, Some(0));
    let outcome = sandbox.run(&["--deny=store", "main.xbc"]);
    assert_eq!((outcome.status, outcome.stderr.contains("[S501]")), (Some(1), true), "{outcome:?}");
    assert!(!sandbox.path().join("made.txt").exists());
}

#[test]
fn locals_of_every_kind_work_past_the_number_that_registers_hold() {
    let each = |line: fn(usize) -> String| String::from_iter((0..450).map(line));
    let (many, used) = (each(|k| format!("i: v{k} = n + {k};")), each(|k| format!(" + v{k}")));
    let source = format!(
        r#"struct Point {{ i: x; }}
        func wide(i: n -> s) {{
            {many}
            f: half = 0.5; s: text = "a"; (i, s): pair = (n, "b"); option:i: maybe = None;
            Point: point = Point(n); json: doc <<< [1] >>>; array:s: list; i: shared = 0;
            func(-> i): bump = func(-> i) {{ shared += 1; return shared; }};
            defer text += "lost";
            for k in 1 to 3 do
                half *= 2.0; text += k; pair = (k, text); maybe = Some(bump());
                point.x += (catch 6 / (k - 2)).unwrapOr(100); list.push(text); v449 += 1;
            end
            s: inner = ""; if (n > 0) then inner = wide(n - 1) + "; "; end
            i: sum = 0{used};
            return inner + sum + " " + half + text + pair + maybe + point + doc + list + bump() + shared;
        }}
        >! wide(1);"#
    );
    let line = |sum, x| format!("{sum} 4a123(3, a123)Some(3)Point(x = {x})[1][a1,a12,a123]44");
    for (_, flags) in MODES {
        run_source(&source, flags).assert_prints(&format!(
            "{}; {}\n",
            line(101_028, 100),
            line(101_478, 101)
        ));
    }
}
