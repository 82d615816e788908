//! Checks calls by name, and fits arguments to the parameters of functions and built-ins.

use xebec_bytecode::{Form, FuncId, Helper, Owner, Shape, Type};
use xebec_syntax::ast::{self, Arg, Name, Scalar};
use xebec_syntax::{Code, Diagnostic, Span};

use crate::builtins::Row;
use crate::checker::Checker;
use crate::names::scope::Namespace;
use crate::suggest::counted;
use crate::tree::{Expr, ExprKind};
use crate::types::Family;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Position {
    Operand,
    /// The expression is a whole statement, which makes a function's arguments lax.
    Statement,
}

/// A call as written, without its receiver.
#[derive(Clone, Copy)]
pub struct Call<'a> {
    pub name: &'a Name,
    pub args: &'a [Arg],
    pub span: Span,
    pub expected: Option<Type>,
    pub position: Position,
}

impl<'a> Call<'a> {
    pub fn values(self) -> impl Iterator<Item = &'a ast::Expr> {
        self.args.iter().map(|arg| &arg.value)
    }

    /// `counts` are the numbers of arguments that would do, ascending.
    pub fn wrong_count(self, counts: &[usize]) -> Diagnostic {
        wrong_count(self.name, self.args.len(), counts, self.span)
    }
}

fn wrong_count(name: &Name, given: usize, counts: &[usize], span: Span) -> Diagnostic {
    let (last, others) = counts.split_last().expect("some count fits");
    let others: String = others.iter().map(|count| format!("{count} or ")).collect();
    let message = format!("`{}` takes {others}{}", name.text, counted(*last, "argument"));
    Diagnostic::error(Code::S111, message)
        .label(span, format!("called with {}", counted(given, "argument")))
}

/// The error of a call that suits none of the `rows` with its name.
pub fn no_such_overload(name: &Name, given: usize, rows: &[Row], span: Span) -> Diagnostic {
    let mut rows = rows.to_vec();
    rows.sort_by_key(|row| row.params.len());
    rows.dedup_by_key(|row| row.params.len());
    let counts: Vec<_> = rows.iter().map(|row| row.params.len()).collect();
    let usages: Vec<_> = rows.iter().map(|row| row.usage(&name.text)).collect();
    wrong_count(name, given, &counts, span).hint(format!("write {}", usages.join(" or ")))
}

#[derive(Clone, Copy)]
pub enum Callee {
    Defined(FuncId),
    /// The function of the maths library that has the name.
    Math,
}

impl<'a> Checker<'a> {
    pub fn is_math_function(&self, name: &'a str) -> bool {
        self.builtins.named(Owner::Math, name).iter().any(|row| row.form == Form::Call)
    }

    pub fn callee_in(&self, namespace: &Namespace<'a>, name: &'a str) -> Option<Callee> {
        let math = || namespace.math.is_some() && self.is_math_function(name);
        let defined = namespace.functions.get(name).map(|&id| Callee::Defined(id));
        defined.or_else(|| math().then_some(Callee::Math))
    }

    pub fn find_callee(&self, name: &'a str) -> Option<Callee> {
        self.visible_namespaces().find_map(|namespace| self.callee_in(namespace, name))
    }

