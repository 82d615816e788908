//! The default value of each type. Making one recurses only as deep as the type goes.

use xebec_bytecode::{Type, TypeKind, Variant};
use xebec_heap::{Array, Date, Dyn, Fiber, Map, Opaque, Record, Schema, Set, Table};

use crate::tasks;

/// A new default value of `ty`.
pub(crate) fn default_of(ty: Type) -> Dyn {
    match ty.kind() {
        TypeKind::Int => Dyn::int(0),
        TypeKind::Float => Dyn::float(0.0),
        TypeKind::Bool => Dyn::bool(false),
        TypeKind::Str => "".into(),
        TypeKind::Date => Date(0).into(),
        TypeKind::Array(_) => Array::new(ty).into(),
        TypeKind::Set(_) => Set::new(ty).into(),
        TypeKind::Map(..) | TypeKind::OpenMap => Map::new(ty).into(),
        TypeKind::Table(_) | TypeKind::OpenTable => {
            let columns = ty.columns().unwrap_or_default().iter();
            Table::new(Schema::new(columns.map(|column| (column.clone(), None)))).into()
        }
        TypeKind::Fiber(_) => Fiber::finished(ty).into(),
        TypeKind::Database => Opaque::new(()).into(),
        TypeKind::Task(_) | TypeKind::Channel(_) => tasks::unusable(ty).into(),
        TypeKind::Option(_) => Record::new(ty, Variant::NONE, []).into(),
        TypeKind::Result(_) => Record::new(ty, Variant::ERR, ["".into()]).into(),
        TypeKind::Function(..) => default_of(Type::closure(ty, [])),
        TypeKind::Tuple(_) | TypeKind::Nominal(_) | TypeKind::Closure(..) | TypeKind::Cell(_) => {
            finite(ty, &mut Vec::new()).unwrap_or_else(|| endless(ty, &mut Vec::new()))
        }
        TypeKind::Json | TypeKind::Dynamic | TypeKind::Void | TypeKind::Meta | TypeKind::Error => {
            Dyn::NULL
        }
    }
}

fn is_made_of_defaults(ty: Type) -> bool {
    use TypeKind::*;
    matches!(ty.kind(), Tuple(_) | Nominal(_) | Closure(..) | Cell(_))
}

/// The default of the first variant that needs no value of `ty`, nor of an `enclosing` type.
fn finite(ty: Type, enclosing: &mut Vec<Type>) -> Option<Dyn> {
    if !is_made_of_defaults(ty) {
        return Some(default_of(ty));
    }
    if enclosing.contains(&ty) {
        return None;
    }
    enclosing.push(ty);
    let record = ty.variants().iter().find_map(|variant| {
        let fields = variant.fields.iter().map(|field| finite(field.ty, enclosing));
        Some(Record::new(ty, variant.tag, fields.collect::<Option<Vec<_>>>()?))
    });
    enclosing.pop();
    record.map(Dyn::from)
}

/// The default of a type whose every value contains another, which can only be a cycle.
fn endless(ty: Type, enclosing: &mut Vec<Record>) -> Dyn {
    if let Some(record) = enclosing.iter().find(|record| record.ty() == ty) {
        return record.clone().into();
    }
    let fields = |record: &Record| {
        enclosing.push(record.clone());
        let part = |ty| finite(ty, &mut Vec::new()).unwrap_or_else(|| endless(ty, enclosing));
        record.variant().fields.iter().map(|field| field.ty).map(part).collect()
    };
    Record::cyclic(ty, 0, fields).into()
}
