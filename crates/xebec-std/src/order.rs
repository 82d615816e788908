//! `<` on JSON and dynamic values, and the total order that sorting uses.

use std::cmp::Ordering;

use xebec_bytecode::{Type, TypeKind};
use xebec_heap::{Builtin, Dyn, View};

use crate::row::rows;

pub(crate) const ROWS: &[Builtin] = rows! {
    impl Runtime {
        /// `<` with a dynamic operand.
        DynLt(left: Dynamic, right: Dynamic) -> Bool inline DynLt
            = |a: &Dyn, b: &Dyn| compare_dynamic(a, b).is_some_and(Ordering::is_lt);
        /// `<=` with a dynamic operand.
        DynLe(left: Dynamic, right: Dynamic) -> Bool inline DynLe
            = |a: &Dyn, b: &Dyn| compare_dynamic(a, b).is_some_and(Ordering::is_le);
        /// `<` on JSON: false unless both are numbers or both are strings.
        JsonLt(left: Json, right: Json) -> Bool inline DynLt
            = |a: &Dyn, b: &Dyn| compare_json(a, b).is_some_and(Ordering::is_lt);
        /// `<=` on JSON: false unless both are numbers or both are strings.
        JsonLe(left: Json, right: Json) -> Bool inline DynLe
            = |a: &Dyn, b: &Dyn| compare_json(a, b).is_some_and(Ordering::is_le);
    }
};

fn compare_json(left: &Dyn, right: &Dyn) -> Option<Ordering> {
    match (left.view(), right.view()) {
        (View::Str(a), View::Str(b)) => Some(a.cmp(b)),
        (View::Int(a), View::Int(b)) => Some(a.cmp(&b)),
        _ => left.as_number()?.partial_cmp(&right.as_number()?),
    }
}

fn compare_dynamic(left: &Dyn, right: &Dyn) -> Option<Ordering> {
    match (left.view(), right.view()) {
        (View::Bool(a), View::Bool(b)) => Some(a.cmp(&b)),
        (View::Date(a), View::Date(b)) => Some(a.cmp(&b)),
        (View::Date(a), View::Int(b)) => Some(a.0.cmp(&b)),
        (View::Int(a), View::Date(b)) => Some(a.cmp(&b.0)),
        _ => compare_json(left, right),
    }
}

/// The order of two values of type `ty` in a sorted array. It recurses only as deep as `ty` goes.
pub(crate) fn sorting(ty: Type, left: &Dyn, right: &Dyn) -> Ordering {
    match (left.view(), right.view()) {
        (View::Array(a), View::Array(b)) if let TypeKind::Array(element) = *ty.kind() => {
            let mut orders = a.iter().zip(b.iter()).map(|(x, y)| sorting(element, &x, &y));
            orders.find(|order| order.is_ne()).unwrap_or_else(|| a.len().cmp(&b.len()))
        }
        (View::Record(a), View::Record(b)) if is_ordered_by_parts(ty) => {
            let parts = a.variant().fields.iter().zip(a.iter().zip(b.iter()));
            let mut orders = parts.map(|(field, (x, y))| sorting(field.ty, &x, &y));
            let by_parts = || orders.find(|order| order.is_ne()).unwrap_or(Ordering::Equal);
            a.tag().cmp(&b.tag()).then_with(by_parts)
        }
        (View::Int(int), View::Float(float)) => int_to_float(int, float),
        (View::Float(float), View::Int(int)) => int_to_float(int, float).reverse(),
        (a, b) => rank(a)
            .cmp(&rank(b))
            .then_with(|| compare_dynamic(left, right).unwrap_or(Ordering::Equal)),
    }
}

/// Structs and enums are not, since they may go on for ever. They keep their order.
fn is_ordered_by_parts(ty: Type) -> bool {
    matches!(ty.kind(), TypeKind::Tuple(_) | TypeKind::Option(_) | TypeKind::Result(_))
}

/// Exact, since rounding the int would make the order intransitive.
fn int_to_float(int: i64, float: f64) -> Ordering {
    let rounded = (int as f64).partial_cmp(&float).unwrap_or(Ordering::Less);
    rounded.then_with(|| i128::from(int).cmp(&(float as i128)))
}

fn rank(value: View) -> u8 {
    match value {
        View::Float(float) if float.is_nan() => 1,
        View::Int(_) | View::Float(_) => 0,
        View::Bool(_) => 2,
        View::Str(_) => 3,
        View::Date(_) => 4,
        _ => 5,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn mixed_values_have_one_total_order() {
        let ascending = [
            Dyn::float(f64::NEG_INFINITY),
            Dyn::int(1),
            Dyn::float(1.5),
            Dyn::float(9007199254740992.0),
            Dyn::int(9007199254740993),
            Dyn::int(i64::MAX),
            Dyn::float(9223372036854775808.0),
            Dyn::float(f64::NAN),
            Dyn::bool(false),
            Dyn::bool(true),
            Dyn::from(""),
            Dyn::NULL,
        ];
        for (m, left) in ascending.iter().enumerate() {
            for (n, right) in ascending.iter().enumerate() {
                assert_eq!(sorting(Type::JSON, left, right), m.cmp(&n), "{left:?} and {right:?}");
            }
        }
    }
}
