//! The containers, options and tuples that cross between Rust and XCX.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::hash::{BuildHasher, Hash};

use xebec_bytecode::{Type, TypeKind, Variant};
use xebec_heap::{Array, Dyn, Map, Reader, Record, Registers, Set};

use super::value::{Converted, Key, Typed, element_of, not_a, push_whole};
use super::{FromXcx, ToXcx, copied};

macro_rules! arrays {
    ($([$($generics:tt)*] $rust:ty;)*) => {$(
        impl<T: Typed, $($generics)*> Typed for $rust {
            fn ty() -> Type {
                Type::array(T::ty())
            }
        }

        impl<T: ToXcx, $($generics)*> ToXcx for $rust {
            fn to_dyn(&self, ty: Type) -> Converted<Dyn> {
                T::to_array(self, ty).map(Dyn::from)
            }
        }
    )*};
}

arrays! { [] [T]; [] Vec<T>; [const N: usize] [T; N]; }

impl<T: FromXcx> FromXcx for Vec<T> {
    fn from_dyn(value: &Dyn) -> Converted<Self> {
        T::from_array(Array::from_dyn(value).ok_or_else(not_a::<Self>)?)
    }
}

/// Each row: a map and a set, their hasher's parameter, and what they need of a key.
macro_rules! keyed {
    ($($map:ident, $set:ident, [$($hasher:ident)?], [$($needs:tt)*];)*) => {$(
        impl<K: Typed + Key, V: Typed, $($hasher)?> Typed for $map<K, V, $($hasher)?> {
            fn ty() -> Type {
                Type::map(K::ty(), V::ty())
            }
        }

        impl<K: ToXcx + Key, V: ToXcx, $($hasher)?> ToXcx for $map<K, V, $($hasher)?> {
            fn to_dyn(&self, ty: Type) -> Converted<Dyn> {
                let map = Map::new(ty);
                for (key, value) in self {
                    map.insert(&key.to_dyn(K::ty())?, value.to_dyn(element_of(ty))?);
                }
                Ok(map.into())
            }
        }

        impl<K: FromXcx + Key + $($needs)*, V: FromXcx, $($hasher: BuildHasher + Default)?> FromXcx
            for $map<K, V, $($hasher)?>
        {
            fn from_dyn(value: &Dyn) -> Converted<Self> {
                let map = Map::from_dyn(value).ok_or_else(not_a::<Self>)?;
                copied::count(map.len() * copied::PART_BYTES)?;
                map.iter().map(|(key, value)| Ok((K::from_dyn(&key)?, V::from_dyn(&value)?))).collect()
            }
        }

        impl<K: Typed + Key, $($hasher)?> Typed for $set<K, $($hasher)?> {
            fn ty() -> Type {
                Type::set(K::ty())
            }
        }

        impl<K: ToXcx + Key, $($hasher)?> ToXcx for $set<K, $($hasher)?> {
            fn to_dyn(&self, ty: Type) -> Converted<Dyn> {
                let set = Set::new(ty);
                self.iter().try_for_each(|key| key.to_dyn(K::ty()).map(|key| _ = set.add(&key)))?;
                Ok(set.into())
            }
        }

        impl<K: FromXcx + Key + $($needs)*, $($hasher: BuildHasher + Default)?> FromXcx
            for $set<K, $($hasher)?>
        {
            fn from_dyn(value: &Dyn) -> Converted<Self> {
                let set = Set::from_dyn(value).ok_or_else(not_a::<Self>)?;
                copied::count(set.len() * copied::PART_BYTES)?;
                set.iter().map(|key| K::from_dyn(&key)).collect()
            }
        }
    )*};
}

keyed! {
    HashMap, HashSet, [S], [Eq + Hash];
    BTreeMap, BTreeSet, [], [Ord];
}

