//! Finding and calling a script's functions, and registering the host's.

use std::fs;
use std::io::Write;
use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering::Relaxed};

use xebec::{CompileError, Engine, ErrorKind, Function, JitMode, Program};

use crate::{HOT, compile, in_each_tier};

#[test]
fn globals_last_between_calls_and_each_run_has_its_own() {
    in_each_tier(|tier| {
        let script = tier.compile(
            r#"const i: STEP = 2; i: total = 1; s: trail = "";
            func add(i: times -> s) {
                for n in 1 to times do total += STEP; trail += "."; end
                return s(total) + trail;
            }
            add(1);"#,
        );
        let add = script.function::<(i64,), String>("add").unwrap();
        let [mut one, mut other] = [(); 2].map(|()| script.start(tier.streams()).unwrap());
        for _ in 0..HOT {
            assert_eq!(add.call(&mut one, (2,)).unwrap(), "7...");
            assert_eq!(add.call(&mut one, (HOT,)).unwrap(), "23...........");
            one.run().unwrap();
        }
        assert_eq!(add.call(&mut other, (0,)).unwrap(), "3.");
    });
}

#[test]
fn a_function_that_only_the_host_calls_is_compiled_when_hot() {
    in_each_tier(|tier| {
        let script = tier.compile("func twice(i: n -> i) { return 2 * n; }");
        let mut instance = script.start(tier.streams()).unwrap();
        (0..HOT).for_each(|n| assert_eq!(instance.call::<i64>("twice", (n,)).unwrap(), 2 * n));
        let compiles =
            cfg!(feature = "jit") && matches!(tier.options.jit, JitMode::Method | JitMode::Auto);
        assert_eq!(script.jit_stats().contains("twice"), compiles);
    });
}

#[test]
fn tail_calls_and_caches_work_from_outside() {
    in_each_tier(|tier| {
        let source = r#"
            func even(s: text, i: n -> s) { if (n == 0) then return text; end become odd(text + "e", n - 1); }
            func odd(s: text, i: n -> s) { become even(text + "o", n - 1); }
            @memo func fib(i: n -> i) { if (n < 2) then return n; end return fib(n - 1) + fib(n - 2); }"#;
        let mut instance = tier.start(&tier.engine(), source);
        for _ in 0..HOT {
            assert_eq!(instance.call::<String>("even", ("so ", 4)).unwrap(), "so eoeo");
            assert_eq!(instance.call::<i64>("fib", (90,)).unwrap(), 2_880_067_194_370_816_120);
        }
    });
}

#[test]
fn globals_below_a_top_level_return_have_their_defaults() {
    in_each_tier(|tier| {
        let source = r#"
            if (env.args().size() > 0) then return; end
            array:s: names = ["x"]; i: limit = 5;
            func state(-> (array:s, i)) { return (names, limit); }"#;
        let mut instance =
            tier.compile(source).instantiate(vec!["stop".into()], tier.streams()).unwrap();
        instance.run().unwrap();
        assert_eq!(instance.call::<(Vec<String>, i64)>("state", ()).unwrap(), (vec![], 0));
    });
}

#[test]
fn a_handle_that_is_kept_takes_short_lived_borrows() {
    in_each_tier(|tier| {
        let script = tier.compile(
            "func size(s: text, array:i: more -> i) { return text.length + more.size(); }",
        );
        let size: Function<(&'static str, &'static [i64]), usize> =
            script.function("size").unwrap();
        let kept: Box<dyn std::any::Any + Send + Sync> = Box::new(size.clone());
        let (text, more) = (String::from("abc"), vec![1, 2]);
        let mut instance = script.start(tier.streams()).unwrap();
        assert_eq!(size.call(&mut instance, (&text, &more)).unwrap(), 5);
        drop(kept);
    });
}

#[test]
fn a_call_that_cannot_be_made_says_why() {
    in_each_tier(|tier| {
        let wide = ["i"; 33].join(", ");
        let source = format!(
            "func half(i: n -> f) {{ return n / 2; }} fiber ticks() {{ yield; }} func wide(-> ({wide})) {{ }}"
        );
        let script = tier.compile(&source);
        let mut instance = script.instantiate(Vec::new(), tier.streams()).unwrap();
        let early = instance.call::<f64>("half", (1,)).unwrap_err();
        instance.run().unwrap();
        let foreign = tier.compile(&source).function::<(i64,), f64>("half").unwrap();
        for (error, message) in [
            (early, "the script's top-level code has not run to its end"),
            (instance.call::<()>("halve", ()).unwrap_err(), "the script has no function `halve`"),
            (instance.call::<()>("ticks", ()).unwrap_err(), "the script has no function `ticks`"),
            (
                instance.call::<f64>("half", (1.0,)).unwrap_err(),
                "`half` is a `func(i -> f)`, not a `func(f -> f)`",
            ),
            (
                instance.call::<i64>("half", (1,)).unwrap_err(),
                "`half` is a `func(i -> f)`, not a `func(i -> i)`",
            ),
            (
                instance.call::<()>("half", (1, 2)).unwrap_err(),
                "`half` is a `func(i -> f)`, not a `func(i, i)`",
            ),
            (
                instance.call::<()>("wide", ()).unwrap_err(),
                "`wide` takes or gives more than 32 values",
            ),
            (
                foreign.call(&mut instance, (1,)).unwrap_err(),
                "the function was looked up in another script",
            ),
        ] {
            assert_eq!((error.kind(), &*error.to_string()), (ErrorKind::Usage, message));
        }
    });
}

