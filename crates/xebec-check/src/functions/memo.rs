//! Gives an `@memo` function its cache: a hidden global with one level of maps for each key.
//!
//! The look-up and the stores are in the function itself, so a call takes one frame and `become`
//! still replaces it. The global is `None` until the first store, so each thread fills its own.

use xebec_bytecode::{FuncId, FunctionKind, Owner, Type, TypeKind, Variant};
use xebec_syntax::ast;
use xebec_syntax::{Code, Diagnostic, Span};

use crate::checker::{Checker, Frame};
use crate::tree::{Comparison, Expr, ExprKind, Operator, Variable};
use crate::types::Family;

impl Checker<'_> {
    /// The code of a function that runs `code` only for arguments that it hasn't seen.
    pub(super) fn memoised(
        &mut self,
        syntax: &ast::Function,
        args: Vec<Expr>,
        mut code: Expr,
    ) -> Expr {
        let (result, span) = (self.frame.result, syntax.name.span);
        if !self.can_memoise(syntax, &args) {
            return code;
        }
        let mut steps = Vec::new();
        let keys = self.cache_keys(args, span);
        let keys: Vec<_> = keys.into_iter().map(|key| self.keep(key, &mut steps)).collect();
        let ty = Type::option(keys.iter().rfold(result, |inner, key| Type::map(key.ty, inner)));
        let global = self.new_global(&format!("{} (cache)", syntax.name.text), ty);
        self.caches.push(global);
        let cache = Variable::Global(global);

        let store = self.cache_store(cache, ty, &keys, span);
        let stored = |value| {
            Expr::new(
                ExprKind::Call(store, keys.iter().cloned().chain([value]).collect()),
                result,
                span,
            )
        };
        code.rewrite(&mut |expr| {
            if let ExprKind::Return(Some(value)) = &mut expr.kind {
                **value = stored(value.take());
            }
        });
        steps.extend([self.cache_lookup(Expr::get(cache, ty, span), &keys), code]);
        stored(Expr::default_of(result, span)).returned().after(steps)
    }

    fn can_memoise(&mut self, syntax: &ast::Function, args: &[Expr]) -> bool {
        let error =
            Diagnostic::error(Code::S103, format!("`{}` can't be `@memo`", syntax.name.text));
        let unfit = args
            .iter()
            .zip(&syntax.params)
            .find(|(arg, _)| !arg.ty.is_key() && arg.ty != Type::DATE);
        let error = match unfit {
            Some((arg, _)) if arg.is_error() => return false,
            Some((arg, param)) => error.label(
                param.name.span,
                format!("expected a scalar or a string, found `{}`", arg.ty),
            ),
            None if syntax.is_fiber => {
                error.label(syntax.name.span, "each call of a fiber starts a new one")
            }
            None if self.frame.result == Type::VOID => {
                error.label(syntax.name.span, "it has no result to remember")
            }
            None => return self.frame.result != Type::ERROR,
        };
        self.report(error);
        false
    }

    /// At least one key, and together they tell any two lists of arguments apart.
    fn cache_keys(&mut self, args: Vec<Expr>, span: Span) -> Vec<Expr> {
        let mut keys = Vec::new();
        for arg in args {
            match arg.ty.kind() {
                TypeKind::Date => keys.push(self.convert(arg, Type::INT)),
                // To a map, the two zeros are one key.
                TypeKind::Float => keys.extend([is_negative_zero(arg.clone()), arg]),
                _ => keys.push(arg),
            }
        }
        if keys.is_empty() { vec![Expr::bool(true, span)] } else { keys }
    }

    /// Returns the cached result, if there is one.
    fn cache_lookup(&mut self, cache: Expr, keys: &[Expr]) -> Expr {
        let (missed, span) = (self.new_loop_id(), cache.span);
        let mut steps =
            vec![Expr::when(cache.clone().has_tag(Variant::NONE), Expr::leave(missed, span))];
        let mut level = cache.part(Variant::SOME, 0);
        for key in keys {
            let args = vec![self.keep(level, &mut steps), key.clone()];
            let absent = self.invoke(Owner::Map, "contains", args.clone(), span).inverted(span);
            steps.push(Expr::when(absent, Expr::leave(missed, span)));
            level = self.invoke(Owner::Map, "get", args, span);
        }
        steps.push(level.returned());
        Expr::labelled(missed, steps, span)
    }

    /// A function that takes the keys and a result, caches the result and gives it back.
    fn cache_store(&mut self, cache: Variable, ty: Type, keys: &[Expr], span: Span) -> FuncId {
        let (id, result) = (self.reserve_function(), self.frame.result);
        let params: Vec<_> = keys.iter().map(|key| key.ty).chain([result]).collect();
        let frame = Frame::new(FunctionKind::Function, result, span);
        let empty =
            |around: Type| Expr::default_of(around.element().expect("it holds a map"), span);
        self.fill_function(id, "(cache)", frame, &params, |this, args| {
            let [outer_keys @ .., last_key, value] = &args[..] else {
                unreachable!("there is a key")
            };
            let read = Expr::get(cache, ty, span);
            let create =
                Expr::assign(cache, Expr::construct(ty, Variant::SOME, vec![empty(ty)], span));
            let mut steps = vec![Expr::when(read.clone().has_tag(Variant::NONE), create)];
            let mut level = read.part(Variant::SOME, 0);
            for key in outer_keys {
                let map = this.keep(level, &mut steps);
                let args = vec![map.clone(), key.clone()];
                let absent = this.invoke(Owner::Map, "contains", args.clone(), span).inverted(span);
                let add = this.invoke(
                    Owner::Map,
                    "insert",
                    vec![map.clone(), key.clone(), empty(map.ty)],
                    span,
                );
                steps.push(Expr::when(absent, add));
                level = this.invoke(Owner::Map, "get", args, span);
            }
            steps.push(this.invoke(
                Owner::Map,
                "insert",
                vec![level, last_key.clone(), value.clone()],
                span,
            ));
            value.clone().returned().after(steps)
        });
        id
    }

    /// The declarations of the caches, which come before all other top-level code.
    pub fn empty_caches(&self) -> Vec<Expr> {
        let empty = |ty| Expr::default_of(ty, Span::default());
        self.caches
            .iter()
            .map(|&id| Expr::declare(Variable::Global(id), empty(self.globals[id.index()].ty)))
            .collect()
    }
}

/// Dividing by a zero faults, but raising it to the power -1 gives an infinity with its sign.
fn is_negative_zero(number: Expr) -> Expr {
    let span = number.span;
    let zero = || Expr::float(0.0, span);
    let inverse = number.clone().then_apply(Operator::Power, Expr::float(-1.0, span), span);
    Expr::all(
        vec![
            number.compared(Comparison::Equal, zero(), span),
            inverse.compared(Comparison::Less, zero(), span),
        ],
        span,
    )
}
