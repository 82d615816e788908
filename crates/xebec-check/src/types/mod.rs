//! From types as written to static types, and the questions that the checker asks of those.

mod cast;
pub mod convert;
pub mod text;

use foldhash::HashSet;
use xebec_bytecode::{Type, TypeKind};
use xebec_syntax::ast::{self, Domain, Scalar};
use xebec_syntax::{Code, Diagnostic, Span};

use crate::checker::Checker;

/// Each part of a tuple takes a register, and nesting can double their number at every step.
const MAX_TUPLE_WIDTH: usize = 1000;

/// The families of types that the language treats alike.
pub trait Family: Copy {
    fn is_number(self) -> bool;
    /// Whether a set or a map can be keyed by it.
    fn is_key(self) -> bool;
    /// `json` or dynamic: what it holds is known only at run time.
    fn is_loose(self) -> bool;
    fn is_array(self) -> bool;
    fn is_set(self) -> bool;
    fn is_map(self) -> bool;
    fn is_fiber(self) -> bool;
    fn is_function(self) -> bool;
    fn is_struct(self) -> bool;
    /// A tuple, option or result: a record whose type is made from the types of its parts.
    fn is_composite(self) -> bool;

    fn is_collection(self) -> bool {
        self.is_array() || self.is_set() || self.is_map()
    }
}

impl Family for Type {
    fn is_number(self) -> bool {
        matches!(self.kind(), TypeKind::Int | TypeKind::Float)
    }

    fn is_key(self) -> bool {
        matches!(self.kind(), TypeKind::Int | TypeKind::Float | TypeKind::Str | TypeKind::Bool)
    }

    fn is_loose(self) -> bool {
        matches!(self.kind(), TypeKind::Json | TypeKind::Dynamic)
    }

    fn is_array(self) -> bool {
        matches!(self.kind(), TypeKind::Array(_))
    }

    fn is_set(self) -> bool {
        matches!(self.kind(), TypeKind::Set(_))
    }

    fn is_map(self) -> bool {
        matches!(self.kind(), TypeKind::Map(..) | TypeKind::OpenMap)
    }

    fn is_fiber(self) -> bool {
        matches!(self.kind(), TypeKind::Fiber(_))
    }

    fn is_function(self) -> bool {
        matches!(self.kind(), TypeKind::Function(..))
    }

    fn is_struct(self) -> bool {
        matches!(self.kind(), TypeKind::Nominal(nominal) if !nominal.is_enum)
    }

    fn is_composite(self) -> bool {
        matches!(self.kind(), TypeKind::Tuple(_) | TypeKind::Option(_) | TypeKind::Result(_))
    }
}

/// `ty`, and the types of the elements and fields in its values, at any depth.
pub fn contents(ty: Type) -> HashSet<Type> {
    let mut found = HashSet::default();
    let mut pending = vec![ty];
    while let Some(ty) = pending.pop() {
        if found.insert(ty) {
            pending.extend(ty.element().filter(|_| ty.is_collection()));
            pending.extend(
                ty.variants().iter().flat_map(|variant| &variant.fields).map(|field| field.ty),
            );
        }
    }
    found
}

/// A function type. An error in a part is an error in the whole.
pub fn function_type(params: Vec<Type>, result: Type) -> Type {
    if params.contains(&Type::ERROR) {
        Type::ERROR
    } else {
        around(result, |result| Type::function(params, result))
    }
}

/// Builds a type around `part`. An error in the part is an error in the whole.
pub fn around(part: Type, build: impl FnOnce(Type) -> Type) -> Type {
    if part == Type::ERROR { part } else { build(part) }
}

pub fn scalar_type(scalar: Scalar) -> Type {
    match scalar {
        Scalar::Int => Type::INT,
        Scalar::Float => Type::FLOAT,
        Scalar::Str => Type::STR,
        Scalar::Bool => Type::BOOL,
    }
}

pub fn set_type(domain: Domain) -> Type {
    Type::set(match domain {
        Domain::N | Domain::Z => Type::INT,
        Domain::Q => Type::FLOAT,
        Domain::S | Domain::C => Type::STR,
        Domain::B => Type::BOOL,
    })
}

