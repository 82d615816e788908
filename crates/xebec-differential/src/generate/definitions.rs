//! The outline of a program, its functions, fibers and lambdas, and calls of them.

use super::template::Subject;
use super::types::Ty;
use super::{Body, BodyKind, Generator, block, listed};

/// How many statements may run at one place of the main code, of a function and of a lambda.
const MAIN_BUDGET: u32 = 700;
const FUNCTION_BUDGET: u32 = 180;
const LAMBDA_BUDGET: u32 = 6;

/// The deepest that a recursive function goes.
const RECURSION: u32 = 8;

#[derive(Clone)]
pub(super) struct Callable {
    name: String,
    params: Vec<Ty>,
    /// What a call gives: for a fiber, an instance.
    result: Option<Ty>,
    is_fiber: bool,
    /// Whether the first parameter counts down the depth.
    recurses: bool,
    cost: u32,
    calls_values: bool,
}

impl Generator {
    pub(super) fn program(&mut self) -> String {
        self.body = Body { turns: 1, budget: MAIN_BUDGET, nesting: 3, ..Body::default() };
        let mut parts = self.nominal_types();
        parts.extend(self.simple_fibers());
        let first_global = parts.len();
        self.depth = 1;
        for ty in self.palette.clone() {
            if ty != Ty::Dynamic && self.scope.iter().all(|it| it.ty != ty) && !self.one_in(4) {
                parts.push(self.declaration_of(&ty));
            }
        }
        for _ in 0..self.rng.u32(0..=2) {
            parts.push(self.definition());
        }
        if self.one_in(12) {
            // A call above the globals sees their defaults.
            let globals = std::mem::take(&mut self.scope);
            parts.insert(first_global, self.call_statement().unwrap_or_default());
            self.scope = globals;
        }
        for global in self.scope.clone() {
            if matches!(global.ty, Ty::Fiber(_) | Ty::VoidFiber) && global.assignable {
                parts.push(format!("{} = {};", global.name, self.new_fiber(&global.ty)));
            }
        }
        let globals = self.scope.clone();
        parts.push(self.main_code());
        parts.extend(globals.iter().filter_map(|global| self.observation(global)));
        parts.join("\n")
    }

    fn nominal_types(&mut self) -> Vec<String> {
        let mut parts = Vec::new();
        if !self.fields.is_empty() {
            let fields = self.fields.iter().enumerate();
            let mut body: String = fields.map(|(at, ty)| format!("{ty}: m{at};\n")).collect();
            body += "func bump(self, i: by -> i) { self.m0 += by; return self.m0; }";
            if self.one_in(5) {
                body += "\nfunc toStr(self -> s) { return \"N\" + self.m0; }";
            }
            parts.push(block("struct Node {", &body, "}"));
        }
        if let [_, one, two] = &self.variants[..] {
            parts.push(format!("enum Kind {{ K0, K1({}), K2({}) }}", listed(one), listed(two)));
        }
        parts
    }

    /// A fiber for each fiber type, so that there is always a way to make a value of it. That of an
    /// item's type comes first in the palette.
    fn simple_fibers(&mut self) -> Vec<String> {
        let mut definitions = Vec::new();
        for ty in self.palette.clone() {
            let is_new = self.callables.iter().all(|it| it.result.as_ref() != Some(&ty));
            if matches!(ty, Ty::Fiber(_) | Ty::VoidFiber) && is_new {
                let mut fiber = self.signature(Some(ty), true, Vec::new());
                let (text, _) = self.define(&fiber, 1, |this| {
                    let turns = this.pick(&[2, 4, 20]);
                    let k = this.declare("k", &Ty::Int, false);
                    let body = this.shallow(Self::yielding).unwrap_or_default();
                    block(&format!("for {k} in 0 to {turns} do"), &body, "end")
                });
                fiber.cost = 1;
                self.callables.push(fiber);
                definitions.push(text);
            }
        }
        definitions
    }

    fn signature(&mut self, result: Option<Ty>, is_fiber: bool, params: Vec<Ty>) -> Callable {
        let name = self.name(if is_fiber { "gen" } else { "fn" });
        Callable { name, params, result, is_fiber, recurses: false, cost: 0, calls_values: false }
    }

    /// A function or fiber, or a pair of them that call each other.
    fn definition(&mut self) -> String {
        let fibers: Vec<Ty> = self
            .callables
            .iter()
            .filter(|it| it.is_fiber)
            .flat_map(|it| it.result.clone())
            .collect();
        let fiber = self.rng.choice(fibers).filter(|_| !self.one_in(3));
        let result =
            fiber.clone().or_else(|| Some(self.spelled_type()).filter(|_| !self.one_in(5)));
        let mut params: Vec<Ty> = (0..self.rng.u32(0..=3)).map(|_| self.any_type()).collect();
        let recurses = self.one_in(4);
        params.splice(..0, recurses.then_some(Ty::Int));
        let count = if recurses && self.one_in(3) { 2 } else { 1 };
        let mut group: Vec<Callable> = (0..count)
            .map(|_| Callable {
                recurses,
                ..self.signature(result.clone(), fiber.is_some(), params.clone())
            })
            .collect();
        let (mut texts, mut cost, mut calls_values) = (Vec::new(), 0, false);
        for (callable, next) in group.iter().zip(group.iter().rev()) {
            let budget = if recurses || self.one_in(2) { 8 } else { FUNCTION_BUDGET };
            let (text, body) = self.define(callable, budget, |this| this.function_body(next));
            texts.push(text);
            cost = cost.max(1 + body.cost * if recurses { RECURSION } else { 1 });
            calls_values |= body.calls_values;
        }
        group.iter_mut().for_each(|it| (it.cost, it.calls_values) = (cost, calls_values));
        self.callables.extend(group);
        texts.join("\n")
    }

