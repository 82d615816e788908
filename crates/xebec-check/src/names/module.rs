//! Checks what is reached through an include alias or a module, and the modules' own syntax.

use xebec_bytecode::{Form, Helper, Owner, Type};
use xebec_syntax::ast::{self, Name};
use xebec_syntax::{Code, Diagnostic, Span};

use crate::builtins::Row;
use crate::checker::Checker;
use crate::expr::call::{Call, Callee, no_such_overload};
use crate::expr::method::owner_of;
use crate::tree::Expr;
use crate::types::Family;

const TERMINAL: Owner = Owner::Module("terminal");

fn word_of(path: &ast::Expr) -> Option<&str> {
    match &path.kind {
        ast::ExprKind::Name(name) => Some(&name.text),
        _ => None,
    }
}

impl<'a> Checker<'a> {
    pub fn module_of(&self, path: &ast::Expr) -> Option<Owner> {
        self.builtins.module(word_of(path)?).map(Owner::Module)
    }

    /// `path.name`, unless `path` is to be read as a value.
    pub fn qualified_member(
        &mut self,
        path: &'a ast::Expr,
        name: &'a Name,
        expected: Option<Type>,
        span: Span,
    ) -> Option<Expr> {
        let (alias, module) = (self.alias(path), self.module_of(path));
        if let Some(global) = alias.and_then(|id| self.namespaces[id.0].globals.get(&*name.text)) {
            return Some(global.read(span));
        }
        if let Some(callee) = self.qualified_callee(path, name) {
            return Some(self.function_value(callee, name, expected));
        }
        if let Some(ty) =
            self.type_named(path).filter(|&ty| module.is_none() || self.has_associated(ty, name))
        {
            return Some(self.associated_member(ty, name));
        }
        let rows = module.map(|module| self.builtins.named(module, &name.text)).unwrap_or_default();
        if let Some(&row) = rows.iter().find(|row| row.form == Form::Property) {
            return Some(Expr::builtin(row, Vec::new(), span));
        }
        match (alias, module) {
            (None, None) => None,
            _ if self.is_value(path) => None,
            (Some(id), _) => Some(self.unknown_member(path.span, id, name)),
            (None, Some(module)) => {
                let error = self.not_in_module(Code::S109, "property", module, name);
                Some(self.fail(match rows.first() {
                    Some(row) => error.hint(format!("call it: {}", row.usage(&name.text))),
                    None => error,
                }))
            }
        }
    }

    /// The function that `path.name` names, through an alias or a type.
    pub fn qualified_callee(&self, path: &ast::Expr, name: &'a Name) -> Option<Callee> {
        match self.alias(path) {
            Some(id) => self.callee_in(&self.namespaces[id.0], &name.text),
            None => self.records.method(self.type_named(path)?, &name.text).map(Callee::Defined),
        }
    }

    /// `path.name(args)`, unless `path` is to be read as a value.
    pub fn qualified_call(&mut self, path: &'a ast::Expr, call: Call<'a>) -> Option<Expr> {
        let name = call.name.text.as_str();
        let (alias, module) = (self.alias(path), self.module_of(path));
        if let Some(callee) = self.qualified_callee(path, call.name) {
            return Some(self.call_callee(callee, call));
        }
        if let Some(space) = alias.map(|id| &self.namespaces[id.0]) {
            if let Some(global) = space.globals.get(name).filter(|global| global.ty.is_function()) {
                return Some(self.call_value(global.read(call.name.span), call.args, call.span));
            }
            if let Some(&ty) = space.types.get(name) {
                return Some(self.construct_struct(ty, call));
            }
        }
        if let Some(ty) = self
            .type_named(path)
            .filter(|&ty| module.is_none() || self.has_associated(ty, call.name))
        {
            return Some(self.associated_call(ty, call));
        }
        if let Some(row) = module.and_then(|owner| self.builtins.find(owner, name, call.args.len()))
        {
            if row.owner == Owner::Module("net") && row.is_named("respond") {
                return Some(self.respond(row, call));
            }
            return Some(self.call_row(self.row_for(row, call.expected), None, call));
        }
        let is_net = word_of(path).is_some_and(|word| word.eq_ignore_ascii_case("net"));
        if (alias.is_none() && module.is_none() && !is_net) || self.is_value(path) {
            return None;
        }
        let failure = match (alias, module) {
            (Some(id), _) => self.unknown_member(path.span, id, call.name),
            (None, Some(module)) if self.builtins.named(module, name).is_empty() => {
                self.fail(self.not_in_module(Code::S110, "function", module, call.name))
            }
            (None, Some(module)) => return Some(self.call_owned(module, call)),
            (None, None) => self.service("net", path.span.to(call.name.span)),
        };
        self.check_unused(call.values());
        Some(failure)
    }

