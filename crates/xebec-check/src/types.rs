//! From types as written to static types, and the questions that the checker asks of those.

use xebec_bytecode::{Type, TypeKind};
use xebec_syntax::ast::{self, Domain, Scalar};
use xebec_syntax::{Code, Diagnostic, Span};

use crate::checker::Checker;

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
    fn is_table(self) -> bool;
    fn is_fiber(self) -> bool;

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

    fn is_table(self) -> bool {
        matches!(self.kind(), TypeKind::Table(_) | TypeKind::OpenTable)
    }

    fn is_fiber(self) -> bool {
        matches!(self.kind(), TypeKind::Fiber(_))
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
            Written::Database => self.service("database", span).ty,
            Written::Option(_) => self.extension("the type `option`", span).ty,
            Written::Result(_) => self.extension("the type `result`", span).ty,
            Written::Task(_) => self.extension("the type `task`", span).ty,
            Written::Channel(_) => self.extension("the type `channel`", span).ty,
            Written::Tuple(_) => self.extension("a tuple type", span).ty,
            Written::Func { .. } => self.extension("a function type", span).ty,
            Written::Named(_) => self.extension("a struct or enum type", span).ty,
            Written::Error => Type::ERROR,
        }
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
