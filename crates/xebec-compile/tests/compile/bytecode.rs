//! Counts, registers and layout.

use xebec_bytecode::{Opcode, disassemble};
use xebec_check::tree::Program;
use xebec_compile::Options;
use xebec_std::Standard;

use crate::{EVERY_WAY, FULL, NO_INLINING, checked, snapshots, verified};

pub fn listing(program: &Program, options: Options) -> String {
    disassemble(&verified(program, options), &Standard)
}

snapshots! { listing;
    loops_end_in_one_step(FULL): "
        func counted(i: n -> i) { i: t = 0; for k in 1 to n do t = t + k * 100000; end return t; }
        func tested(array:f: a -> f) { f: t = 0.0; i: k = 0;
        while (k < a.size()) do t = t + a[k] * 0.5; k = k + 1; end return t; }
        func stepped(i: n -> i) { i: t = 0; for k in n to 0 @step -3 do t = t + k; end return t; }
        func bounded(-> i) { i: t = 0; for k in 0 to 99 @step 3 do t = t + k; end return t; }";

    swapped_variables_need_a_spare(FULL): r#"
        func swap(s: a, i: n -> s) { s: x = a + "x"; s: y = a + "y";
        for k in 1 to n do s: t = x; x = y; y = t; end return x; }"#;

    reads_take_no_count(FULL): r#"
        func longest(array:array:s: rows -> i) { i: t = 0;
        for row in rows do for word in row do t = t + word.length; end end return t; }
        func either(s: a, b: flag -> i) { s: t = "none"; if (flag) then t = a; end return t.length; }"#;

    an_overwritten_borrow_takes_a_count(NO_INLINING): r#"
        s: name = "a";
        func rename(s: old -> i) { name = "b"; return old.length; }
        func measure(s: old -> i) { return old.length; }
        func overwritten(-> i) { return rename(name); }
        func untouched(-> i) { return measure(name); }
        func element(array:s: a -> i) { s: old = a[0]; a.update(0, "z"); return old.length; }"#;

    a_container_outlives_its_borrowed_element(FULL): r#"
        func first(s: a -> s) { array:s: made = [a + "!"]; return made[0]; }"#;

    a_last_use_is_a_move(FULL): r#"
        func store(array:s: out, s: a) { s: t = a + "!"; out.push(t); out.push(t); out.push(a); out.push("k"); }
        func keyed(map:s<->s: m, s: a) { s: t = a + "!"; m.insert(t, t); }
        func doubled(s: a -> s) { s: t = a + "!"; for k in 1 to 9 do t = t + t; end return t; }"#;

    a_handler_keeps_what_comes_after_it(FULL): r#"
        func risky(s: a, i: d -> i) { s: t = a + d; return 9 / d + t.length; }
        s: kept = "";
        for k in 0 to 9 do kept = kept + risky(kept, k); end
        risky(kept, kept.length);"#;

    a_suspended_fiber_lists_its_counts(FULL): r#"
        fiber words(array:s: shared, s: unused -> s) { s: first = shared[0]; yield first + "!"; yield first; return "end"; }
        func total(fiber:s: source -> i) { i: t = 0;
        for word in source do if (t > 99) then break; end t = t + word.length; end return t; }
        func one(fiber:s: source -> s) { return source.next(); }"#;
}

#[test]
fn appending_is_in_place_under_all_options() {
    let places = [
        "s: t = \"\"; for k in 1 to n do t = t + k; end g = t;",
        "s: t = \"\"; while (n > 0) do if (n % 3 == 0) then t = t + other(n); end n = n - 1; end g = t;",
        "for k in 1 to n do g = g + k; end",
        "for k in 1 to n do log.text = log.text + k; end",
        "for k in 1 to n do log.text += k; end",
        "for k in 1 to n do cells[k] += k; end",
        "s: t = \"\"; reader = func(-> s) { return t; }; for k in 1 to n do t += k; end",
        "s: t = \"\"; defer >! t; for k in 1 to n do t = t + 9 / k; end",
        "for k in 1 to n do cells.update(k, cells[k] + k); end",
        "for k in 1 to n do named.insert(k, named[k] + k); end",
        "for k in 1 to n do g = g + k + k + k + k + k + k + k + k + k + k + k + k + k + k + k + k + k; end",
    ];
    for place in places {
        let program = checked(&format!(
            "s: g; array:s: cells; map:i<->s: named;
            struct Log {{ s: text; }} Log: log; func(-> s): reader;
            func other(i: n -> i) {{ return n; }} func grow(i: n) {{ {place} }}"
        ));
        for options in EVERY_WAY {
            let module = verified(&program, options);
            let grow = module.functions.iter().find(|function| &*function.name == "grow").unwrap();
            let opcodes: Vec<Opcode> =
                grow.instructions().map(|(.., instr)| instr.opcode()).collect();
            let appends = opcodes.iter().any(|op| matches!(op, Opcode::Append | Opcode::Refill));
            assert!(appends, "{place}, {options:?}: {opcodes:?}");
        }
    }
}
