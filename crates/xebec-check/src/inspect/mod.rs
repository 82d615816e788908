//! Tells an editor what the name at its cursor means, and what else could stand there.
//!
//! The checker calls the `inspect_…` methods as it meets names. They return at once unless a
//! cursor was given and the name is under it, so a compile records nothing.

mod complete;
mod symbol;

use xebec_bytecode::{Owner, Type};
use xebec_syntax::ast::{self, ExprKind, Name, PatternKind};
use xebec_syntax::{FileId, Span};

use crate::checker::Checker;
use crate::expr::method::owners_of;
use crate::files::load::{Target, Unit};
use crate::functions::takes_self;
use crate::names::scope::{Binding, Namespace};
pub use complete::{Completions, complete};
pub use symbol::{Symbol, SymbolKind};

/// A place between two characters, which counts as on a name that it touches.
#[derive(Clone, Copy, Debug)]
pub struct Cursor {
    pub file: FileId,
    pub offset: u32,
}

/// What is known about the name under a cursor.
#[derive(Clone, Debug)]
pub struct Inspection {
    pub name: Span,
    /// What it means: nothing if it is unknown, and several things if it is overloaded.
    pub meanings: Vec<Symbol>,
    /// What could be written in its place, the best of each name first.
    pub choices: Vec<Symbol>,
    /// Whether a keyword could be written there too.
    pub takes_keyword: bool,
}

impl Cursor {
    fn touches(self, span: Span) -> bool {
        self.file == span.file && (span.start..=span.end).contains(&self.offset)
    }
}

impl Inspection {
    /// The path of an include, which leads to the first statement of that file.
    pub(crate) fn of_include(units: &[Unit], cursor: Cursor) -> Option<Inspection> {
        let mut includes = units.iter().flat_map(|unit| &unit.targets);
        let (&name, &Target::Unit(unit)) = includes.find(|(path, _)| cursor.touches(**path))?
        else {
            return None;
        };
        let first = units[unit].ast.stmts.first()?.span;
        let file = Symbol::new("", SymbolKind::Module, String::new());
        let meanings = vec![file.at(Span { end: first.start, ..first })];
        Some(Inspection { name, meanings, choices: Vec::new(), takes_keyword: false })
    }
}

impl<'a> Checker<'a> {
    fn is_inspected(&self, name: Span) -> bool {
        self.cursor.is_some_and(|cursor| cursor.touches(name))
    }

    fn offer(&mut self, name: &Name, choices: Vec<Symbol>, takes_keyword: bool) {
        let mut named = choices.iter().filter(|choice| choice.name == name.text);
        let mut meanings = Vec::from_iter(named.next().cloned());
        if meanings.iter().any(|first| first.doc.is_some()) {
            meanings.extend(named.filter(|overload| overload.doc.is_some()).cloned());
        }
        self.inspection = Some(Inspection { name: name.span, meanings, choices, takes_keyword });
    }

    /// A new name is the writer's own, so nothing is offered in its place. In a pattern, though,
    /// it may be the start of a variant.
    fn declare_symbol(&mut self, name: Span, symbol: Symbol) {
        let choices = self.inspection.take().map(|found| found.choices).unwrap_or_default();
        let meanings = vec![symbol];
        self.inspection = Some(Inspection { name, meanings, choices, takes_keyword: false });
    }

    /// Any expression, before it is checked.
    #[inline]
    pub fn inspect_expr(&mut self, expr: &'a ast::Expr, expected: Option<Type>) {
        if !self.is_inspected(expr.span) {
            return;
        }
        self.inspect_name_in(expr, expected);
        // A function or a target that is passed by name may never be checked as a value.
        if let ExprKind::Call { args, .. } | ExprKind::Method { args, .. } = &expr.kind {
            for value in args.iter().map(|arg| &arg.value) {
                if self.named_callee(value).is_some() || self.is_value(value) {
                    self.inspect_expr(value, None);
                }
            }
        }
    }

    fn inspect_name_in(&mut self, expr: &'a ast::Expr, expected: Option<Type>) {
        match &expr.kind {
            ExprKind::Name(name) | ExprKind::As { name, .. } => {
                self.inspect_name(name, expected, false)
            }
            ExprKind::Call { name, .. } => self.inspect_name(name, expected, true),
            ExprKind::Member { receiver, name } | ExprKind::Method { receiver, name, .. } => {
                if self.is_inspected(name.span) {
                    let members = self.members_after(receiver);
                    self.offer(name, members, false);
                } else if self.is_path(receiver) {
                    self.inspect_expr(receiver, None);
                }
            }
            ExprKind::Terminal { command, .. } if self.is_inspected(command.span) => {
                self.offer(command, self.builtin_symbols(Owner::Module("terminal"), None), false);
            }
            _ => {}
        }
    }

