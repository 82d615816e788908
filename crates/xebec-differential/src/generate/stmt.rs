//! Statements other than loops and `match`.

use super::template::Subject;
use super::types::Ty;
use super::{BodyKind, Generator, Variable, block, listed};

impl Generator {
    /// The statements of an inner block.
    pub(super) fn statements(&mut self, count: u32) -> String {
        let nesting = self.body.nesting;
        self.body.nesting = nesting.saturating_sub(1);
        let text = self.scoped(|this| this.sequence(count));
        self.body.nesting = nesting;
        text
    }

    /// Statements in the current scope. Most of what they declare is observed at the end.
    pub(super) fn sequence(&mut self, count: u32) -> String {
        let declared_from = self.scope.len();
        let mut lines: Vec<String> = (0..count).map(|_| self.statement()).collect();
        let declared = self.scope[declared_from..].to_vec();
        for variable in declared {
            lines.extend(self.observation(&variable).filter(|_| !self.one_in(4)));
        }
        lines.join("\n")
    }

    pub(super) fn statement(&mut self) -> String {
        self.body.cost += self.body.turns;
        let depth = std::mem::replace(&mut self.depth, self.rng.u32(1..=2));
        let text = loop {
            if let Some(text) = self.attempt_statement() {
                break text;
            }
        };
        self.depth = depth;
        text
    }

    fn attempt_statement(&mut self) -> Option<String> {
        let nests = self.body.nesting > 0;
        match self.rng.u32(..44) {
            0..=5 => Some(self.declaration()),
            6..=13 => self.assignment(),
            14..=19 => self.mutation(),
            20..=21 => self.variable(|_| true).and_then(|variable| self.observation(&variable)),
            22..=25 => self.call_statement(),
            26..=29 if nests => Some(self.conditional()),
            30..=33 if nests => self.loop_statement(),
            34 if nests => Some(self.match_statement()),
            35..=36 => self.guarded_jump(),
            37 if nests => Some(self.deferral()),
            38 => Some(self.one_of(&[">! $a;", ">! $s + $i;"])),
            39..=43 => self.yielding(),
            _ => None,
        }
    }

    pub(super) fn declaration(&mut self) -> String {
        let ty = if self.one_in(4) { self.scalar_type() } else { self.spelled_type() };
        self.declaration_of(&ty)
    }

    pub(super) fn declaration_of(&mut self, ty: &Ty) -> String {
        if self.is_risky() && *ty != Ty::Table {
            return format!("{ty}: {};", self.declare("v", ty, true));
        }
        let (value, assignable) = (self.expr(ty), !self.one_in(8));
        let name = self.declare("v", ty, assignable);
        format!("{ty}: {name} = {value};")
    }

    /// Shows a variable's value, as far as it can be seen.
    pub(super) fn observation(&mut self, variable: &Variable) -> Option<String> {
        let subject = Subject { text: variable.name.clone(), ty: variable.ty.clone() };
        let template = match &variable.ty {
            Ty::Table => "@.show();",
            ty if self.is_data(ty) => ">! @;",
            Ty::Function(_, result) if self.is_data(result) && self.may_call_value() => ">! @($0);",
            Ty::Fiber(item) if self.is_data(item) => "if (NOT @.isDone()) then >! @.next(); end",
            Ty::Fiber(_) | Ty::VoidFiber => ">! @.isDone();",
            Ty::Array(_) | Ty::Map(..) => ">! @.size();",
            _ => return None,
        };
        Some(self.shallow(|this| this.about(&subject, &[template])))
    }

    fn assignment(&mut self) -> Option<String> {
        let Variable { name, ty, .. } = self.variable(|it| it.assignable)?;
        let templates: &[&str] = match ty {
            Ty::Int => {
                &["@ = $i;", "@ += $i;", "@ -= $i;", "@ = @ * 31 + $i;", "@ %= $z;", "@ += 1;"]
            }
            Ty::Float => &["@ = $f;", "@ += $f;", "@ *= $f;", "@ /= $y;", "@ = $i;"],
            Ty::Str => &["@ = $s;", "@ = @ + $w;", "@ += $w;", "@ = @ + $k + $w;", "@ = $w + @;"],
            Ty::Dynamic if self.one_in(2) => {
                let (late, value) = (self.condition(), self.one_of(&["$f", "$w", "$i", "$b"]));
                return Some(block(
                    &format!("if ({late}) then"),
                    &format!("{name} = {value};"),
                    "end",
                ));
            }
            Ty::Dynamic => &["@ = $d;", "@ = @ + $k;", "@ = @ * 4099 + 1;"],
            _ => &["@ = $T;"],
        };
        Some(self.about(&Subject { text: name, ty }, templates))
    }

