//! The conversion of any value to JSON.

use xebec_bytecode::{Nominal, TypeKind};
use xebec_heap::{Dyn, JsonArray, JsonObject, Raise, Record, Str, View};

use crate::walk::{Walk, is_function};
use crate::{date, table, text};

/// `value` as JSON. Typed collections and records are copied, and JSON containers are shared.
#[inline]
pub(crate) fn to_json(value: &Dyn) -> Result<Dyn, Raise> {
    if is_collection(value) { rebuild(value, is_collection) } else { leaf(value) }
}

/// A JSON value that shares no container with `value`.
pub(crate) fn deep_copy(value: &Dyn) -> Result<Dyn, Raise> {
    if value.is_json_container() {
        rebuild(value, Dyn::is_json_container)
    } else {
        Ok(value.clone())
    }
}

#[inline]
fn is_collection(value: &Dyn) -> bool {
    match value.view() {
        View::Array(_) | View::Set(_) | View::Map(_) => true,
        View::Record(record) => !is_function(record),
        _ => false,
    }
}

/// Converts a value that can't hold a typed collection.
#[inline]
fn leaf(value: &Dyn) -> Result<Dyn, Raise> {
    Ok(match value.view() {
        View::Date(instant) => {
            let mut text = Vec::new();
            date::write_timestamp(instant.0, &mut text);
            Str::from(text).into()
        }
        View::Table(table) => table::to_json(table)?.into(),
        View::Row(row) => table::row_to_json(row)?.into(),
        View::Fiber(_) | View::Opaque(_) | View::Record(_) => Dyn::NULL,
        _ => value.clone(),
    })
}

/// Makes a new JSON container of `root`, and likewise of each member that `is_copied`.
fn rebuild(root: &Dyn, is_copied: impl Fn(&Dyn) -> bool) -> Result<Dyn, Raise> {
    // The converted members of all open containers. Each notes its own key and where they start.
    let mut done: Vec<(Dyn, Dyn)> = Vec::new();
    let mut walk = Walk::new();
    walk.enter(root, (Dyn::NULL, 0))?;
    while let Some((members, (own_key, start))) = walk.innermost()? {
        match members.next() {
            Some((key, value)) if is_copied(&value) => walk.enter(&value, (key, done.len()))?,
            Some((key, value)) => done.push((key, leaf(&value)?)),
            None => {
                let copy = container_like(members.container(), done.drain(*start..))?;
                done.push((own_key.clone(), copy));
                walk.leave();
            }
        }
    }
    Ok(done.pop().unwrap_or_default().1)
}

fn container_like(source: &Dyn, members: impl Iterator<Item = (Dyn, Dyn)>) -> Result<Dyn, Raise> {
    match source.view() {
        View::Map(_) | View::JsonObject(_) => {
            let members = members.map(|(key, value)| Ok((text::of(&key)?, value)));
            members.collect::<Result<JsonObject, Raise>>().map(Dyn::from)
        }
        View::Record(record) => Ok(of_record(record, members.map(|(_, value)| value))),
        _ => Ok(members.map(|(_, value)| value).collect::<JsonArray>().into()),
    }
}

/// The JSON of `record`, given that of its fields.
fn of_record(record: &Record, mut values: impl Iterator<Item = Dyn>) -> Dyn {
    let variant = record.variant();
    match record.ty().kind() {
        TypeKind::Option(_) => values.next().unwrap_or_default(),
        TypeKind::Tuple(_) => JsonArray::from_iter(values).into(),
        TypeKind::Nominal(Nominal { is_enum: false, .. }) => {
            let names = variant.fields.iter().map(|field| Str::from(&*field.name));
            JsonObject::from_iter(names.zip(values)).into()
        }
        _ if variant.fields.is_empty() => Dyn::from(&*variant.name),
        _ => {
            let fields = JsonArray::from_iter(values).into();
            JsonObject::from_iter([(Str::from(&*variant.name), fields)]).into()
        }
    }
}
