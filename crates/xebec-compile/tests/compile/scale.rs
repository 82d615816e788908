//! Programs too large for narrow instructions, for recursion or for unbounded inlining.

use xebec_bytecode::{Instr, Opcode, disassemble};
use xebec_std::Standard;

use crate::{FULL, PLAIN, checked, verified};

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(line).collect::<Vec<_>>().join("\n")
}

#[test]
fn a_long_sum_needs_few_registers() {
    let terms = lines(50_000, |k| format!("+ n * {k}"));
    let program = checked(&format!("func sum(i: n -> i) {{ return 0 {terms}; }}"));
    for options in [FULL, PLAIN] {
        assert!(verified(&program, options).functions[1].registers.len() < 8);
    }
}

#[test]
fn constants_are_pooled_past_sixteen_bits() {
    let elements = lines(70_001, |k| format!("{}.5,", k % 70_000));
    let module = verified(&checked(&format!("array:f: all = [{elements} 0.5];")), FULL);
    assert_eq!(module.constants.len(), 70_000 + 1, "the floats and the type");
    assert!(module.functions[0].registers.len() < 32);
}

#[test]
fn a_hot_loop_keeps_the_narrow_registers() {
    let locals = lines(330, |k| format!("i: v{k} = a[{k}];"));
    let uses = lines(330, |k| format!("+ v{k}"));
    let source = format!(
        "func wide(array:i: a -> i) {{ {locals} i: t = 0;
        for k in 1 to v7 do t = t * 3 + k; end return t {uses}; }}"
    );
    let module = verified(&checked(&source), FULL);
    let wide = &module.functions[1];
    let from_loop = wide.instructions().skip_while(|(.., instr)| instr.opcode() != Opcode::Loop);
    let turn: Vec<_> = from_loop.take(4).collect();
    assert!(wide.registers.len() > 330);
    assert!(matches!(turn[3].2, Instr::StepNe { .. }), "{turn:?}");
    assert!(turn.iter().all(|(pc, ..)| wide.code[*pc as usize] as u8 != Opcode::Wide as u8));
}

#[test]
fn a_long_chain_of_branches_compiles_the_same_every_time() {
    let arms = lines(5_000, |k| format!("elseif (n == {k}) then t = t + \"{k}\";"));
    let source =
        format!("func pick(i: n, s: t -> s) {{ if (n < 0) then n = 0; {arms} end return t; }}");
    let program = checked(&source);
    let [first, second] = [(); 2].map(|()| disassemble(&verified(&program, FULL), &Standard));
    assert_eq!(first.matches("Concat").count(), 5_000);
    assert!(first == second);
}

#[test]
fn inlining_grows_a_program_by_a_bounded_factor() {
    let chain =
        lines(3_000, |k| format!("func f{}(i: n -> i) {{ return f{k}(n) / f{k}(n + 1); }}", k + 1));
    let program = checked(&format!("func f0(i: n -> i) {{ return 7 / n; }} {chain}"));
    let words = |options| -> usize {
        verified(&program, options).functions.iter().map(|function| function.code.len()).sum()
    };
    assert!(words(FULL) < 4 * words(PLAIN));
}

#[test]
fn deferred_code_grows_in_proportion() {
    let nested = lines(16, |k| format!("defer if (n > {k}) then >! 9 / n;"));
    let ends = lines(16, |_| ">! n; end".to_owned());
    let returns = lines(100, |k| format!("if (n == {k}) then return 7 / n; end"));
    let program = checked(&format!("func run(i: n -> i) {{ {nested} {ends} {returns} }}"));
    assert!(verified(&program, FULL).functions[1].code.len() < 2_000);
}

#[test]
fn a_string_past_the_registers_is_still_appended_to_in_place() {
    let (locals, uses) =
        (lines(450, |k| format!("i: v{k} = n;")), lines(450, |k| format!("+ v{k}")));
    let source = format!(
        "func wide(i: n -> s) {{ {locals} s: t; for k in 1 to n do t += k; end n = 0 {uses}; return t; }}"
    );
    assert!(disassemble(&verified(&checked(&source), FULL), &Standard).contains("Refill"));
}

#[test]
fn code_grows_in_proportion_however_many_locals_are_live() {
    let size = |count| {
        let locals = lines(count, |k| format!("s: v{k} = t + {k};"));
        let arms = lines(count, |k| format!("elseif (n == {k}) then v{k} = t; >! n;"));
        let uses = lines(count, |k| format!(">! v{k};"));
        let source =
            format!("func wide(i: n, s: t) {{ {locals} if (n < 0) then {arms} end {uses} }}");
        let module = verified(&checked(&source), FULL);
        let wide = &module.functions[1];
        wide.code.len() + wide.sites.iter().map(|site| site.owned.len()).sum::<usize>()
    };
    assert!(size(1600) < size(800) * 5 / 2);
}
