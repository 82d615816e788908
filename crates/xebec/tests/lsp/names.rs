//! Hover, definitions and completion. The cursor stands at `¦`.

use crate::editor::{Editor, shown};

pub const SHAPES: &str = "\
--- A place.
struct Point {
    --- Across.
    f: x;
    func norm(self -> f) { return self.x; }
    func origin(-> Point) { return Point(x = 0.0); }
}
enum Shape { Circle(f), Dot }
--- Twice `n`,
--- exactly.
func double(i: n -> i) { return n * 2; }
const s: TITLE = \"é😀\"; --- no documentation
Point: p = Point.origin();
array:i: numbers = [1];
";

/// An editor in which `shapes.xcx` is on disk, and a function that puts an include before a text.
fn start() -> (Editor, impl Fn(&str) -> String) {
    let editor = Editor::start();
    editor.sandbox.write("shapes.xcx", SHAPES);
    (editor, |text| format!("include \"shapes.xcx\"; include \"shapes.xcx\" as geo;\n{text}"))
}

#[test]
fn hover_shows_types_signatures_and_comments() {
    let (mut editor, program) = start();
    for (text, code, doc) in [
        ("var \u{1F600}¦v = [TITLE];", "array:s: 😀v", ""),
        (">! TI¦TLE;", "const s: TITLE", ""),
        (">! ¦p;", "Point: p", ""),
        (">! double¦(1);", "func double(i: n -> i)", "\n\nTwice `n`,\nexactly."),
        (">! p.¦x;", "f: x", "\n\nAcross."),
        (">! p.no¦rm();", "func Point.norm(self -> f)", ""),
        ("Po¦int: q;", "struct Point {\n    f: x;\n}", "\n\nA place."),
        (">! numbers.map(¦k -> k);", "i: k", ""),
        ("--- Gives.\nfiber g(s: ¦t -> i) {}", "s: t", ""),
        ("---\n  Gives.\n*---\nfiber ¦g(t -> i) {}", "fiber g(t -> i)", "\n\nGives."),
        ("--- Kept.\n@memo\nfunc ¦g(-> i) { return 1; }", "func g(-> i)", "\n\nKept."),
        (">! numbers.s¦um();", "func sum(-> i)", "\n\nThe items added up."),
    ] {
        let hover = editor.ask("a.xcx", "hover", &program(text));
        assert_eq!(hover["contents"]["value"], format!("```xcx\n{code}\n```{doc}"), "{text}");
    }
    for text in [">! 1¦2;", ">! unkn¦own;", "--- ¦p"] {
        assert!(editor.ask("a.xcx", "hover", &program(text)).is_null(), "{text}");
    }
}

#[test]
fn definitions_are_found_across_includes() {
    let (mut editor, program) = start();
    for (text, file, range) in [
        (">! \"😀\"; i: n; func g(i: k) { ¦n = k; }", "a.xcx", "1:12-1:13"),
        ("i: n; func g(i: n) { >! ¦n; }", "a.xcx", "1:16-1:17"),
        ("i: g; >! ¦g(); func g(-> i) { return 1; }", "a.xcx", "1:19-1:20"),
        ("i: n; json: j; j.bind(\"a\", ¦n);", "a.xcx", "1:3-1:4"),
        ("i: n; 2 as ¦n;", "a.xcx", "1:3-1:4"),
        ("i: n; >? ¦n;", "a.xcx", "1:3-1:4"),
        (">! geo.dou¦ble(1);", "shapes.xcx", "10:5-10:11"),
        (">! numbers.map(dou¦ble);", "shapes.xcx", "10:5-10:11"),
        ("var t = spawn dou¦ble(1);", "shapes.xcx", "10:5-10:11"),
        ("func g(geo.Po¦int: q) {}", "shapes.xcx", "1:7-1:12"),
        (">! Po¦int.origin();", "shapes.xcx", "1:7-1:12"),
        (">! Point.ori¦gin();", "shapes.xcx", "5:9-5:15"),
        ("p.¦x += 1.0;", "shapes.xcx", "3:7-3:8"),
        ("¦p.x = 1.0;", "shapes.xcx", "12:7-12:8"),
        (">! Point(¦x = 1.0);", "shapes.xcx", "3:7-3:8"),
        (">! Shape.D¦ot;", "shapes.xcx", "7:24-7:27"),
        (">! Cir¦cle(1.0);", "shapes.xcx", "7:13-7:19"),
        ("match Dot do case Cir¦cle(r) then case _ then end", "shapes.xcx", "7:13-7:19"),
        ("match Dot do case D¦ot then case _ then end", "shapes.xcx", "7:24-7:27"),
        ("match Dot do case Circle(r) then >! ¦r; case _ then end", "a.xcx", "1:25-1:26"),
        ("include \"sha¦pes.xcx\";", "shapes.xcx", "1:0-1:0"),
    ] {
        let found = editor.ask("a.xcx", "definition", &program(text));
        assert_eq!(found["uri"], editor.uri(file), "{text}");
        assert_eq!(shown(&found["range"]), range, "{text}");
    }
}

#[test]
fn completion_fits_the_place_even_in_half_typed_code() {
    let (mut editor, program) = start();
    for (text, offered, withheld) in [
        (
            "func g(i: k) { i: m; ¦ i: later; }",
            "k m p double Point geo store while Some",
            "later n",
        ),
        ("if (true) then i: gone; end\ndou¦\nPoint: q;", "double TITLE", "gone x"),
        ("p.¦", "x norm toJson", "origin while p"),
        ("p.¦\nnumbers.push(1);", "x norm", "push"),
        (">! numbers.pu¦", "push map", "x trim"),
        (">! double(TITLE.trim().¦", "length split", "push"),
        ("func g(Point: q) {\n    if ([q][0].¦\n}", "x norm", "push"),
        ("for k in numbers.¦\n>! 1;", "filter", "x"),
        ("match p.¦", "x", "push"),
        ("i: k = double(\n    p.¦,\n);", "x", "push"),
        (">! numbers.map(k -> k.¦);", "bitAnd", "push"),
        ("table: t { columns = [age :: i] rows = [] }; t.¦", "age where", "push"),
        ("database: d { u = table { columns = [id :: i] rows = [] } }\nd.¦", "u sync", "id"),
        ("halt.f¦", "fatal error", "while"),
        (".terminal !¦", "clear exit", "while"),
        ("table: t { columns = [age :: i] rows = [] }; t.where(¦", "age p", "x"),
        ("Point.¦", "origin fromJson", "x"),
        ("Shape.¦", "Circle Dot", "x"),
        ("geo.¦", "double Point TITLE", "while"),
        ("store.¦", "read write", "double"),
        ("match Dot do case ¦ then end", "Circle Dot", "double"),
        ("Poi¦: q;", "Point Shape", "double"),
        ("unknown.¦", "", "while toStr"),
        ("--- p.¦", "", "x while"),
        (">! \"p.¦\";", "", "x while"),
    ] {
        let items = editor.ask("a.xcx", "completion", &program(text));
        let has = |name: &str| items.as_array().unwrap().iter().any(|item| item["label"] == name);
        offered.split_whitespace().for_each(|name| assert!(has(name), "no {name} in {text}"));
        withheld.split_whitespace().for_each(|name| assert!(!has(name), "{name} in {text}"));
    }
}
