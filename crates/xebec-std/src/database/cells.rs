//! Between the values of a program and those of an engine.

use xebec_bytecode::{Type, TypeKind};
use xebec_heap::{Date, Dyn, JsonArray, JsonObject, Str, Table, View, heed, json};

use super::engine::{Cells, Result, Value};
use crate::convert::convert;
use crate::json::to_json;
use crate::text::hex;
use crate::{date, default_of};

/// What a column of type `ty` stores for `value`.
pub(super) fn encode_cell(value: &Dyn, ty: Type) -> Result<Value<'_>> {
    if ty == Type::JSON { json_text(value) } else { encode(value) }
}

/// What is bound for the parameter `value`.
pub(super) fn encode(value: &Dyn) -> Result<Value<'_>> {
    Ok(match value.view() {
        View::Null => Value::Null,
        View::Bool(truth) => Value::Bool(truth),
        View::Int(int) => Value::Int(int),
        View::Float(float) => Value::Float(float),
        View::Str(text) => Value::Text(text.as_bytes().into()),
        View::Date(instant) => Value::Time(local_time(instant.0)),
        View::Record(record) if matches!(record.ty().kind(), TypeKind::Option(_)) => {
            encode(&record.get(0).unwrap_or_default())?.into_owned()
        }
        // A variant without fields is its name.
        _ => match to_json(value)? {
            name if name.as_str().is_some() => encode(&name)?.into_owned(),
            json => json_text(&json)?,
        },
    })
}

fn json_text(value: &Dyn) -> Result<Value<'static>> {
    let mut text = Vec::new();
    json::write(value, &mut text)?;
    Ok(Value::Text(text.into()))
}

pub(super) fn local_time(instant: i64) -> Vec<u8> {
    let mut text = Vec::with_capacity(20);
    date::write_timestamp(instant, &mut text);
    text
}

/// The instant of a stored time, ignoring what follows its seconds. 0 for any other text.
pub(super) fn instant(text: &[u8]) -> i64 {
    date::parse(text.get(.."YYYY-MM-DD HH:mm:ss".len()).unwrap_or(text)).unwrap_or(0)
}

/// The value of a cell in a column of type `ty`.
pub(super) fn decode(value: &Value, ty: Type) -> Result<Dyn> {
    Ok(match (value, ty.kind()) {
        (Value::Null, _) => default_of(ty),
        (Value::Text(text), TypeKind::Date) => Date(instant(text)).into(),
        (Value::Time(text), TypeKind::Date) => Date(instant(text)).into(),
        (Value::Text(text), TypeKind::Json) => {
            json::parse(text).or_else(|_| heed().map(|()| Str::new(text).into()))?
        }
        _ => convert(&as_json(value), ty)?,
    })
}

fn as_json(value: &Value) -> Dyn {
    match value {
        Value::Null => Dyn::NULL,
        Value::Bool(truth) => Dyn::bool(*truth),
        Value::Int(int) => Dyn::int(*int),
        Value::Float(float) => Dyn::float(*float),
        Value::Text(text) => Str::new(text).into(),
        Value::Time(text) => Str::new(text).into(),
        Value::Blob(bytes) => hex(bytes).into(),
    }
}

/// Gathers a result in a new table with the columns of another.
pub(super) struct TableReader {
    pub table: Table,
    /// Whether a column that no label names takes the cell at its own position.
    by_position: bool,
    /// Where in the result each column is, once a row has shown it.
    places: Vec<Option<usize>>,
    row: Vec<Dyn>,
}

impl TableReader {
    pub fn new(like: &Table, by_position: bool) -> TableReader {
        let table = Table::new(like.schema().clone());
        TableReader { table, by_position, places: Vec::new(), row: Vec::new() }
    }

    pub fn read(&mut self, cells: &dyn Cells) -> Result<()> {
        if self.table.is_empty() {
            self.places = self.find_places(cells);
        }
        for (column, place) in self.table.schema().columns().iter().zip(&self.places) {
            let value = place.map_or(Ok(Value::Null), |at| cells.cast(at, column.ty))?;
            self.row.push(decode(&value, column.ty)?);
        }
        self.table.push_row(self.row.drain(..));
        self.table.mark_stored(self.table.len() - 1);
        Ok(())
    }

    fn find_places(&self, cells: &dyn Cells) -> Vec<Option<usize>> {
        let labels: Vec<_> = (0..cells.len()).map(|at| cells.label(at)).collect();
        let columns = self.table.schema().columns().iter().enumerate();
        let places = columns.map(|(position, column)| {
            find_name(labels.iter().map(|label| &**label), &column.name)
                .or((self.by_position && position < labels.len()).then_some(position))
        });
        places.collect()
    }
}

/// The position of `name`, or failing that of a name that differs only in case.
pub(super) fn find_name<'a>(
    mut names: impl Iterator<Item = &'a str> + Clone,
    name: &str,
) -> Option<usize> {
    let exact = names.clone().position(|other| other == name);
    exact.or_else(|| names.position(|other| other.eq_ignore_ascii_case(name)))
}

/// Gathers a result in a JSON array of objects.
pub(super) struct JsonReader {
    pub rows: JsonArray,
    labels: Vec<Str>,
}

impl JsonReader {
    pub fn new() -> JsonReader {
        JsonReader { rows: JsonArray::new(), labels: Vec::new() }
    }

    pub fn read(&mut self, cells: &dyn Cells) -> Result<()> {
        if self.rows.is_empty() {
            self.labels = (0..cells.len()).map(|at| Str::from(&*cells.label(at))).collect();
        }
        let member = |(at, label): (usize, &Str)| Ok((label.clone(), as_json(&cells.stored(at)?)));
        let row: Result<JsonObject> = self.labels.iter().enumerate().map(member).collect();
        self.rows.push(row?.into());
        Ok(())
    }
}
