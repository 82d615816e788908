//! The methods of JSON values, and the `json` module.
//!
//! A dynamic value has these methods too. Where it holds a typed collection or a row, each acts as
//! that type's own method does, and the path is a plain index or key. The exception is `get`,
//! which never faults: on a dynamic value it is compiled to `DynGet`.

mod encoding;
mod from_value;
mod inject;
mod mirror;
mod parse;
mod path;

use xebec_bytecode::Type;
use xebec_heap::{Array, Builtin, Dyn, JsonObject, Map, Raise, Str, TableOrRow, View};

use crate::convert::{convert, to_int};
use crate::fault::{inconvertible, shown};
use crate::operators::membership;
use crate::row::rows;
use crate::walk::Members;
use crate::{array, map, set, table, text};

pub(crate) use from_value::{deep_copy, to_json};

pub(crate) const ROWS: &[Builtin] = rows! {
    impl Json {
        /// The number of elements, keys or code points; 0 for any other value.
        size | count | len | length() -> Int [READS] as Property = size;
        /// The value at a path, or null if there is none.
        get(path: Path) -> Json [READS]
            = |value: &Dyn, path: &Dyn| path::find(value, path).unwrap_or_default();
        /// Whether a path leads to a value other than null.
        exists(path: Path) -> Bool [READS | FAULTS] = exists;
        /// Whether a path leads to a value, even null.
        has | contains(path: Path) -> Bool [READS | FAULTS] = has;
        /// Converts the value at a path into a variable. False, with no change, if there is none.
        bind(path: Path, variable: Dynamic) -> Bool [READS | FRESH | FAULTS] as Expanded;
        /// Stores a value at a path, making what is missing on the way. False if it can't.
        set | update(path: Path, value: Dynamic) -> Bool [READS | WRITES | FAULTS] = store;
        /// Adds an element at the end of an array.
        push | append(value: Dynamic) -> Bool [READS | WRITES | FAULTS] = push;
        /// Removes the key or element at a path. False if there is none.
        remove | delete(path: Path) -> Bool [READS | WRITES | FAULTS] = remove;
        /// The first element of an array.
        first() -> Json [READS | FRESH | FAULTS] = first;
        /// The keys of an object in stored order; none for any other value.
        keys() -> Array(Str) [READS | FRESH] = keys;
        /// JSON text, except that a string has no quotes.
        toStr | toString | to_str | format() -> Str [READS | FAULTS] = text::to_str;
        /// Appends a row to a table for each object here, given a map from column name to path.
        inject(mapping: Map, table: Table) -> Bool [READS | WRITES | FAULTS] = inject::inject;
        /// The same for the objects at a path. False if there is nothing there.
        inject(path: Path, mapping: Map, table: Table) -> Bool [READS | WRITES | FAULTS]
            = inject_at;
    }
    impl "json" {
        /// The value of JSON text. Invalid text is fatal.
        parse(text: Str) -> Json [FRESH | FAULTS] = parse::parse;
        /// JSON text, except that a string has no quotes.
        toStr | stringify | toString | to_str(value: Json) -> Str [READS | FAULTS] = text::of;
    }
    impl Runtime {
        /// 0 for null, 1 a bool, 2 an int, 3 a float, 4 a string, 5 an array and 6 an object.
        JsonKind(value: Json) -> Int = kind;
        /// An object's member with exactly that key, or null.
        JsonMember(object: Json, key: Str) -> Json [READS]
            = |object: &Dyn, key: &Str| exact_member(object, key).unwrap_or_default();
        /// Whether an object has exactly that key.
        JsonHasMember(object: Json, key: Str) -> Bool [READS]
            = |object: &Dyn, key: &Str| exact_member(object, key).is_some();
        /// Whether a value is null.
        IsNull(value: Dynamic) -> Bool inline IsNull = Dyn::is_null;
        /// A fresh value of a raw block.
        RawBlock(text: Str) -> Json [FRESH] = parse::raw_block;
        /// A new empty object.
        NewJsonObject() -> Json [FRESH] = JsonObject::new;
        /// A member, element or cell of a dynamic value.
        DynGet(value: Dynamic, path: Path) -> Dynamic [READS | FRESH | FAULTS] = get;
        /// The member with one of the names of `size`, or else the size.
        JsonSizeMember(value: Dynamic, name: Str) -> Int [READS | FAULTS] = size_member;
        /// Repeats an array method on the JSON array that a typed array is linked to.
        MirrorEdit(linked: Json, method: Str, arguments: Rest) -> Void [READS | WRITES | FAULTS]
            = mirror::repeat;
    }
};

/// How many members any value has.
pub(crate) fn size(value: &Dyn) -> i64 {
    let size = match value.view() {
        View::JsonArray(array) => array.len(),
        View::JsonObject(object) => object.len(),
        View::Str(text) => text.char_count(),
        View::Array(array) => array.len(),
        View::Set(set) => set.len(),
        View::Map(map) => map.len(),
        View::Table(table) => table.len(),
        View::Row(row) => row.table().schema().columns().len(),
        _ => 0,
    };
    size as i64
}