    /// The text of a definition whose statements `write` gives, and what is known of its body.
    fn define(
        &mut self,
        callable: &Callable,
        budget: u32,
        write: impl FnOnce(&mut Self) -> String,
    ) -> (String, Body) {
        let (keyword, kind, result) = match &callable.result {
            Some(ty) if callable.is_fiber => ("fiber", BodyKind::Fiber, ty.parts().pop()),
            result => ("func", BodyKind::Function, result.clone()),
        };
        let arrow = result.as_ref().map(|ty| format!(" -> {ty}")).unwrap_or_default();
        let nesting = if budget == MAIN_BUDGET { 3 } else { 2 };
        self.inside(Body { kind, result, turns: 1, budget, nesting, ..Body::default() }, |this| {
            let params =
                callable.params.iter().enumerate().map(|(at, ty)| {
                    ty.declaring(&this.declare("x", ty, at > 0 || !callable.recurses))
                });
            let head = format!("{keyword} {}({}{arrow}) {{", callable.name, listed(params));
            block(&head, &write(this), "}")
        })
    }

    fn inside(&mut self, body: Body, write: impl FnOnce(&mut Self) -> String) -> (String, Body) {
        let outer = std::mem::replace(&mut self.body, body);
        let text = self.scoped(write);
        (text, std::mem::replace(&mut self.body, outer))
    }

    /// If `next` recurses, the body ends by calling it one level further down.
    fn function_body(&mut self, next: &Callable) -> String {
        let level =
            next.recurses.then(|| self.scope[self.scope.len() - next.params.len()].name.clone());
        let mut lines = Vec::from_iter(level.iter().map(|level| {
            block(
                &format!("if ({level} <= 0 OR {level} > {RECURSION}) then"),
                &self.leaving(),
                "end",
            )
        }));
        let count = self.rng.u32(1..=3);
        lines.push(self.sequence(count));
        lines.extend(self.yielding());
        let Some(level) = level else {
            lines.extend((!self.one_in(8)).then(|| self.leaving()));
            return lines.join("\n");
        };
        let rest = next.params[1..].iter().map(|ty| self.expr(ty));
        let call =
            format!("{}({})", next.name, listed([format!("{level} - 1")].into_iter().chain(rest)));
        let templates: &[&str] = match &next.result {
            _ if next.is_fiber => &["yield from @;", "yield from @;\n>! $i;"],
            _ if !self.body.has_deferred && self.one_in(2) => &["become @;"],
            Some(Ty::Int | Ty::Float) => &["return @ + $T;", "return $T * @;", "return @;"],
            Some(_) => &["return @;"],
            None => &["@;", "@;\n>! $i;"],
        };
        let subject = Subject { text: call, ty: next.result.clone().unwrap_or(Ty::Int) };
        lines.push(self.about(&subject, templates));
        lines.join("\n")
    }

    /// A hot loop and a few more statements, at top level or in a function.
    fn main_code(&mut self) -> String {
        let write = |this: &mut Self| {
            let before = this.rng.u32(0..=2);
            let before = this.sequence(before);
            let hot = if this.one_in(8) { this.array_kernel() } else { this.counted_loop() };
            let calls = this.call_statement().unwrap_or_default();
            let parts = [before, hot.unwrap_or_default(), calls];
            parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join("\n")
        };
        if !self.palette.contains(&Ty::Dynamic) && self.one_in(2) {
            return write(self);
        }
        let mut params = vec![self.any_type(), self.any_type()];
        params.extend(self.palette.contains(&Ty::Dynamic).then_some(Ty::Dynamic));
        let main = self.signature(None, false, params);
        let (text, _) = self.define(&main, MAIN_BUDGET, |this| {
            let params = this.scope[this.scope.len() - main.params.len()..].to_vec();
            let code = write(this);
            params
                .iter()
                .filter_map(|param| this.observation(param))
                .fold(code, |code, line| code + "\n" + &line)
        });
        let calls = (0..self.pick(&[1, 1, 2])).map(|_| format!("\n{};", self.call(&main)));
        calls.fold(text, |text, call| text + &call)
    }

    fn call(&mut self, callee: &Callable) -> String {
        let args = callee.params.iter().enumerate().map(|(at, ty)| match at {
            0 if callee.recurses => self.one_of(&["2", "5", "8", "$k % 9"]),
            _ => self.expr(ty),
        });
        format!("{}({})", callee.name, listed(args))
    }