    fn not_in_module(&self, code: Code, what: &str, module: Owner, name: &Name) -> Diagnostic {
        let Owner::Module(module_name) = module else { unreachable!("the owner is a module") };
        let message = format!("`{module_name}` has no {what} `{}`", name.text);
        let error = Diagnostic::error(code, message).label(name.span, format!("unknown {what}"));
        self.suggest(error, &name.text, self.builtins.names(module))
    }

    /// Where text is wanted, `run` gives the output of the command in place of its success.
    fn row_for(&self, row: Row, expected: Option<Type>) -> Row {
        let wants_output = expected == Some(Type::STR) && row.owner == TERMINAL;
        if wants_output && row.is_named("run") {
            self.builtins.helper(Helper::RunForOutput)
        } else {
            row
        }
    }

    /// `.terminal !command args`
    pub fn terminal(
        &mut self,
        command: &'a Name,
        args: &'a [ast::Expr],
        expected: Option<Type>,
        span: Span,
    ) -> Expr {
        let mut known = self.builtins.names(TERMINAL);
        let name = known.find(|name| name.eq_ignore_ascii_case(&command.text));
        let Some(row) = name.and_then(|name| self.builtins.find(TERMINAL, name, args.len())) else {
            self.check_unused(args);
            return self.fail(match name.map(|name| self.builtins.named(TERMINAL, name)) {
                Some(rows) => no_such_overload(command, args.len(), &rows, span),
                None => self.not_in_module(Code::S110, "command", TERMINAL, command),
            });
        };
        let row = self.row_for(row, expected);
        Expr::builtin(row, self.arguments(row, None, args), span)
    }

    /// `random.int(lo, hi @step d)` and `random.float(…)`
    pub fn random_number(&mut self, float: bool, range: &'a ast::Range, span: Span) -> Expr {
        let written = [&range.lo, &range.hi].into_iter().chain(&range.step);
        let name = if float { "float" } else { "int" };
        let row = self.builtins.required(Owner::Module("random"), name, written.clone().count());
        Expr::builtin(row, self.arguments(row, None, written), span)
    }

    /// `random.choice from source`. Where a `b` is needed, it asks whether there is any element.
    pub fn random_choice(
        &mut self,
        source: &'a ast::Expr,
        expected: Option<Type>,
        span: Span,
    ) -> Expr {
        let mut source = self.value(source);
        if source.ty.is_loose() {
            let array = Type::array(source.ty);
            source = self.convert(source, array);
        }
        match (owner_of(source.ty), source.ty.element()) {
            (Some(owner @ (Owner::Array | Owner::Set)), Some(element)) => {
                if expected == Some(Type::BOOL) && element != Type::BOOL {
                    self.invoke(owner, "isEmpty", vec![source], span).inverted(span)
                } else {
                    self.helper_of(element, Helper::RandomChoice, vec![source], span)
                }
            }
            _ if source.is_error() => source,
            _ => self.fail(
                Diagnostic::error(Code::S103, "`random.choice` needs an array or a set")
                    .label(source.span, format!("found `{}`", source.ty)),
            ),
        }
    }
}
