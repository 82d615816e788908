//! Each optimisation where it fires, beside the case where it must not.

use xebec_check::tree::Program;
use xebec_compile::{Options, print_ir};
use xebec_std::Standard;

use crate::{FULL, NO_INLINING, checked, snapshots, verified};

pub fn listing(program: &Program, options: Options) -> String {
    print_ir(program, &Standard, &options)
}

snapshots! { listing;
    folding_wraps_and_keeps_faults(FULL): r#"
        i: min = -9223372036854775807 - 1;
        func wrapped(-> i) { return min / -1 + min % -1 + 3 ^ 41; }
        func by_zero(-> i) { i: unused = 1 / 0; return 2 ^ (0 - 1 * 2); }
        func negative_zero(-> f) { return 0.0 * -1.0; }
        func by_negative_zero(-> f) { return 1.0 / -0.0; }
        func text(-> s) { return "n" + 4 * 5 + "."; }"#;

    identities_hold_for_ints_only(FULL): "
        func ints(i: n -> i) { return (n - 3 + 3) * 1 + n * 0 + n % -8 + n / 4 + n ^ 2; }
        func floats(f: x -> f) { return (x + 0.0) * 1.0 * 0.0 / 2.0; }
        func nan(f: x -> b) { return NOT (x < 1.0) == (x == x); }";

    equal_values_are_computed_once(FULL): "
        func twice(i: a, i: c -> i) { return a * c + c * a + a / c + a / c; }
        func siblings(i: a, i: c -> i) { if (a < 0) then return a / c; end return 1 + a / c; }";

    globals_become_constants_or_values(NO_INLINING): "
        const i: fixed = 6 * 7;
        i: private = 0;
        i: changing = 1;
        func read(-> i) { changing = changing + fixed; return changing; }
        for k in 1 to 9 do private = private + k; end
        changing = private;";

    an_early_call_sees_defaults(NO_INLINING): r#"
        peek();
        i: late = 5;
        s: text = "x";
        func peek(-> s) { return text + late; }"#;

    loads_are_reused_until_a_write(NO_INLINING): "
        i: g = 0;
        func bump() { g = g + 1; }
        func idle() { }
        func global(-> i) { g = 5; idle(); i: a = g; bump(); return a + g; }
        func elements(array:i: a, array:i: alias, array:f: other -> i) {
        i: first = a[0] + a.size(); other.update(0, 1.0);
        i: second = a[0]; alias.update(0, 1);
        return first + second + a[0] + a.size(); }";

    invariants_leave_loops(FULL): "
        i: scale = 1; scale = 2;
        func sum(array:array:i: rows, i: r, i: n -> i) { i: t = 0;
        for k in 1 to n do t = t + rows[r][k] * scale + r * n; end return t; }
        func guarded(array:i: a, i: d, i: n -> i) { i: t = 0;
        for k in 1 to n do a.push(k); t = t + a.size() + n / d; end return t; }";

    small_branches_become_selects(FULL): "
        func step(i: n -> i) { if (n % 2 == 0) then n = n / 2; else n = 3 * n + 1; end return n * 5; }
        func risky(i: n, i: d -> i) { if (d != 0) then n = n / d; end return n * 5; }";

    inlined_conditions_become_branches(FULL): "
        func within(i: n -> b) { return n >= 0 AND NOT (n > 9); }
        func digit(i: n -> s) { if (within(n)) then return \"yes\"; end return \"no\"; }";

    a_test_is_not_repeated_inside_its_arm(FULL): "
        func nested(i: n -> i) { i: t = 0;
        if (n > 0) then t = 9 / n; if (n > 0) then t = t / n; end end
        if (n > 0) then t = t % n; end return t; }";

    recursion_is_unrolled(FULL): "
        func down(i: n -> i) { if (n == 0) then return 0; end return n - down(n - 1); }";

    a_handler_stays_only_if_its_call_can_fail(FULL): "
        i: n = 0;
        func safe(i: a -> i) { return a + 1; }
        func risky(i: a -> i) { return 10 / a; }
        while (n < 100) do n = n + risky(safe(n)); end";

    strings_are_joined_once(FULL): r#"
        func joined(s: a, i: n -> s) { s: t = a + "-"; t = t + "-" + s(n); return t + ""; }
        func shared(s: a, array:s: out -> s) { s: t = a + "-"; out.push(t); return t + a; }"#;

    boxes_and_row_views_vanish(FULL): "
        func round_trip(i: n -> f) { json: j = n; f: x = j; return x; }
        table: t { columns = [id :: i] rows = [EMPTY] };
        func cell(i: k -> i) { return t[k].id; }";
}

#[test]
fn an_inlined_fault_remembers_its_calls() {
    let source = "func inner(i: d -> i) { return 1 / d; }
        func middle(i: d -> i) { return inner(d); }
        func outer(i: d -> i) { return middle(d); }";
    let module = verified(&checked(source), FULL);
    let outer = module.functions.iter().find(|function| &*function.name == "outer").unwrap();
    let [site] = &outer.sites[..] else { panic!("{:?}", outer.sites) };
    let call_of = |index: Option<u32>| index.map(|index| &outer.inlined[index as usize]);
    let chain = std::iter::successors(call_of(site.location.inlined), |c| call_of(c.call.inlined));
    let line = |offset: u32| source[..offset as usize].lines().count();
    let frames: Vec<(&str, usize)> = chain
        .map(|c| (&*module.functions[c.callee.index()].name, line(c.call.span.start)))
        .collect();
    assert_eq!(line(site.location.span.start), 1);
    assert_eq!(frames, [("inner", 2), ("middle", 3)]);
}
