//! Loops of every kind, each with a bounded number of turns.

use super::template::Subject;
use super::types::Ty;
use super::{Generator, block};

/// The turns that a loop over a collection or a fiber is taken to have.
const USUAL_ITEMS: u32 = 10;

impl Generator {
    pub(super) fn loop_statement(&mut self) -> Option<String> {
        match self.rng.u32(..12) {
            0..=3 => self.walking_loop().or_else(|| self.counted_loop()),
            4 => self.array_kernel(),
            5 => self.string_walk(),
            _ => self.counted_loop(),
        }
    }

    /// Writes the inside of a loop, unless that many turns would take too long.
    fn turning<T>(&mut self, turns: u32, write: impl FnOnce(&mut Self) -> T) -> Option<T> {
        let outer = self.body.turns;
        self.afford(turns).then(|| {
            self.body.turns *= turns;
            let written = self.scoped(write);
            self.body.turns = outer;
            written
        })
    }

    /// `head` has a `#` where the label goes. `counter` names an int that rises from near 0.
    fn looping(&mut self, head: &str, counter: Option<String>, first: &str) -> String {
        let label = self.name("l");
        self.body.loops.push((label.clone(), counter));
        let count = self.rng.u32(1..=3);
        let body = self.statements(count);
        self.body.loops.pop();
        let is_named = body.contains(&format!(":{label};"));
        let label = if is_named { format!(":{label}") } else { String::new() };
        block(&format!("{} do", head.replacen('#', &label, 1)), &format!("{first}{body}"), "end")
    }

    /// Enough turns for the loop to be compiled and then change its ways, or else a few.
    pub(super) fn counted_loop(&mut self) -> Option<String> {
        let hot = self.rng.u32(18..40);
        let turns = if self.body.turns * hot <= self.body.budget { hot } else { 3 };
        self.turning(turns, |this| {
            let k = this.declare("k", &Ty::Int, false);
            let (head, first) = match this.rng.u32(..14) {
                0..=1 => (format!("i: {k} = 0;\nwhile# ({k} < {turns})"), format!("{k} += 1;\n")),
                2 => (format!("for# {k} in {turns} to 0 @step -1"), String::new()),
                3 => (format!("for# {k} in 0 to {} @step 3", 3 * turns), String::new()),
                4 => (format!("for# {k} in 0 to {turns}"), format!("{k} += {k} % 2;\n")),
                5 => return this.loop_at_the_edge(&k, turns),
                _ => (format!("for# {k} in 0 to {turns}"), String::new()),
            };
            this.looping(&head, Some(k), &first)
        })
    }

    /// A range that ends where its counter would overflow, or whose step is known only at run time.
    fn loop_at_the_edge(&mut self, k: &str, turns: u32) -> String {
        let counter = self.scope.pop().expect("the counter was just declared");
        let step = self.shallow(|this| this.one_of(&["1", "2", "(1 + $n % 2)", "(2 - $n % 3)"]));
        self.scope.push(counter);
        let turns = i64::from(turns);
        let range = match self.rng.u32(..3) {
            0 => format!("{} to {} @step {step}", i64::MAX - turns, i64::MAX),
            1 => format!("{} to {} @step -{step}", i64::MIN + turns, i64::MIN),
            _ => format!("-5 to {turns} @step {step}"),
        };
        self.looping(&format!("for# {k} in {range}"), None, "")
    }

    fn walking_loop(&mut self) -> Option<String> {
        let ty = self.any_type();
        let Subject { text, ty } = match ty {
            Ty::Fiber(_) if self.one_in(2) => Subject { text: self.new_fiber(&ty), ty },
            _ => self.subject()?,
        };
        let (source, items) = match &ty {
            Ty::Array(item) | Ty::Fiber(item) if self.one_in(5) => {
                (format!("{text}.enumerate()"), vec![Ty::Int, (**item).clone()])
            }
            Ty::Array(item) | Ty::Fiber(item) if self.one_in(8) => {
                let other = self.variable(|it| it.ty == ty)?.name;
                (format!("{text}.zip({other})"), vec![(**item).clone(); 2])
            }
            Ty::Array(_) | Ty::Set(_) | Ty::Fiber(_) | Ty::Map(..) => (text, ty.parts()),
            Ty::Json => (format!("{text}.xs"), vec![Ty::Json]),
            Ty::Table => (text, Vec::new()),
            _ => return None,
        };
        self.turning(USUAL_ITEMS, |this| {
            let names: Vec<String> = items.iter().map(|ty| this.declare("e", ty, false)).collect();
            match &names[..] {
                [] => {
                    let (row, cell) = (this.name("r"), this.declare("e", &Ty::Int, true));
                    this.looping(
                        &format!("for# {row} in {source}"),
                        None,
                        &format!("i: {cell} = {row}.n;\n"),
                    )
                }
                [name] => this.looping(&format!("for# {name} in {source}"), None, ""),
                pair => this.looping(&format!("for# ({}) in {source}", pair.join(", ")), None, ""),
            }
        })
    }