impl Checker<'_> {
    /// Bare `map` and `table` are open here; a declaration narrows them by itself.
    pub fn resolve_type(&mut self, written: &ast::Type) -> Type {
        use ast::TypeKind as Written;
        let span = written.span;
        // Core types match in any case, so a struct or enum such as `Date` must hide its spelling.
        if !matches!(written.kind, Written::Named(_))
            && let Some(own) = self.find_type(self.sources.slice(span))
        {
            return own;
        }
        match &written.kind {
            Written::Scalar(scalar) => scalar_type(*scalar),
            Written::Date => Type::DATE,
            Written::Json => Type::JSON,
            Written::Table => Type::OPEN_TABLE,
            Written::Array(element) => around(self.resolve_type(element), Type::array),
            Written::Set(domain) => set_type(*domain),
            Written::Map(None) => Type::OPEN_MAP,
            Written::Map(Some(parts)) => self.resolve_map_type(&parts.0, &parts.1),
            Written::Fiber(None) => Type::fiber(Type::VOID),
            Written::Fiber(Some(yields)) => around(self.resolve_type(yields), Type::fiber),
            Written::Database => Type::DATABASE,
            Written::Option(payload) => around(self.resolve_type(payload), Type::option),
            Written::Result(payload) => around(self.resolve_type(payload), Type::result),
            Written::Task(result) => around(self.resolve_type(result), Type::task),
            Written::Channel(message) => around(self.resolve_type(message), Type::channel),
            Written::Tuple(parts) => {
                let parts = parts.iter().map(|part| self.resolve_type(part)).collect();
                self.tuple_type(parts, span)
            }
            Written::Func { params, result } => {
                let params = params.iter().map(|param| self.resolve_type(param)).collect();
                function_type(params, self.resolve_or(result.as_deref(), Type::VOID))
            }
            Written::Named(path) => self.resolve_named_type(path),
            Written::Error => Type::ERROR,
        }
    }

    pub fn resolve_or(&mut self, written: Option<&ast::Type>, absent: Type) -> Type {
        written.map_or(absent, |written| self.resolve_type(written))
    }

    pub fn tuple_type(&mut self, parts: Vec<Type>, span: Span) -> Type {
        if parts.contains(&Type::ERROR) {
            return Type::ERROR;
        }
        if parts.iter().map(|part| part.flattened().len()).sum::<usize>() <= MAX_TUPLE_WIDTH {
            return Type::tuple(parts);
        }
        let error =
            Diagnostic::error(Code::S103, format!("a tuple has at most {MAX_TUPLE_WIDTH} parts"))
                .label(span, "too wide, counting the parts of the tuples inside")
                .hint("use a struct or an array");
        self.fail(error).ty
    }

    /// Whether `ty` is a tuple of that many parts. Reports a pattern at `span` for which it isn't.
    pub fn fits_tuple(&mut self, ty: Type, count: usize, span: Span) -> bool {
        let fits = matches!(ty.kind(), TypeKind::Tuple(parts) if parts.len() == count);
        if !fits && ty != Type::ERROR {
            let error =
                Diagnostic::error(Code::S103, format!("`{ty}` is not a tuple of {count} parts"));
            self.report(error.label(span, "this pattern doesn't fit"));
        }
        fits
    }

    pub fn resolve_map_type(&mut self, key: &ast::Type, value: &ast::Type) -> Type {
        let (key_type, value_type) = (self.resolve_type(key), self.resolve_type(value));
        if key_type.is_key() {
            return around(value_type, |value| Type::map(key_type, value));
        }
        if key_type != Type::ERROR {
            self.report(unfit_key(key_type, key.span));
        }
        Type::ERROR
    }
}

pub fn unfit_key(ty: Type, span: Span) -> Diagnostic {
    Diagnostic::error(Code::S103, format!("a map can't have keys of type `{ty}`"))
        .label(span, "expected `i`, `f`, `s` or `b`")
}
