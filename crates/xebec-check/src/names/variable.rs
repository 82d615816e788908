//! Declares variables and stores into them.

use xebec_bytecode::{FunctionKind, GlobalId, Helper, Owner, Type, TypeKind};
use xebec_syntax::ast::{self, Declarator, Name, Pattern, PatternKind};
use xebec_syntax::{Code, Diagnostic, Span};

use crate::checker::Checker;
use crate::names::literal;
use crate::names::scope::{Binding, NamespaceId, Storage};
use crate::tree::{Expr, LocalId, Variable, VariableInfo};
use crate::types::Family;

/// The globals of an aliased file that may be written without the alias.
const BARE_CONSTANTS: [&str; 10] =
    ["PI", "E", "TAU", "PHI", "SQRT2", "LN2", "LN10", "INF", "INT_MAX", "INT_MIN"];

/// A variable that may be assigned.
#[derive(Clone, Copy)]
pub struct Place {
    pub variable: Variable,
    pub ty: Type,
    link: Option<Variable>,
}

impl Place {
    pub fn of(binding: Binding) -> Option<Place> {
        match binding.storage {
            Storage::Variable(variable) if !binding.constant => {
                Some(Place { variable, ty: binding.ty, link: binding.link })
            }
            _ => None,
        }
    }
}

impl<'a> Checker<'a> {
    /// A global directly at top level, and otherwise a local.
    fn new_variable(&mut self, name: &str, ty: Type) -> Variable {
        if self.body.scopes.depth() > 0 {
            return Variable::Local(self.new_local(name, ty));
        }
        Variable::Global(self.new_global(name, ty))
    }

    pub fn new_global(&mut self, name: &str, ty: Type) -> GlobalId {
        self.globals.push(VariableInfo { name: name.into(), ty, shared: false });
        GlobalId(self.globals.len() as u32 - 1)
    }

    /// A plain variable of the current scope.
    fn binding(&self, storage: Storage, ty: Type, span: Span) -> Binding {
        Binding { storage, ty, constant: false, span, depth: self.body.scopes.depth(), link: None }
    }

    /// Makes `name` visible in the current scope, hiding any other.
    fn introduce(&mut self, name: &'a str, binding: Binding) {
        self.inspect_declaration(name, binding);
        if binding.depth > 0 {
            return self.body.scopes.insert(name, binding);
        }
        self.current_namespace().globals.insert(name, binding);
        if self.namespace != NamespaceId::ROOT && BARE_CONSTANTS.contains(&name) {
            self.bare_constants.entry(name).or_insert(binding);
        }
    }

    /// Declares a parameter, or a variable of a loop or pattern, which may hide any outer variable.
    pub fn declare_parameter(&mut self, name: &'a Name, ty: Type) -> LocalId {
        let local = self.new_local(&name.text, ty);
        self.name_local(name, local);
        local
    }

    /// The same for a local that exists.
    pub fn name_local(&mut self, name: &'a Name, local: LocalId) {
        let depth = self.body.scopes.depth();
        if let Some(first) = self.body.scopes.get(&name.text).filter(|first| first.depth == depth) {
            self.report(redeclared(name, first.span));
        }
        let info = &mut self.body.locals[local.0 as usize];
        info.name = name.text.as_str().into();
        let ty = info.ty;
        let binding = self.binding(Storage::Variable(Variable::Local(local)), ty, name.span);
        self.introduce(&name.text, binding);
    }

    pub fn declare_math_constants(&mut self, span: Span) {
        for row in self.builtins.owned_by(Owner::Math) {
            if let Some(intrinsic) = row.intrinsic
                && let Some(value) = literal(intrinsic, span)
                && !self.current_namespace().globals.contains_key(row.name())
            {
                let binding = self.binding(Storage::Constant(intrinsic), value.ty, span);
                self.introduce(row.name(), Binding { constant: true, ..binding });
            }
        }
    }

    /// One name of a declaration. `declared` is `None` for `var`.
    pub fn declarator(
        &mut self,
        declarator: &'a Declarator,
        declared: Option<Type>,
        constant: bool,
        steps: &mut Vec<Expr>,
    ) {
        let name = &declarator.name;
        let mut link = None;
        let (ty, value) = match &declarator.value {
            None => {
                let ty = uninitialised_type(declared);
                (ty, Expr::default_of(ty, name.span))
            }
            Some(written) => {
                let mut value = self.value_for(written, declared);
                value = self.named_after(name, written, value);
                let ty = initialised_type(declared, value.ty);
                // Nothing else can see the tree of a raw block, so that needs no link.
                let is_raw = matches!(written.kind, ast::ExprKind::Raw(_));
                if ty.is_array() && value.ty == Type::JSON && !is_raw {
                    let source = self.new_variable(&format!("{} (link)", name.text), Type::JSON);
                    steps.push(Expr::declare(source, value));
                    value = Expr::get(source, Type::JSON, written.span);
                    link = Some(source);
                }
                (ty, self.convert(value, ty))
            }
        };
        steps.push(self.declare_variable(name, Expr { ty, ..value }, constant, link));
    }

    /// `var (a, b) = value;`
    pub fn destructuring(
        &mut self,
        pattern: &'a Pattern,
        value: &'a ast::Expr,
        constant: bool,
        steps: &mut Vec<Expr>,
    ) {
        let value = self.value(value);
        for (name, part) in self.take_apart(pattern, value, steps) {
            steps.push(self.declare_variable(name, part, constant, None));
        }
    }

