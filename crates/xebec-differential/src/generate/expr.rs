//! Expressions. Each is bracketed so that it can stand anywhere, even before a `.`.
//!
//! Only one operand of a string operation may be long, so no string grows faster than linearly.

use super::template::Subject;
use super::types::Ty;
use super::{BodyKind, Generator};

const INT: &[&str] = &[
    "($i + $i)",
    "($i + $i)",
    "($i + $k)",
    "($i - $i)",
    "($i * $i)",
    "($i * 31 + $i)",
    "($i / $z)",
    "($i % $z)",
    "($i % $z)",
    "(-$i)",
    "($i ^ (0 + $n))",
    "$i.bitAnd($i)",
    "$i.bitOr($i)",
    "$i.bitXor($i)",
    "$i.bitNot()",
    "$i.shiftLeft($i)",
    "$i.shiftRight($i)",
    "abs_i($i)",
    "min_i($i, $i)",
    "max_i($i, $i)",
    "i($f)",
    "floor_f($f)",
    "ceil_f($f)",
    "$s.length",
    "$s.indexOf($w)",
    "i($s)",
    "($k ++ $n)",
    "wrap_i($i, 5 + $n)",
    "$k",
];

const FLOAT: &[&str] = &[
    "($f + $f)",
    "($f - $f)",
    "($f * $f)",
    "($f * $f + $f)",
    "($f / $y)",
    "($f % $y)",
    "($f + $i)",
    "($k * $f)",
    "(-$f)",
    "($f ^ 2.0)",
    "($f ^ $f)",
    "f($i)",
    "f($b)",
    "abs_f($f)",
    "min_f($f, $f)",
    "max_f($f, $f)",
    "sqrt_f(abs_f($f))",
    "sqrt_f($n + 0.0)",
];

const BOOL: &[&str] = &[
    "($i < $i)",
    "($i <= $i)",
    "($i > $i)",
    "($i >= $i)",
    "($i == $i)",
    "($i != $i)",
    "($i % $z == 0)",
    "($f < $f)",
    "($f <= $f)",
    "($f > $f)",
    "($f >= $i)",
    "($f == $f)",
    "($f != $f)",
    "(NOT ($f < $f))",
    "($s == $s)",
    "($s != $w)",
    "($s < $s)",
    "($s >= $s)",
    "($s HAS $w)",
    "$s.startsWith($w)",
    "($b AND $b)",
    "($b OR $b)",
    "(NOT $b)",
    "($b == $b)",
    "($b < $b)",
    "b($i)",
    "b($f)",
    "b($s)",
];

const STR: &[&str] = &[
    "($s + $w)",
    "($w + $s)",
    "($s + $i)",
    "($s + $w + $k)",
    "($s ++ $b)",
    "s($i)",
    "$i.toStr()",
    "s(i($f))",
    "$s.upper()",
    "$s.trim()",
    "($s + \"aé日\").charAt($n)",
    "($s + \"xyz\").slice($n, 3)",
    "$s.replace(\"a\", \"é\")",
];

impl Generator {
    /// An expression for a place that expects `ty`. That of a scalar has its type anywhere.
    pub(super) fn expr(&mut self, ty: &Ty) -> String {
        if self.depth == 0 || self.one_in(4) {
            return self.leaf(ty);
        }
        self.depth -= 1;
        let compound = match self.rng.u32(..16) {
            0..=5 => self.reading(ty),
            6..=8 => self.call_giving(ty),
            9 if self.one_in(2) => self.control(ty),
            _ => None,
        };
        let text = compound.unwrap_or_else(|| self.operation(ty));
        self.depth += 1;
        text
    }

    fn leaf(&mut self, ty: &Ty) -> String {
        match self.variable(|it| it.ty == *ty) {
            Some(variable) if !self.one_in(4) => variable.name,
            _ => self.shallow(|this| this.literal(ty)),
        }
    }

    /// Runs `write` with only leaves in its holes.
    pub(super) fn shallow<T>(&mut self, write: impl FnOnce(&mut Self) -> T) -> T {
        let depth = std::mem::take(&mut self.depth);
        let written = write(self);
        self.depth = depth;
        written
    }

    fn operation(&mut self, ty: &Ty) -> String {
        match ty {
            Ty::Int => self.one_of(INT),
            Ty::Float => self.one_of(FLOAT),
            Ty::Bool => self.one_of(BOOL),
            Ty::Str => self.one_of(STR),
            _ if self.one_in(2) => self.reading(ty).unwrap_or_else(|| self.literal(ty)),
            _ => self.literal(ty),
        }
    }

