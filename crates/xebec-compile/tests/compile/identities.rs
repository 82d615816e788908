//! Simpler forms of single operations: each `yes` must get one, and each `no` must not.

use xebec_bytecode::{Function, Opcode};

use crate::patterns::{has, lacks, tells_apart};

/// Tells apart two functions that print these expressions.
#[track_caller]
fn expressions(yes: &str, no: &str, fired: impl Fn(&Function) -> bool) {
    const PARAMS: &str = "i: n, i: m, f: x, f: y, b: p, s: t";
    let source = format!("func yes({PARAMS}) {{ >! {yes}; }} func no({PARAMS}) {{ >! {no}; }}");
    tells_apart(&source, fired);
}

#[test]
fn constant_divisors_need_no_test() {
    expressions("n / 7", "n / 0", has(Opcode::DivIntImm));
    expressions("n % -7", "n % 0", has(Opcode::ModIntImm));
    expressions("x / 7.0", "x / 0.0", has(Opcode::DivFloatUnchecked));
}

#[test]
fn units_vanish() {
    expressions("n * -1", "n * -3", has(Opcode::NegInt));
    expressions("n / -1", "n / -3", has(Opcode::NegInt));
    expressions("n / 1", "n / 3", lacks(Opcode::DivIntImm));
    expressions("n % 1", "n % 3", lacks(Opcode::ModIntImm));
    expressions("n ^ 0 + m ^ 1", "n ^ 3", lacks(Opcode::PowInt));
    expressions("1.0 * x", "0.0 * x", lacks(Opcode::MulFloat));
    expressions("p == false", "p == true", has(Opcode::Not));
}

#[test]
fn operations_on_constants_are_folded() {
    expressions(r#""abc".length"#, "t.length", lacks(Opcode::StrLen));
    expressions(r#""ab" == "cd""#, r#"t == "cd""#, lacks(Opcode::StrEq));
    expressions(r#""ab" < "cd""#, r#"t < "cd""#, lacks(Opcode::StrCompare));
    expressions("1.5 + 2.5", "x + 2.5", lacks(Opcode::AddFloat));
    expressions("1.5 - 2.5", "x - 2.5", lacks(Opcode::SubFloat));
    expressions("1.5 % 2.5", "1.5 % 0.0", lacks(Opcode::ModFloat));
}

#[test]
fn a_character_has_a_length_of_one() {
    expressions("t.charAt(n).length", "t.slice(n, m).length", lacks(Opcode::StrLen));
    expressions(r#"t.charAt(n) == "ab""#, r#"t.slice(n, m) == "ab""#, lacks(Opcode::StrEq));
}

#[test]
fn a_choice_of_what_was_compared_is_an_extreme() {
    for (ty, test, opcode) in
        [("i", "<", Opcode::MinInt), ("i", ">", Opcode::MaxInt), ("f", ">", Opcode::MaxFloat)]
    {
        let choice = |name: &str, chosen: &str| {
            format!(
                "func {name}({ty}: a, {ty}: c, {ty}: d -> {ty}) {{
                if (c {test} a) then a = {chosen}; end return a * a; }}"
            )
        };
        tells_apart(&(choice("yes", "c") + &choice("no", "d")), has(opcode));
    }
}

#[test]
fn a_box_that_is_opened_at_once_is_never_made() {
    let source = "func yes(i: n -> i) { json: j = n; i: m = j; return m; }
        func no(f: x -> i) { json: j = x; i: m = j; return m; }";
    tells_apart(source, lacks(Opcode::DynToInt));
}

#[test]
fn ranges_decide_a_comparison() {
    let source = "func yes(i: n) { for k in 0 to n do if (k < -5) then >! 9 / k; end end }
        func no(i: n) { for k in -9 to n do if (k < -5) then >! 9 / k; end end }";
    tells_apart(source, lacks(Opcode::DivInt));
}

#[test]
fn a_remainder_of_less_than_its_divisor_is_dropped() {
    let source = "func yes() { for k in 0 to 98 do >! k % 99; end }
        func no() { for k in 0 to 99 do >! k % 99; end }";
    tells_apart(source, lacks(Opcode::ModIntImm));
}

#[test]
fn an_even_number_is_halved_by_a_shift() {
    let source = "func yes(i: n) { if (n % 2 == 0) then >! n / 2; end }
        func no_odd(i: n) { if (n % 2 != 0) then >! n / 2; end }
        func no_quarter(i: n) { if (n % 2 == 0) then >! n / 4; end }";
    tells_apart(source, lacks(Opcode::DivPow2));
}

#[test]
fn a_stored_element_is_not_read_back() {
    let source = "func yes(array:i: a, i: k -> i) { a.update(k, 7); return a[k]; }
        func no(array:i: a, i: k, i: m -> i) { a.update(k, 7); a.update(m, 8); return a[k]; }";
    tells_apart(source, lacks(Opcode::ArrayGet));
}

#[test]
fn a_test_of_floats_is_fused_with_its_branch() {
    for (test, fused) in [
        ("<", Opcode::JumpNotLtFloat),
        ("<=", Opcode::JumpNotLeFloat),
        ("==", Opcode::JumpNotEqFloat),
    ] {
        let source = format!(
            "func yes(f: x, f: y) {{ if (x {test} y) then >! 1; end }}
            func no(f: x, f: y -> b) {{ return x {test} y; }}"
        );
        tells_apart(&source, has(fused));
    }
}

#[test]
fn a_step_of_one_is_fused_with_its_test() {
    let source = "func yes(i: k, i: n) { while (k <= n) do >! k; k = k + 1; end }
        func no(i: k, i: n) { while (k <= n) do >! k; k = k + 2; end }";
    tells_apart(source, has(Opcode::StepLe));
}
