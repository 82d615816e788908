//! Host functions that call back into the script.

use std::hint::black_box;
use std::sync::{Arc, OnceLock};

use xebec::{Caller, Engine, Error, ErrorKind, Function};

use crate::{HOT, Tier, compile, in_each_tier};

/// An engine whose `back(name, n)` gives `name(n)`.
pub fn calling_back(tier: &Tier) -> Engine {
    let mut engine = tier.engine();
    let back = |caller: &mut Caller, name: &str, n: i64| caller.call::<i64>(name, (n,));
    engine.register("back", back).unwrap();
    engine
}

#[test]
fn what_a_callback_changes_is_seen_after_it() {
    in_each_tier(|tier| {
        let source = r#"
            i: count = 0; array:i: items = [0];
            func grow(i: n -> i) { count += 1; for k in 1 to 100 do items.push(n); end items[0] = n; return 0; }
            func turns(-> i) {
                i: sum = 0;
                for n in 1 to 10 do
                    sum += count + items[0];
                    back("grow", n);
                    sum += count + items[0] + items[items.size() - 1];
                end
                return sum;
            }
            >! turns();"#;
        tier.start(&calling_back(tier), source);
        assert_eq!(tier.out.take(), "255\n");
    });
}

#[test]
fn a_borrowed_argument_outlives_what_a_callback_does() {
    in_each_tier(|tier| {
        let mut engine = tier.engine();
        let after = |caller: &mut Caller, text: &str, n: i64| {
            caller.call::<()>("clobber", (n, n)).map(|()| format!("{text}{n}"))
        };
        engine.register("after", after).unwrap();
        let source = r#"
            s: text = "first" + s(perf.ms() * 0);
            func clobber(i: a, i: b) { text = "gone" + s(a); text = "later" + s(b); }
            func go() { for n in 1 to 4 do >! after(text, n); end }
            go();"#;
        tier.start(&engine, source);
        assert_eq!(tier.out.take(), "first01\nlater12\nlater23\nlater34\n");
    });
}

#[test]
fn a_callback_before_a_declaration_sees_the_default() {
    in_each_tier(|tier| {
        let source = r#"
            func ask() { >! back("peek", 0); }
            ask();
            array:i: items = [1, 2]; i: limit = 40;
            func peek(i: n -> i) { return items.size() + limit; }
            ask();"#;
        tier.start(&calling_back(tier), source).run().unwrap();
        assert_eq!(tier.out.take(), "0\n42\n0\n42\n");
    });
}

#[test]
fn fibers_call_the_host_and_callbacks_resume_fibers() {
    in_each_tier(|tier| {
        let source = r#"
            fiber naturals(-> i) { i: n = 0; while (true) do n += 1; yield n; end }
            fiber:i: numbers = naturals();
            func pull(i: scale -> i) { return scale * numbers.next(); }
            fiber scaled(-> i) { for n in 1 to 10 do yield back("pull", n); end }
            func sum(-> i) { i: total = 0; for n in scaled() do total += n; end return total; }"#;
        assert_eq!(tier.start(&calling_back(tier), source).call::<i64>("sum", ()).unwrap(), 385);
    });
}

#[test]
fn an_error_keeps_its_code_and_backtrace_through_the_host() {
    in_each_tier(|tier| {
        let source = r#"func share(i: n -> i) { return 100 / n; }
            func outer(i: n -> i) { return 1 + back("share", n); }
            func guarded(i: n -> s) { return s(catch outer(n)); }"#;
        let mut instance = tier.start(&calling_back(tier), source);
        for _ in 0..HOT {
            let error = instance.call::<i64>("outer", (0,)).unwrap_err();
            let frames =
                error.backtrace().iter().map(|frame| (&*frame.function, frame.position.line));
            assert_eq!(
                (error.code(), frames.collect()),
                (Some(101), vec![("share", 1), ("outer", 2)])
            );
            assert!(instance.call::<String>("guarded", (0,)).unwrap().contains("R101"));
        }
    });
}

#[test]
fn a_fatal_error_stays_fatal_in_a_box_unless_the_host_handles_it() {
    in_each_tier(|tier| {
        let mut engine = tier.engine();
        let boxed = |caller: &mut Caller| -> Result<(), Box<dyn std::error::Error>> {
            Ok(caller.call("die", ())?)
        };
        let handled = |caller: &mut Caller| caller.call::<()>("die", ()).unwrap_err().to_string();
        engine.register("boxed", boxed).unwrap().register("handled", handled).unwrap();
        let source = r#"func die() { defer >! "deferred"; halt.fatal >! "dead"; }
            func first(-> b) { return (catch boxed()).isErr(); }
            func second(i: n -> i) { >! handled(); return 1 / n; }"#;
        let mut instance = tier.start(&engine, source);
        assert_eq!(instance.call::<bool>("first", ()).unwrap_err().kind(), ErrorKind::Fatal);
        let error = instance.call::<i64>("second", (0,)).unwrap_err();
        assert_eq!((error.backtrace().len(), error.position().unwrap().line), (1, 3));
        assert!(tier.out.take().starts_with("dead (main.xcx:1:"));
    });
}

const DESCEND: &str =
    "func descend(i: n -> i) { if (n == 0) then return 0; end return 1 + down(n - 1); }";

#[test]
fn calls_through_the_host_count_towards_the_depth_limit() {
    in_each_tier(|tier| {
        tier.options.max_depth = 50;
        let (mut engine, handle) =
            (tier.engine(), Arc::new(OnceLock::<Function<(i64,), i64>>::new()));
        let kept = handle.clone();
        engine
            .register("down", move |caller: &mut Caller, n: i64| kept.wait().call(caller, (n,)))
            .unwrap();
        let script = compile(&engine, DESCEND);
        let descend = handle.get_or_init(|| script.function("descend").unwrap());
        let mut instance = script.start(tier.streams()).unwrap();
        assert_eq!(descend.call(&mut instance, (50,)).unwrap_err().code(), Some(102));
        assert_eq!(descend.call(&mut instance, (49,)).unwrap(), 49);
    });
}

#[test]
fn endless_recursion_through_the_host_is_an_error_whatever_its_frames_take() {
    fn down<const BYTES: usize>(caller: &mut Caller, n: i64) -> Result<i64, Error> {
        let ballast = [0_u8; BYTES];
        black_box(&ballast);
        caller.call("descend", (n,))
    }
    in_each_tier(|tier| {
        tier.options.max_depth = 5000;
        for down in [down::<0>, down::<1_000_000>] {
            let mut engine = tier.engine();
            engine.register("down", down).unwrap();
            let mut instance = tier.start(&engine, DESCEND);
            assert_eq!(instance.call::<i64>("descend", (-1,)).unwrap_err().code(), Some(102));
            assert_eq!(instance.call::<i64>("descend", (5,)).unwrap(), 5);
        }
    });
}

#[test]
fn a_host_function_can_run_another_instance() {
    in_each_tier(|tier| {
        let (mut engine, inner) = (tier.engine(), tier.compile("func quit() { terminal.exit(); }"));
        let nested = move |caller: &mut Caller| {
            let quit = inner.function::<(), ()>("quit")?;
            assert_eq!(quit.call(caller, ()).unwrap_err().kind(), ErrorKind::Usage);
            quit.call(&mut inner.start(xebec::Streams::standard())?, ())
        };
        engine.register("nested", nested).unwrap();
        let error =
            tier.start(&engine, "func go() { nested(); }").call::<()>("go", ()).unwrap_err();
        assert_eq!(error.code(), Some(350));
        assert!(error.message().starts_with("the script exited with status 0"), "{error}");
    });
}