fn kind(value: &Dyn) -> i64 {
    match value.view() {
        View::Bool(_) => 1,
        View::Int(_) => 2,
        View::Float(_) => 3,
        View::Str(_) => 4,
        View::JsonArray(_) => 5,
        View::JsonObject(_) => 6,
        _ => 0,
    }
}

fn exact_member(object: &Dyn, key: &Str) -> Option<Dyn> {
    JsonObject::from_dyn(object)?.get(key)
}

fn size_member(value: &Dyn, name: &Str) -> Result<i64, Raise> {
    let member = match value.view() {
        View::JsonObject(object) => object.get(name),
        View::Row(row) if table::has_column(row, name) => Some(table::cell_named(row, name)?),
        _ => None,
    };
    member.map_or(Ok(size(value)), |member| int(&member))
}

fn int(value: &Dyn) -> Result<i64, Raise> {
    to_int(value).ok_or_else(|| inconvertible(value, Type::INT))
}

/// What a program gave as a path, for a receiver that takes it literally.
fn literal(path: &Dyn) -> &Dyn {
    match path.view() {
        View::Path(path) => path.text().as_dyn(),
        _ => path,
    }
}

fn get(value: &Dyn, path: &Dyn) -> Result<Dyn, Raise> {
    let key = literal(path);
    match value.view() {
        View::Array(array) => array::get(array, int(key)?),
        View::Map(map) => map::get(map, key),
        View::Row(row) => table::cell_named(row, &text::of(key)?),
        View::Table(table) => match key.as_str().map(Str::as_bytes) {
            Some(b"size" | b"count" | b"len" | b"length") => Ok(size(value).into()),
            Some(name) => Err(table::not_a_row(name)),
            None => table::get(table, int(key)?).map(Dyn::from),
        },
        _ => Ok(path::find(&to_json(value)?, path).unwrap_or_default()),
    }
}

#[inline]
fn has(value: &Dyn, path: &Dyn) -> Result<bool, Raise> {
    match value.view() {
        View::JsonArray(_) | View::JsonObject(_) => Ok(path::find(value, path).is_some()),
        View::Row(row) => Ok(table::has_column(row, &text::of(path)?)),
        View::Table(table) => Ok(path.as_int().is_some_and(|row| (row as usize) < table.len())),
        _ => membership(value, literal(path))
            .unwrap_or_else(|| Ok(path::find(value, path).is_some())),
    }
}

fn exists(value: &Dyn, path: &Dyn) -> Result<bool, Raise> {
    let found = match value.view() {
        View::Map(_) | View::Set(_) | View::Table(_) => return has(value, path),
        View::Array(array) => to_int(literal(path)).and_then(|index| array.get(index as usize)),
        _ => path::find(&to_json(value)?, path),
    };
    Ok(found.is_some_and(|found| !found.is_null()))
}

fn store(target: &Dyn, path: &Dyn, value: &Dyn) -> Result<bool, Raise> {
    let key = literal(path);
    match target.view() {
        View::Array(array) => array::set(array, int(key)?, &convert(value, array.element_type())?),
        View::Map(map) => map::insert(map, key, value),
        View::Row(row) => table::set_cell(row, &text::of(key)?, value),
        _ => path::store(target, path, to_json(value)?),
    }
}

fn push(target: &Dyn, value: &Dyn) -> Result<bool, Raise> {
    match target.view() {
        View::JsonArray(array) => array.push(to_json(value)?),
        View::Array(array) => array.push(convert(value, array.element_type())?),
        _ => {
            return Err(Raise::fault(
                306,
                format!("can't push on {}: not an array", shown(target)),
            ));
        }
    }
    Ok(true)
}

fn remove(target: &Dyn, path: &Dyn) -> Result<bool, Raise> {
    let key = literal(path);
    Ok(match target.view() {
        View::Array(array) => array::remove(array, int(key)?)?,
        View::Set(set) => set::remove(set, key),
        View::Map(map) => map::remove(map, key),
        View::Table(table) => table.remove_row(int(key)? as usize),
        _ => path::remove(target, path),
    })
}

fn first(value: &Dyn) -> Result<Dyn, Raise> {
    let element = match value.view() {
        View::JsonArray(_) | View::Array(_) | View::Set(_) => Members::of(value).next(),
        View::Table(table) => return table::first(table),
        _ => None,
    };
    let missing = || Raise::fault(303, format!("{} has no first element", shown(value)));
    to_json(&element.ok_or_else(missing)?.1)
}

fn keys(value: &Dyn) -> Array {
    match value.view() {
        View::JsonObject(object) => Array::of(Type::STR, object.iter().map(|(key, _)| key)),
        View::Map(map) => Array::of(Type::STR, map.iter().flat_map(|(key, _)| text::of(&key))),
        View::Row(row) => Array::of(Type::STR, table::column_names(row.table())),
        _ => Array::of(Type::STR, None::<Str>),
    }
}

fn inject_at(value: &Dyn, path: &Dyn, mapping: &Map, table: &TableOrRow) -> Result<bool, Raise> {
    path::find(&to_json(value)?, path)
        .map_or(Ok(false), |found| inject::inject(&found, mapping, table))
}