#[test]
fn a_file_exports_what_it_includes_but_bytecode_is_refused() {
    in_each_tier(|tier| {
        let folder = tempfile::tempdir().unwrap();
        let [main, built] = ["main.xcx", "main.xbc"].map(|name| folder.path().join(name));
        fs::write(folder.path().join("lib.xcx"), "func one(-> i) { return 1; }").unwrap();
        fs::write(&main, r#"include "lib.xcx" as lib;"#).unwrap();
        let mut instance =
            tier.engine().compile_file(&main).unwrap().start(tier.streams()).unwrap();
        assert_eq!(instance.call::<i64>("lib.one", ()).unwrap(), 1);

        fs::write(&built, Program::from_file(&main, &tier.options).unwrap().to_bytes().unwrap())
            .unwrap();
        let refusal = tier.engine().compile_file(&built).unwrap_err().to_string();
        assert!(refusal.contains("it is bytecode"), "{refusal}");
    });
}

#[test]
fn host_calls_are_never_merged_moved_or_dropped() {
    in_each_tier(|tier| {
        let (mut engine, calls) = (tier.engine(), Arc::new(AtomicI64::new(0)));
        let counted = calls.clone();
        engine.register("tick", move || counted.fetch_add(1, Relaxed)).unwrap();
        let source = "i: sum = 0; for n in 1 to 10 do tick(); sum += tick() - tick(); end >! sum;";
        tier.start(&engine, source);
        assert_eq!((calls.load(Relaxed), &*tier.out.take()), (30, "-10\n"));
    });
}

#[test]
fn output_keeps_its_order_with_the_hosts() {
    in_each_tier(|tier| {
        let (mut engine, out) = (tier.engine(), tier.out.clone());
        engine.register("log.set", move |line: &str| writeln!(out.clone(), "{line}")).unwrap();
        let mut instance = tier.start(&engine, r#"func go() { >! 1; log.set("2"); >! 3; }"#);
        for _ in 0..HOT {
            instance.call::<()>("go", ()).unwrap();
            assert_eq!(tier.out.take(), "1\n2\n3\n");
        }
    });
}

#[test]
fn a_name_is_overloaded_by_count_replaced_by_the_host_and_hidden_by_the_script() {
    in_each_tier(|tier| {
        let mut engine = tier.engine();
        engine.register("pick", || 0).unwrap().register("pick", |n: i64| n).unwrap();
        let earlier = compile(&engine, ">! pick() + pick(5);");
        let eight = |a: i64, b: f64, c: bool, d: &str, e: u8, f: f32, g: String, h: i64| {
            format!("{a}{b}{c}{d}{e}{f}{g}{h}")
        };
        engine.register("pick", || "new").unwrap().register("pick", eight).unwrap();
        earlier.start(tier.streams()).unwrap();
        tier.start(&engine, r#">! pick() + pick(1, 2, true, "d", 5, 6.5, "g", 8);"#);
        tier.start(&engine, "func pick(-> b) { return true; } >! pick();");
        assert_eq!(tier.out.take(), "5\nnew12trued56.5g8\ntrue\n");
    });
}

#[test]
fn a_wrong_call_of_a_host_function_does_not_compile() {
    let mut engine = Engine::default();
    engine.register("total", |items: Vec<i64>| items.iter().sum::<i64>()).unwrap();
    for (source, code, part) in [
        ("total(true);", "S103", "array:i"),
        ("s: text = total([1]);", "S103", "`s`"),
        ("total();", "S111", "takes 1 argument"),
        ("totl([1]);", "S101", "did you mean `total`"),
    ] {
        let Err(CompileError::Invalid(found)) = engine.compile("main.xcx", source) else {
            panic!("{source}")
        };
        assert!(found.iter().map(|problem| problem.code).eq([Some(code)]), "{found:?}");
        assert!(found.render(false).contains(part), "{found:?}");
    }
}

#[test]
fn a_name_that_no_script_could_call_is_refused() {
    let mut engine = Engine::default();
    engine.register("app.one", || 1).unwrap();
    for name in
        ["", "1st", "a b", "a.", "a.b.c", "While", "f", "json.x", "assert", "Store.x", "App.two"]
    {
        let error = engine.register(name, || 1).unwrap_err();
        assert!(error.kind() == ErrorKind::Usage && error.message().contains(&format!("`{name}`")));
    }
}
