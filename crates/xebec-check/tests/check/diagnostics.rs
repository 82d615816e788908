//! Each snapshot pairs a faulty program with everything that is reported about it.

use crate::Project;

macro_rules! cases {
    ($($name:ident: $source:literal,)*) => {$(
        #[test]
        fn $name() {
            let report = Project(&[("main.xcx", $source.trim_start())]).report();
            insta::with_settings!({ omit_expression => true }, { insta::assert_snapshot!(report) });
        }
    )*};
}

cases! {
    unknown_variables: r#"
i: total = 0;
>! totl;
if (true) then i: inner = 1; end
inner = 2;
func area(-> i) { return later; }
i: later = area;
func outer(i: n) { func nested() { >! n; } }
>! PI + jsno.parse("1");
"#,
    records: r#"
struct Point { f: x; f: y = 0.0; i: x; func origin(-> Point) { return Point(0, 0, 0); } }
struct Loop { (i, Loop): again; }
enum Light { Red, Dim(i) }
enum Wine { Red }
Pont: a;
Point: p = Point(y = 1, z = 2);
p = Point(y = 1);
p.origin();
p.z = 1;
var l = Red;
Light: m = Dim;
>! Light.Gren;
Point: q = <<< {} >>>;
"#,
    function_values: r#"
var g = x -> x;
func(i -> i): h = (a, c) -> a;
h(1, 2);
i: n = h;
[1].map(x -> x)(2);
[1].filter(x -> x + 1);
["a"].sum();
[1].sortBy(x -> h);
var later = [1].map(_);
@memo func cached(array:i: xs -> i) { return 1; }
"#,
    patterns: r#"
enum Shape { Circle(f), Rect(f, f), Dot }
struct Point { i: x; b: lit; }
func go(Shape: shape, Point: p, i: n) {
    match (shape, n > 0) do case (Dot, _) | (Circle(_), _) | (_, true) then return; end
    match p do case Point(lit = true) | Point(x = -5 to 5) then return; end
    match Some(n) do case None then return; case Some(k) if (k > 0) then return; end
    match n do case 1 to 9 then return; case 5 then return; case _ then return; end
    match shape do
        case Circle(r) | Dot then return;
        case Rect(w, w) then return;
        case Rect(w) then return;
        case Square(side) then >! side;
        case "dot" then return;
    end
    var (a, c) = n;
}
"#,
    leaving_a_frame: r#"
func one(-> i) { return 1; }
become one();
func text(-> s) { become one(); }
func pending(-> i) { defer >! 1; become one(); }
func caught(-> i) { catch for k in 1 to 2 do become one(); end; }
func unwrapped(option:i: o -> result:i) { return Ok(o?); }
fiber job(-> i) { while (true) do defer break; defer yield 1; defer return 2; end }
for:outer k in 1 to 2 do continue:outr; end
var xs = for k in 1 to 2 do while (true) do break k; end end;
"#,
    globals_that_change_under_tasks: r#"
i: assigned = 0;
const array:i: direct {1};
const array:i: passed {1};
array:i: source {1};
const array:i: alias = source;
func wrapped(-> array:array:i) { array:array:i: all; all.push(source); return all; }
const array:array:i: nested = wrapped();
func counter(-> func(-> i)) { i: n = 0; return func(-> i) { n += 1; return n; }; }
const var next = counter();
func grow(array:i: xs) { xs.push(1); }
func peek(-> i) { return assigned; }
func work(func(-> i): g -> i) { return g() + direct[0] + passed[0] + alias[0] + nested[0][0]; }
spawn work(peek);
[1].parallelMap(n -> next());
assigned = 1;
direct[0] = 2;
grow(passed);
source.clear();
"#,
    unknown_functions: r#"
func greet() { }
i: count = 0;
gret(missing);
count();
println("hi");
>! sqrt_f(2.0);
"#,
    redeclarations: r#"
i: n = 1;
s: n = "again";
func twice(i: a, i: a) { f: n; }
table: t { columns = [id :: i, id :: s] rows = [EMPTY] }
"#,
    mismatched_types: r#"
s: text = 7;
i: whole = "7";
f: real = "7";
date: day = "2031-07-04";
i: one = true;
f: unit = true;
if (whole) then end
while (text OR [1]) do end
fiber count(-> i) { return 1; }
i: first = count();
func nothing() { }
var none = nothing();
"#,
    mismatched_collections: r#"
array:i: numbers = [1, "two"];
set:Q: reals = numbers;
map:date<->i: by_day;
var by_list = [[1] :: 2];
set:B: flags {false,,true};
>? numbers;
>! random.choice from 5;
>! {"key": 1};
"#,
    bad_casts: r#"
>! i(true);
>! f([1]);
>! s(1, 2);
>! date();
"#,
    undefined_operators: r#"
json: j <<< {"n": 1, "status": 200} >>>;
>! j.n * 2 + j.status / 2;
>! -"text";
>! true + 1;
>! date.now + 1.5;
>! set:N {1} UNION set:S {"a"};
>! 1 == "1";
>! [1] < [2];
>! 1 HAS 2;
"#,
    constants: r#"
include "math.xcx";
const i: LIMIT = 3;
LIMIT = 4;
>? LIMIT;
5 as LIMIT;
<<< {} >>>.bind("n", LIMIT);
PI = 3.0;
"#,
    loops: r#"
break;
while (true) do func inside() { continue; } end
for k in 1 to 2.5 do end
for k in ["a" :: 1] do >! k.anything; end
for k in "text" do end
for k in 10 do end
"#,
    members: r#"
s: text = "abc";
>! text[0];
>! set:N {1}[0];
>! text.lenght;
>! text.trim;
>! text.uper();
>! text.slice(1);
>! text.replace(old = "a", "b");
"#,
    modules: r#"
>! json.prase("1");
>! perf.ms;
>! date.today;
>! crypto.hash();
.terminal !claer;
.terminal !move 1;
"#,
    json: r#"
json: j <<< {"n": count} >>>;
>! j.get(1.5);
j.bind("n", 1 + 2);
j.bind("n", undeclared);
"#,
    functions: r#"
func add(i: a, i: c -> i) { return; }
func note(s: text) { return text; }
>! add(1);
func note(s: text) { }
"#,
    fibers: r#"
yield;
func plain(-> i) { yield 1; }
fiber job() { yield 1; }
fiber count(-> i) { yield from job(); }
for x in job() do end
job().next();
count().run();
fiber rows(table: t -> b) { t.where(r -> yield true); }
"#,
    table_schemas: r#"
table: a { columns = [id :: s @auto, tags :: array:s] rows = [EMPTY] }
table: pets { columns = [id :: i @auto, name :: s] rows = [(1, "Rex")] }
table: cars { columns = [name :: s] rows = [EMPTY] }
>! pets[0].nmae;
>! pets[0].name();
pets = cars;
"#,
    table_rows: r#"
table: pets { columns = [id :: i @auto, name :: s, legs :: i @default(4)] rows = [EMPTY] }
pets.add("Rex", 4, 5);
pets.add(legs = 2);
pets.add(nmae = "Rex");
pets.add("Rex", id = 1);
pets.add("Rex", name = "Max");
pets.add(name = "Rex", 4);
pets.add(name = "Rex", name = "Max");
pets.update(legs = 3);
"#,
    predicates: r#"
table: pets { columns = [name :: s, legs :: i] rows = [EMPTY] }
s: name = "Rex";
>! pets.where(name == name);
>! pets.where(lges > 2);
>! pets.where((a, c) -> true);
>! pets.join(pets, "name");
>! pets.join(pets);
"#,
    services: r#"
database: db { engine = "sqlite", path = "app.db" }
yield db.sync();
>! net.get("/").status;
serve: site { port = 8080, routes = [] };
>! "after";
"#,
    one_message_for_one_mistake: r#"
i: broken = 1 +;
>! broken;
var lost = unknown;
>! lost.size() + lost[0] * -lost;
array:i: found = [lost, lost.where(column > 1)];
>! 1 + true;
"#,
}
