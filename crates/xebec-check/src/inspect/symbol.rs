//! Describes each kind of thing that a name can mean.

use xebec_bytecode::{Form, FuncId, Owner, Shape, Type};
use xebec_syntax::Span;

use crate::builtins::Row;
use crate::checker::Checker;
use crate::functions::takes_self;
use crate::names::scope::Binding;
use crate::types::Family;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SymbolKind {
    Variable,
    Constant,
    Function,
    Method,
    Field,
    Variant,
    Struct,
    Enum,
    Module,
}

#[derive(Clone, Debug)]
pub struct Symbol {
    pub name: String,
    pub kind: SymbolKind,
    /// Its declaration or signature, as XCX would write it.
    pub detail: String,
    /// The name in its declaration, if the program has one.
    pub definition: Option<Span>,
    /// The documentation of a built-in.
    pub doc: Option<&'static str>,
}

impl Symbol {
    pub(super) fn new(name: &str, kind: SymbolKind, detail: String) -> Symbol {
        Symbol { name: name.to_owned(), kind, detail, definition: None, doc: None }
    }

    pub(super) fn at(self, definition: impl Into<Option<Span>>) -> Symbol {
        Symbol { definition: definition.into(), ..self }
    }

    pub(super) fn variable(name: &str, binding: Binding) -> Symbol {
        let (kind, prefix) = match binding.constant {
            true => (SymbolKind::Constant, "const "),
            false => (SymbolKind::Variable, ""),
        };
        Symbol::new(name, kind, format!("{prefix}{}", typed(binding.ty, name))).at(binding.span)
    }

    pub(super) fn field(name: &str, ty: Type) -> Symbol {
        Symbol::new(name, SymbolKind::Field, typed(ty, name))
    }

    pub(super) fn module(name: &str) -> Symbol {
        Symbol::new(name, SymbolKind::Module, format!("module {name}"))
    }

    pub(super) fn from_json(ty: Type) -> Symbol {
        let detail = format!("func {ty}.fromJson(json: value -> result:{ty})");
        let doc =
            Some("The value that some JSON describes, or the path of the part that is wrong.");
        Symbol { doc, ..Symbol::new("fromJson", SymbolKind::Function, detail) }
    }

    fn builtin(row: Row, name: &str, receiver: Option<Type>) -> Symbol {
        let resolve = |shape: Shape| match shape {
            Shape::Chosen => None,
            _ => shape.resolve(receiver.unwrap_or(Type::DYNAMIC)),
        };
        let params = row.params.iter().map(|param| match param.shape {
            Shape::Rest => format!("{}…", param.name),
            shape => typed(resolve(shape).unwrap_or(Type::DYNAMIC), param.name),
        });
        let result = resolve(row.result).unwrap_or(Type::VOID);
        let path = match (row.owner, receiver) {
            (Owner::Module(module), _) => format!("{module}.{name}"),
            _ => name.to_owned(),
        };
        let (kind, detail) = match (row.form, receiver) {
            (Form::Property, _) => (SymbolKind::Field, typed(result, &path)),
            (_, Some(_)) => (SymbolKind::Method, signature("func", &path, params, result)),
            (_, None) => (SymbolKind::Function, signature("func", &path, params, result)),
        };
        Symbol { doc: Some(row.doc), ..Symbol::new(name, kind, detail) }
    }
}

impl Checker<'_> {
    pub(super) fn builtin_symbols(&self, owner: Owner, receiver: Option<Type>) -> Vec<Symbol> {
        let spellings = |row: Row| row.names.iter().map(move |name| (row, name));
        let rows = self.builtins.owned_by(owner).flat_map(spellings);
        rows.map(|(row, name)| Symbol::builtin(row, name, receiver)).collect()
    }

    pub(super) fn function_symbol(&self, id: FuncId) -> Symbol {
        let definition = self.definition(id);
        let syntax = definition.syntax;
        let params = syntax.params.iter().zip(&*definition.params).map(|(param, &ty)| {
            typed(if param.ty.is_some() { ty } else { Type::DYNAMIC }, &param.name.text)
        });
        let keyword = if syntax.is_fiber { "fiber" } else { "func" };
        let detail = signature(keyword, &definition.name(), params, definition.result);
        let is_method = definition.owner.is_some() && takes_self(syntax);
        let kind = if is_method { SymbolKind::Method } else { SymbolKind::Function };
        Symbol::new(&syntax.name.text, kind, detail).at(syntax.name.span)
    }

    pub(super) fn type_symbol(&self, ty: Type) -> Symbol {
        let (kind, keyword, members, mark) = match ty.is_struct() {
            true => (SymbolKind::Struct, "struct", self.field_symbols(ty), ';'),
            false => (SymbolKind::Enum, "enum", self.variant_symbols(ty), ','),
        };
        let line = |member: &Symbol| format!("    {}{mark}\n", member.detail);
        let detail =
            format!("{keyword} {ty} {{\n{}}}", String::from_iter(members.iter().map(line)));
        Symbol::new(&ty.to_string(), kind, detail).at(self.records.declaration(ty))
    }

    /// The fields of a struct, or the columns of a table.
    pub(super) fn field_symbols(&self, ty: Type) -> Vec<Symbol> {
        let fields = if ty.is_struct() { &*ty.variants()[0].fields } else { &[] };
        let fields = fields.iter().map(|field| (&*field.name, field.ty));
        let columns = ty.columns().unwrap_or_default().iter().map(|it| (&*it.name, it.ty));
        let symbol = |(name, field_ty)| {
            let definition = self.records.member_declaration(ty, name);
            Symbol::field(name, field_ty).at(definition)
        };
        fields.chain(columns).map(symbol).collect()
    }

    pub(super) fn variant_symbols(&self, ty: Type) -> Vec<Symbol> {
        let variants = if ty.is_struct() { &[] } else { ty.variants() };
        let named = variants.iter().filter(|it| self.records.variant(ty, &it.name).is_some());
        let symbols = named.map(|variant| {
            let parts: Vec<_> = variant.fields.iter().map(|part| part.ty.to_string()).collect();
            let detail = match parts.is_empty() {
                true => variant.name.to_string(),
                false => format!("{}({})", variant.name, parts.join(", ")),
            };
            let definition = self.records.member_declaration(ty, &variant.name);
            Symbol::new(&variant.name, SymbolKind::Variant, detail).at(definition)
        });
        symbols.collect()
    }
}

/// `type: name`, or just the name where it may hold anything.
fn typed(ty: Type, name: &str) -> String {
    let is_unknown = [Type::DYNAMIC, Type::ERROR].contains(&ty);
    if is_unknown { name.to_owned() } else { format!("{ty}: {name}") }
}

fn signature(
    keyword: &str,
    name: &str,
    params: impl Iterator<Item = String>,
    result: Type,
) -> String {
    let params = params.collect::<Vec<_>>().join(", ");
    let result = if result == Type::VOID { String::new() } else { format!(" -> {result}") };
    format!("{keyword} {name}({})", (params + &result).trim_start())
}