/// The record that `value` is, if its type is of the `kind` of `T`'s.
fn record_of<T: Typed>(value: &Dyn, kind: impl Fn(&TypeKind) -> bool) -> Converted<&Record> {
    Record::from_dyn(value).filter(|record| kind(record.ty().kind())).ok_or_else(not_a::<T>)
}

fn field<T: FromXcx>(record: &Record, position: usize) -> Converted<T> {
    T::from_dyn(&record.get(position).ok_or_else(not_a::<T>)?)
}

impl<T: Typed> Typed for Option<T> {
    fn ty() -> Type {
        Type::option(T::ty())
    }
}

impl<T: ToXcx> ToXcx for Option<T> {
    fn to_dyn(&self, ty: Type) -> Converted<Dyn> {
        let payload = self.as_ref().map(|payload| payload.to_dyn(element_of(ty))).transpose()?;
        let tag = if payload.is_some() { Variant::SOME } else { Variant::NONE };
        Ok(Record::new(ty, tag, payload).into())
    }
}

impl<T: FromXcx> FromXcx for Option<T> {
    fn from_dyn(value: &Dyn) -> Converted<Self> {
        let record = record_of::<Self>(value, |kind| matches!(kind, TypeKind::Option(_)))?;
        (record.tag() == Variant::SOME).then(|| field(record, 0)).transpose()
    }
}

impl<T: Typed> Typed for Result<T, String> {
    fn ty() -> Type {
        Type::result(T::ty())
    }
}

impl<T: FromXcx> FromXcx for Result<T, String> {
    fn from_dyn(value: &Dyn) -> Converted<Self> {
        let record = record_of::<Self>(value, |kind| matches!(kind, TypeKind::Result(_)))?;
        if record.tag() == Variant::OK {
            field(record, 0).map(Ok)
        } else {
            field(record, 0).map(Err)
        }
    }
}

/// Whether a tuple that starts at a register of this type is one record there. The functions of a
/// script have a register for each part instead, and no part is of these types.
#[inline(always)]
fn holds_record(register: Type) -> bool {
    matches!(register.kind(), TypeKind::Tuple(_) | TypeKind::Dynamic)
}

macro_rules! tuples {
    ($(($($part:ident $at:tt)*))*) => {$(
        impl<$($part: Typed),*> Typed for ($($part),*) {
            fn ty() -> Type {
                Type::tuple([$($part::ty()),*])
            }
        }

        impl<$($part: ToXcx),*> ToXcx for ($($part),*) {
            fn to_dyn(&self, ty: Type) -> Converted<Dyn> {
                let fields = &ty.variants()[0].fields;
                Ok(Record::new(ty, 0, [$(self.$at.to_dyn(fields[$at].ty)?),*]).into())
            }

            #[inline]
            fn push_to(&self, registers: &mut Registers) -> Converted<()> {
                if holds_record(registers.next_type()) {
                    return push_whole(self, registers);
                }
                $(self.$at.push_to(registers)?;)*
                Ok(())
            }
        }

        impl<$($part: FromXcx),*> FromXcx for ($($part),*) {
            fn from_dyn(value: &Dyn) -> Converted<Self> {
                let record = record_of::<Self>(value, |kind| {
                    matches!(kind, TypeKind::Tuple(parts) if parts.len() == [$($at),*].len())
                })?;
                Ok(($(field(record, $at)?),*))
            }

            #[inline]
            fn read_from(reader: &mut Reader) -> Converted<Self> {
                if holds_record(reader.next_type()) {
                    copied::begin();
                    return Self::from_dyn(&reader.value());
                }
                Ok(($($part::read_from(reader)?),*))
            }
        }
    )*};
}

tuples! {
    (A 0 B 1) (A 0 B 1 C 2) (A 0 B 1 C 2 D 3) (A 0 B 1 C 2 D 3 E 4) (A 0 B 1 C 2 D 3 E 4 F 5)
    (A 0 B 1 C 2 D 3 E 4 F 5 G 6) (A 0 B 1 C 2 D 3 E 4 F 5 G 6 H 7)
}