    /// The names in a pattern of tuples, each with its part of `value`, to be read after `steps`.
    pub fn take_apart(
        &mut self,
        pattern: &'a Pattern,
        value: Expr,
        steps: &mut Vec<Expr>,
    ) -> Vec<(&'a Name, Expr)> {
        let mut named = Vec::new();
        let mut pending = vec![(pattern, value)];
        while let Some((pattern, value)) = pending.pop() {
            match &pattern.kind {
                PatternKind::Name(name) => named.push((name, value)),
                PatternKind::Tuple(parts) => {
                    let fits = self.fits_tuple(value.ty, parts.len(), pattern.span);
                    let whole = self.keep(value, steps);
                    let part = |field| {
                        if fits {
                            whole.clone().part(0, field as u32)
                        } else {
                            Expr::error(whole.span)
                        }
                    };
                    pending.extend(
                        parts.iter().enumerate().rev().map(|(field, inner)| (inner, part(field))),
                    );
                }
                _ => {}
            }
        }
        named
    }

    fn declare_variable(
        &mut self,
        name: &'a Name,
        value: Expr,
        constant: bool,
        link: Option<Variable>,
    ) -> Expr {
        let ty = value.ty;
        self.forbid_shadowing(name, ty);
        let variable = self.new_variable(&name.text, ty);
        let binding = self.binding(Storage::Variable(variable), ty, name.span);
        self.introduce(&name.text, Binding { constant, link, ..binding });
        Expr::declare(variable, value)
    }

    fn forbid_shadowing(&mut self, name: &Name, ty: Type) {
        let global = || self.namespaces[self.namespace.0].globals.get(&*name.text).copied();
        let Some(first) = self.body.scopes.get(&name.text).or_else(global) else { return };
        let is_outer = first.depth < self.body.scopes.depth();
        let may_hide =
            matches!(ty.kind(), TypeKind::Fiber(_) | TypeKind::Database | TypeKind::Error);
        let is_allowed = if is_outer { may_hide } else { self.origin.follows(first.span) };
        if !is_allowed {
            let hint = if is_outer {
                "an inner variable can't hide an outer one: choose another name"
            } else {
                "to give it a new value, leave out the type"
            };
            self.report(redeclared(name, first.span).hint(hint));
        }
    }

    /// The variable called `name`, as the target of an assignment.
    pub fn place(&mut self, name: &'a Name) -> Option<Place> {
        self.inspect_name(name, None, false);
        let Some(binding) = self.lookup(&name.text) else {
            self.unknown_variable(name);
            return None;
        };
        self.writable(binding, name.span)
    }

    pub fn writable(&mut self, binding: Binding, span: Span) -> Option<Place> {
        let place = Place::of(binding);
        if place.is_none() {
            let message = format!("can't assign to the constant `{}`", self.sources.slice(span));
            let error = Diagnostic::error(Code::S105, message)
                .label(span, "assigned here")
                .label(binding.span, "declared constant here");
            self.report(error);
        }
        place
    }

    /// Converts and stores `value`. That ends an array's link to JSON.
    pub fn store(&mut self, place: Place, value: Expr) -> Expr {
        let span = value.span;
        let store = Expr::assign(place.variable, self.convert(value, place.ty));
        let Some(link) = place.link else { return store };
        Expr::statements(vec![store, Expr::assign(link, Expr::default_of(Type::JSON, span))], span)
    }

    /// `value as name`
    pub fn as_binding(&mut self, value: Expr, name: &'a Name, span: Span) -> Expr {
        let ty = value.ty;
        let in_main = self.frame.kind == FunctionKind::Main;
        let reusable = |old: &Binding| old.ty == ty && (old.depth > self.frame.floor || in_main);
        let binding = self.lookup(&name.text).filter(reusable).unwrap_or_else(|| {
            // The operand may be skipped by a short circuit, and the variable is read all the same.
            let variable = self.new_variable(&name.text, ty);
            self.body.hoisted.push(Expr::declare(variable, Expr::default_of(ty, name.span)));
            let binding = self.binding(Storage::Variable(variable), ty, name.span);
            self.introduce(&name.text, binding);
            binding
        });
        match self.writable(binding, name.span) {
            Some(place) => binding.read(span).after(vec![self.store(place, value)]),
            None => Expr::error(span),
        }
    }

    /// `>? name;`
    pub fn input(&mut self, name: &'a Name, span: Span) -> Expr {
        let Some(place) = self.place(name) else { return Expr::error(span) };
        let ty = if place.ty.is_loose() { Type::JSON } else { place.ty };
        if !ty.is_key() && ![Type::DATE, Type::JSON, Type::ERROR].contains(&ty) {
            let error =
                Diagnostic::error(Code::S103, format!("`>?` can't read a value of type `{ty}`"))
                    .label(name.span, "expected `i`, `f`, `s`, `b`, `date` or `json`");
            return self.fail(error);
        }
        let line = self.helper_of(ty, Helper::ReadLine, vec![Expr::type_value(ty, span)], span);
        self.store(place, line)
    }
}

fn uninitialised_type(declared: Option<Type>) -> Type {
    match declared {
        None => Type::INT,
        Some(ty) if ty == Type::OPEN_MAP => Type::map(Type::INT, Type::INT),
        Some(ty) => ty,
    }
}

/// `var`, bare `map` and bare `table` take their type from the initialiser.
fn initialised_type(declared: Option<Type>, value: Type) -> Type {
    let Some(declared) = declared else { return value };
    let narrows = match declared.kind() {
        TypeKind::OpenMap => value.is_map() || value == Type::ERROR,
        TypeKind::OpenTable => value.is_table() || value == Type::ERROR,
        _ => false,
    };
    if narrows { value } else { declared }
}

pub fn redeclared(name: &Name, first: Span) -> Diagnostic {
    Diagnostic::error(Code::S102, format!("`{}` is already declared", name.text))
        .label(name.span, "declared again here")
        .label(first, "first declared here")
}
