//! Finding included files, and the namespaces that they fill.

use insta::assert_snapshot;
use xebec_check::tree::Program;

use crate::Project;

fn globals(program: &Program) -> Vec<&str> {
    program.globals.iter().map(|global| &*global.name).collect()
}

/// Checks a chain of files, in which `text(k)` is that of `k.xcx`.
fn check_chain(length: usize, text: impl Fn(usize) -> String) -> String {
    let mut owned: Vec<_> = (0..length).map(|k| (format!("{k}.xcx"), text(k))).collect();
    owned.push((format!("{length}.xcx"), String::new()));
    let files: Vec<_> = owned.iter().map(|(name, text)| (&**name, &**text)).collect();
    Project(&files).check().1
}

#[test]
fn a_file_is_sought_beside_its_includer_and_then_in_lib() {
    let program = Project(&[
        ("app/main.xcx", r#"include "a.xcx"; include "pkg/c.xcx"; include "math.xcx";"#),
        ("app/a.xcx", "i: near;"),
        ("lib/a.xcx", "i: far;"),
        ("lib/pkg/c.xcx", r#"include "a.xcx";"#),
        ("lib/pkg/a.xcx", "i: in_package;"),
        ("lib/mathlib/src/math.xcx", "i: installed;"),
    ])
    .accept();
    assert_eq!(globals(&program), ["near", "in_package", "installed"]);
}

#[test]
fn a_file_runs_once_in_each_namespace() {
    let main = r#"
        include "a.xcx"; include "sub/../a.xcx";
        include "a.xcx" as m; include "a.xcx" as k;
        m.n = k.n + n;"#;
    let program = Project(&[("main.xcx", main), ("a.xcx", "i: n;")]).accept();
    assert_eq!(globals(&program), ["n", "n", "n"]);
}

#[test]
fn an_aliased_file_sees_its_own_names_before_its_includers() {
    let main = r#"
        s: own = "outer"; i: shared = 1;
        func pick(-> s) { return own; }
        include "a.xcx" as m;
        var got = m.pick() + m.math.gcd(4, 6) + PI;"#;
    let inner = r#"
        include "math.xcx" as math;
        i: own = shared;
        func pick(-> i) { return own * pick(); }"#;
    let program = Project(&[("main.xcx", main), ("a.xcx", inner)]).accept();
    assert_eq!(program.globals.last().unwrap().ty.to_string(), "f");
}

#[test]
fn a_word_declared_in_one_file_is_a_name_in_all() {
    let main = r#"include "a.xcx"; var got = catch(1);"#;
    let files = [("main.xcx", main), ("a.xcx", "func catch(i: n -> i) { return n; }")];
    assert_eq!(Project(&files).accept().globals[0].ty.to_string(), "i");
}

#[test]
fn missing_unreadable_and_cyclic_files() {
    let main = "include \"util\";\ninclude \"data.xcx\";\ninclude \"a.xcx\";\n>! from_util;";
    let files = [("main.xcx", main), ("a.xcx", "include \"main.xcx\";")];
    assert_snapshot!(Project(&files).report());

    let (_, report) =
        Project(&[("main.xcx", "include \"a\";"), ("a", "\x7fELF\x02\0\0\0")]).check();
    assert!(report.contains("[S002]: can't read `a`"), "{report}");
}

#[test]
fn errors_of_all_files_are_reported_once() {
    let main = r#"include "a.xcx" as m; include "a.xcx" as k; include "math.xcx" as math;
>! m.totl + m.add + m;
m.total();
>! gcd(4, 6);"#;
    let files = [("main.xcx", main), ("a.xcx", "i: total = \"0\";\nfunc add() { >! 1 }")];
    assert_snapshot!(Project(&files).report());
}

#[test]
fn a_chain_of_includes_is_bounded() {
    let report = check_chain(300, |k| format!("include \"{}.xcx\";", k + 1));
    assert_eq!(report.matches("[S002]: includes nest more than 200 deep").count(), 1);
}

#[test]
fn copies_made_by_aliases_are_bounded() {
    let twice = |k| format!("include \"{0}.xcx\" as l; include \"{0}.xcx\" as r;", k + 1);
    assert_eq!(check_chain(60, twice).matches("[S002]: aliased includes repeat").count(), 1);
}

#[test]
fn types_are_reached_through_an_alias_even_above_the_include() {
    let main = r#"
        func area(geo.Shape: shape -> f) { return 1; }
        include "geo.xcx" as geo;
        struct Point { geo.Point: inner = geo.Point(1); }
        match geo.Shape.Dot do case geo.Shape.Dot then >! area(Dot); case At(geo.Point(x = 1) | _) then end
        var it = (Point().inner, geo.Point.origin(), geo.twice(2));
    "#;
    let geo = "struct Point { i: x; func origin(-> Point) { return Point(0); } }
        enum Shape { Dot, At(Point) } func(i -> i): twice = n -> 2 * n;";
    let program = Project(&[("main.xcx", main), ("geo.xcx", geo)]).accept();
    assert_eq!(program.globals.last().unwrap().ty.to_string(), "(Point, Point, i)");
}
