//! Limits, capabilities and interrupts.

use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use xebec::{Caller, Capability, ErrorKind};

use crate::callbacks::calling_back;
use crate::in_each_tier;

/// Functions that say that they have `begun`, and never end.
const ENDLESS: &str = r#"
    s: trail = "";
    func spin(i: n -> i) { begun(); while (true) do trail = s(n); n += 1; end }
    func recurse(i: n -> i) { if (n == 0) then begun(); end become recurse(1); }
    func sleep(i: n -> i) { begun(); @wait 3600000; }
    func idle(-> i) { while (true) do; end }
    func join(i: n -> i) { task:i: other = spawn idle(); begun(); return other.wait().unwrapOr(0); }
    func leave(i: n -> i) { task:i: other = spawn idle(); begun(); }
    func nested(i: n -> i) { while (true) do (catch back("spin", n)); end }
    func one(-> i) { return 1; }
    func sound(-> i) { return (spawn one()).wait().unwrapOr(0) + trail.length * 0; }"#;

const NAMES: [&str; 6] = ["spin", "recurse", "sleep", "join", "leave", "nested"];

#[test]
fn another_thread_interrupts_any_call_and_the_instance_goes_on() {
    in_each_tier(|tier| {
        let (mut engine, (begun, starts)) = (calling_back(tier), mpsc::channel());
        engine.register("begun", move || begun.send(())).unwrap();
        let mut instance = tier.start(&engine, ENDLESS);
        let interrupter = instance.interrupter();
        let watcher = thread::spawn(move || {
            for () in starts.iter().take(NAMES.len()) {
                thread::sleep(Duration::from_millis(20));
                interrupter.interrupt();
            }
        });
        for name in NAMES {
            assert_eq!(
                instance.call::<i64>(name, (0,)).unwrap_err().kind(),
                ErrorKind::Interrupted
            );
            assert_eq!(instance.call::<i64>("sound", ()).unwrap(), 1, "after {name}");
        }
        watcher.join().unwrap();
    });
}

#[test]
fn an_interrupt_between_calls_fails_the_next_unless_it_is_cleared() {
    in_each_tier(|tier| {
        let mut instance = tier.start(&tier.engine(), "func hello() { >! 1; }");
        instance.interrupter().interrupt();
        assert_eq!(instance.call::<()>("hello", ()).unwrap_err().kind(), ErrorKind::Interrupted);
        instance.interrupter().interrupt();
        instance.clear_interrupt();
        instance.call::<()>("hello", ()).unwrap();
        assert_eq!(tier.out.take(), "1\n");
    });
}

#[test]
fn a_host_function_cannot_swallow_an_interrupt() {
    in_each_tier(|tier| {
        let mut engine = tier.engine();
        let shield = |caller: &mut Caller| {
            caller.data::<xebec::Interrupter>().iter().for_each(|handle| handle.interrupt());
            caller.call::<()>("spin", ()).is_err()
        };
        engine.register("shield", shield).unwrap();
        let source = "func spin() { while (true) do; end } func go(-> b) { return shield(); }";
        let mut instance = tier.start(&engine, source);
        *instance.data() = Some(instance.interrupter());
        assert_eq!(instance.call::<bool>("go", ()).unwrap_err().kind(), ErrorKind::Interrupted);
    });
}

#[test]
fn every_call_meets_the_time_limit() {
    in_each_tier(|tier| {
        tier.options.max_time = Some(Duration::from_millis(30));
        let mut engine = calling_back(tier);
        engine.register("begun", || ()).unwrap();
        let script = crate::compile(&engine, ENDLESS);
        let mut instance = script.instantiate(Vec::new(), tier.streams()).unwrap();
        // On a busy machine, even a short run may be late.
        while instance.run().is_err() {}
        for name in NAMES {
            assert_eq!(instance.call::<i64>(name, (0,)).unwrap_err().code(), Some(107), "{name}");
        }
        assert!((0..100).any(|_| instance.call::<i64>("sound", ()).is_ok()));
    });
}

#[test]
fn a_conversion_meets_the_limits() {
    in_each_tier(|tier| {
        tier.options.max_memory = Some(1);
        let source = "func doubled(-> json) {
            json: inner <<< [] >>>;
            for n in 1 to 60 do json: outer <<< [] >>>; outer.push(inner); outer.push(inner); inner = outer; end
            return inner;
        }";
        let mut instance = tier.start(&tier.engine(), source);
        let error = instance.call::<xebec::Json<serde_json::Value>>("doubled", ()).unwrap_err();
        assert_eq!(error.code(), Some(108));
    });
}