    /// A condition that often holds only after its loop has been compiled.
    pub(super) fn condition(&mut self) -> String {
        if self.body.loops.is_empty() || self.one_in(2) {
            return self.expr(&Ty::Bool);
        }
        self.one_of(&[
            "$k > 15",
            "$k == 17",
            "$k < 12",
            "$k % 7 == 6",
            "$k > 9 AND $b",
            "$k % 2 == 0",
        ])
    }

    /// An expression that may skip some of its parts, or leave the function.
    fn control(&mut self, ty: &Ty) -> Option<String> {
        let subject = Subject { text: String::new(), ty: ty.clone() };
        let may_return = !self.body.is_confined && self.body.kind != BodyKind::Fiber;
        let returns_result = may_return && matches!(self.body.result, Some(Ty::Result(_)));
        Some(match ty {
            Ty::Result(payload) if payload.is_scalar() => self.catching(&subject, "(catch $0)"),
            Ty::Array(element) if element.is_scalar() => self.collecting_loop(element)?,
            _ if !ty.is_scalar() => return None,
            _ if returns_result => self.catching(&subject, "(catch $T)?"),
            _ if self.one_in(2) => self.catching(&subject, "(catch $T).unwrapOr($T)"),
            _ => self.match_expression(ty),
        })
    }

    /// Fills a template with a `catch` in it, where faults are welcome.
    pub(super) fn catching(&mut self, subject: &Subject, template: &str) -> String {
        let calm = std::mem::replace(&mut self.calm, 1);
        self.depth += 1;
        let text = self.about(subject, &[template]);
        self.depth -= 1;
        self.calm = calm;
        text
    }

    /// A variable, or a part of one, whose type doesn't depend on where it stands.
    pub(super) fn subject(&mut self) -> Option<Subject> {
        let variable = match self.variable(|it| !it.ty.is_scalar()) {
            Some(variable) if !self.one_in(8) => variable,
            _ => self.variable(|_| true)?,
        };
        let subject = Subject { text: variable.name, ty: variable.ty };
        let (template, ty) = match &subject.ty {
            _ if !self.one_in(3) => return Some(subject),
            Ty::Array(element) => ("@[$n]", (**element).clone()),
            Ty::Map(_, value) => ("@[$m]", (**value).clone()),
            Ty::Struct => ("@.m1", self.fields[1].clone()),
            _ => return Some(subject),
        };
        Some(Subject { text: self.shallow(|this| this.about(&subject, &[template])), ty })
    }

    /// Something of type `wanted` that is read from a variable.
    fn reading(&mut self, wanted: &Ty) -> Option<String> {
        (0..3).find_map(|_| {
            let subject = self.subject()?;
            let readings = self.readings(&subject.ty).into_iter().filter(|(ty, _)| ty == wanted);
            let templates: Vec<&str> =
                readings.flat_map(|(_, templates)| templates).copied().collect();
            if let Ty::Function(..) = subject.ty {
                return (!templates.is_empty() && self.may_call_value())
                    .then(|| self.about(&subject, &templates));
            }
            match self.adapter(&subject, wanted) {
                None if !templates.is_empty() => Some(self.about(&subject, &templates)),
                adapted => adapted,
            }
        })
    }

