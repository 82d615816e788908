//! Structs and enums, and the built-in enums `option` and `result`: what each has, by name.

pub mod construct;
mod declare;
mod from_json;
pub mod payload;

use foldhash::HashMap;
use xebec_bytecode::{FuncId, Type, TypeKind, Variant};
use xebec_syntax::ast::{self, Name};
use xebec_syntax::{Code, Diagnostic, Span};

use crate::checker::Checker;
use crate::expr::call::Call;
use crate::functions::takes_self;
use crate::names::scope::{Namespace, NamespaceId};
use crate::tree::Expr;
use crate::types::Family;

const FROM_JSON: &str = "fromJson";

#[derive(Default)]
pub struct Records<'a> {
    by_type: HashMap<Type, Record<'a>>,
    /// The type of each declaration, by its namespace and the span of its name.
    declared: HashMap<(NamespaceId, Span), Type>,
}

#[derive(Default)]
struct Record<'a> {
    /// The name in its declaration.
    span: Span,
    /// The number of each field of a struct, or the tag of each variant of an enum.
    positions: HashMap<&'a str, u32>,
    /// The name of each field or variant in the declaration.
    members: Vec<Span>,
    /// For each field, the function that computes its initialiser, if it has one.
    initialisers: Vec<Option<FuncId>>,
    /// The methods and associated functions.
    methods: HashMap<&'a str, FuncId>,
}

impl<'a> Records<'a> {
    pub fn field(&self, ty: Type, name: &str) -> Option<u32> {
        self.by_type.get(&ty).filter(|_| ty.is_struct())?.positions.get(name).copied()
    }

    pub fn method(&self, ty: Type, name: &str) -> Option<FuncId> {
        self.by_type.get(&ty)?.methods.get(name).copied()
    }

    /// A variant of an enum, option or result.
    pub fn variant(&self, ty: Type, name: &str) -> Option<&'static Variant> {
        match ty.kind() {
            TypeKind::Option(_) | TypeKind::Result(_) => {
                ty.variants().iter().find(|variant| &*variant.name == name)
            }
            _ if ty.is_struct() => None,
            _ => ty.variants().get(*self.by_type.get(&ty)?.positions.get(name)? as usize),
        }
    }

    /// Whether `name` is a function of the record, or a field that holds one.
    pub fn is_callable(&self, ty: Type, name: &str) -> bool {
        let holds_function = |field: u32| {
            let ty = ty.variants()[0].fields[field as usize].ty;
            ty.is_function() || ty == Type::ERROR
        };
        self.method(ty, name).is_some() || self.field(ty, name).is_some_and(holds_function)
    }

    pub fn types(&self) -> impl Iterator<Item = Type> {
        self.by_type.keys().copied()
    }

    pub fn methods(&self, ty: Type) -> impl Iterator<Item = FuncId> {
        self.by_type.get(&ty).into_iter().flat_map(|record| record.methods.values()).copied()
    }

    pub fn declaration(&self, ty: Type) -> Option<Span> {
        self.by_type.get(&ty).map(|record| record.span)
    }

    pub fn member_declaration(&self, ty: Type, name: &str) -> Option<Span> {
        let record = self.by_type.get(&ty)?;
        Some(record.members[*record.positions.get(name)? as usize])
    }

    pub fn member_names(&self, ty: Type) -> impl Iterator<Item = &'a str> {
        let record = self.by_type.get(&ty).into_iter();
        record.flat_map(|record| record.positions.keys().chain(record.methods.keys())).copied()
    }
}

impl<'a> Checker<'a> {
    pub fn find_type(&self, name: &str) -> Option<Type> {
        self.visible_namespaces().find_map(|space| space.types.get(name)).copied()
    }

    /// The struct or enum that `T` or `m.T` names, unless that is a variable.
    pub fn type_named(&self, path: &ast::Expr) -> Option<Type> {
        let ty = match &path.kind {
            ast::ExprKind::Name(name) => self.find_type(&name.text),
            ast::ExprKind::Member { receiver, name } => {
                self.namespaces[self.alias(receiver)?.0].types.get(&*name.text).copied()
            }
            _ => None,
        };
        ty.filter(|_| !self.is_value(path))
    }

