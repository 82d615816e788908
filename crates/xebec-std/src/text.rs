//! The text form of values, and the methods that every value has.

use xebec_bytecode::{Field, Type, TypeKind, Variant};
use xebec_heap::json::write as write_json;
use xebec_heap::{Array, Builtin, Context, Dyn, Raise, Record, Str, View, afford, write_float};

use crate::json::to_json;
use crate::row::rows;
use crate::walk::{Walk, is_function};
use crate::{database, date, table};

pub(crate) const ROWS: &[Builtin] = rows! {
    impl Any {
        /// The text form, except that an array or map gives JSON text.
        toStr | toString | to_str() -> Str [READS | FAULTS] = to_str;
        /// Prints the text form and a line end. A table or row is laid out with its columns.
        show() -> Bool [READS | IO | FAULTS] = show;
        /// The value as JSON. Collections are copied, and JSON inside them stays shared.
        toJson() -> Json [READS | FRESH | FAULTS] = to_json;
    }
    impl Int {
        /// The number in decimal.
        toStr | toString | to_str | format() -> Str inline IntToStr = of_int;
    }
    impl Float {
        /// The shortest decimal that reads back as the same number.
        toStr | toString | to_str | format() -> Str = of_float;
    }
    impl Bool {
        /// `true` or `false`.
        toStr | toString | to_str() -> Str = |truth: bool| Str::new(word(truth));
    }
    impl Runtime {
        /// The text form of any value.
        Text(value: Dynamic) -> Str [READS | FAULTS] = of;
        /// The text form in pieces: strings, and between them the records that have a `toStr`.
        TextParts(value: Dynamic) -> Array(Dynamic) [READS | FRESH | FAULTS] = parts;
    }
};

/// The text form of `value`.
#[inline]
pub(crate) fn of(value: &Dyn) -> Result<Str, Raise> {
    match value.view() {
        View::Str(text) => Ok(text.clone()),
        View::Int(int) => Ok(of_int(int)),
        _ => build(|out| write(value, out)),
    }
}

pub(crate) fn of_int(value: i64) -> Str {
    itoa::Buffer::new().format(value).into()
}

fn of_float(value: f64) -> Str {
    let mut out = Vec::new();
    write_float(value, &mut out);
    out.into()
}

/// The string of what `fill` writes.
pub(crate) fn build(fill: impl FnOnce(&mut Vec<u8>) -> Result<(), Raise>) -> Result<Str, Raise> {
    let mut out = Vec::with_capacity(64);
    fill(&mut out)?;
    afford(out.len())?;
    Ok(out.into())
}

pub(crate) fn to_str(value: &Dyn) -> Result<Str, Raise> {
    match value.view() {
        View::Array(_) | View::Map(_) => of(&to_json(value)?),
        _ => of(value),
    }
}

fn show(cx: &mut Context, value: &Dyn) -> Result<bool, Raise> {
    cx.console.write_with(|out| {
        match value.view() {
            View::Table(table) => table::write_grid(table, out),
            View::Row(row) => table::write_row(row, out),
            _ => write(value, out),
        }?;
        out.push(b'\n');
        Ok(())
    })?;
    Ok(true)
}

fn word(truth: bool) -> &'static [u8] {
    if truth { b"true" } else { b"false" }
}

/// Appends the text form of `value`. After an error, `out` may hold part of it.
#[inline]
pub(crate) fn write(value: &Dyn, out: &mut Vec<u8>) -> Result<(), Raise> {
    match value.view() {
        View::Str(text) => out.extend_from_slice(text.as_bytes()),
        View::Int(int) => out.extend_from_slice(itoa::Buffer::new().format(int).as_bytes()),
        View::Float(float) => write_float(float, out),
        _ => write_other(value, out)?,
    }
    Ok(())
}

