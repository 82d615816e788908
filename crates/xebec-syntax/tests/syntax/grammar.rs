use std::fmt::Write;

use xebec_syntax::{FileId, parse_with_names};

use crate::{assert_same, shape, valid};

/// Each line of `programs` with its tree.
fn shapes(programs: &str) -> String {
    programs.trim().lines().map(str::trim).fold(String::new(), |mut out, source| {
        writeln!(out, "{source}\n    {}", shape(source)).unwrap();
        out
    })
}

#[test]
fn operators() {
    insta::assert_snapshot!(shapes(
        "-2 ^ 3 ^ 2 * 4;
        a + b - c * d ++ e;
        NOT a == b HAS c OR d AND e;
        a + b UNION c * d;
        x = yield g() as r + 1;
        steps[0](5)?.[1].end;"
    ));
}

#[test]
fn bare_types_and_declared_names() {
    insta::assert_snapshot!(shapes(
        "fiber: f = g();
        fiber: f() {}
        fiber:i: g(-> s) {}
        fiber:array:i g = h();
        set: N {1,,9 @step 2} set:Q s;
        map: s { schema = [s <-> i] data = [EMPTY] }
        map:s<->set: b;
        const i has = 1, to;
        func g(a b, s s, set: N, map: m, fiber: f, self i: x) {}
        Task: t; task:geo.Point: u;
        (i, s): pair; func(i -> i): h = x -> x;
        var (q, _) = e;"
    ));
}

#[test]
fn position_decides_keywords() {
    insta::assert_snapshot!(shapes(
        "if (a) elf(1); els = 2; elf (b) then els c; end
        yield from; yield from - 1; yield from (g);
        for to in from to to to = 1; end
        .terminal !cursor off; a.terminal; .terminal move x -1 y;
        input.key() @wait; halt.error; halt.other;
        defer = 1; defer(1); defer x = 1;
        for x in match(a) do case = 1; end
        match (a, b) do; case (1 to 2, -1.5) | P(x = _) if (g) then; case S.Dot then end
        v = match -n do case k if (big) -> 1; end;
        v = for:l n in a if (c) yield n + 1;
        v = for (k, _) in a do continue k; end;
        net.request { url = u as = 1 has: 2 headers = [{\"A\": 1}] } as r;"
    ));
}

#[test]
fn definitions() {
    insta::assert_snapshot!(shapes(
        "struct P { f: x, y = 0.0; func g(self) {} }
        enum E { A(i, E), B func g(self) {} }
        table: t { columns: [end :: i @pk @default(1) @fk(u.id)] rows = [(1)(2) [3]] }
        include \"a\" as m; test \"t\" {} serve: site { port = 1 }"
    ));
}

#[test]
fn optional_marks() {
    assert_same(&[
        ("[a -1];", "[a - 1,];"),
        ("[g (2)];", "[g(2)];"),
        ("[g(1) (2)];", "[g(1), (2)];"),
        ("[[1, 2][3, 4] [\"k\" :: v]];", "[[1, 2], [3, 4], [\"k\" :: v]];"),
        ("t.add((1, 2 3) end = 4);", "t.add((1, 2, 3), end = 4);"),
        ("func:i: g(i n) do return n; end", "func g(i: n) -> i { return n; };"),
        ("fun:s g(-> i) {}", "function g(-> i) {}"),
        ("json: j <<< 1 >>>.get(0);", "json j = <<< 1 >>>.get(0);"),
        ("database: d { path: p }", "database: d = database { path = p, };"),
        (">? x set:N;", ">? x;"),
    ]);
}

#[test]
fn prefix_keywords_give_way_to_declared_names() {
    assert!(shape("x = catch (a / c);").contains("Catch("));
    assert!(shape("show(spawn g());").contains("Spawn("));
    assert!(!shape("x = catch (1); func catch(i: n) {}").contains("Catch("));
    assert!(!shape("i: spawn; show(spawn g());").contains("Spawn("));
    assert!(shape("i: catch; x = catch g();").contains("Catch("));
    assert!(shape("i: Catch; x = catch (1);").contains("Catch("));
}

#[test]
fn a_name_may_be_declared_in_another_file() {
    let names = valid("func spawn(i: n) {}").keyword_names;
    assert_eq!(names, ["spawn"]);
    assert_eq!(parse_with_names(FileId(0), "spawn(1);", &[]).1.len(), 1);
    assert_eq!(parse_with_names(FileId(0), "spawn(1);", &names).1, []);
}
