//! Values built from nothing, with the edge cases of each type among them.

use super::template::Subject;
use super::types::Ty;
use super::{Generator, listed};

/// Around the limits of immediates, of ints in a dynamic word, of exact floats and of the type.
const EDGE_INTS: &[i64] = &[
    -1,
    63,
    64,
    127,
    128,
    -128,
    -129,
    255,
    256,
    32767,
    32768,
    -32769,
    65536,
    (1 << 31) - 1,
    1 << 31,
    -(1 << 31),
    1 << 32,
    (1 << 47) - 1,
    1 << 47,
    -(1 << 47),
    -(1 << 47) - 1,
    (1 << 53) + 1,
    1 << 62,
    i64::MAX - 1,
    i64::MAX,
    i64::MIN,
    i64::MIN + 1,
];

const DIVISORS: &[i64] =
    &[1, -1, 2, 3, 4, 7, 8, -8, 10, -5, 128, 1000, 1_000_003, 1 << 32, 1 << 62, i64::MIN];

const FLOATS: &[&str] = &[
    "0.0",
    "(-0.0)",
    "1.0",
    "(-1.0)",
    "2.0",
    "0.5",
    "0.1",
    "(-2.5)",
    "3.75",
    "100.0",
    "0.3",
    "1.5",
    "9007199254740992.0",
    "9223372036854775808.0",
    "(-9223372036854775808.0)",
    "(2.0 ^ 1023.0)",
    "(0.5 ^ 1074.0)",
    "(9.0 ^ 999.0)",
    "(-(9.0 ^ 999.0))",
    "((-1.0) ^ 0.5)",
];

const STRINGS: &[&str] = &[
    "",
    "a",
    "b",
    "ab",
    "abc",
    "a,b,",
    "12",
    "-7",
    "2.5",
    " x ",
    "false",
    "é",
    "żuk",
    "日本語",
    "a😀b",
    "\\xff",
    "longer than a small one",
];

const JSON: &[&str] = &[
    r#"<<< {"a": 1, "b": 2.5, "xs": [1, "2", null], "o": {"k": true}} >>>"#,
    r#"<<< {"a": 140737488355328, "xs": []} >>>"#,
    "<<< [3, 0.5, 7] >>>",
    "<<< {} >>>",
    "<<< null >>>",
    "<<< 4 >>>",
];

const TABLE: &str = "table { columns = [id :: i @auto, n :: i, w :: f, name :: s] rows = [";

/// The key that every map literal has.
pub(super) fn usual_key(ty: &Ty) -> &'static str {
    match ty {
        Ty::Float => "1.0",
        Ty::Str => "\"a\"",
        Ty::Bool => "true",
        _ => "1",
    }
}

fn int(value: i64) -> String {
    if value < 0 { format!("({value})") } else { value.to_string() }
}

impl Generator {
    pub(super) fn divisor(&mut self) -> String {
        int(self.pick(DIVISORS))
    }

    /// Unless `ty` is a scalar, the result must stand where that type is expected.
    pub(super) fn literal(&mut self, ty: &Ty) -> String {
        let subject = Subject { text: String::new(), ty: ty.clone() };
        let templates: &[&str] = match ty {
            Ty::Int if self.one_in(5) => return int(self.pick(EDGE_INTS)),
            Ty::Int => return int(self.rng.i64(-2..10)),
            Ty::Float => FLOATS,
            Ty::Bool => &["true", "false"],
            Ty::Str => return format!("\"{}\"", self.pick(STRINGS)),
            Ty::Date => &["date(\"2024-02-29\")", "date(\"1969-12-31\")"],
            Ty::Json if self.one_in(4) => &["$a"],
            Ty::Json => JSON,
            Ty::Dynamic => &["$i", "$i", "$i", "$f", "$f", "$k", "$w"],
            Ty::Table => {
                let rows = listed((0..3).map(|_| self.one_of(&["($i, $f, $w)"])));
                return format!("{TABLE}{rows}] }}");
            }
            Ty::Array(_) if self.is_risky() => &["[]", "[$0]"],
            Ty::Array(_) => &["[$0, $0, $0]"],
            Ty::Set(_) => &["{$0, $0}", "{$m, $0, $0}", "{}"],
            Ty::Map(key, _) => {
                let rest = self.about(&subject, &["$1", "$1, $0 :: $1"]);
                return format!("[{} :: {rest}]", usual_key(key));
            }
            Ty::Tuple(_) => &["($0, $1)"],
            Ty::Option(payload) if **payload == Ty::Struct && self.depth == 0 => &["None"],
            Ty::Option(_) => &["Some($0)", "Some($0)", "None"],
            Ty::Result(_) => &["Ok($0)", "Ok($0)", "Err($w)"],
            Ty::Struct => return self.construction("Node", &self.fields.clone()),
            Ty::Enum => {
                let tag = self.rng.usize(..if self.depth == 0 { 2 } else { 3 });
                return self.construction(&format!("Kind.K{tag}"), &self.variants[tag].clone());
            }
            Ty::Function(param, result) => return self.lambda(param, result),
            Ty::Fiber(_) | Ty::VoidFiber => return self.new_fiber(ty),
        };
        self.about(&subject, templates)
    }

    fn construction(&mut self, name: &str, parts: &[Ty]) -> String {
        match parts {
            [] => name.to_owned(),
            _ => format!("{name}({})", listed(parts.iter().map(|part| self.expr(part)))),
        }
    }
}
