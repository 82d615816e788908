//! Implicit conversions and casts.
//!
//! A conversion recurses only as deep as its target type goes.

use xebec_bytecode::{Column, Type, TypeKind};
use xebec_heap::{
    Array, Builtin, Date, Dyn, Map, Raise, Record, Set, TableOrRow, View, afford, heed,
};

use crate::fault::inconvertible;
use crate::json::{size, to_json};
use crate::row::rows;
use crate::strings::{parse_float, parse_int};
use crate::walk::Members;
use crate::{date, default_of, text};

pub(crate) const ROWS: &[Builtin] = rows! {
    impl Runtime {
        /// A new default value of a type.
        Default(ty: Type) -> Chosen [FRESH] = default_of;
        /// The implicit conversion of any value to a type.
        Convert(value: Dynamic, ty: Type) -> Chosen [READS | FRESH | FAULTS] = convert;
        /// An open map as a map of exactly that type.
        CloseMap(map: Map, ty: Type) -> Chosen [FAULTS] = close_map;
        /// Whether a value is of exactly that type.
        IsType(value: Dynamic, ty: Type) -> Bool = has_type;
        /// The cast `i(j)`, which gives 0 where `toInt` would fault.
        CastJsonInt(value: Json) -> Int = |value: &Dyn| to_int(value).unwrap_or(0);
        /// The implicit conversion of any value to JSON.
        ToJson(value: Dynamic) -> Json [READS | FRESH | FAULTS] = to_json;
        /// The cast `i(x)`, which gives 0 for what is no number.
        CastInt(value: Dynamic) -> Int
            = |value: &Dyn| to_int(value).or_else(|| Some(to_float(value)? as i64)).unwrap_or(0);
        /// The cast `f(x)`, which gives 0 for what is no number.
        CastFloat(value: Dynamic) -> Float = |value: &Dyn| to_float(value).unwrap_or(0.0);
        /// The cast `b(x)`.
        CastBool(value: Dynamic) -> Bool = to_bool;
    }
};

/// `value` as a value of `ty`. An object that already has that type is shared.
#[inline]
pub(crate) fn convert(value: &Dyn, ty: Type) -> Result<Dyn, Raise> {
    if has_type(value, ty) { Ok(value.clone()) } else { change(value, ty) }
}

#[inline]
fn has_type(value: &Dyn, ty: Type) -> bool {
    match (value.view(), ty.kind()) {
        (View::Str(_), TypeKind::Str)
        | (View::Int(_), TypeKind::Int)
        | (View::Float(_), TypeKind::Float)
        | (View::Bool(_), TypeKind::Bool)
        | (View::Date(_), TypeKind::Date)
        | (View::Map(_), TypeKind::OpenMap)
        | (View::Table(_) | View::Row(_), TypeKind::OpenTable)
        | (_, TypeKind::Dynamic) => true,
        (View::Opaque(opaque), _) => opaque.as_shared().map_or(Type::DATABASE, |it| it.ty) == ty,
        (View::Record(record), _) => record.has_type(ty),
        (View::Array(array), _) => array.ty() == ty,
        (View::Set(set), _) => set.ty() == ty,
        (View::Map(map), _) => map.ty() == ty,
        (View::Fiber(fiber), TypeKind::Fiber(yields)) => fiber.ty() == ty || *yields == Type::VOID,
        (_, TypeKind::Table(columns)) => TableOrRow::from_dyn(value)
            .is_some_and(|source| same_columns(source.table().schema().columns(), columns)),
        _ => false,
    }
}

/// The same map, never a copy, so that changes through either name show in both.
fn close_map(map: &Map, ty: Type) -> Result<Map, Raise> {
    if map.ty() == ty { Ok(map.clone()) } else { Err(inconvertible(map.as_dyn(), ty)) }
}

fn same_columns(left: &[Column], right: &[Column]) -> bool {
    left.len() == right.len()
        && left.iter().zip(right).all(|(a, b)| a.name == b.name && a.ty == b.ty)
}

/// Converts a value that doesn't have type `ty`.
fn change(value: &Dyn, ty: Type) -> Result<Dyn, Raise> {
    use TypeKind as To;
    heed()?;
    let converted = match (value.view(), ty.kind()) {
        (_, To::Json) => Some(to_json(value)?),
        (_, To::Table(_) | To::OpenTable | To::Fiber(_) | To::Database) => None,
        (View::Null, _) => Some(default_of(ty)),
        (_, To::Int) => to_int(value).map(Dyn::int),
        (_, To::Float) => to_float(value).map(Dyn::float),
        (_, To::Bool) => Some(to_bool(value).into()),
        (_, To::Str) => Some(text::to_str(value)?.into()),
        (View::Str(text), To::Date) => Some(Date(date::parse(text.as_bytes())?).into()),
        (View::Int(_) | View::Float(_), To::Date) => to_int(value).map(|ms| Date(ms).into()),
        (View::Array(_) | View::Set(_) | View::JsonArray(_), &To::Array(element)) => {
            Some(to_array(value, element)?.into())
        }
        (View::Array(_) | View::Set(_) | View::JsonArray(_), &To::Set(element)) => {
            Some(to_set(value, ty, element)?.into())
        }
        (View::Map(map), To::Map(..)) if is_implicit(map.ty(), ty) => {
            Some(to_map(value, ty)?.into())
        }
        (View::JsonObject(_), To::Map(..)) => Some(to_map(value, ty)?.into()),
        (View::JsonObject(_), To::OpenMap) => {
            Some(to_map(value, Type::map(Type::STR, Type::JSON))?.into())
        }
        (View::Table(_) | View::Row(_), To::Array(_) | To::Map(..) | To::OpenMap) => {
            Some(convert(&to_json(value)?, ty)?)
        }
        (View::Record(record), _) if are_alike(record.ty(), ty) => {
            Some(to_record(record, ty)?.into())
        }
        _ => None,
    };
    converted.ok_or_else(|| inconvertible(value, ty))
}

