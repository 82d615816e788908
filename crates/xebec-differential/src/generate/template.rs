//! Templates: source text with holes for random expressions.
//!
//! | Hole | Filled with |
//! |---|---|
//! | `$i` `$f` `$b` `$s` `$j` `$d` | an int, float, bool, string, `json` or dynamic value |
//! | `$0` `$1` | a value of that part of the subject's type |
//! | `$T`, `@` | a value of the subject's type; the subject itself |
//! | `$a` | a scalar of any type |
//! | `$n`, `$m` | an index, or a key, that the subject usually has |
//! | `$z`, `$y` | an int, or a float, that is seldom 0 |
//! | `$w`, `$p` | a short string; a JSON path |
//! | `$k` | a small int that changes as loops turn |

use super::Generator;
use super::types::Ty;

/// The value that a template is about.
pub(super) struct Subject {
    pub text: String,
    pub ty: Ty,
}

const PATHS: &[&str] = &["\"a\"", "\"b\"", "\"xs\"", "\"xs[1]\"", "\"o.k\"", "\"\"", "0", "1"];

impl Generator {
    /// Fills one of `templates`, which have no subject.
    pub(super) fn one_of(&mut self, templates: &[&str]) -> String {
        self.about(&Subject { text: String::new(), ty: Ty::Int }, templates)
    }

    pub(super) fn about(&mut self, subject: &Subject, templates: &[&str]) -> String {
        let (mut text, mut template) = (String::new(), self.pick(templates).chars());
        while let Some(next) = template.next() {
            match next {
                '@' => text += &subject.text,
                '$' => text += &self.hole(template.next().expect("a hole has a letter"), subject),
                plain => text.push(plain),
            }
        }
        text
    }

    fn hole(&mut self, letter: char, subject: &Subject) -> String {
        let ty = match letter {
            'i' => Ty::Int,
            'f' => Ty::Float,
            'b' => Ty::Bool,
            's' => Ty::Str,
            'j' => Ty::Json,
            'd' => Ty::Dynamic,
            'a' => self.scalar_type(),
            'T' => subject.ty.clone(),
            '0' => subject.ty.parts().swap_remove(0),
            '1' => subject.ty.parts().swap_remove(1),
            'n' if self.is_risky() => return self.one_of(&["$k", "($k - 1)", "$i"]),
            'n' => return self.one_of(&["0", "1", "($k % 2)", "($k % 3)"]),
            'm' if self.is_risky() => subject.ty.parts().swap_remove(0),
            'm' => return super::literals::usual_key(&subject.ty.parts()[0]).to_owned(),
            'z' if self.is_risky() => return self.one_of(&["$i", "($k - 11)"]),
            'z' if self.one_in(3) => return self.one_of(&["$i.bitOr(1)", "($k + 1)"]),
            'z' => return self.divisor(),
            'y' if self.is_risky() => Ty::Float,
            'y' => return self.one_of(&["2.0", "0.1", "(-3.0)", "0.25", "($k + 0.5)"]),
            'w' if self.one_in(3) => return self.one_of(&["s($k)", "s($i)", "s($b)"]),
            'w' => return self.literal(&Ty::Str),
            'p' => return self.pick(PATHS).to_owned(),
            'k' => return self.counter(),
            _ => unreachable!("no hole is called `{letter}`"),
        };
        self.expr(&ty)
    }

    fn counter(&mut self) -> String {
        let counters: Vec<_> = self.body.loops.iter().filter_map(|(_, it)| it.clone()).collect();
        self.rng.choice(counters).unwrap_or_else(|| self.rng.u32(..3).to_string())
    }
}
