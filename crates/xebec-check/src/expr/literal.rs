//! Checks the literals of collections and tuples, which take the type expected of them.

use std::mem::discriminant;

use xebec_bytecode::{Helper, Type, TypeKind};
use xebec_syntax::ast::{self, Domain, Elements, Pair};
use xebec_syntax::{Code, Diagnostic, Span};

use crate::checker::Checker;
use crate::expr::compare::comparable;
use crate::tree::{Expr, ExprKind};
use crate::types::convert::{is_blank, lacks_payload};
use crate::types::{Family, around, set_type, unfit_key};

impl<'a> Checker<'a> {
    /// `{…}` and `set:D {…}`
    pub fn braces(
        &mut self,
        domain: Option<Domain>,
        elements: &'a Elements,
        expected: Option<Type>,
        span: Span,
    ) -> Expr {
        let expected = domain.map(set_type).or(expected);
        match elements {
            Elements::Items(items) if items.is_empty() && expected == Some(Type::JSON) => {
                self.helper(Helper::NewJsonObject, Vec::new(), span)
            }
            Elements::Items(items) => self.elements(items, expected, span),
            Elements::Range(range) => self.range(range, expected, span),
        }
    }

    pub fn elements(&mut self, items: &'a [ast::Expr], expected: Option<Type>, span: Span) -> Expr {
        let ty = match expected {
            Some(ty) if ty.is_map() && items.is_empty() => return Expr::default_of(ty, span),
            Some(ty) if ty == Type::JSON => Some(Type::array(ty)),
            _ => expected.filter(|ty| ty.is_array() || ty.is_set()),
        };
        let wanted = ty.and_then(Type::element);
        let items: Vec<_> = items.iter().map(|item| self.value_for(item, wanted)).collect();
        let element = wanted.unwrap_or_else(|| common_type(items.iter()));
        let items = items.into_iter().map(|item| self.convert(item, element)).collect();
        let ty = ty.unwrap_or_else(|| around(element, Type::array));
        Expr::new(ExprKind::Elements(items), ty, span)
    }

    pub fn tuple(&mut self, written: &'a [ast::Expr], expected: Option<Type>, span: Span) -> Expr {
        let wanted: &[Type] = match (written, expected.map(Type::kind)) {
            ([only], _) => return self.value_for(only, expected),
            (_, Some(TypeKind::Tuple(parts))) => parts,
            _ => &[],
        };
        let part = |(position, part)| self.value_for(part, wanted.get::<usize>(position).copied());
        let parts: Vec<_> = written.iter().enumerate().map(part).collect();
        let ty = self.tuple_type(parts.iter().map(|part| part.ty).collect(), span);
        if ty == Type::ERROR { Expr::error(span) } else { Expr::tuple(parts, span) }
    }

    pub fn pairs(&mut self, pairs: &'a [Pair], expected: Option<Type>, span: Span) -> Expr {
        let (key, value) = match expected.map(Type::kind) {
            Some(&TypeKind::Map(key, value)) => (Some(key), Some(value)),
            Some(TypeKind::Json) => (None, expected),
            Some(TypeKind::Error) => (expected, expected),
            _ => (None, None),
        };
        let entry =
            |pair: &'a Pair| (self.value_for(&pair.key, key), self.value_for(&pair.value, value));
        let entries: Vec<_> = pairs.iter().map(entry).collect();
        let key = key.unwrap_or_else(|| self.key_type(&entries));
        let value = value.unwrap_or_else(|| common_type(entries.iter().map(|(_, value)| value)));
        let convert = |(k, v)| (self.convert(k, key), self.convert(v, value));
        let entries = entries.into_iter().map(convert).collect();
        let ty = around(key, |key| around(value, |value| Type::map(key, value)));
        Expr::new(ExprKind::Entries(entries), ty, span)
    }

    /// The keys' common type; failing that the first's, so that the odd ones are reported.
    fn key_type(&mut self, entries: &[(Expr, Expr)]) -> Type {
        let keys = entries.iter().map(|(key, _)| key);
        let common = common_type(keys.clone());
        if common.is_key() || common == Type::ERROR {
            return common;
        }
        match keys.into_iter().find(|key| !key.ty.is_loose()) {
            None => Type::STR,
            Some(key) if key.ty.is_key() => key.ty,
            Some(key) => self.fail(unfit_key(key.ty, key.span)).ty,
        }
    }

    fn range(&mut self, range: &'a ast::Range, expected: Option<Type>, span: Span) -> Expr {
        let (lo, hi) = (self.value(&range.lo), self.value(&range.hi));
        let step = range.step.as_ref().map_or(Expr::int(1, span), |step| self.value(step));
        let is_array = expected.is_some_and(Family::is_array);
        let wanted = expected.filter(|ty| is_array || ty.is_set()).and_then(Type::element);
        let given = |ty| lo.ty == ty || hi.ty == ty;
        let element = match wanted {
            _ if given(Type::ERROR) => return Expr::error(span),
            Some(wanted) if !is_array || (lo.ty.is_loose() && wanted.is_key()) => wanted,
            _ if given(Type::STR) => Type::STR,
            _ if given(Type::FLOAT) || step.ty == Type::FLOAT => Type::FLOAT,
            _ => Type::INT,
        };
        if element == Type::BOOL {
            let error = Diagnostic::error(Code::S103, "there are no ranges of `b`");
            return self.fail(error.label(span, "a range holds numbers or characters"));
        }
        let ty = if is_array { Type::array(element) } else { Type::set(element) };
        let args = vec![
            Expr::type_value(ty, span),
            self.convert(lo, element),
            self.convert(hi, element),
            self.convert(step, if element == Type::FLOAT { element } else { Type::INT }),
        ];
        self.helper_of(ty, Helper::Range, args, span)
    }
}

/// The type of the elements of a literal when nothing is expected of it.
pub fn common_type<'e>(items: impl Iterator<Item = &'e Expr> + Clone) -> Type {
    let has_collection = items.clone().any(|item| item.ty.is_collection() && !is_blank(item));
    let has_payload = items.clone().any(|item| item.ty.is_composite() && !lacks_payload(item));
    let is_vague =
        |item| (has_collection && is_blank(item)) || (has_payload && lacks_payload(item));
    let telling = items.filter(|item| !is_vague(item));
    let merge = |a: Type, b: Type| match () {
        _ if a == b => a,
        _ if a == Type::ERROR || b == Type::ERROR => Type::ERROR,
        _ if a.is_number() && b.is_number() => Type::FLOAT,
        _ if a.is_composite()
            && let Some(common) = comparable(a, b) =>
        {
            common
        }
        _ => Type::JSON,
    };
    telling.map(|item| item.ty).reduce(merge).unwrap_or(Type::INT)
}

/// Makes a set of a value that is written as a list of possible set elements.
pub fn listed_as_set(value: Expr) -> Expr {
    match (&value.kind, value.ty.kind()) {
        (ExprKind::Elements(_), &TypeKind::Array(element)) if element.is_key() => {
            Expr { ty: Type::set(element), ..value }
        }
        _ => value,
    }
}

/// Lets a literal operand take the kind of collection that the other operand is.
pub fn adapt_literal(value: Expr, other: Type) -> Expr {
    if is_blank(&value) && other.is_collection() {
        Expr::default_of(other, value.span)
    } else if lacks_payload(&value) && discriminant(value.ty.kind()) == discriminant(other.kind()) {
        Expr { ty: other, ..value }
    } else if other.is_set() {
        listed_as_set(value)
    } else {
        value
    }
}