/// Whether the types allow a conversion. What depends on the values is left to the conversion
/// itself.
fn is_implicit(from: Type, to: Type) -> bool {
    use TypeKind::*;
    match (from.kind(), to.kind()) {
        (Json | Dynamic, _)
        | (_, Json | Dynamic)
        | (Int, Float | Date)
        | (Float | Date, Int)
        | (Fiber(_), Fiber(_))
        | (Table(_) | OpenTable, Table(_) | OpenTable)
        | (Map(..), OpenMap)
        | (OpenMap, Map(..)) => true,
        (Array(a) | Set(a), Array(b) | Set(b)) => is_implicit(*a, *b),
        (Map(k, v), Map(l, w)) => is_implicit(*k, *l) && is_implicit(*v, *w),
        (Option(a), Option(b)) | (Result(a), Result(b)) => is_implicit(*a, *b),
        (Tuple(a), Tuple(b)) => {
            a.len() == b.len() && a.iter().zip(b).all(|(a, b)| is_implicit(*a, *b))
        }
        _ => from == to,
    }
}

/// Whether both are options, results, or tuples of one size, whose parts can convert.
fn are_alike(from: Type, to: Type) -> bool {
    !to.variants().is_empty() && is_implicit(from, to)
}

fn to_record(source: &Record, ty: Type) -> Result<Record, Raise> {
    let fields = source.iter().zip(&ty.variants()[usize::from(source.tag())].fields);
    let values = fields.map(|(value, field)| convert(&value, field.ty));
    Ok(Record::new(ty, source.tag(), values.collect::<Result<Vec<_>, _>>()?))
}

fn to_array(sequence: &Dyn, element: Type) -> Result<Array, Raise> {
    let count = size(sequence) as usize;
    afford(count * size_of::<Dyn>())?;
    let array = Array::with_capacity(Type::array(element), count);
    for (_, item) in Members::of(sequence) {
        array.push(convert(&item, element)?);
    }
    Ok(array)
}

fn to_set(sequence: &Dyn, ty: Type, element: Type) -> Result<Set, Raise> {
    let set = Set::new(ty);
    for (_, item) in Members::of(sequence) {
        set.add(&convert(&item, element)?);
    }
    Ok(set)
}

fn to_map(entries: &Dyn, ty: Type) -> Result<Map, Raise> {
    let map = Map::new(ty);
    for (key, value) in Members::of(entries) {
        crate::map::insert(&map, &key, &value)?;
    }
    Ok(map)
}

pub(crate) fn to_int(value: &Dyn) -> Option<i64> {
    match value.view() {
        View::Null => Some(0),
        View::Bool(truth) => Some(truth.into()),
        View::Int(int) | View::Date(Date(int)) => Some(int),
        View::Float(float) => Some(float as i64),
        View::Str(text) => parse_int(text.as_bytes()),
        _ => None,
    }
}

fn to_float(value: &Dyn) -> Option<f64> {
    match value.view() {
        View::Float(float) => Some(float),
        View::Str(text) => parse_float(text.as_bytes()),
        _ => to_int(value).map(|int| int as f64),
    }
}

fn to_bool(value: &Dyn) -> bool {
    match value.view() {
        View::Null => false,
        View::Bool(truth) => truth,
        View::Int(int) => int != 0,
        View::Float(float) => float != 0.0,
        View::Str(text) => !matches!(text.as_bytes(), b"" | b"false"),
        _ => true,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_map_is_shared_copied_or_refused_by_its_types() {
        let map_of = |value| Type::map(Type::STR, value);
        let map = Map::new(map_of(Type::INT));
        map.insert(&"k".into(), Dyn::int(1));
        let map = Dyn::from(map);
        assert!(convert(&map, map_of(Type::INT)).unwrap().is_same(&map));
        assert!(convert(&map, Type::OPEN_MAP).unwrap().is_same(&map));
        let copy = convert(&map, map_of(Type::FLOAT)).unwrap();
        assert_eq!(Map::from_dyn(&copy).unwrap().get(&"k".into()).unwrap().as_float(), Some(1.0));
        assert!(matches!(convert(&map, map_of(Type::STR)), Err(Raise::Fault { code: 310, .. })));
    }

    #[test]
    fn every_default_has_its_type() {
        let scalars = [Type::INT, Type::FLOAT, Type::BOOL, Type::STR, Type::DATE];
        let open = [Type::OPEN_MAP, Type::OPEN_TABLE, Type::DATABASE, Type::table([])];
        let built = [
            Type::array,
            Type::set,
            Type::fiber,
            Type::option,
            Type::result,
            Type::task,
            Type::channel,
            |ty| Type::function([ty], ty),
            |ty| Type::tuple([ty, Type::option(ty)]),
        ]
        .map(|of| of(Type::INT));
        for ty in [&scalars[..], &open, &built].concat() {
            assert!(has_type(&default_of(ty), ty), "{ty}");
        }
    }
}
