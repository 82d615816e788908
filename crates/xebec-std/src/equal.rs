//! `==` on any two values, and a hash that agrees with it.

use std::hash::BuildHasher;
use std::sync::Arc;

use xebec_bytecode::TypeKind;
use xebec_heap::{Builtin, Dyn, Raise, Record, Set, View};

use crate::json::{size, to_json};
use crate::row::rows;
use crate::walk::{Walk, is_function};

pub(crate) const ROWS: &[Builtin] = rows! {
    impl Runtime {
        /// `==` on collections and records, by content, and on other objects, by identity.
        Equal(left: Dynamic, right: Dynamic) -> Bool [READS | FAULTS] = equal;
        /// `==` with a dynamic operand.
        DynEq(left: Dynamic, right: Dynamic) -> Bool [READS | FAULTS] inline DynEq = equal;
        /// `==` on JSON.
        JsonEq(left: Json, right: Json) -> Bool [READS | FAULTS] inline DynEq = equal;
    }
};

/// Values of different kinds are unequal, but numbers and dates compare by value, null equals
/// `false`, and a collection beside a JSON container counts as its JSON.
#[inline]
pub(crate) fn equal(left: &Dyn, right: &Dyn) -> Result<bool, Raise> {
    equal_at_a_glance(left, right).map_or_else(|| equal_members(left, right), Ok)
}

/// The answer, unless it lies in the members.
#[inline]
fn equal_at_a_glance(left: &Dyn, right: &Dyn) -> Option<bool> {
    use View::*;
    Some(match (left.view(), right.view()) {
        (Str(a), Str(b)) => a == b,
        (Int(a), Int(b)) => a == b,
        (Int(_) | Float(_), Int(_) | Float(_)) => left.as_number() == right.as_number(),
        (Date(a), Date(b)) => a == b,
        (Date(date), Int(int)) | (Int(int), Date(date)) => date.0 == int,
        (Null, Bool(truth)) | (Bool(truth), Null) => !truth,
        (Set(a), Set(b)) if a.ty() == b.ty() => equal_sets(a, b),
        (Row(a), Row(b)) => a.table().address() == b.table().address() && a.index() == b.index(),
        (Record(a), Record(b)) if !is_function(a) => return (!are_alike(a, b)).then_some(false),
        (Opaque(a), Opaque(b)) if let Some((a, b)) = a.as_shared().zip(b.as_shared()) => {
            Arc::ptr_eq(&a.value, &b.value)
        }
        (Array(_) | Set(_) | JsonArray(_), Array(_) | Set(_) | JsonArray(_))
        | (Map(_) | JsonObject(_), Map(_) | JsonObject(_))
        | (JsonArray(_), Table(_))
        | (Table(_), JsonArray(_))
        | (JsonObject(_), Row(_))
        | (Row(_), JsonObject(_))
            if size(left) == size(right) =>
        {
            return None;
        }
        _ => left.is_same(right),
    })
}

/// Whether two records differ at most in their fields. Tuples, options and results may also differ
/// in the types of those, as arrays may.
fn are_alike(left: &Record, right: &Record) -> bool {
    use TypeKind::{Option, Result, Tuple};
    left.tag() == right.tag()
        && match (left.ty().kind(), right.ty().kind()) {
            (Tuple(a), Tuple(b)) => a.len() == b.len(),
            (Option(_), Option(_)) | (Result(_), Result(_)) => true,
            _ => left.ty() == right.ty(),
        }
}

fn equal_sets(left: &Set, right: &Set) -> bool {
    left.len() == right.len() && left.iter().all(|element| right.contains(&element))
}

/// The container on the right, and how many of its members have been compared.
type Counterpart = (Dyn, usize);

fn equal_members(left: &Dyn, right: &Dyn) -> Result<bool, Raise> {
    let mut walk = Walk::new();
    enter_pair(left, right, &mut walk)?;
    while let Some((members, (other, compared))) = walk.innermost()? {
        let Some((key, left)) = members.next() else {
            walk.leave();
            continue;
        };
        let Some(right) = member(other, &key, *compared) else { return Ok(false) };
        *compared += 1;
        match equal_at_a_glance(&left, &right) {
            Some(true) => {}
            Some(false) => return Ok(false),
            None => enter_pair(&left, &right, &mut walk)?,
        }
    }
    Ok(true)
}

