//! Hoists the declarations of structs and enums, and checks the code inside them.

use std::hash::{DefaultHasher, Hash, Hasher};

use foldhash::{HashMap, HashSet};
use xebec_bytecode::{Field, FunctionKind, Nominal, Type};
use xebec_syntax::ast::{self, Name, Scalar, Stmt, StmtKind};
use xebec_syntax::{Code, Diagnostic};

use crate::checker::{Checker, Frame};
use crate::files::layout::Item;
use crate::functions::takes_self;
use crate::names::scope::NamespaceId;
use crate::names::variable::redeclared;
use crate::records::Record;
use crate::types::Family;
use crate::types::text::has_to_str;

const MAX_VARIANTS: usize = 1 << 16;
/// A constructor holds all of them at once, at a cost that grows with the square of their number.
const MAX_FIELDS: usize = 5_000;

/// A struct, which has no variants, or an enum, which has no fields.
#[derive(Clone, Copy)]
struct Declaration<'a> {
    name: &'a Name,
    is_enum: bool,
    fields: &'a [ast::StructField],
    variants: &'a [ast::Variant],
    methods: &'a [ast::Function],
}

impl<'a> Declaration<'a> {
    fn of(item: Item<'a>) -> Option<Self> {
        let Item::Stmt(Stmt { kind, .. }) = item else { return None };
        match kind {
            StmtKind::Struct(item) => {
                let ast::Struct { name, fields, methods } = &**item;
                Some(Declaration { name, is_enum: false, fields, variants: &[], methods })
            }
            StmtKind::Enum(item) => {
                let ast::Enum { name, variants, methods } = &**item;
                Some(Declaration { name, is_enum: true, fields: &[], variants, methods })
            }
            _ => None,
        }
    }

    /// The names of the fields or variants.
    fn members(self) -> impl Iterator<Item = &'a Name> {
        self.fields
            .iter()
            .map(|field| &field.name)
            .chain(self.variants.iter().map(|variant| &variant.name))
    }

    fn has_to_str(self) -> bool {
        self.methods.iter().any(|method| {
            let gives_text = matches!(
                method.result,
                Some(ast::Type { kind: ast::TypeKind::Scalar(Scalar::Str), .. })
            );
            method.name.text == "toStr"
                && gives_text
                && !method.is_fiber
                && takes_self(method)
                && method.params.len() == 1
        })
    }
}

