//! Checks named functions as values, calls of function values, and partial application.

use foldhash::HashSet;
use xebec_bytecode::{Owner, Type, TypeKind};
use xebec_syntax::ast::{self, Arg, Name};
use xebec_syntax::{Code, Diagnostic, Span};

use crate::checker::{Checker, Purpose};
use crate::expr::call::{Callee, Position};
use crate::functions::closure::free_locals;
use crate::functions::lambda::Lambda;
use crate::suggest::counted;
use crate::tree::{Expr, ExprKind, LocalId};

const HOLE: &str = "_";

impl<'a> Checker<'a> {
    /// The function that `g`, `m.g` or `T.g` names, unless that is a variable.
    pub fn named_callee(&self, path: &'a ast::Expr) -> Option<(Callee, &'a Name)> {
        match &path.unparenthesized().kind {
            _ if self.is_value(path) => None,
            ast::ExprKind::Name(name) => Some((self.find_callee(&name.text)?, name)),
            ast::ExprKind::Member { receiver, name } => {
                Some((self.qualified_callee(receiver, name)?, name))
            }
            _ => None,
        }
    }

    /// A direct call of `callee`. Among overloads, `count` picks one by its number of parameters.
    pub fn callee_lambda(
        &mut self,
        callee: Callee,
        name: &'a Name,
        count: Option<usize>,
    ) -> Lambda {
        let span = name.span;
        match callee {
            Callee::Defined(id) => {
                let types = self.definition(id).params.clone();
                let (params, args) = types.iter().map(|&ty| self.new_temporary(ty, span)).unzip();
                Lambda {
                    params,
                    body: Expr::new(
                        ExprKind::Call(id, args),
                        self.definition(id).call_type(),
                        span,
                    ),
                }
            }
            Callee::Math => {
                let fitting =
                    count.and_then(|count| self.builtins.find(Owner::Math, &name.text, count));
                let row =
                    fitting.unwrap_or_else(|| self.builtins.named(Owner::Math, &name.text)[0]);
                let types = row
                    .params
                    .iter()
                    .map(|param| param.shape.resolve(Type::VOID).unwrap_or(Type::DYNAMIC));
                let (params, args) = types.map(|ty| self.new_temporary(ty, span)).unzip();
                Lambda { params, body: Expr::builtin(row, args, span) }
            }
        }
    }

    /// A named function as a value: a closure that captures nothing, and gives way to the function.
    pub fn function_value(
        &mut self,
        callee: Callee,
        name: &'a Name,
        expected: Option<Type>,
    ) -> Expr {
        let count = expected.and_then(|ty| match ty.kind() {
            TypeKind::Function(params, _) => Some(params.len()),
            _ => None,
        });
        let Lambda { params, body } = self.callee_lambda(callee, name, count);
        let (result, span) = (body.ty, name.span);
        let purpose = match callee {
            Callee::Defined(id) => Purpose::Value(id),
            Callee::Math => Purpose::MathValue(&name.text, params.len()),
        };
        let id = self.function_for(purpose, |this, id| {
            let code = this.tail_call(body);
            this.functions[id.index()] =
                Some(this.closure_code(&name.text, &params, result, code, span).0);
        });
        Expr::new(ExprKind::Closure(id, Vec::new()), self.closure_type(&params, result), span)
    }

    /// The parameters and result of a value that must be a function.
    pub fn signature_of(&mut self, function: &Expr) -> Option<(&'static [Type], Type)> {
        match function.ty.kind() {
            TypeKind::Function(params, result) => return Some((params, *result)),
            TypeKind::Error => {}
            _ => {
                let error = Diagnostic::error(Code::S103, "this value can't be called");
                self.report(
                    error.label(
                        function.span,
                        format!("expected a function, found `{}`", function.ty),
                    ),
                );
            }
        }
        None
    }

    pub fn call_value(&mut self, function: Expr, args: &'a [Arg], span: Span) -> Expr {
        let values = args.iter().map(|arg| &arg.value);
        match self.signature_of(&function) {
            Some((params, result)) if params.len() == args.len() => {
                self.refuse_labels(args);
                let args = values.zip(params).map(|(arg, &ty)| self.expr_as(arg, ty)).collect();
                return Expr::new(ExprKind::CallValue(Box::new(function), args), result, span);
            }
            Some((params, _)) => {
                let message =
                    format!("a `{}` takes {}", function.ty, counted(params.len(), "argument"));
                let error = Diagnostic::error(Code::S111, message);
                self.report(
                    error.label(span, format!("called with {}", counted(args.len(), "argument"))),
                );
            }
            None => {}
        }
        self.check_unused(values);
        Expr::error(span)
    }

    /// The closure that a call stands for, if some of its arguments are `_`.
    pub fn partial_application(&mut self, call: &'a ast::Expr, args: &'a [Arg]) -> Option<Expr> {
        let is_hole = |value: &&ast::Expr| {
            matches!(&value.kind, ast::ExprKind::Name(name) if name.text == HOLE)
                && !self.is_value(value)
        };
        let holes: Vec<_> =
            args.iter().map(|arg| &arg.value).filter(is_hole).map(|hole| hole.span).collect();
        if holes.is_empty() {
            return None;
        }
        self.body.holes.extend(holes.iter().map(|&hole| (hole, None)));
        let checked = self.any_call(call, None, Position::Operand);
        let params: Vec<_> =
            holes.iter().filter_map(|hole| self.body.holes.remove(hole)?).collect();
        let mut steps = Vec::new();
        Some(match self.postponed(checked, &params, "applied partially", &mut steps) {
            Some(body) => self
                .lambda_closure("(partial application)", Lambda { params, body }, call.span)
                .after(steps),
            None => Expr::error(call.span),
        })
    }

    /// The parameter that the name at `span` stands for, if it is a `_` of a partial application.
    pub fn hole(&mut self, span: Span, expected: Option<Type>) -> Option<Expr> {
        self.body.holes.get(&span)?;
        let (local, read) = self.new_temporary(expected.unwrap_or(Type::DYNAMIC), span);
        self.body.holes.insert(span, Some(local));
        Some(read)
    }

    /// Moves into `steps` the operands of `call` that don't depend on `params`, so that the call
    /// itself can be made later. `how` completes the error of a call that can't be split.
    pub fn postponed(
        &mut self,
        mut call: Expr,
        params: &[LocalId],
        how: &str,
        steps: &mut Vec<Expr>,
    ) -> Option<Expr> {
        use ExprKind::{Builtin, Call, CallValue, Construct};
        let span = call.span;
        if call.is_error() {
            return None;
        }
        if !matches!(call.kind, Call(..) | CallValue(..) | Builtin(..) | Construct(..)) {
            let error = Diagnostic::error(Code::S103, format!("this call can't be {how}"))
                .label(span, "not a plain call of a function")
                .hint("put it in a function of your own");
            self.report(error);
            return None;
        }
        let params: HashSet<_> = params.iter().collect();
        call.for_each_child_mut(&mut |operand| {
            // An operand with the span of the whole isn't written: a type, or a field's initialiser.
            if operand.span != span
                && !free_locals(&[], operand).iter().any(|local| params.contains(local))
            {
                *operand = self.keep(operand.take(), steps);
            }
        });
        Some(call)
    }
}