    /// Changes a shared object in place. No array or table grows past a few dozen items.
    fn mutation(&mut self) -> Option<String> {
        let subject = self.subject()?;
        let templates: &[&str] = match &subject.ty {
            Ty::Array(_) if self.is_risky() => &["@.clear();", "@.pop();", "@.delete($n);"],
            Ty::Array(item) if item.is_scalar() && self.one_in(8) => {
                &["@.sort();", "@.sortBy(x -> s(x));"]
            }
            Ty::Array(item) if matches!(**item, Ty::Int | Ty::Float) && self.one_in(4) => {
                &["@[$n] += $0;"]
            }
            Ty::Array(_) => &[
                "@[$n] = $0;",
                "@.update($n, $0);",
                "if (@.size() < 24) then @.push($0); end",
                "if (@.size() < 24) then @.push($0); end",
                "if (@.size() < 24) then @.insert($n, $0); end",
                "if (@.size() > 3) then @.pop(); end",
                "@.reverse();",
            ],
            Ty::Set(_) => &["if (@.size() < 24) then @.add($0); end", "@.remove($0);"],
            Ty::Map(_, value) if **value == Ty::Int && self.one_in(3) => &["@[$m] += $i;"],
            Ty::Map(..) => &["@[$m] = $1;", "if (@.size() < 24) then @.insert($0, $1); end"],
            Ty::Struct => {
                let field = self.rng.usize(..self.fields.len());
                let (text, ty) = (format!("{}.m{field}", subject.text), self.fields[field].clone());
                return Some(self.about(&Subject { text, ty }, &["@ = $T;"]));
            }
            Ty::Tuple(parts) => {
                let names = listed(parts.iter().map(|part| self.declare("v", part, true)));
                return Some(format!("var ({names}) = {};", subject.text));
            }
            Ty::Json => {
                &["@.set($p, $a);", "@.set(\"a\", $k);", "@.remove($p);", "@.set(\"b\", $j);"]
            }
            Ty::Table => &[
                "if (@.count() < 12) then @.insert($i, $f, $w); end",
                "@.update($n, [$i, $f, $w]);",
                "if (@.count() > 3) then @.delete($n); end",
                "@[$n].set(\"n\", $i);",
            ],
            Ty::Fiber(_) => &["@.close();", "@.next();", "if (NOT @.isDone()) then @.next(); end"],
            Ty::VoidFiber => {
                &["@.close();", ">! @.run();", "if (NOT @.isDone()) then @.run(); end"]
            }
            _ => return None,
        };
        Some(self.about(&subject, templates))
    }

    fn conditional(&mut self) -> String {
        let chained = self.variable(|it| it.ty == Ty::Int).filter(|_| self.one_in(5));
        let arms = if chained.is_some() { 4 } else { self.pick(&[1, 1, 1, 2]) };
        let mut text = String::new();
        for arm in 0..arms {
            let keyword = if arm == 0 { "if" } else { "elseif" };
            let condition = match &chained {
                Some(variable) => format!("{} == {}", variable.name, arm + self.rng.u32(..2)),
                None => self.condition(),
            };
            let count = if arms > 1 { 1 } else { self.rng.u32(1..=2) };
            text += &block(&format!("{keyword} ({condition}) then"), &self.statements(count), "");
        }
        if self.one_in(2) {
            text += &block("else", &self.statements(1), "");
        }
        text + "end"
    }

    fn guarded_jump(&mut self) -> Option<String> {
        let (is_free, label) = (!self.body.is_confined, self.rng.choice(&self.body.loops).cloned());
        let in_callee = self.body.kind != BodyKind::TopLevel;
        let jump = match (self.rng.u32(..10), label) {
            (0..=1, Some(_)) if is_free => self.one_of(&["break;", "continue;"]),
            (2..=3, Some((label, _))) if is_free => {
                format!("{}:{label};", self.one_of(&["break", "continue"]))
            }
            (4..=6, _) if is_free && in_callee => self.leaving(),
            (7..=8, _) if in_callee => self.one_of(&["halt.error >! \"e\" + $i;", "assert($b);"]),
            (9, _) if self.is_risky() => self.one_of(&["halt.fatal >! $i;", "halt.alert >! $i;"]),
            _ => return None,
        };
        Some(block(&format!("if ({}) then", self.condition()), &jump, "end"))
    }

    pub(super) fn leaving(&mut self) -> String {
        if let Some(call) = self.one_in(3).then(|| self.tail_call()).flatten() {
            return format!("become {call};");
        }
        match self.body.result.clone() {
            Some(ty) => format!("return {};", self.expr(&ty)),
            None => "return;".to_owned(),
        }
    }

    fn deferral(&mut self) -> String {
        let was_confined = std::mem::replace(&mut self.body.is_confined, true);
        let text = block(
            &format!("defer if ({}) then", self.one_of(&["true", "true", "$b"])),
            &self.statements(1),
            "end",
        );
        (self.body.is_confined, self.body.has_deferred) = (was_confined, true);
        text
    }

    pub(super) fn yielding(&mut self) -> Option<String> {
        if self.body.kind != BodyKind::Fiber || self.body.is_confined {
            return None;
        }
        let result = self.body.result.clone();
        let own = result.clone().map_or(Ty::VoidFiber, |item| Ty::Fiber(item.into()));
        // A global of the fiber's own type may hold the very instance that is running.
        if let Some(variable) = self.variable(|it| it.ty == own).filter(|_| self.one_in(12)) {
            return Some(format!("{}.close();", variable.name));
        }
        let inner = match self.rng.u32(..8) {
            0 => self.variable(|it| it.ty == own).map(|variable| variable.name),
            1..=2 => self.call_giving(&own),
            _ => None,
        };
        Some(match (inner, result) {
            (Some(inner), _) => format!("yield from {inner};"),
            (None, Some(item)) => format!("yield {};", self.expr(&item)),
            (None, None) => "yield;".to_owned(),
        })
    }
}
