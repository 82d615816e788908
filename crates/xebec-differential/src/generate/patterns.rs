//! `match`, as a statement and as an expression.

use super::template::Subject;
use super::types::Ty;
use super::{Generator, block, listed};

impl Generator {
    pub(super) fn match_statement(&mut self) -> String {
        let (head, cases) =
            self.cases(|this, case| block(&format!("{case} then"), &this.statements(1), ""));
        block(&head, &cases.concat(), "end")
    }

    pub(super) fn match_expression(&mut self, ty: &Ty) -> String {
        let (head, cases) = self.cases(|this, case| format!("{case} -> {};", this.expr(ty)));
        format!("({head} {} end)", cases.join(" "))
    }

    /// The header, and each case as `finish` completes it.
    fn cases(&mut self, finish: impl Fn(&mut Self, &str) -> String) -> (String, Vec<String>) {
        let Subject { text, ty } = self.scrutinee();
        let case = |this: &mut Self| {
            let pattern = this.pattern(&ty, 2);
            let guard = if this.one_in(4) { this.one_of(&[" if ($b)"]) } else { String::new() };
            finish(this, &format!("case {pattern}{guard}"))
        };
        let count = self.rng.u32(1..=if ty == Ty::Int { 5 } else { 3 });
        let mut cases: Vec<String> = (0..count).map(|_| self.scoped(case)).collect();
        cases.push(self.scoped(|this| finish(this, "case _")));
        (format!("match {text} do"), cases)
    }

    fn scrutinee(&mut self) -> Subject {
        let has_parts = |ty: &Ty| {
            matches!(ty, Ty::Tuple(_) | Ty::Option(_) | Ty::Result(_) | Ty::Struct | Ty::Enum)
        };
        if let Some(variable) = self.variable(|it| has_parts(&it.ty)).filter(|_| !self.one_in(5)) {
            return Subject { text: variable.name, ty: variable.ty };
        }
        let (template, ty) = self.pick(&[
            ("($i % 8)", Ty::Int),
            ("$k", Ty::Int),
            ("$s", Ty::Str),
            ("($k % 3, $b)", Ty::Tuple(vec![Ty::Int, Ty::Bool])),
        ]);
        Subject { text: self.one_of(&[template]), ty }
    }

    /// A pattern that tests up to `levels` of a value, and declares the names that it binds.
    fn pattern(&mut self, ty: &Ty, levels: u32) -> String {
        let (name, parts) = match ty {
            _ if levels == 0 || levels == 1 && self.one_in(2) => return self.binding(ty),
            Ty::Int => {
                let low = self.rng.i32(-1..8);
                return match self.rng.u32(..6) {
                    0 => format!("{low} to {}", low + self.rng.i32(0..12)),
                    1 => format!("{low} | 17"),
                    _ => low.to_string(),
                };
            }
            Ty::Bool | Ty::Str => return self.literal(ty),
            Ty::Option(_) if self.one_in(3) => return "None".to_owned(),
            Ty::Option(_) => ("Some".to_owned(), ty.parts()),
            Ty::Result(_) if self.one_in(3) => ("Err".to_owned(), vec![Ty::Str]),
            Ty::Result(_) => ("Ok".to_owned(), ty.parts()),
            Ty::Tuple(parts) => (String::new(), parts.clone()),
            Ty::Struct => {
                let field = self.rng.usize(..self.fields.len());
                let inner = self.pattern(&self.fields[field].clone(), levels - 1);
                return format!("Node(m{field} = {inner})");
            }
            Ty::Enum => match self.rng.usize(..self.variants.len()) {
                0 => return "K0".to_owned(),
                tag => (format!("K{tag}"), self.variants[tag].clone()),
            },
            _ => return self.binding(ty),
        };
        format!("{name}({})", listed(parts.iter().map(|part| self.pattern(part, levels - 1))))
    }

    fn binding(&mut self, ty: &Ty) -> String {
        if self.one_in(5) { "_".to_owned() } else { self.declare("p", ty, false) }
    }
}