impl<'a> Checker<'a> {
    pub fn hoist_types(&mut self, items: &[(NamespaceId, Item<'a>)]) {
        let mut declarations = Vec::new();
        for &(namespace, item) in items {
            declarations.extend(Declaration::of(item).map(|declaration| (namespace, declaration)));
            if let Item::Alias(name, target) = item {
                self.namespaces[namespace.0].hoisted_aliases.entry(&name.text).or_insert(target);
            }
        }
        let Some((_, first)) = declarations.first() else { return };
        let digest = self.digest(items);
        let mut types = Vec::new();
        for (number, &(namespace, declaration)) in (0..).zip(&declarations) {
            self.namespace = namespace;
            types.push(self.name_type(declaration, digest.wrapping_add(number)));
        }
        for (&(namespace, declaration), &ty) in declarations.iter().zip(&types) {
            self.namespace = namespace;
            self.define_type(declaration, ty);
        }
        self.require_finite(&types);
        types.retain(|&ty| has_to_str(ty));
        if !types.is_empty() {
            self.write_dispatcher(&types, first.name.span);
        }
    }

    /// A hash of all that any type's definition depends on. Types are interned for the whole
    /// process, and this keeps those of different programs apart.
    fn digest(&self, items: &[(NamespaceId, Item<'a>)]) -> u128 {
        let half = |seed: u8| {
            let mut hasher = DefaultHasher::new();
            seed.hash(&mut hasher);
            for &(namespace, item) in items {
                match item {
                    Item::Alias(name, target) => (namespace, &name.text, target).hash(&mut hasher),
                    Item::Stmt(stmt) if Declaration::of(item).is_some() => {
                        (namespace, self.sources.slice(stmt.span)).hash(&mut hasher)
                    }
                    _ => {}
                }
            }
            u128::from(hasher.finish())
        };
        (half(0) << 64 | half(1)) ^ u128::from(self.origin.serial) << 64
    }

    fn name_type(&mut self, declaration: Declaration<'a>, fingerprint: u128) -> Type {
        let Declaration { name, is_enum, .. } = declaration;
        let has_to_str = declaration.has_to_str();
        let ty = Type::nominal(Nominal {
            name: name.text.as_str().into(),
            is_enum,
            has_to_str,
            fingerprint,
        });
        if let Some(first) = self.current_namespace().types.insert(&name.text, ty) {
            self.replace_type(first, name);
        }
        self.records.by_type.insert(ty, Record { span: name.span, ..Record::default() });
        self.records.declared.insert((self.namespace, name.span), ty);
        ty
    }

    /// Only a type of an earlier entry may lose its name, and then its variants lose theirs.
    fn replace_type(&mut self, first: Type, name: &Name) {
        let span = self.records.by_type[&first].span;
        if !self.origin.follows(span) {
            return self.report(redeclared(name, span));
        }
        self.current_namespace().variants.retain(|_, enums| {
            enums.retain(|&ty| ty != first);
            !enums.is_empty()
        });
    }

    fn define_type(&mut self, declaration: Declaration<'a>, ty: Type) {
        let Declaration { name, fields, variants, methods, .. } = declaration;
        let mut seen = HashMap::default();
        for member in declaration.members().chain(methods.iter().map(|method| &method.name)) {
            if let Some(first) = seen.insert(&member.text, member.span) {
                self.report(redeclared(member, first));
            }
        }
        let extra_variant =
            variants.get(MAX_VARIANTS).map(|it| (&it.name, "an enum", MAX_VARIANTS, "variants"));
        let extra_field = declaration
            .fields
            .get(MAX_FIELDS)
            .map(|it| (&it.name, "a struct", MAX_FIELDS, "fields"));
        if let Some((extra, whole, most, parts)) = extra_variant.or(extra_field) {
            let error =
                Diagnostic::error(Code::S001, format!("{whole} has at most {most} {parts}"));
            self.report(error.label(extra.span, "this one passes the limit"));
        }
        let mut field = |name: &str, ty| Field { name: name.into(), ty: self.resolve_type(ty) };
        if declaration.is_enum {
            let layouts = variants.iter().map(|variant| {
                (
                    variant.name.text.as_str().into(),
                    variant.parts.iter().map(|part| field("", part)).collect(),
                )
            });
            ty.define(layouts.collect::<Vec<_>>());
        } else {
            let layout =
                fields.iter().map(|written| field(&written.name.text, &written.ty)).collect();
            ty.define([(name.text.as_str().into(), layout)]);
        }
        for variant in variants {
            self.current_namespace().variants.entry(&variant.name.text).or_default().push(ty);
        }
        let record = Record {
            span: name.span,
            positions: declaration.members().map(|member| &*member.text).zip(0..).collect(),
            members: declaration.members().map(|member| member.span).collect(),
            initialisers: fields
                .iter()
                .map(|field| field.value.as_ref().map(|_| self.reserve_function()))
                .collect(),
            methods: methods
                .iter()
                .map(|method| (&*method.name.text, self.define(method, Some(ty))))
                .collect(),
        };
        self.records.by_type.insert(ty, record);
    }

    /// Reports the types that have no default, as each of their values would contain another.
    fn require_finite(&mut self, types: &[Type]) {
        // Each variant, with how many of the records directly inside it aren't yet known to end.
        // The types of a session's earlier entries are known to.
        let (mut variants, new) = (Vec::new(), HashSet::from_iter(types));
        let mut waiting: HashMap<Type, Vec<usize>> = HashMap::default();
        for variant in types.iter().flat_map(|ty| ty.variants()) {
            let parts = variant.fields.iter().flat_map(|field| field.ty.flattened());
            let inner: Vec<_> = parts.filter(|part| new.contains(part)).collect();
            inner.iter().for_each(|&part| waiting.entry(part).or_default().push(variants.len()));
            variants.push((variant.ty, inner.len()));
        }
        let mut pending: Vec<_> =
            variants.iter().filter(|(_, open)| *open == 0).map(|&(ty, _)| ty).collect();
        let mut finite = HashSet::default();
        while let Some(ty) = pending.pop() {
            finite.insert(ty);
            for index in waiting.remove(&ty).unwrap_or_default() {
                let (outer, open) = &mut variants[index];
                *open -= 1;
                pending.extend((*open == 0).then_some(*outer));
            }
        }
        for &ty in types.iter().filter(|ty| !finite.contains(ty)) {
            let error = Diagnostic::error(Code::S103, format!("no value of `{ty}` can be made"));
            let span = self.records.by_type[&ty].span;
            self.report(if ty.is_struct() {
                error
                    .label(span, "its fields nest without end")
                    .hint("put the field that repeats in an `option` or an `array`")
            } else {
                error.label(span, "it needs a variant that doesn't nest without end")
            });
        }
    }

    /// Checks the initialisers and functions of a struct, which see the globals above it.
    pub fn struct_bodies(&mut self, item: &'a ast::Struct) {
        let ty = self.records.declared[&(self.namespace, item.name.span)];
        let initialisers = self.records.by_type[&ty].initialisers.clone();
        for ((written, field), id) in
            item.fields.iter().zip(&ty.variants()[0].fields).zip(initialisers)
        {
            if let (Some(value), Some(id)) = (&written.value, id) {
                let frame = Frame::new(FunctionKind::Function, field.ty, written.name.span);
                let name = format!("{ty}.{}", field.name);
                self.fill_function(id, &name, frame, &[], |this, _| {
                    this.expr_as(value, field.ty).returned()
                });
            }
        }
        item.methods.iter().for_each(|method| self.function_body(method));
    }
}
