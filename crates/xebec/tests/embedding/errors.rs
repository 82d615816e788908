//! Errors are values, and leave an instance usable.

use std::io::{self, Write};

use xebec::{ErrorKind, Streams};

use crate::{HOT, in_each_tier};

#[test]
fn each_way_to_fail_has_its_kind_and_prints_nothing() {
    in_each_tier(|tier| {
        let mut engine = tier.engine();
        engine.register("refuse", |why: String| Err::<(), _>(why)).unwrap();
        engine
            .register("explode", |_: &str, _: Vec<String>| -> i64 { panic!("{}", "boom") })
            .unwrap();
        let source = r#"
            fiber broken(i: n -> i) { yield 1 / (n - n); }
            func fail(i: how, s: text) {
                array:s: held = [text + "!"];
                match how do
                    case 0 then >! held[1];
                    case 1 then halt.error >! text;
                    case 2 then halt.fatal >! text;
                    case 3 then terminal.exit();
                    case 4 then refuse(held[0]);
                    case 5 then >! catch explode(text + "?", held);
                    case _ then for n in broken(how) do >! n; end
                end
                >! held;
            }"#;
        let mut instance = tier.start(&engine, source);
        let expected = [
            (ErrorKind::Fault, Some(303), "index 1 is out of range for an array of size 1", 6),
            (ErrorKind::Halt, None, "why", 7),
            (ErrorKind::Fatal, None, "why", 8),
            (ErrorKind::Exit(0), None, "the script exited with status 0", 9),
            (ErrorKind::Fault, Some(350), "why!", 10),
            (ErrorKind::Panic, Some(352), "the host function `explode` panicked: boom", 11),
            (ErrorKind::Fault, Some(101), "division by zero", 2),
        ];
        for (how, expected) in expected.iter().enumerate().cycle().take(2 * expected.len()) {
            let error = instance.call::<()>("fail", (how, "why")).unwrap_err();
            let line = error.position().unwrap().line;
            assert_eq!(&(error.kind(), error.code(), error.message(), line), expected);
        }
        assert_eq!(tier.out.take(), "");
    });
}

#[test]
fn a_script_catches_the_error_of_a_host_function_in_a_hot_loop() {
    in_each_tier(|tier| {
        let mut engine = tier.engine();
        engine.register("parse", |text: &str| text.parse::<u8>()).unwrap();
        let source = r#"
            i: sum = 0;
            for n in 250 to 260 do sum += (catch parse(s(n))).unwrapOr(0); end
            >! sum; >! catch parse("x");"#;
        tier.start(&engine, source);
        assert_eq!(tier.out.take(), "1515\nErr(R350: invalid digit found in string)\n");
    });
}

#[test]
fn a_backtrace_shows_inlined_calls() {
    in_each_tier(|tier| {
        let source =
            "func inner(i: n -> i) { return 1 / n; }\nfunc outer(i: n -> i) { return inner(n); }";
        let mut instance = tier.start(&tier.engine(), source);
        for _ in 0..HOT {
            let error = instance.call::<i64>("outer", (0,)).unwrap_err();
            assert_eq!(error.to_string(), "R101: division by zero (main.xcx:1:32)");
            assert!(error.backtrace().iter().map(|frame| &frame.function).eq(["inner", "outer"]));
        }
    });
}

#[test]
fn top_level_code_that_fails_leaves_nothing_to_call() {
    in_each_tier(|tier| {
        let source = r#"assert(false); s: name = s(perf.ms()); func get(-> s) { return name; }"#;
        let mut instance = tier.compile(source).instantiate(Vec::new(), tier.streams()).unwrap();
        let error = instance.run().unwrap_err();
        assert_eq!((error.code(), &*error.backtrace()[0].function), (Some(106), "top level"));
        assert_eq!(instance.call::<String>("get", ()).unwrap_err().kind(), ErrorKind::Usage);
    });
}

#[test]
fn top_level_code_that_outlives_faults_gives_the_first() {
    in_each_tier(|tier| {
        let source = "func at(i: n -> i) { return [7][n]; } >! at(1); >! at(2);";
        let mut instance = tier.compile(source).instantiate(Vec::new(), tier.streams()).unwrap();
        for _ in 0..2 {
            assert!(instance.run().unwrap_err().message().starts_with("index 1 "));
            assert_eq!((&*tier.out.take(), tier.err.take().matches("R303").count()), ("0\n0\n", 2));
            assert_eq!(instance.call::<i64>("at", (0,)).unwrap(), 7);
        }
    });
}

#[test]
fn a_writer_that_panics_fails_the_call() {
    struct Broken;

    impl Write for Broken {
        fn write(&mut self, _: &[u8]) -> io::Result<usize> {
            panic!("broken")
        }

        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }
    in_each_tier(|tier| {
        let script = tier.compile("func lines(i: count) { for n in 1 to count do >! n; end }");
        let mut instance = script.start(Streams::new(Broken, io::sink())).unwrap();
        for count in [1, 100_000] {
            let error = instance.call::<()>("lines", (count,)).unwrap_err();
            assert!(error.message().ends_with("the writer panicked"), "{error}");
        }
    });
}
