//! Optimisations of whole loops, calls and records, each beside what is beyond its reach.

use xebec_bytecode::{Function, Opcode};

use crate::patterns::{has, lacks, tells_apart};

fn count(function: &Function, opcodes: &[Opcode]) -> usize {
    function.instructions().filter(|(.., instr)| opcodes.contains(&instr.opcode())).count()
}

/// Statements that change `t`, and that no optimisation shortens.
fn work(statements: usize) -> String {
    "t = t * t + 1; ".repeat(statements)
}

#[test]
fn a_step_is_tested_for_overflow_only_if_it_may() {
    let source = "func yes(i: t -> i) { for k in 0 to 999 @step 3 do t = t * k; end return t; }
        func no(i: t, i: n -> i) { for k in 0 to n @step 3 do t = t * k; end return t; }
        func no_near(i: t -> i) {
        for k in 0 to 9223372036854775806 @step 3 do t = t * k; end return t; }";
    tells_apart(source, lacks(Opcode::JumpLt));
}

#[test]
fn a_cheap_base_case_is_tested_before_the_call() {
    let recursive = |name: &str, first: &str| {
        format!(
            "func {name}(i: t -> i) {{ {first} if (t < 1) then return t; end
            {} return t - {name}(t - 2); }}",
            work(20)
        )
    };
    let source = recursive("yes", "") + &recursive("no", ">! t;");
    tells_apart(&source, |it| count(it, &[Opcode::JumpLtImm, Opcode::JumpGeImm]) == 2);
}

#[test]
fn only_a_small_function_is_inlined_into_itself() {
    let recursive = |name: &str, statements| {
        format!("func {name}(i: t -> i) {{ >! t; {} return t - {name}(t); }}", work(statements))
    };
    let source = recursive("yes", 1) + &recursive("no", 20);
    tells_apart(&source, |it| count(it, &[Opcode::SubInt]) > 1);
}

#[test]
fn a_pending_product_makes_a_loop_but_not_together_with_a_sum() {
    let source = "func yes(i: n -> i) { if (n < 1) then return 1; end return n * yes(n - 1); }
        func no(i: n -> i) { if (n < 1) then return 1; end
        if (n % 3 == 0) then return n + no(n - 1); end return n * no(n - 1); }";
    tells_apart(source, lacks(Opcode::Call));
}

#[test]
fn a_larger_callee_is_inlined_only_in_a_loop() {
    let callee =
        |name: &str, size| format!("func {name}(i: t -> i) {{ {} return t; }}", work(size));
    let callers = "func yes(i: t -> i) { return small(small(t)); }
        func yes_hot(i: t -> i) { while (t > 0) do t = medium(t); end return t; }
        func no(i: t -> i) { return medium(t); }
        func no_hot(i: t -> i) { while (t > 0) do t = large(t); end return t; }";
    let source = callee("small", 5) + &callee("medium", 50) + &callee("large", 200) + callers;
    tells_apart(&source, lacks(Opcode::Call));
}

#[test]
fn a_loop_that_is_large_or_leaves_early_is_not_unrolled() {
    let source = format!(
        "func yes(i: t -> i) {{ for k in 1 to 4 do {} end return t; }}
        func no_large(i: t -> i) {{ for k in 1 to 4 do {} end return t; }}
        func no_early(i: t -> i) {{
        for k in 1 to 4 do t = t * t; if (t > 9) then return t * k; end end return t; }}",
        work(2),
        work(40)
    );
    tells_apart(&source, lacks(Opcode::Loop));
}

#[test]
fn a_select_chooses_only_between_cheap_scalars() {
    let source = format!(
        "func yes(i: n, i: t -> i) {{ if (n < 0) then {} end return t * n; }}
        func no_costly(i: n, i: t -> i) {{ if (n < 0) then {} end return t * n; }}
        func no_counted(i: n, s: t, s: u -> i) {{ if (n < 0) then t = u; end return t.length * n; }}",
        work(1),
        work(3)
    );
    tells_apart(&source, has(Opcode::Select));
}

#[test]
fn only_a_small_condition_is_copied_to_the_end_of_its_loop() {
    let repeated = |name: &str, terms| {
        let sum = " + k".repeat(terms);
        format!("func {name}(i: k) {{ while (9 / k{sum} > 0) do >! k; k = k - 1; end }}")
    };
    let source = repeated("yes", 1) + &repeated("no", 40);
    tells_apart(&source, |it| count(it, &[Opcode::DivInt]) == 2);
}

#[test]
fn a_fiber_that_defers_is_not_handed_over() {
    tells_apart(
        "fiber yes(-> i) { yield from yes(); }
        fiber no(-> i) { defer >! 1; yield from no(); }",
        has(Opcode::Delegate),
    );
}

#[test]
fn a_character_is_passed_as_a_key_unless_a_longer_string_is_too() {
    let scanner = |name: &str, first: &str| {
        format!(
            r#"func {name}(s: t -> i) {{ s: last = "{first}"; i: n = 0; for k in 0 to t.length - 1 do
            s: c = t.charAt(k); if (c == last) then n = n + 1; end last = c; end return n; }}"#
        )
    };
    tells_apart(&(scanner("yes", " ") + &scanner("no", "ab")), lacks(Opcode::CharToStr));
}