    /// Where a type is sought that is written after these aliases.
    pub fn namespaces_after(&self, aliases: &[Name]) -> Vec<&Namespace<'a>> {
        let mut spaces: Vec<&Namespace> = self.visible_namespaces().collect();
        for alias in aliases {
            let step = |space: &&Namespace| {
                space.aliases.get(&*alias.text).or(space.hoisted_aliases.get(&*alias.text)).copied()
            };
            spaces = Vec::from_iter(spaces.iter().find_map(step).map(|id| &self.namespaces[id.0]));
        }
        spaces
    }

    /// The struct or enum at the end of a path of aliases.
    pub fn resolve_named_type(&mut self, path: &[Name]) -> Type {
        let (name, aliases) = path.split_last().expect("a path has a name");
        self.inspect_type(name, aliases);
        let spaces = self.namespaces_after(aliases);
        if let Some(&ty) = spaces.iter().find_map(|space| space.types.get(&*name.text)) {
            return ty;
        }
        if self.may_be_lost(&name.text) || spaces.iter().any(|space| space.incomplete) {
            return Type::ERROR;
        }
        let span = path[0].span.to(name.span);
        let error =
            Diagnostic::error(Code::S101, format!("unknown type `{}`", self.sources.slice(span)))
                .label(span, "no struct or enum has this name");
        let error = self.suggest(
            error,
            &name.text,
            spaces.iter().flat_map(|space| space.types.keys().copied()),
        );
        self.fail(error).ty
    }

    /// The variant that a bare name means: of the expected type, of the only enum that has one of
    /// that name, or a built-in one.
    pub fn find_variant(&self, name: &str, expected: Option<Type>) -> Option<&'static Variant> {
        let of = |ty| self.records.variant(ty, name);
        expected.and_then(of).or_else(|| match self.enums_with(name) {
            // Like `[]`, a `None` or `Err` that nothing else decides is about ints.
            [] => of(Type::option(Type::INT)).or_else(|| of(Type::result(Type::INT))),
            [only] => of(*only),
            _ => None,
        })
    }

    /// Whether `name(…)` makes a struct, or a variant that has parts.
    pub fn is_constructor(&self, name: &str, expected: Option<Type>) -> bool {
        let has_parts = |ty: Type| {
            self.records.variant(ty, name).is_some_and(|variant| !variant.fields.is_empty())
        };
        self.find_type(name).is_some_and(Family::is_struct)
            || self.enums_with(name).iter().copied().chain(expected).any(has_parts)
    }

    fn enums_with(&self, variant: &str) -> &[Type] {
        self.visible_namespaces()
            .find_map(|space| space.variants.get(variant))
            .map_or(&[], Vec::as_slice)
    }

    /// How to use a name that is no value here, if it is that of a type or of a variant.
    pub fn record_hint(&self, name: &str) -> Option<String> {
        match (self.find_type(name), self.enums_with(name)) {
            (Some(ty), _) if ty.is_struct() => {
                Some(format!("`{name}` is a struct: make one with `{name}(…)`"))
            }
            (Some(_), _) => Some(format!("`{name}` is an enum: name one of its variants")),
            (_, [one, other, ..]) => {
                Some(format!("say which enum: `{one}.{name}` or `{other}.{name}`"))
            }
            _ => None,
        }
    }

    /// Whether `T.name` means something besides a function that `T` defines.
    pub fn has_associated(&self, ty: Type, name: &Name) -> bool {
        name.text == FROM_JSON || self.records.variant(ty, &name.text).is_some()
    }

    /// `T.name`
    pub fn associated_member(&mut self, ty: Type, name: &Name) -> Expr {
        match self.records.variant(ty, &name.text) {
            Some(variant) => self.bare_variant(variant, name),
            None => self.fail(self.not_associated(Code::S109, ty, name)),
        }
    }

    /// `T.name(args)`
    pub fn associated_call(&mut self, ty: Type, call: Call<'a>) -> Expr {
        match self.records.variant(ty, &call.name.text) {
            Some(variant) => self.construct_variant(variant, call),
            None if call.name.text == FROM_JSON => self.read_json(ty, call),
            None => self.wrong_call(call, self.not_associated(Code::S110, ty, call.name)),
        }
    }

    pub fn not_associated(&self, code: Code, ty: Type, name: &Name) -> Diagnostic {
        let what = if ty.is_struct() { "function" } else { "variant or function" };
        let error = Diagnostic::error(code, format!("`{ty}` has no {what} `{}`", name.text))
            .label(name.span, "not in the type's declaration");
        self.suggest(error, &name.text, self.records.member_names(ty).chain([FROM_JSON]))
    }

    /// Calls a method of a record, or a function in one of its fields.
    pub fn record_method(&mut self, record: Expr, call: Call<'a>) -> Expr {
        let (ty, name) = (record.ty, call.name);
        let Some(id) = self.records.method(ty, &name.text) else {
            let span = record.span.to(name.span);
            let function = self.member_of(record, name, span);
            return self.call_value(function, call.args, call.span);
        };
        let syntax = self.definition(id).syntax;
        if takes_self(syntax) {
            return self.call_function(id, Some(record), call);
        }
        let error = Diagnostic::error(Code::S110, format!("`{}` is not a method", name.text))
            .label(name.span, "called on a value")
            .label(syntax.name.span, "defined without `self`")
            .hint(format!("write `{ty}.{}(…)`", name.text));
        self.wrong_call(call, error)
    }
}
