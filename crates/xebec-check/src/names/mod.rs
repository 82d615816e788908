//! Resolves the names of variables and include aliases, and explains those that don't resolve.

pub mod module;
pub mod scope;
pub mod variable;

use xebec_bytecode::{Intrinsic, Owner, Type};
use xebec_syntax::ast::{self, Name};
use xebec_syntax::{Code, Diagnostic, Span};

use crate::checker::Checker;
use crate::names::scope::{Binding, Namespace, NamespaceId, Storage};
use crate::tree::Expr;

impl Binding {
    pub fn read(self, span: Span) -> Expr {
        match self.storage {
            Storage::Variable(variable) => Expr::get(variable, self.ty, span),
            Storage::Constant(constant) => literal(constant, span).expect("a constant's value"),
        }
    }
}

/// The value of an intrinsic that is a constant.
pub fn literal(intrinsic: Intrinsic, span: Span) -> Option<Expr> {
    match intrinsic {
        Intrinsic::IntConstant(value) => Some(Expr::int(value, span)),
        Intrinsic::FloatConstant(value) => Some(Expr::float(value, span)),
        _ => None,
    }
}

impl<'a> Checker<'a> {
    /// The current namespace, then those of its includers.
    pub fn visible_namespaces(&self) -> impl Iterator<Item = &Namespace<'a>> {
        let at = |id: NamespaceId| &self.namespaces[id.0];
        std::iter::successors(Some(at(self.namespace)), move |inner| inner.parent.map(at))
    }

    pub fn lookup(&self, name: &str) -> Option<Binding> {
        let global = || self.visible_namespaces().find_map(|space| space.globals.get(name));
        let global = || global().or_else(|| self.bare_constants.get(name)).copied();
        self.body.scopes.get(name).or_else(global)
    }

    /// The namespace that `m` or `m.k` leads to.
    pub fn alias(&self, path: &ast::Expr) -> Option<NamespaceId> {
        match &path.kind {
            ast::ExprKind::Name(name) => {
                self.visible_namespaces().find_map(|space| space.aliases.get(&*name.text)).copied()
            }
            ast::ExprKind::Member { receiver, name } => {
                self.namespaces[self.alias(receiver)?.0].aliases.get(&*name.text).copied()
            }
            _ => None,
        }
    }

    /// The variable that `x` or `m.x` names, if it names one.
    pub fn named_variable(&self, path: &ast::Expr) -> Option<Binding> {
        match &path.unparenthesized().kind {
            ast::ExprKind::Name(name) => self.lookup(&name.text),
            ast::ExprKind::Member { receiver, name } => {
                self.namespaces[self.alias(receiver)?.0].globals.get(&*name.text).copied()
            }
            _ => None,
        }
    }

    /// Whether a path that could be an alias or a module is a value as well.
    pub fn is_value(&self, path: &ast::Expr) -> bool {
        let is_column = |name: &Name| self.body.predicates.has_column(&name.text);
        self.named_variable(path).is_some()
            || matches!(&path.kind, ast::ExprKind::Name(name) if is_column(name))
    }

    /// A name as an operand.
    pub fn name(&mut self, name: &'a Name, expected: Option<Type>) -> Expr {
        if let Some(parameter) = self.hole(name.span, expected) {
            return parameter;
        }
        let binding = self.lookup(&name.text);
        if let Some(cell) = self.column_in_scope(name, binding) {
            return cell;
        }
        if let Some(binding) = binding {
            return binding.read(name.span);
        }
        let callee = self.find_callee(&name.text);
        match (callee, self.find_variant(&name.text, expected)) {
            (Some(callee), _) => self.function_value(callee, name, expected),
            (None, Some(variant)) => self.bare_variant(variant, name),
            (None, None) => self.unknown_variable(name),
        }
    }

    /// Whether an earlier error may have lost the declaration of `name`.
    pub fn may_be_lost(&self, name: &str) -> bool {
        self.unread_words.contains(name) || self.visible_namespaces().any(|space| space.incomplete)
    }

    pub fn unknown_variable(&mut self, name: &'a Name) -> Expr {
        let text = name.text.as_str();
        if self.may_be_lost(text) {
            return Expr::error(name.span);
        }
        let error = Diagnostic::error(Code::S101, format!("unknown variable `{text}`"))
            .label(name.span, "not declared in this scope");
        let outer = self.enclosing.iter().rev().find_map(|body| body.scopes.get(text));
        let error = if let Some(outer) = outer {
            error
                .label(outer.span, "a local of the code around this definition")
                .hint("a function sees only globals and its own variables; pass it as an argument")
        } else if let Some(ended) = self.body.scopes.ended(text) {
            error
                .label(ended, "declared in a block that has ended")
                .hint("declare it before that block")
        } else if let Some(&later) =
            self.visible_namespaces().find_map(|s| s.declarations.get(text))
        {
            error
                .label(later, "declared only here")
                .hint("a global is visible only after its declaration has ended")
        } else if self.find_callee(text).is_some() {
            error.hint(format!("`{text}` is a function: call it with `{text}(…)`"))
        } else if let Some(hint) = self.record_hint(text) {
            error.hint(hint)
        } else if self.visible_namespaces().any(|space| space.aliases.contains_key(text)) {
            error.hint(format!("`{text}` is an include alias: write `{text}.name`"))
        } else if !self.builtins.named(Owner::Math, text).is_empty() {
            error.hint(self.math_hint(text))
        } else {
            self.suggest(error, text, self.operand_names())
        };
        self.fail(error)
    }

    /// How to reach a name of the maths library.
    pub fn math_hint(&self, name: &str) -> String {
        let aliases = self.visible_namespaces().flat_map(|space| &space.aliases);
        let with_math = aliases.filter(|(_, id)| self.namespaces[id.0].math.is_some());
        match with_math.map(|(alias, _)| alias).min() {
            Some(alias) => format!("did you mean `{alias}.{name}`?"),
            None => format!("`{name}` is in the maths library: add `include \"math.xcx\";` above"),
        }
    }

    /// Every name that an operand could start with here.
    fn operand_names(&self) -> impl Iterator<Item = &str> {
        let global = self
            .visible_namespaces()
            .flat_map(|space| space.globals.keys().chain(space.aliases.keys()).copied());
        let locals = self.body.scopes.names().map(|name| -> &str { name });
        let modules = self.builtins.modules().iter().copied();
        locals.chain(global).chain(modules).chain(self.body.predicates.column_names())
    }

    /// Reports that the namespace behind `alias` has nothing called `name`.
    pub fn unknown_member(&mut self, alias: Span, id: NamespaceId, name: &'a Name) -> Expr {
        let (space, text) = (&self.namespaces[id.0], name.text.as_str());
        if space.incomplete || self.unread_words.contains(text) {
            return Expr::error(name.span);
        }
        let alias = self.sources.slice(alias);
        let error = Diagnostic::error(Code::S101, format!("unknown name `{alias}.{text}`"))
            .label(name.span, "not declared in the included file");
        let error = if self.callee_in(space, text).is_some() {
            error.hint(format!("`{text}` is a function: call it with `{alias}.{text}(…)`"))
        } else if space.globals.contains_key(text) {
            error.hint(format!("`{text}` is a variable, and can't be called"))
        } else {
            self.suggest(error, text, space.globals.keys().copied().chain(self.callee_names(space)))
        };
        self.fail(error)
    }
}