    /// What can be had from a value of type `ty`, by the type of the result.
    fn readings(&mut self, ty: &Ty) -> Vec<(Ty, &'static [&'static str])> {
        use Ty::{Bool, Dynamic, Float, Int, Json, Str};
        let (same, parts, risky) = (ty.clone(), ty.parts(), self.is_risky());
        let part = |at: usize| parts[at].clone();
        let either = |bold, safe| -> &'static [&'static str] { if risky { bold } else { safe } };
        let mut all: Vec<(Ty, &[&str])> = match ty {
            Str => vec![
                (Str.array(), &["(@ + \",b,c\").split(\",\")"]),
                (Int, either(&["@.toInt()"], &[])),
            ],
            Ty::Array(element) => vec![
                (part(0), either(&["@.pop()", "@[@.size() - 1]"], &["@[$n]", "@.get($n)"])),
                (Int, &["@.size()"]),
                (Int, if element.is_scalar() { &["@.find($0)"] } else { &[] }),
                (Bool, if element.is_scalar() { &["(@ HAS $0)"] } else { &["@.isEmpty()"] }),
                (same, &["@", "@.slice(0, 3 + $k)"]),
            ],
            Ty::Set(_) => vec![
                (Int, &["@.size()"]),
                (Bool, &["@.contains($0)", "@.add($0)", "@.remove($0)", "@.isEmpty()"]),
                (part(0).array(), either(&["@.values()", "@"], &[])),
            ],
            Ty::Map(..) => vec![
                (part(1), &["@[$m]", "@.get($m)"]),
                (Int, &["@.size()"]),
                (Bool, either(&["@.remove($0)"], &["@.contains($0)"])),
                (part(1).array(), either(&["@.values()"], &[])),
            ],
            Ty::Option(_) => vec![
                (part(0), either(&["@.unwrap()"], &["@.unwrapOr($0)"])),
                (Bool, &["@.isSome()", "@.isNone()"]),
            ],
            Ty::Result(_) => vec![
                (part(0), either(&["@.unwrap()"], &["@.unwrapOr($0)"])),
                (Bool, &["@.isOk()", "@.isErr()"]),
            ],
            Ty::Struct => {
                let fields: [&[&str]; 3] = [&["@.m0", "@.bump($i)"], &["@.m1"], &["@.m2"]];
                let mut all: Vec<_> = self.fields.iter().cloned().zip(fields).collect();
                all.push((same, if self.is_data(ty) { &["@.clone()"] } else { &[] }));
                all
            }
            Ty::Function(..) => vec![(part(1), &["@($0)"])],
            Ty::Fiber(_) => vec![(part(0), &["@.next()"]), (Bool, &["@.isDone()"])],
            Ty::VoidFiber => vec![(Bool, &["@.run()", "@.isDone()"])],
            Ty::Date => vec![(same, &["(@ + $k)"]), (Int, &["i(@)", "(@ - date(\"2000-01-01\"))"])],
            Json => vec![
                (Json, &["@.get($p)", "@.a", "@[$p]", "@.xs"]),
                (Int, &["i(@.a)", "i(@[$p])", "@.size()"]),
                (Float, &["f(@[$p])"]),
                (Bool, &["@.has($p)", "(@.a < $a)", "(@[$p] == $a)", "(@[$p] >= $k)", "b(@)"]),
                (Dynamic, &["@.a"]),
            ],
            Dynamic => vec![
                (Dynamic, &["(@ + $i)", "(@ + $f)", "(@ + 1)", "(@ - $d)", "(@ * $d)", "(@ * @)"]),
                (Dynamic, &["(@ / $z)", "(@ % $z)", "(@ / $y)", "($i - @)", "(-@)"]),
                (Int, &["i(@)", "i(@ + $d)", "abs_i(@)"]),
                (Float, &["f(@)", "f(@ * $d)", "abs_f(@)"]),
                (Bool, &["(@ < $d)", "(@ <= $d)", "(@ == $d)", "(@ > $k)", "(@ != $a)"]),
                (Str, &["s(@)"]),
            ],
            Ty::Table => vec![
                (Int, &["i(@[$n].n)", "@.count()", "@.where(r -> r.n > $k).count()"]),
                (Float, &["f(@[$n].w)"]),
                (Str, &["s(@[$n].name)"]),
                (Dynamic, &["@[$n].n", "@[$n].w"]),
            ],
            _ => Vec::new(),
        };
        if self.is_data(ty) && !ty.is_scalar() && self.one_in(4) {
            all.push((Int, &["s(@).length"]));
        }
        all
    }

    /// At times, an iterator adapter or an operator on two whole values.
    fn adapter(&mut self, subject: &Subject, wanted: &Ty) -> Option<String> {
        let Subject { text, ty } = subject;
        let other = self.variable(|it| it.ty == *ty).filter(|_| self.one_in(3))?.name;
        let item = match ty {
            _ if *wanted == Ty::Bool && self.is_data(ty) && self.one_in(2) => {
                return Some(format!("({text} == {other})"));
            }
            Ty::Set(_) if wanted == ty => {
                return Some(format!("({text} {} {other})", self.pick(&["∪", "∩", "-", "⊕"])));
            }
            Ty::Array(item) | Ty::Set(item) | Ty::Fiber(item) if self.afford(12) => item,
            _ => return None,
        };
        let stays = |result: &Ty| match ty {
            Ty::Fiber(_) => Ty::Fiber(result.clone().into()),
            _ => result.array(),
        };
        let mapped = wanted.parts().pop().filter(|it| it.is_scalar() && stays(it) == *wanted);
        let call = match (wanted, mapped) {
            (_, Some(result)) if self.one_in(2) => format!("map({})", self.arrow(&[item], &result)),
            _ if *wanted == stays(item) => match self.rng.u32(..3) {
                0 => format!("filter({})", self.arrow(&[item], &Ty::Bool)),
                _ => self.one_of(&["take(3 + $k)", "skip($n)"]),
            },
            _ if *wanted == item.array() => "toArray()".to_owned(),
            (Ty::Bool, _) => {
                format!("{}({})", self.pick(&["any", "all"]), self.arrow(&[item], wanted))
            }
            (Ty::Int | Ty::Float, _) if **item == *wanted && self.one_in(2) => "sum()".to_owned(),
            (Ty::Int | Ty::Float, _) => {
                format!("fold({}, {})", self.expr(wanted), self.arrow(&[wanted, item], wanted))
            }
            _ => return None,
        };
        Some(format!("{text}.{call}"))
    }
}