#[test]
fn a_shared_string_counts_each_time_that_it_is_copied_out() {
    in_each_tier(|tier| {
        tier.options.max_memory = Some(4);
        let source = r#"func many(i: n -> array:s) {
            s: wide = "x"; for k in 1 to 15 do wide = wide + wide; end
            array:s: all; for k in 1 to n do all.push(wide); end
            return all;
        }"#;
        let mut instance = tier.start(&tier.engine(), source);
        assert_eq!(instance.call::<Vec<String>>("many", (1000,)).unwrap_err().code(), Some(108));
        assert!((0..10).all(|_| instance.call::<Vec<String>>("many", (50,)).is_ok()));
    });
}

#[test]
fn calls_that_each_keep_a_little_meet_the_memory_limit() {
    in_each_tier(|tier| {
        tier.options.max_memory = Some(1);
        let source = "struct Link { s: text; option:Link: next; } option:Link: all;
            func keep(s: text) { all = Some(Link(text, all)); } func first() { >! all; }";
        let (mut instance, text) = (tier.start(&tier.engine(), source), "x".repeat(10_000));
        let kept = (0..1000).take_while(|_| instance.call::<()>("keep", (&text,)).is_ok()).count();
        assert!((90..110).contains(&kept), "{kept}");
    });
}

#[test]
fn garbage_is_refunded_to_the_instance_that_made_it() {
    in_each_tier(|tier| {
        let other = tier.compile("");
        tier.options.max_memory = Some(2);
        let source = "struct Knot { s: text; option:Knot: next; } Knot: last;
            func junk(s: text) { last = Knot(text, None); last.next = Some(last); }";
        let (mut instance, text) = (tier.start(&tier.engine(), source), "x".repeat(200_000));
        for _ in 0..30 {
            instance.call::<()>("junk", (&text,)).unwrap();
            drop(other.start(tier.streams()).unwrap());
        }
    });
}

#[test]
fn the_memory_limit_counts_what_an_instance_holds_and_not_what_has_crossed() {
    in_each_tier(|tier| {
        tier.options.max_memory = Some(4);
        let source = r#"
            array:s: hoard;
            func echo(s: text -> s) { return text + "!"; }
            func keep(s: text) { hoard.push(text); }
            func spend() { hoard.clear(); }
            func flood() { array:s: all; while (true) do all.push("item " + s(all.size())); end }"#;
        let (mut instance, text) = (tier.start(&tier.engine(), source), "x".repeat(100_000));
        for _ in 0..2 {
            assert_eq!(instance.call::<()>("flood", ()).unwrap_err().code(), Some(108));
            assert!((0..100).all(|_| instance.call::<String>("echo", (&text,)).is_ok()));
            let kept =
                (0..100).take_while(|_| instance.call::<()>("keep", (&text,)).is_ok()).count();
            assert!((30..50).contains(&kept), "{kept}");
            instance.call::<()>("spend", ()).unwrap();
        }
    });
}

#[test]
fn a_denied_capability_is_refused_though_only_the_host_could_reach_it() {
    in_each_tier(|tier| {
        tier.options.deny = vec![Capability::Env];
        let source = r#"func home(-> s) { back("home", 1); return env.get("HOME"); }"#;
        let refusal = calling_back(tier).compile("main.xcx", source).unwrap_err().to_string();
        assert!(refusal.contains("denied the capability `env`"), "{refusal}");
    });
}

#[cfg(feature = "sqlite")]
#[test]
fn a_fatal_error_rolls_back_its_transaction() {
    in_each_tier(|tier| {
        let source = r#"
            database: db { engine = "sqlite", path = ":memory:" };
            db.exec("CREATE TABLE notes (n INTEGER)");
            func note(b: dies -> i) {
                db.begin();
                db.exec("INSERT INTO notes VALUES (1)");
                if (dies) then halt.fatal >! "dead"; end
                db.commit();
                return db.queryRaw("SELECT * FROM notes").size();
            }"#;
        let mut instance = tier.start(&tier.engine(), source);
        assert_eq!(instance.call::<i64>("note", (true,)).unwrap_err().message(), "dead");
        assert_eq!(instance.call::<i64>("note", (false,)).unwrap(), 1);
    });
}
