//! Records, function values, tail calls and handlers: what is allocated, and what is not.

use crate::{FULL, NO_INLINING, bytecode, optimiser, snapshots};

snapshots! { optimiser::listing;
    tuples_are_records_only_on_the_heap(NO_INLINING): "
        func divmod(i: a, i: c -> (i, i)) { return (a / c, a % c); }
        func swapped(i: n -> (i, i)) { var (q, r) = divmod(n, 7); return (r, q); }
        func stored(array:(i, i): all, (i, i): pair) { all.push(pair); }";

    only_an_option_of_an_option_is_a_record(NO_INLINING): "
        func number(i: n -> option:i) { return Some(n); }
        func text(s: t -> option:s) { return Some(t); }
        func nested(option:i: o -> option:option:i) { return Some(o); }
        func read(option:i: o -> i) { return o.unwrapOr(7); }";

    a_variant_that_is_matched_at_once_is_never_made(FULL): r#"
        func half(i: n -> result:i) { if (n < 0) then return Err("negative"); end
        if (n % 2 == 1) then return Err("odd"); end return Ok(n / 2); }
        func matched(i: n -> i) { return match half(n) do case Ok(h) -> h; case Err(why) -> why.length; end; }
        func kept(i: n, array:result:i: all) { all.push(half(n)); }"#;

    a_payload_stays_below_its_test(FULL): "
        struct Scale { i: by; }
        func total(option:i: o, Scale: scale, i: n -> i) { i: t = 0;
        for k in 1 to n do match o do case Some(v) then t += v * scale.by; case None then t -= 1; end end
        return t; }";

    fields_are_reused_until_a_write(NO_INLINING): "
        struct Pair { i: x; i: y; }
        func sum(Pair: p, Pair: alias -> i) { p.x = 5; alias.y = 1; i: first = p.x;
        alias.x = 2; return first + p.x; }";

    a_private_struct_is_its_fields(FULL): "
        struct Sum { i: total; i: count; }
        func mean(array:i: all -> i) { Sum: sum = Sum(0, 0);
        for n in all do sum.total += n; sum.count += 1; end return sum.total / sum.count; }
        func escapes(-> Sum) { Sum: sum = Sum(0, 0); sum.count = 1; return sum; }";

    only_an_assigned_capture_has_a_cell(NO_INLINING): "
        func copied(i: n -> func(-> i)) { return func(-> i) { return n; }; }
        func shared(i: n -> func(-> i)) { return func(-> i) { n += 1; return n; }; }";

    a_known_closure_is_inlined(FULL): "
        func twice(func(i -> i): g, i: n -> i) { return g(g(n)); }
        func shifted(i: by, i: n -> i) { return twice(x -> x + by, n); }
        func counted(i: n -> i) { i: t = 0; var add = func(i: k) { t += k; };
        for k in 1 to n do add(k); end return t; }";

    a_named_function_is_inlined_as_a_value(FULL): "
        func double(i: n -> i) { return n * 2; }
        func apply(func(i -> i): g, i: n -> i) { return g(n); }
        func doubled(i: n -> i) { return apply(double, n); }
        func forwards(i: n -> i) { become double(n); }
        func calls(i: n -> i) { return forwards(n); }";

    bit_operations_fold(FULL): "
        func folded(-> i) { i: n = -16; return n.shiftRight(66).bitXor(1).bitAnd(255).shiftLeft(-63); }
        func kept(i: n -> i) { return n.bitNot().bitOr(1); }";

    a_handler_sees_the_latest_values(FULL): "
        func steps(i: a, i: c -> i) { i: step = 1; defer >! step;
        i: t = 9 / a; step = 2; t = t / c; step = 3; return t; }
        func safe(i: a -> i) { defer >! a; return a + 1; }";
}

snapshots! { bytecode::listing;
    a_tuple_result_is_taken_before_anything_is_released(NO_INLINING): r#"
        func split(s: a -> (s, s, i)) { s: t = a + "!"; return (t, t, 1); }
        func last(s: a -> i) { var (_, _, n) = split(a + "?"); return n; }"#;

    become_is_a_loop_or_goes_to_an_owning_twin(FULL): r#"
        func down(i: n, i: t -> i) { if (n == 0) then return t; end become down(n - 1, t + n); }
        func ping(s: a, s: c -> i) { if (a == c) then return 0; end become pong(a + "!"); }
        func pong(s: a -> i) { become ping(a, a); }"#;

    a_part_borrows_from_its_record(NO_INLINING): r#"
        enum Tree { Leaf(s), Node(Tree, Tree) }
        struct Named { s: name; }
        func size(Tree: t -> i) { return match t do case Leaf(w) -> w.length; case Node(l, r) -> size(l) + size(r); end; }
        func renamed(Named: n -> i) { s: old = n.name; n.name = "new"; return old.length; }"#;

    a_payload_is_moved_into_its_option(NO_INLINING): "
        struct Link { option:Link: next; }
        func longer(Link: rest -> Link) { return Link(Some(Link(Some(rest)))); }";

    only_a_catch_that_may_resume_tells_fibers(NO_INLINING): "
        fiber one(-> i) { defer >! 0; yield 1; }
        func resumes(fiber:i: g -> result:i) { return catch g.next(); }
        func divides(i: d -> result:i) { return catch 1 / d; }";
}
