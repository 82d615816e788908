//! The special instructions: each `yes` must compile to one, and each `no` must not.

use xebec_bytecode::{Function, Instr, Opcode};

use crate::{EVERY_WAY, FULL, checked, verified};

/// Checks that `fired` holds of the functions whose names start with `yes`, and not with `no`.
pub fn tells_apart(source: &str, fired: impl Fn(&Function) -> bool) {
    let program = checked(source);
    for options in EVERY_WAY {
        verified(&program, options);
    }
    let module = verified(&program, FULL);
    for (prefix, expected) in [("yes", true), ("no", false)] {
        let named: Vec<_> =
            module.functions.iter().filter(|f| f.name.starts_with(prefix)).collect();
        assert!(!named.is_empty());
        named.iter().for_each(|it| assert_eq!(fired(it), expected, "{}", it.name));
    }
}

pub fn has(opcode: Opcode) -> impl Fn(&Function) -> bool {
    move |function| function.instructions().any(|(.., instr)| instr.opcode() == opcode)
}

pub fn lacks(opcode: Opcode) -> impl Fn(&Function) -> bool {
    move |function| !has(opcode)(function)
}

#[test]
fn characters_are_compared_as_keys() {
    let source = r#"
        func yes(s: t, i: k -> b) { return t.charAt(k) >= "é" AND t.slice(k - 1, k) == "a"; }
        func yes_passed(s: t -> i) { s: last = " "; i: n = 0; for k in 0 to t.length - 1 do
        s: c = t.charAt(k); if (c == last) then n = n + 1; end last = c; end return n; }
        func no(s: t, i: k -> b) { return t.slice(k, k + 2) == "a"; }
        func no_longer(s: t, i: k -> b) { return t.charAt(k) < "ab"; }"#;
    tells_apart(source, |it| has(Opcode::CharKey)(it) && lacks(Opcode::CharToStr)(it));
}

#[test]
fn only_a_private_fiber_is_handed_over() {
    let source = "fiber yes(-> i) { yield from yes(); }
        fiber yes_local(-> i) { fiber:i: it = yes(); yield from it; }
        fiber no_held(-> i) { fiber:i: it = yes(); yield from it; it.close(); }
        fiber no_converted(-> f) { yield from yes(); }";
    tells_apart(source, has(Opcode::Delegate));
}

#[test]
fn a_row_is_checked_by_the_read_that_follows() {
    let source = "table: t { columns = [id :: i] rows = [EMPTY] };
        func yes(i: k -> i) { return t[k].id; }
        func no(i: k -> i) { table: row = t[k]; t.clear(); return row.id; }";
    tells_apart(source, |it| has(Opcode::TableCell)(it) && lacks(Opcode::CheckRow)(it));
}

#[test]
fn a_remainder_is_a_mask_where_the_sign_is_known_or_unused() {
    let source = "func yes(i: n -> b) { return n % 4 == 0; }
        func yes_tested(i: n -> i) { if (n < 0) then return 0; end return n % 4; }
        func yes_counted(i: n -> i) { i: t = 0; for k in 0 to n do t = t + k % 4; end return t; }
        func no(i: n -> b) { return n % 4 == 1; }
        func no_wraps(i: n -> i) { i: t = 0; for k in 0 to n do t = t + (k + 1) % 4; end return t; }";
    tells_apart(source, lacks(Opcode::ModPow2));
}

#[test]
fn dense_cases_make_a_table() {
    let chain = |name: &str, cases: &[i32]| {
        let arm = |case| format!("if (n == {case}) then return \"{case}\"; end ");
        let arms: String = cases.iter().map(arm).collect();
        format!("func {name}(i: n -> s) {{ {arms} return \"\"; }}")
    };
    let functions = [
        chain("yes", &[3, 1, 2, 7, 5]),
        chain("no_sparse", &[0, 100, 200, 300, 400]),
        chain("no_short", &[0, 1, 2, 3]),
    ];
    tells_apart(&functions.join("\n"), has(Opcode::Switch));
}

#[test]
fn a_last_call_is_a_jump_if_nothing_else_can_fail() {
    let source = "func yes(i: n -> i) { if (n < 1) then return n; end return yes(n - 2); }
        func yes_sum(i: n -> i) { if (n < 1) then return n; end return n + yes_sum(n - 2); }
        func no(i: n -> i) { if (n < 1) then return 1 / n; end return no(n - 2); }
        func no_order(i: n -> i) { if (n < 1) then return n; end return n - no_order(n - 2); }
        struct Link { option:Link: next; }
        func no_counts(Link: at -> i) {
            match at.next do case Some(next) then return 1 + no_counts(next); case None then return 0; end
        }";
    tells_apart(source, has(Opcode::CheckDepth));
}

#[test]
fn a_few_turns_are_unrolled() {
    let source = "func yes(i: t -> i) { for y in 1 to 3 do for x in 1 to 3 do t = t * x + y; end end return t; }
        func no(i: t -> i) { for k in 1 to 99 do t = t * k; end return t; }";
    tells_apart(source, lacks(Opcode::Loop));
}

#[test]
fn a_loop_carries_a_global_that_no_call_writes() {
    let source = "i: g = 0;
        func bump(i: n) { g = g / n; bump(n - 1); }
        func yes(i: n) { for k in 1 to n do g = g * 3 + k; end }
        func no(i: n) { for k in 1 to n do g = g * 3 + k; bump(k); end }";
    tells_apart(source, |function| {
        let opcodes = function.instructions().map(|(.., instr)| instr.opcode());
        opcodes.skip_while(|&it| it != Opcode::Loop).all(|it| it != Opcode::LoadGlobal)
    });
}

#[test]
fn a_choice_of_what_was_compared_is_a_minimum() {
    let source = "func yes(f: a, f: c -> f) { if (c < a) then a = c; end return a + 1.0; }
        func no(f: a, f: c -> f) { if (c <= a) then a = c; end return a + 1.0; }";
    tells_apart(source, has(Opcode::MinFloat));
}

#[test]
fn a_step_belongs_to_the_line_of_its_loop() {
    let source = "func sum(i: n, i: t -> i) {\nfor k in 1 to n do\nt = t * k;\nend\nreturn t; }";
    let module = verified(&checked(source), FULL);
    let sum = &module.functions[1];
    let line = |pc| source[..=sum.location_at(pc).span.start as usize].lines().count();
    let turn = sum.instructions().skip_while(|(.., instr)| !matches!(instr, Instr::Loop { .. }));
    assert_eq!(turn.take(3).map(|(pc, ..)| line(pc)).collect::<Vec<_>>(), [2, 3, 2]);
}
