//! Random well-typed programs, as source text.
//!
//! Every program ends. Loops have small fixed bounds, and a function calls only those defined before
//! it, except through a first parameter that counts down. A lambda calls no function value that
//! could lead back to it. An estimate of the statements run keeps the product of all these small.

mod definitions;
mod expr;
mod literals;
mod loops;
mod patterns;
mod stmt;
mod template;
mod types;

use std::fmt::Display;

use crate::engines::SEED_LINE;
use definitions::Callable;
use types::Ty;

/// The program of a seed.
pub fn generate(seed: u64) -> String {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut generator = Generator {
        calm: rng.choice([4, 15, 60, 200]).expect("there are choices"),
        rng,
        names: 0,
        depth: 0,
        palette: Vec::new(),
        fields: Vec::new(),
        variants: Vec::new(),
        callables: Vec::new(),
        scope: Vec::new(),
        body: Body::default(),
    };
    generator.choose_palette();
    let text = generator.program();
    format!("{SEED_LINE}{seed}\ninclude \"math.xcx\";\n{text}\n")
}

struct Generator {
    rng: fastrand::Rng,
    /// An operation that could fault is left free to, one time in this many.
    calm: u32,
    names: u32,
    /// How many more levels the current expression may have.
    depth: u32,
    palette: Vec<Ty>,
    /// The struct's fields and the enum's variants; empty if there is none.
    fields: Vec<Ty>,
    variants: Vec<Vec<Ty>>,
    callables: Vec<Callable>,
    scope: Vec<Variable>,
    body: Body,
}

#[derive(Clone)]
struct Variable {
    name: String,
    ty: Ty,
    assignable: bool,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum BodyKind {
    #[default]
    TopLevel,
    Function,
    Lambda,
    Fiber,
}

/// Where the code that is being written stands.
#[derive(Clone, Default)]
struct Body {
    kind: BodyKind,
    result: Option<Ty>,
    /// The label and the counter of each enclosing loop.
    loops: Vec<(String, Option<String>)>,
    /// How often this place runs each time the body does, how many statements may run at any one
    /// place, and how many have been estimated for the whole body.
    turns: u32,
    budget: u32,
    cost: u32,
    /// How many more levels of blocks there may be.
    nesting: u32,
    /// Whether it may call a function value, itself or through others.
    calls_values: bool,
    has_deferred: bool,
    /// Whether this is inside a deferred statement, which nothing may jump out of.
    is_confined: bool,
}

impl Generator {
    fn one_in(&mut self, times: u32) -> bool {
        self.rng.u32(..times) == 0
    }

    fn is_risky(&mut self) -> bool {
        // An error in the top-level code itself would cut the program short.
        self.one_in(self.calm * if self.body.kind == BodyKind::TopLevel { 4 } else { 1 })
    }

    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len())].clone()
    }

    fn name(&mut self, prefix: &str) -> String {
        self.names += 1;
        format!("{prefix}{}", self.names)
    }

    fn declare(&mut self, prefix: &str, ty: &Ty, assignable: bool) -> String {
        let name = self.name(prefix);
        self.scope.push(Variable { name: name.clone(), ty: ty.clone(), assignable });
        name
    }

    fn variable(&mut self, fits: impl Fn(&Variable) -> bool) -> Option<Variable> {
        let fitting: Vec<&Variable> = self.scope.iter().filter(|it| fits(it)).collect();
        self.rng.choice(fitting).cloned()
    }

    /// Runs `write` with variables and pending deferred statements of its own.
    fn scoped<T>(&mut self, write: impl FnOnce(&mut Self) -> T) -> T {
        let (variables, has_deferred) = (self.scope.len(), self.body.has_deferred);
        let written = write(self);
        self.scope.truncate(variables);
        self.body.has_deferred = has_deferred;
        written
    }

    /// Takes on work that costs so many statements each turn, if there is room for it.
    fn afford(&mut self, cost: u32) -> bool {
        let total = self.body.turns * cost;
        let fits = total <= self.body.budget;
        self.body.cost += if fits { total } else { 0 };
        fits
    }
}

fn listed(items: impl IntoIterator<Item: Display>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

/// `body` indented between two lines. The shrinker finds blocks by this layout.
fn block(head: &str, body: &str, tail: &str) -> String {
    let lines: String = body.lines().map(|line| format!("  {line}\n")).collect();
    format!("{head}\n{lines}{tail}")
}