fn enter_pair(left: &Dyn, right: &Dyn, walk: &mut Walk<Counterpart>) -> Result<(), Raise> {
    if left.is_json_container() == right.is_json_container() {
        walk.enter(left, (right.clone(), 0))
    } else {
        walk.enter(&to_json(left)?, (to_json(right)?, 0))
    }
}

/// The member that has `key`, or in a sequence, `position`.
#[inline]
fn member(container: &Dyn, key: &Dyn, position: usize) -> Option<Dyn> {
    match container.view() {
        View::Array(array) => array.get(position),
        View::JsonArray(array) => array.get(position),
        View::Set(set) => set.nth(position),
        View::JsonObject(object) => object.get(key.as_str()?),
        View::Map(map) => map.get(key),
        View::Record(record) => record.get(position),
        _ => None,
    }
}

/// A hash of a scalar or JSON container that is the same for [`equal`] ones.
pub(crate) fn hash(value: &Dyn, hasher: &impl BuildHasher) -> Result<u64, Raise> {
    let mut total = shallow_hash(value, hasher);
    if !value.is_json_container() {
        return Ok(total);
    }
    // Each member adds a hash of its place and its value, so the order of keys doesn't matter.
    let mut walk = Walk::new();
    walk.enter(value, (0_u64, 0_usize))?;
    while let Some((members, (place, position))) = walk.innermost()? {
        let Some((key, member)) = members.next() else {
            walk.leave();
            continue;
        };
        *position += usize::from(key.is_null());
        let place = hasher.hash_one((*place, *position, key.as_str()));
        total = total.wrapping_add(hasher.hash_one((place, shallow_hash(&member, hasher))));
        if member.is_json_container() {
            walk.enter(&member, (place, 0))?;
        }
    }
    Ok(total)
}

fn shallow_hash(value: &Dyn, hasher: &impl BuildHasher) -> u64 {
    // Adding zero makes the two zeros one.
    let number = |number: f64| hasher.hash_one((number + 0.0).to_bits());
    match value.view() {
        View::Str(text) => hasher.hash_one(text),
        View::Int(int) => number(int as f64),
        View::Date(date) => number(date.0 as f64),
        View::Float(float) => number(float),
        View::Bool(true) => hasher.hash_one(1),
        View::JsonArray(_) => hasher.hash_one(2),
        View::JsonObject(_) => hasher.hash_one(3),
        _ => hasher.hash_one(4),
    }
}

#[cfg(test)]
mod tests {
    use xebec_bytecode::Type;
    use xebec_heap::{Array, JsonObject, json};

    use super::*;

    fn parsed(text: &str) -> Dyn {
        json::parse(text.as_bytes()).unwrap()
    }

    #[test]
    fn equal_values_and_only_those_share_a_hash() {
        let hasher = foldhash::fast::FixedState::default();
        let reordered =
            JsonObject::from_iter([("b".into(), parsed("[2]")), ("a".into(), 1.into())]);
        let classes = [
            vec![parsed("0"), parsed("-0.0")],
            vec![parsed("null"), parsed("false")],
            vec![parsed(r#""0""#)],
            vec![parsed("[1, 2]"), parsed("[1.0, 2]")],
            vec![parsed("[2, 1]")],
            vec![parsed(r#"{"a": 1, "b": [2]}"#), reordered.into()],
            vec![parsed(r#"{"a": 1, "c": [2]}"#)],
        ];
        let all =
            || classes.iter().enumerate().flat_map(|(n, class)| class.iter().map(move |v| (n, v)));
        for ((m, left), (n, right)) in all().flat_map(|a| all().map(move |b| (a, b))) {
            assert_eq!(equal(left, right), Ok(m == n), "classes {m} and {n}");
            assert_eq!(hash(left, &hasher) == hash(right, &hasher), m == n, "classes {m} and {n}");
        }
    }

    #[test]
    fn an_array_that_holds_nan_differs_from_itself() {
        let array = Array::of(Type::FLOAT, [f64::NAN]).into();
        assert_eq!(equal(&array, &array), Ok(false));
    }
}