    /// A function or fiber that `fits`, and that this body may and can afford to call.
    fn callee(&mut self, fits: impl Fn(&Callable) -> bool) -> Option<Callable> {
        let in_lambda = self.body.kind == BodyKind::Lambda;
        let allowed =
            self.callables.iter().filter(|it| fits(it) && !(in_lambda && it.calls_values));
        let callee = self.rng.choice(allowed.collect::<Vec<_>>())?.clone();
        self.body.calls_values |= callee.calls_values;
        self.afford(callee.cost).then_some(callee)
    }

    pub(super) fn call_giving(&mut self, ty: &Ty) -> Option<String> {
        let callee = self.callee(|it| it.result.as_ref() == Some(ty))?;
        Some(self.call(&callee))
    }

    /// An instance of some fiber, or else of the simple one, which takes no arguments.
    pub(super) fn new_fiber(&mut self, ty: &Ty) -> String {
        let any = self.callee(|it| it.is_fiber && it.result.as_ref() == Some(ty));
        let any = any.filter(|it| self.depth > 0 || it.params.iter().all(Ty::is_scalar));
        let simple = self.callables.iter().find(|it| it.result.as_ref() == Some(ty)).cloned();
        let fiber = any.or(simple).expect("each fiber type has a simple fiber");
        let depth = self.depth;
        self.depth = depth.saturating_sub(1);
        let call = self.call(&fiber);
        self.depth = depth;
        call
    }

    pub(super) fn call_statement(&mut self) -> Option<String> {
        let callee = self.callee(|it| it.cost > 1)?;
        let call = self.call(&callee);
        Some(match &callee.result {
            Some(ty) if !self.is_data(ty) || self.one_in(3) => {
                format!("{ty}: {} = {call};", self.declare("v", ty, true))
            }
            _ if self.one_in(3) => format!(">! (catch {call});"),
            Some(_) => format!(">! {call};"),
            None => format!("{call};"),
        })
    }

    /// A call that `become` may make here.
    pub(super) fn tail_call(&mut self) -> Option<String> {
        if self.body.kind == BodyKind::Fiber || self.body.has_deferred {
            return None;
        }
        let result = self.body.result.clone();
        let value = self.variable(
            |it| matches!(&it.ty, Ty::Function(_, gives) if Some(&**gives) == result.as_ref()),
        );
        match value {
            Some(value) if self.may_call_value() => {
                Some(self.about(&Subject { text: value.name, ty: value.ty }, &["@($0)"]))
            }
            _ => self
                .callee(|it| it.result == result && !it.is_fiber)
                .map(|callee| self.call(&callee)),
        }
    }

    /// A lambda may not, since the value might be the lambda itself.
    pub(super) fn may_call_value(&mut self) -> bool {
        let allowed = self.body.kind != BodyKind::Lambda && self.afford(LAMBDA_BUDGET);
        self.body.calls_values |= allowed;
        allowed
    }

    pub(super) fn lambda(&mut self, param: &Ty, result: &Ty) -> String {
        let is_light =
            |it: &Callable| !it.is_fiber && !it.calls_values && it.cost <= 2 * LAMBDA_BUDGET;
        let named = self.callables.iter().find(|it| {
            is_light(it) && it.params.last() == Some(param) && it.result.as_ref() == Some(result)
        });
        match named.cloned().filter(|_| self.one_in(2)) {
            Some(Callable { name, params, .. }) if params.len() == 1 => return name,
            Some(Callable { name, params, .. })
                if params.iter().rev().skip(1).all(Ty::is_scalar) =>
            {
                let given = listed(params[..params.len() - 1].iter().map(|ty| self.expr(ty)));
                return format!("{name}({given}, _)");
            }
            _ if self.body.kind == BodyKind::Lambda || self.one_in(2) => {
                return self.arrow(&[param], result);
            }
            _ => {}
        }
        // A simple fiber has no room for statements, which may need fibers not yet defined.
        if self.body.budget < LAMBDA_BUDGET {
            return self.arrow(&[param], result);
        }
        let write = |this: &mut Self| {
            let head = format!("func({param}: {} -> {result}) {{", this.declare("x", param, true));
            block(&head, &format!("{}\n{}", this.statement(), this.leaving()), "}")
        };
        self.inside(lambda_body(Some(result.clone())), write).0
    }

    /// A lambda whose types come from where it stands.
    pub(super) fn arrow(&mut self, params: &[&Ty], result: &Ty) -> String {
        let write = |this: &mut Self| {
            let names = listed(params.iter().map(|ty| this.declare("x", ty, false)));
            format!("({names}) -> {}", this.expr(result))
        };
        self.inside(lambda_body(None), write).0
    }
}

fn lambda_body(result: Option<Ty>) -> Body {
    Body {
        kind: BodyKind::Lambda,
        result,
        turns: 1,
        budget: LAMBDA_BUDGET,
        nesting: 1,
        ..Body::default()
    }
}
