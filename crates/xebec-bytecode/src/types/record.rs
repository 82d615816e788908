//! The types whose values are records: structs, enums, tuples, results, closures and cells.

use super::{Type, TypeKind, intern};

/// The name of a struct or enum, and what tells it from another of that name.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Nominal {
    pub name: Box<str>,
    pub is_enum: bool,
    /// Whether a `toStr` method replaces its printing.
    pub has_to_str: bool,
    /// A hash of everything that its definition depends on. Equal ones have equal definitions.
    pub fingerprint: u128,
}

/// One layout of a record type. A struct or tuple has just one.
#[derive(Debug, PartialEq, Eq)]
pub struct Variant {
    /// The type of the records.
    pub ty: Type,
    /// The position among the type's variants.
    pub tag: u16,
    /// The variant's name, or a struct's. Otherwise empty.
    pub name: Box<str>,
    /// Each is one word of the record.
    pub fields: Box<[Field]>,
    /// The positions of the fields that may hold a count.
    pub counted: Box<[u32]>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Field {
    /// Empty, except in a struct.
    pub name: Box<str>,
    pub ty: Type,
}

impl Variant {
    /// The tags of `option`.
    pub const NONE: u16 = 0;
    pub const SOME: u16 = 1;
    /// The tags of `result`.
    pub const OK: u16 = 0;
    pub const ERR: u16 = 1;
}

impl Type {
    pub fn tuple(parts: impl Into<Box<[Type]>>) -> Type {
        intern(TypeKind::Tuple(parts.into()))
    }

    pub fn option(payload: Type) -> Type {
        intern(TypeKind::Option(payload))
    }

    pub fn result(payload: Type) -> Type {
        intern(TypeKind::Result(payload))
    }

    pub fn function(params: impl Into<Box<[Type]>>, result: Type) -> Type {
        intern(TypeKind::Function(params.into(), result))
    }

    pub fn closure(signature: Type, captures: impl Into<Box<[Type]>>) -> Type {
        intern(TypeKind::Closure(signature, captures.into()))
    }

    pub fn cell(contents: Type) -> Type {
        intern(TypeKind::Cell(contents))
    }

    /// A struct or enum. It must be [defined](Type::define) before any value of it is made.
    pub fn nominal(nominal: Nominal) -> Type {
        intern(TypeKind::Nominal(nominal))
    }

    /// Gives a struct or enum its variants, of which there are at most 65,536, unless it has them.
    pub fn define(self, variants: impl IntoIterator<Item = (Box<str>, Vec<Field>)>) {
        self.0.variants.get_or_init(|| self.layouts(variants));
    }

    /// The layouts of this type's records, by tag. Empty if it has none.
    #[inline]
    pub fn variants(self) -> &'static [Variant] {
        match self.0.variants.get() {
            Some(variants) => variants,
            None => self.structural_variants(),
        }
    }

    #[cold]
    fn structural_variants(self) -> &'static [Variant] {
        let variant = |name: &str, types: &[Type]| {
            (name.into(), types.iter().map(|&ty| Field { name: "".into(), ty }).collect())
        };
        let variants = match self.kind() {
            TypeKind::Nominal(_) => return &[],
            TypeKind::Tuple(parts) => vec![variant("", parts)],
            TypeKind::Cell(contents) => vec![variant("", &[*contents])],
            TypeKind::Option(some) => vec![variant("None", &[]), variant("Some", &[*some])],
            TypeKind::Result(ok) => vec![variant("Ok", &[*ok]), variant("Err", &[Type::STR])],
            TypeKind::Closure(_, captures) => {
                vec![variant("", &[&[Type::META], &**captures].concat())]
            }
            _ => Vec::new(),
        };
        self.0.variants.get_or_init(|| self.layouts(variants))
    }

    fn layouts(self, variants: impl IntoIterator<Item = (Box<str>, Vec<Field>)>) -> Box<[Variant]> {
        let layout = |(tag, (name, fields)): (u16, (Box<str>, Vec<Field>))| {
            let counted = (0..).zip(&fields).filter(|(_, field)| field.ty.is_counted());
            let counted = counted.map(|(position, _)| position).collect();
            Variant { ty: self, tag, name, fields: fields.into(), counted }
        };
        (0..=u16::MAX).zip(variants).map(layout).collect()
    }

    /// Whether records of this type have fields that can be assigned.
    pub fn is_mutable_record(self) -> bool {
        matches!(self.kind(), TypeKind::Cell(_) | TypeKind::Nominal(Nominal { is_enum: false, .. }))
    }

    /// Whether this is an option whose `Some` is just its payload as a dynamic word. That is every
    /// option whose payload can't itself be null; the `Some` of any other is a record.
    pub fn is_bare_option(self) -> bool {
        matches!(self.kind(), TypeKind::Option(some) if some.repr() != super::Repr::Dyn)
    }

    /// The registers that hold a value of this type outside the heap: for a tuple, its parts'.
    pub fn flattened(self) -> Vec<Type> {
        match self.kind() {
            TypeKind::Tuple(parts) => parts.iter().flat_map(|part| part.flattened()).collect(),
            _ => vec![self],
        }
    }

    /// Whether a value of this type can be part of a cycle that runs through typed containers or
    /// records. JSON can't: its cycles run through JSON containers alone.
    #[inline]
    pub fn may_cycle(self) -> bool {
        match self.0.may_cycle.get() {
            Some(&known) => known,
            None => self.reaches_cycle(&mut Default::default()),
        }
    }

    /// Whether this type leads to one that is `open` in the search, or that can hold anything.
    #[cold]
    fn reaches_cycle(self, open: &mut foldhash::HashSet<Type>) -> bool {
        if let Some(&known) = self.0.may_cycle.get() {
            return known;
        }
        if !open.insert(self) {
            return true;
        }
        let answer = match self.kind() {
            TypeKind::Dynamic | TypeKind::OpenMap | TypeKind::Fiber(_) | TypeKind::Function(..) => {
                true
            }
            TypeKind::Array(element) | TypeKind::Map(_, element) => element.reaches_cycle(open),
            _ => (self.variants().iter().flat_map(|variant| &variant.fields))
                .any(|field| field.ty.reaches_cycle(open)),
        };
        *self.0.may_cycle.get_or_init(|| answer)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn structure(name: &str, field_of: impl Fn(Type) -> Type) -> Type {
        let nominal =
            Nominal { name: name.into(), is_enum: false, has_to_str: false, fingerprint: 0 };
        let ty = Type::nominal(nominal);
        ty.define([(name.into(), vec![Field { name: "x".into(), ty: field_of(ty) }])]);
        ty
    }

    #[test]
    fn a_struct_may_cycle_only_if_it_can_reach_itself_or_anything() {
        assert!(!Type::array(structure("Flat", |_| Type::array(Type::STR))).may_cycle());
        assert!(structure("Linked", Type::option).may_cycle());
        assert!(structure("Callback", |_| Type::function([], Type::VOID)).may_cycle());
    }

    #[test]
    fn tuples_flatten_at_any_depth_but_not_inside_other_types() {
        let pair = Type::tuple([Type::INT, Type::STR]);
        let nested = Type::tuple([pair, Type::array(pair)]);
        assert_eq!(nested.flattened(), [Type::INT, Type::STR, Type::array(pair)]);
        assert_eq!(*pair.variants()[0].counted, [1]);
    }
}