    /// A bare name. Where it is called, a function goes before a variable.
    pub fn inspect_name(&mut self, name: &Name, expected: Option<Type>, is_called: bool) {
        if !self.is_inspected(name.span) {
            return;
        }
        let scopes = &self.body.scopes;
        let locals = scopes.names().filter_map(|name| Some((name, scopes.get(name)?)));
        let mut choices: Vec<_> = locals.map(|(name, it)| Symbol::variable(name, it)).collect();
        choices.extend(self.body.predicates.tables().flat_map(|ty| self.field_symbols(ty)));
        choices.extend(self.visible_namespaces().flat_map(|space| self.symbols_in(space)));
        choices.extend(self.bare_constants.iter().map(|(name, &it)| Symbol::variable(name, it)));
        let enums = self.visible_namespaces().flat_map(|space| space.types.values()).copied();
        let enums = expected.into_iter().chain(enums);
        let enums = enums.chain([Type::option(Type::DYNAMIC), Type::result(Type::DYNAMIC)]);
        choices.extend(enums.flat_map(|ty| self.variant_symbols(ty)));
        choices.extend(self.builtin_symbols(Owner::Global, None));
        choices.extend(self.builtins.modules().iter().map(|module| Symbol::module(module)));
        choices.sort_by_key(|choice| is_called && choice.kind != SymbolKind::Function);
        self.offer(name, choices, true);
    }

    #[inline]
    pub fn inspect_declaration(&mut self, name: &str, binding: Binding) {
        if self.is_inspected(binding.span) && self.sources.slice(binding.span) == name {
            self.declare_symbol(binding.span, Symbol::variable(name, binding));
        }
    }

    /// The name of a type, after any aliases.
    pub fn inspect_type(&mut self, name: &Name, aliases: &[Name]) {
        if self.is_inspected(name.span) {
            let spaces = self.namespaces_after(aliases).into_iter();
            let types = spaces.flat_map(|space| space.types.values());
            self.offer(name, types.map(|&ty| self.type_symbol(ty)).collect(), aliases.is_empty());
        }
    }

    /// A pattern for a value of type `ty`.
    pub fn inspect_pattern(&mut self, pattern: &ast::Pattern, ty: Type) {
        let name = match &pattern.kind {
            PatternKind::Name(name) => Some(name),
            PatternKind::Constructor { path, .. } => path.last(),
            _ => None,
        };
        if let Some(name) = name.filter(|name| self.is_inspected(name.span)) {
            let mut choices = self.variant_symbols(ty);
            choices.extend(self.records.declaration(ty).map(|_| self.type_symbol(ty)));
            self.offer(name, choices, false);
        }
    }

    /// The label of an argument or pattern for the struct `ty`.
    pub fn inspect_label(&mut self, label: Option<&Name>, ty: Type) {
        if let Some(label) = label.filter(|label| self.is_inspected(label.span)) {
            self.offer(label, self.field_symbols(ty), false);
        }
    }

    /// The names in the definitions of functions and types, once all are known.
    pub fn inspect_definitions(&mut self) {
        if self.cursor.is_none() {
            return;
        }
        let functions = self.definitions.keys().map(|&id| self.function_symbol(id));
        let records = self.records.types().flat_map(|ty| {
            [vec![self.type_symbol(ty)], self.field_symbols(ty), self.variant_symbols(ty)].concat()
        });
        let found = functions.chain(records).find_map(|symbol| {
            Some((symbol.definition.filter(|&name| self.is_inspected(name))?, symbol))
        });
        if let Some((name, symbol)) = found {
            self.declare_symbol(name, symbol);
        }
    }

    /// Whether `expr` may be an alias, a module or a type, which is never checked as a value.
    fn is_path(&self, expr: &ast::Expr) -> bool {
        matches!(expr.kind, ExprKind::Name(_))
            || self.alias(expr).is_some()
            || self.type_named(expr).is_some()
    }

    fn members_after(&mut self, receiver: &'a ast::Expr) -> Vec<Symbol> {
        let mut members = Vec::new();
        if let Some(id) = self.alias(receiver) {
            members.extend(self.symbols_in(&self.namespaces[id.0]));
        }
        if let Some(ty) = self.type_named(receiver) {
            members.extend(self.variant_symbols(ty));
            members.extend(self.records.methods(ty).map(|id| self.function_symbol(id)));
            members.push(Symbol::from_json(ty));
        }
        if let Some(module) = self.module_of(receiver) {
            members.extend(self.builtin_symbols(module, None));
        }
        let tables = self.tables_inside(receiver).unwrap_or_default();
        members.extend(tables.iter().map(|&(name, ty)| Symbol::field(name, ty)));
        if members.is_empty() || self.is_value(receiver) {
            let ty = self.expr(receiver, None).ty;
            members.extend(self.members_of(ty));
        }
        members
    }

    fn members_of(&self, ty: Type) -> Vec<Symbol> {
        if [Type::ERROR, Type::VOID].contains(&ty) {
            return Vec::new();
        }
        let mut members = self.field_symbols(ty);
        let methods = self.records.methods(ty).filter(|&id| takes_self(self.definition(id).syntax));
        members.extend(methods.map(|id| self.function_symbol(id)));
        for owner in owners_of(ty) {
            let mut rows = self.builtin_symbols(owner, Some(ty));
            rows.retain(|row| members.iter().all(|nearer| nearer.name != row.name));
            members.extend(rows);
        }
        members
    }

    fn symbols_in(&self, space: &Namespace<'a>) -> Vec<Symbol> {
        let globals = space.globals.iter().map(|(name, &binding)| Symbol::variable(name, binding));
        let functions = space.functions.values().map(|&id| self.function_symbol(id));
        let types = space.types.values().map(|&ty| self.type_symbol(ty));
        let aliases = space.aliases.keys().map(|alias| Symbol::module(alias));
        let math = space.math.iter().flat_map(|_| self.builtin_symbols(Owner::Math, None));
        globals.chain(functions).chain(types).chain(aliases).chain(math).collect()
    }
}
