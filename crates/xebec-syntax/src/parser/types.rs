//! Types.
//!
//! `set`, `map` and `fiber` may stand bare, so where a declared name follows the type, the word
//! after their colon can be either that name or more of the type.

use super::{Parsed, Parser};
use crate::ast::{Domain, Scalar, Type, TypeKind};
use crate::token::Tok;

impl Parser<'_> {
    /// A type that no declared name follows.
    pub(super) fn ty(&mut self) -> Parsed<Type> {
        self.type_in(false)
    }

    /// A type and the `:` between it and the declared name.
    pub(super) fn type_before_name(&mut self) -> Parsed<Type> {
        let ty = self.type_in(true)?;
        if !self.eat(Tok::Colon) && needs_colon(&ty) {
            let error = self.expectation("`:`").hint("a declaration has the form `type: name`");
            let reported = self.report(error);
            if !self.peek().is_name() {
                return Err(reported);
            }
        }
        Ok(ty)
    }

    /// Whether a type starts at `index`, rather than the declared name itself.
    pub(super) fn is_type_before_name(&self, index: usize) -> bool {
        match (self.kind_at(index), self.kind_at(index + 1)) {
            (Tok::LParen, _) | (_, Tok::Colon | Tok::Dot) => true,
            (Tok::Func, Tok::LParen) => self.after_group(index + 1) == Tok::Colon,
            (first, _) => first.is_core_type() && self.is_declared_name(index + 1),
        }
    }

    /// A word before a `:` is instead the type of the next parameter.
    fn is_declared_name(&self, index: usize) -> bool {
        self.kind_at(index).is_name() && self.kind_at(index + 1) != Tok::Colon
    }

    fn type_in(&mut self, declaring: bool) -> Parsed<Type> {
        let start = self.pos;
        let kind = self.nested(|p| p.type_kind(declaring))?;
        Ok(Type { kind, span: self.span_from(start) })
    }

    fn type_kind(&mut self, declaring: bool) -> Parsed<TypeKind> {
        let first = self.peek();
        let wrapper: fn(Box<Type>) -> TypeKind = match first {
            Tok::LParen => return self.tuple_type(),
            Tok::Func if self.nth(1) == Tok::LParen => return self.func_type(),
            Tok::Array => TypeKind::Array,
            Tok::Option if self.has_type_argument(declaring) => TypeKind::Option,
            Tok::Result if self.has_type_argument(declaring) => TypeKind::Result,
            Tok::Task if self.has_type_argument(declaring) => TypeKind::Task,
            Tok::Channel if self.has_type_argument(declaring) => TypeKind::Channel,
            _ if first.is_core_type() && self.nth(1) != Tok::Dot => {
                return self.core_type(declaring);
            }
            _ if first.is_name() => return self.path().map(TypeKind::Named),
            _ => return Err(self.expected("a type")),
        };
        let lacks_last_colon = self.nth(1) == Tok::Colon && self.nth(3).is_name();
        if !self.has_type_argument(declaring) && !lacks_last_colon {
            let error = self.error(self.span(), "`array` needs an element type", "");
            self.report(error.hint("write it after a colon, as in `array:i: numbers`"));
            self.bump();
            return Ok(TypeKind::Error);
        }
        self.skip(2);
        Ok(wrapper(Box::new(self.type_in(declaring)?)))
    }

    /// Whether the next word is followed by `:` and a type. If not, `Task` or `Result` is a type
    /// of the program's own.
    fn has_type_argument(&self, declaring: bool) -> bool {
        self.nth(1) == Tok::Colon && (!declaring || self.is_type_before_name(self.pos + 2))
    }

    fn core_type(&mut self, declaring: bool) -> Parsed<TypeKind> {
        let scalar = Scalar::from_word(self.text_at(self.pos));
        let has_argument = self.nth(1) == Tok::Colon
            && (!declaring
                || match self.peek() {
                    Tok::Set => self.at_declared_domain(),
                    Tok::Map => self.at_declared_key(),
                    _ => self.has_type_argument(true),
                });
        self.bump();
        Ok(match self.previous() {
            Tok::Set if has_argument => TypeKind::Set(self.domain()),
            Tok::Set => TypeKind::Set(Domain::N),
            Tok::Map if has_argument => {
                self.bump();
                TypeKind::Map(Some(Box::new(self.key_and_value(declaring)?)))
            }
            Tok::Map => TypeKind::Map(None),
            Tok::Fiber if has_argument => {
                self.bump();
                TypeKind::Fiber(Some(Box::new(self.type_in(declaring)?)))
            }
            Tok::Fiber => TypeKind::Fiber(None),
            Tok::Date => TypeKind::Date,
            Tok::Json => TypeKind::Json,
            Tok::Table => TypeKind::Table,
            Tok::Database => TypeKind::Database,
            _ => scalar.map_or(TypeKind::Error, TypeKind::Scalar),
        })
    }

    fn at_declared_domain(&self) -> bool {
        self.nth(3) == Tok::Colon
            || Domain::from_word(self.text_at(self.pos + 2)).is_some()
                && self.is_declared_name(self.pos + 3)
    }

    fn at_declared_key(&self) -> bool {
        self.nth(2) == Tok::LParen || matches!(self.nth(3), Tok::Bridge | Tok::Colon | Tok::Dot)
    }

    /// `:` and a set's domain.
    pub(super) fn domain(&mut self) -> Domain {
        self.bump();
        let domain = Domain::from_word(self.text_at(self.pos)).unwrap_or_else(|| {
            let error = self.expectation("a set domain");
            self.report(error.hint("the domains are N, Z, Q, S, C and B, in upper case"));
            Domain::N
        });
        self.skip(usize::from(self.peek().is_name()));
        domain
    }

    /// `key <-> value`
    pub(super) fn key_and_value(&mut self, declaring: bool) -> Parsed<(Type, Type)> {
        let key = self.ty()?;
        self.expect(Tok::Bridge)?;
        Ok((key, self.type_in(declaring)?))
    }

    fn tuple_type(&mut self) -> Parsed<TypeKind> {
        let mut parts = self.tuple(Self::ty)?;
        Ok(if parts.len() == 1 { parts.remove(0).kind } else { TypeKind::Tuple(parts) })
    }

    fn func_type(&mut self) -> Parsed<TypeKind> {
        self.bump();
        self.bracketed(Tok::LParen, |p| {
            let params = p.items(Self::ty)?;
            Ok(TypeKind::Func { params, result: p.after(Tok::Arrow, Self::ty)?.map(Box::new) })
        })
    }
}

/// Only the types of core XCX may omit the `:` before the declared name.
fn needs_colon(ty: &Type) -> bool {
    use TypeKind::*;
    match &ty.kind {
        Array(last) | Fiber(Some(last)) => needs_colon(last),
        Map(Some(parts)) => needs_colon(&parts.1),
        Option(_) | Result(_) | Task(_) | Channel(_) | Tuple(_) | Func { .. } | Named(_) => true,
        Scalar(_) | Date | Json | Table | Database | Set(_) | Map(None) | Fiber(None) | Error => {
            false
        }
    }
}