fn write_other(value: &Dyn, out: &mut Vec<u8>) -> Result<(), Raise> {
    match value.view() {
        View::Record(record) if is_function(record) => out.extend_from_slice(b"Function"),
        View::Array(_) | View::Set(_) | View::Map(_) | View::Record(_) => {
            write_nested(value, out, |_, _| false)?
        }
        View::Date(day) => date::write_day(day.0, out),
        View::Table(table) => out.extend(format!("Table(rows: {})", table.len()).bytes()),
        View::Row(row) => out.extend(format!("Row({})", row.index()).bytes()),
        View::Fiber(fiber) if fiber.is_done() => out.extend_from_slice(b"Fiber(done)"),
        View::Fiber(_) => out.extend_from_slice(b"Fiber(active)"),
        View::Path(path) => out.extend_from_slice(path.text().as_bytes()),
        View::Opaque(opaque) => match opaque.as_shared().map(|shared| shared.ty.kind()) {
            Some(TypeKind::Task(_)) => out.extend_from_slice(b"Task"),
            Some(TypeKind::Channel(_)) => out.extend_from_slice(b"Channel"),
            _ => out.extend(database::text_of(value).bytes()),
        },
        View::Bool(truth) => out.extend_from_slice(word(truth)),
        _ => write_json(value, out)?,
    }
    Ok(())
}

/// The text form in pieces: strings, and between them the records that print themselves.
pub(crate) fn parts(value: &Dyn) -> Result<Array, Raise> {
    let (parts, mut out) = (Array::new(Type::array(Type::DYNAMIC)), Vec::new());
    write_nested(value, &mut out, |record, out| {
        let prints_itself = matches!(record.ty().kind(), TypeKind::Nominal(it) if it.has_to_str);
        if prints_itself {
            parts.push(Str::new(out).into());
            parts.push(record.clone().into());
            out.clear();
        }
        prints_itself
    })?;
    parts.push(Str::from(out).into());
    Ok(parts)
}

/// The punctuation of a typed collection or record that is being written.
struct Layout {
    /// What goes before the next member.
    lead: &'static [u8],
    separator: &'static [u8],
    closer: &'static [u8],
    /// A record's fields that are still to come.
    fields: &'static [Field],
}

impl Layout {
    const LIST: Layout = Layout { lead: b"", separator: b", ", closer: b"", fields: &[] };

    /// Writes how `value` begins and gives the rest of its layout, if it has members to show.
    fn open(value: &Dyn, out: &mut Vec<u8>) -> Option<Layout> {
        match value.view() {
            View::Array(_) => {
                out.push(b'[');
                Some(Layout { separator: b",", closer: b"]", ..Layout::LIST })
            }
            View::Set(_) | View::Map(_) => Some(Layout::LIST),
            View::Record(record) if !is_function(record) => {
                let Variant { name, fields, ty, .. } = record.variant();
                out.extend_from_slice(name.as_bytes());
                if fields.is_empty() && !ty.is_mutable_record() {
                    return Some(Layout::LIST);
                }
                out.push(b'(');
                Some(Layout { closer: b")", fields, ..Layout::LIST })
            }
            _ => None,
        }
    }

    /// Writes what goes before the member with that key.
    fn introduce(&mut self, key: &Dyn, out: &mut Vec<u8>) -> Result<(), Raise> {
        out.extend_from_slice(std::mem::replace(&mut self.lead, self.separator));
        if let Some(field) = self.fields.split_off_first().filter(|field| !field.name.is_empty()) {
            out.extend_from_slice(field.name.as_bytes());
            out.extend_from_slice(b" = ");
        } else if !key.is_null() {
            write(key, out)?;
            out.extend_from_slice(b" :: ");
        }
        Ok(())
    }
}

/// Writes a value that may have members, except for the records that `diverts` takes over.
fn write_nested(
    root: &Dyn,
    out: &mut Vec<u8>,
    mut diverts: impl FnMut(&Record, &mut Vec<u8>) -> bool,
) -> Result<(), Raise> {
    let mut write_or_enter = |value: &Dyn, walk: &mut Walk<Layout>, out: &mut Vec<u8>| {
        if Record::from_dyn(value).is_some_and(|record| diverts(record, out)) {
            return Ok(());
        }
        match Layout::open(value, out) {
            Some(layout) => walk.enter(value, layout),
            None => write(value, out),
        }
    };
    let mut walk = Walk::new();
    write_or_enter(root, &mut walk, out)?;
    while let Some((members, layout)) = walk.innermost()? {
        let Some((key, value)) = members.next() else {
            out.extend_from_slice(layout.closer);
            walk.leave();
            continue;
        };
        afford(out.capacity())?;
        layout.introduce(&key, out)?;
        write_or_enter(&value, &mut walk, out)?;
    }
    Ok(())
}

pub(crate) fn hex(bytes: &[u8]) -> String {
    let digits = bytes.iter().flat_map(|byte| [byte >> 4, byte & 15]);
    digits.map(|digit| char::from(b"0123456789abcdef"[usize::from(digit)])).collect()
}