    fn string_walk(&mut self) -> Option<String> {
        let start = self.one_of(&["$w + \"plain text, then\"", "\"żółta łódź 日本語 ab\" + $w"]);
        self.turning(24, |this| {
            let (text, k) =
                (this.declare("t", &Ty::Str, false), this.declare("k", &Ty::Int, false));
            let past = u8::from(this.is_risky());
            let head = format!("s: {text} = {start};\nfor# {k} in 0 to {text}.length - 1 + {past}");
            let read = this.pick(&[format!("charAt({k})"), format!("slice({k}, {k} + 1)")]);
            let first = format!("s: {} = {text}.{read};\n", this.declare("c", &Ty::Str, true));
            this.looping(&head, Some(k), &first)
        })
    }

    pub(super) fn collecting_loop(&mut self, element: &Ty) -> Option<String> {
        self.turning(USUAL_ITEMS, |this| {
            let k = this.declare("k", &Ty::Int, false);
            let (filter, item) = (this.one_of(&["$b"]), this.expr(element));
            format!("(for {k} in 0 to 9 if ({k} < 3 OR {filter}) yield {item})")
        })
    }

    /// The kind of loop that the JIT runs several turns at a time, over arrays that may be one and
    /// the same, at offsets that may overlap or run off either end.
    pub(super) fn array_kernel(&mut self) -> Option<String> {
        let length = self.rng.i64(24..44);
        if !self.afford(4 * length as u32) {
            return None;
        }
        let ty = self.pick(&[Ty::Int, Ty::Float]);
        let (mut lines, mut arrays) = (Vec::new(), Vec::<String>::new());
        for _ in 0..self.rng.u32(1..=2) {
            let (k, scale) = (self.name("k"), self.shallow(|this| this.expr(&ty)));
            let fresh = format!("for {k} in 0 to {length} yield {k} * {scale} + {k} * {k}");
            let value = match arrays.first() {
                // Which array this is must not be known before the program runs.
                Some(first) if self.one_in(2) => {
                    format!("[{first}, {fresh}][{}]", self.one_of(&["$k % 2"]))
                }
                _ => fresh,
            };
            arrays.push(self.declare("a", &ty.array(), true));
            lines.push(format!("array:{ty}: {} = {value};", arrays[arrays.len() - 1]));
        }
        let [shift, total, k] = ["o", "sum", "k"].map(|prefix| self.name(prefix));
        lines.push(format!(
            "i: {shift} = {}.size() - {};",
            arrays[0],
            length + self.rng.i64(-3..=5)
        ));
        lines.push(format!("{ty}: {total} = 0;"));
        let body: Vec<String> = (0..self.rng.u32(1..=2))
            .map(|_| self.kernel_statement(&ty, &arrays, [&shift, &total, &k]))
            .collect();
        let margin = if self.is_risky() { self.rng.i64(-1..3) } else { 4 };
        let (from, to) = (self.pick(&[margin, 4, 5]), length - margin);
        lines.push(match self.one_in(3) {
            true => block(
                &format!("i: {k} = {from};\nwhile ({k} {} {to}) do", self.pick(&["<", "<="])),
                &format!("{}\n{k} += 1;", body.join("\n")),
                "end",
            ),
            false => block(&format!("for {k} in {from} to {to} do"), &body.join("\n"), "end"),
        });
        lines.extend(arrays.iter().chain([&total]).map(|name| format!(">! {name};")));
        Some(lines.join("\n"))
    }

    fn kernel_statement(
        &mut self,
        ty: &Ty,
        arrays: &[String],
        [shift, total, k]: [&str; 3],
    ) -> String {
        let offsets = [
            "",
            "",
            " + 1",
            " - 1",
            " + 2",
            " - 3",
            &format!(" + {shift}"),
            &format!(" - {shift}"),
        ];
        let [target, left, right] =
            [(); 3].map(|()| format!("{}[{k}{}]", self.pick(arrays), self.pick(&offsets)));
        let right = if self.one_in(3) { self.shallow(|this| this.expr(ty)) } else { right };
        let operations: &[&str] = match ty {
            Ty::Int => &["L + R", "L - R", "L.bitXor(R)", "L.bitAnd(R)", "L.bitOr(R)", "L"],
            _ => &["L + R", "L - R", "L * R", "L * 0.5 + R", "L / 3.0 - R", "L"],
        };
        let value = self.pick(operations).replace('L', &left).replace('R', &right);
        if self.one_in(4) { format!("{total} += {value};") } else { format!("{target} = {value};") }
    }
}