    pub fn callee_names(&self, namespace: &Namespace<'a>) -> impl Iterator<Item = &'a str> {
        let math = namespace.math.map(|_| self.builtins.names(Owner::Math));
        namespace.functions.keys().copied().chain(math.into_iter().flatten())
    }

    /// `name(args)`
    pub fn call(&mut self, call: Call<'a>) -> Expr {
        let name = call.name.text.as_str();
        let callee = self.find_callee(name);
        let params = match callee {
            Some(Callee::Defined(id)) => Some(self.definition(id).params.len()),
            _ => None,
        };
        // A function named like a type hides the cast only if it could be mistaken for it.
        let is_own = params == Some(call.args.len());
        let variable = self.lookup(name).filter(|variable| variable.ty.is_function());
        if let Some(target) = Scalar::from_word(name)
            && (variable.is_none() || call.args.len() == 1)
            && !is_own
            && params != Some(1)
            && (callee.is_some() || !self.is_constructor(name, call.expected))
        {
            if let Some(variable) = variable {
                let warning = Diagnostic::warning(format!("`{name}(…)` is a cast, not a call"))
                    .label(call.name.span, "this names a type")
                    .label(variable.span, "this function is not called")
                    .hint(format!("give the variable another name, or write `({name})(…)`"));
                self.report(warning);
            }
            return self.cast(target, call);
        }
        match callee {
            None if let Some(variable) = variable => {
                self.call_value(variable.read(call.name.span), call.args, call.span)
            }
            None if let Some(ty) = self.find_type(name) => self.construct_struct(ty, call),
            None if let Some(variant) = self.find_variant(name, call.expected) => {
                self.construct_variant(variant, call)
            }
            _ if name.eq_ignore_ascii_case("date") && !is_own => self.parse_date(call),
            Some(callee) => self.call_callee(callee, call),
            None if name == "channel" => self.new_channel(call),
            None if let Some(assertion) = self.compared_assertion(call) => assertion,
            None if self.builtins.named(Owner::Global, name).is_empty() => {
                self.unknown_function(call)
            }
            None => self.call_owned(Owner::Global, call),
        }
    }

    pub fn call_callee(&mut self, callee: Callee, call: Call<'a>) -> Expr {
        match callee {
            Callee::Defined(id) => self.call_function(id, None, call),
            Callee::Math => self.call_owned(Owner::Math, call),
        }
    }

    /// Calls a function, or a method on `receiver`.
    pub fn call_function(&mut self, id: FuncId, receiver: Option<Expr>, call: Call<'a>) -> Expr {
        let definition = self.definition(id);
        let (syntax, params, ty) =
            (definition.syntax, definition.params.clone(), definition.call_type());
        let mut args = Vec::from_iter(receiver);
        let params = &params[args.len()..];
        if params.len() != call.args.len() {
            let error = call.wrong_count(&[params.len()]).label(syntax.name.span, "defined here");
            return self.wrong_call(call, error);
        }
        self.refuse_labels(call.args);
        let is_lax = syntax.is_fiber || call.position == Position::Statement;
        args.extend(call.values().zip(params).map(|(arg, &ty)| {
            let value = self.value_for(arg, Some(ty));
            if is_lax { self.convert_lax(value, ty) } else { self.convert(value, ty) }
        }));
        Expr::new(ExprKind::Call(id, args), ty, call.span)
    }

    fn unknown_function(&mut self, call: Call<'a>) -> Expr {
        let name = call.name.text.as_str();
        let variable = self.lookup(name);
        if self.may_be_lost(name) || variable.is_some_and(|variable| variable.ty == Type::ERROR) {
            self.check_unused(call.values());
            return Expr::error(call.span);
        }
        let error = Diagnostic::error(Code::S101, format!("unknown function `{name}`"))
            .label(call.name.span, "no function or fiber has this name");
        let error = if let Some(variable) = variable {
            error.label(variable.span, "a variable, which can't be called")
        } else if let Some(hint) = self.record_hint(name) {
            error.hint(hint)
        } else if self.is_math_function(name) {
            error.hint(self.math_hint(name))
        } else if name.starts_with("print") {
            error.hint("print a line with `>! value;`")
        } else {
            let defined = self.visible_namespaces().flat_map(|space| self.callee_names(space));
            self.suggest(error, name, defined.chain(self.builtins.names(Owner::Global)))
        };
        self.wrong_call(call, error)
    }

    /// Reports `error`, and any in the arguments.
    pub fn wrong_call(&mut self, call: Call<'a>, error: Diagnostic) -> Expr {
        self.check_unused(call.values());
        self.fail(error)
    }

    pub fn refuse_labels(&mut self, args: &[Arg]) {
        for label in args.iter().filter_map(|arg| arg.label.as_ref()) {
            let error = Diagnostic::error(Code::S111, "this call takes no named arguments")
                .label(label.span, "pass the value by position");
            self.report(error);
        }
    }

    /// Calls a built-in without a receiver. `owner` has a row of that name.
    pub fn call_owned(&mut self, owner: Owner, call: Call<'a>) -> Expr {
        let given = call.args.len();
        match self.builtins.find(owner, &call.name.text, given) {
            Some(row) => self.call_row(row, None, call),
            None => {
                let rows = self.builtins.named(owner, &call.name.text);
                self.wrong_call(call, no_such_overload(call.name, given, &rows, call.span))
            }
        }
    }

    /// Calls a row that accepts as many arguments as `call` has.
    pub fn call_row(&mut self, row: Row, receiver: Option<Expr>, call: Call<'a>) -> Expr {
        self.refuse_labels(call.args);
        let args = self.arguments(row, receiver, call.values());
        self.call_builtin(row, args, call.span)
    }

    /// Calls a row with arguments that fit it.
    pub fn call_builtin(&self, row: Row, args: Vec<Expr>, span: Span) -> Expr {
        let is_open = args.first().is_some_and(|first| first.ty == Type::OPEN_MAP);
        let result = Expr::builtin(row, args, span);
        if !(is_open && result.ty.is_array()) {
            return result;
        }
        // The array has the map's real key or value type, and its elements are stored as such.
        let ty = result.ty;
        self.helper_of(ty, Helper::Convert, vec![result, Expr::type_value(ty, span)], span)
    }

    /// The arguments of a built-in, the receiver first.
    pub fn arguments(
        &mut self,
        row: Row,
        receiver: Option<Expr>,
        written: impl IntoIterator<Item = &'a ast::Expr>,
    ) -> Vec<Expr> {
        let mut args = Vec::from_iter(receiver);
        for (arg, shape) in written.into_iter().zip(row.argument_shapes().skip(args.len())) {
            let first = args.first().map_or(Type::VOID, |first| first.ty);
            let becomes_json =
                matches!(row.owner, Owner::Json | Owner::Module("net")) && shape == Shape::Dynamic;
            let expected = if becomes_json { Some(Type::JSON) } else { shape.resolve(first) };
            let value = self.value_for(arg, expected);
            args.push(self.fit_argument(value, shape, first));
        }
        args
    }

    /// Converts `value` for a parameter of a built-in whose first argument has type `first`.
    pub fn fit_argument(&mut self, value: Expr, shape: Shape, first: Type) -> Expr {
        let is_path = |ty: Type| ty.is_loose() || [Type::INT, Type::STR, Type::ERROR].contains(&ty);
        match (shape, shape.resolve(first).filter(|&ty| ty != Type::DYNAMIC)) {
            // A dynamic receiver may be a map or a set, whose keys are of any type.
            (Shape::Path, _) if first != Type::DYNAMIC && !is_path(value.ty) => self.fail(
                Diagnostic::error(Code::S103, "a JSON path is a string or an int")
                    .label(value.span, format!("found `{}`", value.ty)),
            ),
            (Shape::Text, _) => self.printable(value),
            (_, None) => value,
            (Shape::LaxElement | Shape::LaxKey, Some(ty)) => self.convert_lax(value, ty),
            (_, Some(ty)) => self.convert(value, ty),
        }
    }
}
